package greatspn

import (
	"cmp"
	"math"

	"github.com/nines/nines/internal/convert/dialect"
	"github.com/nines/nines/internal/input/xmlfile"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
)

// net is a page that is being read.
type net struct {
	*project
	model       model.Model
	body        *model.SPN
	nodes       map[string]*xmlfile.Element
	transitions map[string]int
	joined      map[[3]string]bool // the kind and ends of each arc
}

func (p *project) readNet(page *xmlfile.Element) *net {
	n := &net{project: p, body: &model.SPN{}, nodes: map[string]*xmlfile.Element{}, transitions: map[string]int{}, joined: map[[3]string]bool{}}
	n.model = model.Model{Name: page.Attr("name"), Pos: page.Pos, Body: n.body}
	p.Check(dialect.CheckName(n.model.Name, page.Pos))
	var nodes, arcs []*xmlfile.Element
	for _, part := range page.Children {
		switch part.Name {
		case "nodes":
			nodes = append(nodes, part.Children...)
		case "edges":
			arcs = append(arcs, part.Children...)
		default:
			p.unsupported(part)
		}
	}
	for _, step := range []func(*xmlfile.Element){n.declare, n.define} {
		for _, e := range nodes {
			if e.Name != "text-box" {
				step(e)
			}
		}
	}
	for _, e := range arcs {
		n.addArc(e)
	}
	for i := range n.body.Transitions {
		if t := &n.body.Transitions[i]; len(t.In) == 0 {
			t.InfiniteServers, t.Servers = false, nil // its enabling degree is 1
		}
	}
	if len(n.body.Places) == 0 || len(n.body.Transitions) == 0 {
		p.Fail(page.Pos, "the net %q needs a place and a transition", n.model.Name)
	}
	return n
}

func (n *net) declare(e *xmlfile.Element) {
	name := e.Attr("name")
	switch e.Name {
	case "place", "transition", "constant", "template":
	case "color-class", "color-var":
		n.Fail(e.Pos, "<%s> %q belongs to a coloured net, which is not supported; unfold it in GreatSPN first", e.Name, name)
	default:
		n.unsupported(e)
	}
	n.Check(dialect.CheckName(name, e.Pos))
	if first := n.nodes[name]; first != nil {
		n.Fail(e.Pos, "%q is already the name of a %s, on line %d", name, first.Name, first.Pos.Line)
	}
	n.nodes[name] = e
}

func (n *net) define(e *xmlfile.Element) {
	switch name := e.Attr("name"); e.Name {
	case "place":
		n.allow(e, "name", "marking", "type")
		if kind := cmp.Or(e.Attr("type"), "DISCRETE"); kind != "DISCRETE" {
			n.Fail(e.Pos, "the place %q has the type %s, which is not supported", name, kind)
		}
		n.body.Places = append(n.body.Places, model.Place{Name: name, Pos: e.Pos, Tokens: n.attribute(e, "marking", "0", integer)})
	case "transition":
		n.transitions[name] = len(n.body.Transitions)
		n.body.Transitions = append(n.body.Transitions, n.transition(e))
	case "constant":
		n.allow(e, "name", "consttype", "value")
		n.model.Parameters = append(n.model.Parameters, model.Parameter{Name: name, Pos: e.Pos, Value: n.attribute(e, "value", "", n.typeOf(e))})
	case "template":
		n.allow(e, "name", "type", "last-binding")
		n.bind(e)
	}
}

// typeOf returns the type of a constant or a template.
func (n *net) typeOf(e *xmlfile.Element) valueType {
	name := cmp.Or(e.Attr("consttype"), e.Attr("type"))
	if name == "INTEGER" {
		return integer
	}
	if name != "REAL" {
		n.Fail(e.Pos, "the %s %q has the type %q; only INTEGER and REAL are supported", e.Name, e.Attr("name"), name)
	}
	return fractional
}

// bind makes a template a parameter of the file. The editor's last binding is
// only what someone last tried, so it is no default.
func (n *net) bind(e *xmlfile.Element) {
	name, whole := e.Attr("name"), n.typeOf(e) == integer
	value := n.Choice.Set[name]
	switch {
	case value == nil:
		n.Fail(e.Pos, "the template %q has no value; give one, as in --set %s=%.40s", name, name, cmp.Or(e.Attr("last-binding"), "VALUE"))
	case whole && value.Op == expr.Number && value.Value != math.Floor(value.Value):
		n.Fail(value.Pos, "the template %q is an INTEGER, and %s is not", name, value)
	case !n.templates[name]:
		n.templates[name] = true
		n.File.Parameters = append(n.File.Parameters, model.Parameter{Name: name, Pos: e.Pos, Value: value})
	}
}

