package cloud

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
)

// term is the text of an expression, such as a place or a parameter, ready to
// stand in another. One that is more than a name or a call has parentheses.
type term = string

// expansion is what the drafts of one description share. It keeps its first error.
type expansion struct {
	main    *draft
	helpers []*model.Model
	locals  map[string]source.Pos // the parameters that the file gives the model
	terms   int
	err     error
}

// draft is a net that is being written.
type draft struct {
	*expansion
	model *model.Model
	net   *model.SPN
	names map[string]bool // of its places and transitions
}

// newDraft begins the first model of a lineage.
func newDraft(line []*model.Model) *draft {
	e := &expansion{locals: map[string]source.Pos{}}
	for _, m := range line {
		for _, p := range m.Parameters {
			e.locals[p.Name] = p.Pos
		}
	}
	e.main = e.newNet(&model.Model{Name: line[0].Name, Pos: line[0].Pos})
	return e.main
}

func (e *expansion) newNet(m *model.Model) *draft {
	d := &draft{expansion: e, model: m, net: &model.SPN{}, names: map[string]bool{}}
	m.Body = d.net
	return d
}

// helper adds a model whose name is the main one's, and then path.
func (e *expansion) helper(path string) *model.Model {
	m := &model.Model{Name: e.main.model.Name + "." + path, Pos: e.main.model.Pos, Generated: true}
	e.helpers = append(e.helpers, m)
	return m
}

func (e *expansion) failf(at source.Pos, format string, args ...any) {
	e.err = cmp.Or(e.err, at.Errorf(format, args...))
}

// parse reads a generated expression, and places it at the model.
func (d *draft) parse(format string, args ...any) *expr.Node {
	n, err := expr.Parse(fmt.Sprintf(format, args...), d.model.Pos)
	if err != nil {
		d.err = cmp.Or(d.err, err)
		return expr.NewNumber(0, d.model.Pos)
	}
	n.Walk(func(inner *expr.Node) bool {
		inner.Pos = d.model.Pos
		d.terms++
		return true
	})
	return n
}

// input makes a number of the description a parameter.
func (d *draft) input(path string, value *expr.Node, limit model.Limit) term {
	d.model.Parameters = append(d.model.Parameters, model.Parameter{Name: path, Pos: value.Pos, Value: value, Limit: limit})
	return expr.Quote(path)
}

// inputOr is input for a number that may be left out, and is then a fixed one.
func (d *draft) inputOr(path string, value *expr.Node, limit model.Limit, otherwise term) term {
	if value == nil {
		return otherwise
	}
	return d.input(path, value, limit)
}

// time makes a mean, or the arguments of a distribution, parameters. The path of
// a distribution may differ from that of a mean, as ttf does from mttf.
func (d *draft) time(meanPath, distPath string, t model.Time) model.Time {
	if t.Dist == nil {
		return d.mean(d.input(meanPath, t.Mean, model.Positive))
	}
	dist := *t.Dist
	dist.Args = slices.Clone(dist.Args)
	for i, arg := range dist.Args {
		path := distPath + "." + arg.Key
		d.input(path, arg.Value, 0)
		dist.Args[i].Value = expr.NewName(arg.Value.Pos, path)
	}
	return model.Time{Dist: &dist}
}

// mean returns an exponential time.
func (d *draft) mean(value term) model.Time { return model.Time{Mean: d.parse("%s", value)} }

// let names a step in a calculation.
func (d *draft) let(name, format string, args ...any) term {
	d.model.Parameters = append(d.model.Parameters, model.Parameter{Name: name, Pos: d.model.Pos, Value: d.parse(format, args...), Internal: true})
	return expr.Quote(name)
}

// borrow gives a helper, under a name of its own, a term of the main model.
func (d *draft) borrow(name string, value term) term {
	d.let(name, "%s", value)
	p := &d.model.Parameters[len(d.model.Parameters)-1]
	p.Value = d.export(p.Value, func(string) bool { return true })
	return expr.Quote(name)
}

