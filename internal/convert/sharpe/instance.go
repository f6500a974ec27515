package sharpe

import (
	"math"
	"strings"

	"github.com/nines/nines/internal/convert/dialect"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
)

// instance is a chain under some bindings: one model of the file.
type instance struct {
	name    string
	edges   []model.Edge
	initial []assignment // with none, the script does not say where it starts
}

// instantiate returns the model of a chain under the present bindings and its
// own arguments. If trap names a state, the chain never leaves that.
func (r *run) instantiate(c *chain, locals map[string]*parameter, trap string) *instance {
	outer := r.locals
	r.locals, r.used[c] = locals, true
	defer func() { r.locals = outer }()
	in := &instance{}
	var key strings.Builder
	key.WriteString(c.pos.String())
	for _, edge := range c.edges {
		if edge.Value = r.expand(edge.Value); edge.From == trap {
			edge.Value = expr.NewNumber(0, edge.Pos)
		}
		in.edges = append(in.edges, edge)
		key.WriteString("\n" + edge.Value.String())
	}
	for _, start := range c.starts() {
		if start.value = r.expand(start.value); start.value.Op != expr.Number || start.value.Value != 0 {
			in.initial = append(in.initial, start)
		}
		key.WriteString("\n" + start.value.String())
	}
	if known := r.instances[key.String()]; known != nil {
		return known
	}
	if r.Err != nil {
		return in
	}
	if in.name = c.name; trap != "" && len(c.name+trap) < dialect.MaxNameLength {
		in.name += "_until_" + trap
	}
	in.name = r.models.Claim(in.name)
	r.instances[key.String()], r.byName[in.name] = in, in
	if len(c.initial) > 0 {
		r.checkSum(c, in.initial)
	}
	r.File.Models = append(r.File.Models, model.Model{Name: in.name, Pos: c.pos, Body: r.body(in)})
	return in
}

// starts returns the initial probabilities. A chain that lists none starts in
// its one state that nothing leads to, if it has just one.
func (c *chain) starts() []assignment {
	if len(c.initial) > 0 {
		return c.initial
	}
	sources := c.statesWithout(func(e model.Edge) string { return e.To })
	if len(sources) != 1 {
		return nil
	}
	return []assignment{{sources[0], c.pos, expr.NewNumber(1, c.pos)}}
}

func (c *chain) absorbing() []string {
	return c.statesWithout(func(e model.Edge) string { return e.From })
}

// statesWithout returns the states that are at a given end of no edge.
func (c *chain) statesWithout(end func(model.Edge) string) (states []string) {
	found := map[string]bool{}
	for _, edge := range c.edges {
		found[end(edge)] = true
	}
	for _, state := range c.states {
		if !found[state] {
			states = append(states, state)
		}
	}
	return states
}

// irreducible reports whether every state leads to every other.
func (c *chain) irreducible() bool {
	forward, backward := map[string][]string{}, map[string][]string{}
	for _, e := range c.edges {
		forward[e.From], backward[e.To] = append(forward[e.From], e.To), append(backward[e.To], e.From)
	}
	for _, next := range []map[string][]string{forward, backward} {
		queue, seen := []string{c.states[0]}, map[string]bool{c.states[0]: true}
		for i := 0; i < len(queue); i++ {
			for _, state := range next[queue[i]] {
				if !seen[state] {
					seen[state], queue = true, append(queue, state)
				}
			}
		}
		if len(queue) < len(c.states) {
			return false
		}
	}
	return true
}

// body returns a chain or, where there are several initial states, the same
// chain as a net whose first step chooses one.
func (r *run) body(in *instance) model.Body {
	if len(in.initial) <= 1 {
		body := &model.CTMC{Chain: model.Chain{Transitions: in.edges}}
		for _, start := range in.initial {
			body.Initial = model.Ref{Name: start.name, Pos: start.pos}
		}
		return body
	}
	at := in.initial[0].pos
	net, origin := dialect.ChainAsNet(in.edges, ""), r.values.Claim("start")
	net.Places = append(net.Places, model.Place{Name: origin, Pos: at, Tokens: expr.NewNumber(1, at)})
	names := dialect.Names{}
	for _, t := range net.Transitions {
		names.Reserve(t.Name)
	}
	for _, start := range in.initial {
		net.Transitions = append(net.Transitions, model.Transition{
			Name: names.Claim("start_in_" + start.name), Pos: start.pos, Weight: start.value,
			In: []model.Arc{{Place: origin, Pos: start.pos}}, Out: []model.Arc{{Place: start.name, Pos: start.pos}},
		})
	}
	return net
}

func (r *run) checkSum(c *chain, initial []assignment) {
	sum := 0.0
	for _, start := range initial {
		sum += r.number(start.value)
	}
	if !(math.Abs(sum-1) <= 1e-9) {
		r.fail(c.initial[0].pos, "the initial probabilities of %s sum to %g, not to 1", c.name, sum)
	}
}

// number evaluates an initial probability.
func (r *run) number(n *expr.Node) float64 {
	r.depth++
	defer func() { r.depth-- }()
	program, err := expr.Compile(n, func(name *expr.Node) (expr.Operand, error) {
		p := r.parameters[name.Ident()]
		if p == nil || name.Op != expr.Name || !r.spend(1, name.Pos) {
			return expr.Operand{}, name.Pos.Errorf("an initial probability, or a number of copies of a gate, that depends on a model is not supported")
		}
		if given := r.Choice.Set[p.name]; given != nil {
			return expr.Constant(r.number(given)), nil
		}
		return expr.Constant(r.number(p.value)), nil
	})
	if err != nil {
		r.Check(err)
		return 0
	}
	return program.Eval(nil, nil)
}

// tracer finds out whether expressions depend on one parameter.
type tracer struct {
	*run
	target *parameter
	at     source.Pos
	seen   map[string]bool // models
}

// visit refuses a dependence that SHARPE's derivative would not follow. Via
// describes the first such step on the way to n, or is empty.
func (t *tracer) visit(n *expr.Node, via string) {
	t.depth++
	defer func() { t.depth-- }()
	n.Walk(func(part *expr.Node) bool {
		switch p := t.parameters[part.Ident()]; {
		case !t.spend(1, t.at):
		case part.Op == expr.Name && p == t.target && via != "":
			t.fail(t.at, "a sensitivity to %s is not supported here, because it also acts through %s", p.name, via)
		case part.Op == expr.Name && p != nil && p != t.target:
			t.visit(p.value, "the bound value "+p.name+", which SHARPE holds fixed; make that a var")
		case len(part.Path) == 2 && !t.seen[part.Path[0]+"\n"+via]:
			t.seen[part.Path[0]+"\n"+via] = true
			in := t.byName[part.Path[0]]
			for _, edge := range in.edges {
				t.visit(edge.Value, via)
			}
			for _, start := range in.initial {
				t.visit(start.value, "an initial probability")
			}
		}
		return t.Err == nil
	})
}