func (n *net) transition(e *xmlfile.Element) model.Transition {
	n.allow(e, "name", "type", "delay", "nservers", "weight", "priority", "guard")
	t := model.Transition{Name: e.Attr("name"), Pos: e.Pos}
	if cmp.Or(e.Attr("guard"), "True") != "True" {
		t.Guard = n.attribute(e, "guard", "", boolean)
	}
	switch kind := e.Attr("type"); kind {
	case "EXP":
		t.Rate = n.attribute(e, "delay", "1.0", fractional) // a rate, for all its name
		n.setServers(&t, e)
	case "IMM":
		t.Weight = dialect.UnlessOne(n.attribute(e, "weight", "1.0", fractional))
		t.Priority = dialect.UnlessOne(n.attribute(e, "priority", "1", integer))
	case "GEN":
		t.Delay.Dist = n.density(e)
	default:
		n.Fail(e.Pos, "the transition %q has the type %q; only EXP, IMM and GEN are supported", t.Name, kind)
	}
	return t
}

// setServers follows the editor's export to its solvers, which gives one server
// to a transition whose rate is more than a number or a name.
func (n *net) setServers(t *model.Transition, e *xmlfile.Element) {
	servers := cmp.Or(e.Attr("nservers"), "Infinite")
	switch {
	case servers == "1":
		return
	case n.readsMarking(t.Rate):
		n.Warn(e.Pos, "the rate of %s depends on the marking, so it has one server, as in GreatSPN's solvers, and not %.40s", t.Name, servers)
		return
	case len(t.Rate.Args) > 0:
		n.Warn(e.Pos, "%s keeps its %.40s servers, but GreatSPN's solvers give it one, since its rate is an expression", t.Name, servers)
	}
	if t.InfiniteServers = servers == "Infinite"; !t.InfiniteServers {
		t.Servers = n.attribute(e, "nservers", "", integer)
		if t.Servers.Op == expr.Number && t.Servers.Value == 0 {
			n.Fail(e.Pos, "%s has 0 servers, which GreatSPN's solvers take as infinite; write Infinite, or a number", t.Name)
		}
	}
}

func (n *net) readsMarking(value *expr.Node) (reads bool) {
	value.Walk(func(part *expr.Node) bool {
		reads = reads || part.Op == expr.Name && n.is(part.Ident(), "place")
		return !reads
	})
	return reads
}

func (n *net) is(name, kind string) bool { return n.nodes[name] != nil && n.nodes[name].Name == kind }

func (n *net) addArc(e *xmlfile.Element) {
	if e.Name != "arc" {
		n.unsupported(e)
		return
	}
	// Projects from before version 120 spell two of the attributes differently.
	n.allow(e, "head", "tail", "kind", "type", "mult", "multiplicity")
	kind, place, transition := cmp.Or(e.Attr("kind"), e.Attr("type")), e.Attr("tail"), e.Attr("head")
	if kind == "OUTPUT" {
		place, transition = transition, place
	}
	index, found := n.transitions[transition]
	if kind != "INPUT" && kind != "OUTPUT" && kind != "INHIBITOR" {
		n.Fail(e.Pos, "the arc has the kind %q; only INPUT, OUTPUT and INHIBITOR are supported", kind)
	}
	if !found || !n.is(place, "place") {
		n.Fail(e.Pos, "an %s arc needs %q to be a place and %q a transition", kind, place, transition)
		return
	}
	key := [3]string{kind, place, transition}
	if n.joined[key] {
		n.Fail(e.Pos, "this is a second %s arc between %q and %q; give one arc a multiplicity", kind, place, transition)
	}
	n.joined[key] = true
	arc := model.Arc{Place: place, Pos: e.Pos, Multiplicity: dialect.UnlessOne(n.attribute(e, "mult", cmp.Or(e.Attr("multiplicity"), "1"), integer))}
	switch t := &n.body.Transitions[index]; kind {
	case "INPUT":
		t.In = append(t.In, arc)
	case "OUTPUT":
		t.Out = append(t.Out, arc)
	default:
		t.Inhibit = append(t.Inhibit, arc)
	}
}