// export returns n as a helper must write it: with the main model's name before
// each name that is local to that model.
func (e *expansion) export(n *expr.Node, isLocal func(name string) bool) *expr.Node {
	if n == nil {
		return nil
	}
	if n.Op == expr.Name && n.Ident() != "" && isLocal(n.Ident()) {
		return expr.NewName(n.Pos, e.main.model.Name, n.Ident())
	}
	exported := *n
	exported.Args = nil
	for _, arg := range n.Args {
		exported.Args = append(exported.Args, e.export(arg, isLocal))
	}
	return &exported
}

// exportTime is export for each expression of a time.
func (e *expansion) exportTime(t model.Time, isLocal func(name string) bool) model.Time {
	if t.Dist == nil {
		return model.Time{Mean: e.export(t.Mean, isLocal)}
	}
	dist := *t.Dist
	dist.Args = nil
	for _, arg := range t.Dist.Args {
		dist.Args = append(dist.Args, model.Arg{Key: arg.Key, Value: e.export(arg.Value, isLocal)})
	}
	return model.Time{Dist: &dist}
}

// measure adds a measure, and returns it as another model writes it.
func (d *draft) measure(name, format string, args ...any) term {
	d.model.Measures = append(d.model.Measures, model.Measure{Name: name, Pos: d.model.Pos, Value: d.parse(format, args...)})
	return expr.Quote(d.model.Name, name)
}

// declare refuses a name twice, which the names of two sites can bring about.
func (d *draft) declare(what, name string) {
	if d.names[what+name] {
		d.failf(d.model.Pos, "the net would have two %ss named %q; rename a site", what, name)
	}
	d.names[what+name] = true
}

func (d *draft) place(name string, tokens term) term {
	d.declare("place", name)
	d.net.Places = append(d.net.Places, model.Place{Name: name, Pos: d.model.Pos, Tokens: d.parse("%s", tokens)})
	return expr.Quote(name)
}

// arcs lists places. A place may be followed by " * " and a multiplicity.
type arcs []term

func times(place, multiplicity term) term { return place + " * " + multiplicity }

// transition is a model.Transition in terms. With no delay or rate it is immediate.
type transition struct {
	in, out, inhibit arcs
	delay            model.Time
	rate, servers    term
	guard, weight    term
	priority         int
}

// infinite is the number of servers that lets every token wait at once.
const infinite = "infinite"

func (d *draft) transition(name string, t transition) term {
	d.declare("transition", name)
	optional := func(value term) *expr.Node {
		if value == "" || value == infinite {
			return nil
		}
		return d.parse("%s", value)
	}
	made := model.Transition{
		Name: name, Pos: d.model.Pos, In: d.arcs(t.in), Out: d.arcs(t.out), Inhibit: d.arcs(t.inhibit),
		Delay: t.delay, Rate: optional(t.rate), Servers: optional(t.servers), InfiniteServers: t.servers == infinite,
		Guard: optional(t.guard), Weight: optional(t.weight),
	}
	if t.priority > 1 {
		made.Priority = d.parse("%d", t.priority)
	}
	d.net.Transitions = append(d.net.Transitions, made)
	return expr.Quote(name)
}

func (d *draft) arcs(places arcs) (made []model.Arc) {
	for _, place := range places {
		n := d.parse("%s", place)
		arc := model.Arc{Place: n.Ident(), Pos: n.Pos}
		if n.Op == expr.Mul {
			arc.Place, arc.Multiplicity = n.Args[0].Ident(), n.Args[1]
		}
		made = append(made, arc)
	}
	return made
}

// join puts an operator between the terms that are not empty.
func join(operator string, terms ...term) term {
	terms = slices.DeleteFunc(slices.Clone(terms), func(t term) bool { return t == "" })
	if len(terms) < 2 {
		return strings.Join(terms, "")
	}
	return "(" + strings.Join(terms, " "+operator+" ") + ")"
}

// both is true when all its conditions are. The empty condition always holds.
func both(conditions ...term) term { return join("and", conditions...) }

func sum(terms ...term) term { return cmp.Or(join("+", terms...), "0") }

// f formats a term.
func f(format string, args ...any) term { return "(" + fmt.Sprintf(format, args...) + ")" }
