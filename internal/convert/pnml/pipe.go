package pnml

import (
	"cmp"
	"errors"
	"strings"

	"github.com/nines/nines/internal/convert/dialect"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/input/xmlfile"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
)

// checkColours refuses a net with more than one of PIPE's kinds of token.
func (n *net) checkColours() {
	seen := false
	for _, e := range n.elements {
		if (e.Name == "token" || e.Name == "tokenclass") && e.Attr("enabled") != "false" {
			if seen {
				n.Fail(e.Pos, "the token %.40q is a second colour; coloured nets are not supported", e.Attr("id"))
			}
			seen = true
		}
	}
}

// addDefinition reads one of PIPE's named rates.
func (n *net) addDefinition(e *xmlfile.Element) {
	n.content(e)
	name := cmp.Or(e.Attr("name"), e.Attr("id"))
	n.Check(dialect.CheckName(name, e.Pos))
	p := model.Parameter{Name: n.names.Claim(name), Pos: e.Pos, Value: n.formula(e, e.Attr("expression"))}
	n.definitions[name], n.definitions[e.Attr("id")] = p.Name, p.Name
	n.addParameter(p)
}

// count reads a marking, an inscription or a capacity. PIPE puts the colour of
// its tokens first, as in "Default,3".
func (n *net) count(label *xmlfile.Element, fallback *expr.Node) *expr.Node {
	text := n.text(label)
	if text == "" {
		return fallback
	}
	if colour, rest, found := strings.Cut(text, ","); found && colour != "" && dialect.Identifier(colour) == colour {
		text = rest
	}
	return n.formula(label, text)
}

func (n *net) flag(label *xmlfile.Element) bool {
	text := strings.ToLower(n.text(label))
	if label != nil && text != "true" && text != "false" {
		n.Fail(label.Pos, "<%s> must be true or false, not %.40q", label.Name, text)
	}
	return text == "true"
}

// formula reads a number, or one of PIPE's expressions, in which #(P) is the
// tokens of a place.
func (n *net) formula(e *xmlfile.Element, text string) *expr.Node {
	tree, err := dialect.Parse(text, source.Pos{File: e.Pos.File, Line: e.Pos.Line})
	if err != nil {
		n.Fail(e.Pos, "in <%s> %.80q: %v", e.Name, text, errors.Unwrap(err))
		return expr.NewNumber(0, e.Pos)
	}
	return n.translate(tree)
}

func (n *net) translate(e *expr.Node) *expr.Node {
	switch name := e.Ident(); {
	case e.Op == expr.Name && n.definitions[name] != "":
		return expr.NewName(e.Pos, n.definitions[name])
	case e.Op == expr.Name:
		n.Fail(e.Pos, "%.40q is not a number or a defined rate", name)
	case e.Op == expr.Call && name == dialect.Tokens:
		place := n.node(e.Args[0].Ident())
		if index, read := n.index[place]; read && place.Name == "place" {
			return expr.NewName(e.Pos, n.body.Places[index].Name)
		}
		n.Fail(e.Pos, "#(%.40s) is not the id of a place", e.Args[0])
	case e.Op == expr.Call && name != "floor" && name != "ceil":
		n.Fail(e.Pos, "the function %.40q is not supported", name)
	}
	return dialect.Rebuild(e, n.translate)
}

// readPIPETransition reads a rate, which is a weight if the transition is not timed.
func (n *net) readPIPETransition(t *model.Transition, e *xmlfile.Element, labels map[string]*xmlfile.Element) {
	var rate *expr.Node
	if label := labels["rate"]; label != nil {
		rate = n.formula(label, n.text(label))
	}
	for _, child := range e.Children {
		if name := n.definitions[child.Attr("rateDefinition")]; name != "" && child.Attr("rateDefinition") != "" {
			rate = expr.NewName(child.Pos, name)
		}
	}
	priority := n.count(labels["priority"], expr.NewNumber(1, e.Pos))
	switch timed := n.flag(labels["timed"]); {
	case labels["timed"] == nil && (rate == nil || labels["priority"] != nil):
		n.Fail(e.Pos, "the transition %q does not say in <timed> whether it takes time", t.Name)
	case labels["timed"] != nil && !timed:
		t.Weight, t.Priority = dialect.UnlessOne(rate), dialect.UnlessOne(priority)
	case rate == nil:
		n.Fail(e.Pos, "the timed transition %q has no <rate>", t.Name)
	default:
		t.Rate, t.InfiniteServers = rate, n.flag(labels["infiniteServer"])
		if n.priority = cmp.Or(n.priority, priority); n.priority.String() != priority.String() {
			n.Fail(e.Pos, "the timed transition %q has the priority %s, and another has %s; priorities among timed transitions are not supported", t.Name, priority, n.priority)
		}
	}
}

// limitByCapacities guards a transition against leaving too many tokens in a place.
func (n *net) limitByCapacities(t *model.Transition) {
	var conditions []*expr.Node
	taken := map[string]*expr.Node{}
	for _, in := range t.In {
		if n.capacities[in.Place] != nil {
			taken[in.Place] = dialect.Multiplicity(in)
		}
	}
	for _, out := range t.Out {
		capacity := n.capacities[out.Place]
		if capacity == nil {
			continue
		}
		after := expr.New(expr.Add, expr.NewName(out.Pos, out.Place), dialect.Multiplicity(out))
		if tokens := taken[out.Place]; tokens != nil {
			after = expr.New(expr.Sub, after, tokens)
		}
		conditions = append(conditions, expr.New(expr.LessEq, after, capacity))
	}
	if t.Guard != nil {
		conditions = append(conditions, t.Guard)
	}
	if len(conditions) > 0 {
		t.Guard = expr.New(expr.And, conditions...)
	}
}
