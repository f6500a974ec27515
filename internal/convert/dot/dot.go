// Package dot draws models in Graphviz's language: a net as places and
// transitions, a chain as states, and a block diagram or a fault tree as the
// tree of its logic.
package dot

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/nines/nines/internal/convert/dialect"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
)

// lineLength is where the lines of a label are broken.
const lineLength = 48

// graph numbers its nodes, so that users' names stand only in labels.
type graph struct {
	strings.Builder
	nodes int
}

// Write draws each model in a frame of its own.
func Write(w io.Writer, models []model.Model) error {
	g := &graph{}
	g.WriteString("digraph models {\n  graph [rankdir=LR, fontname=Helvetica, labelloc=t, color=gray70];\n" +
		"  node [fontname=Helvetica, fontsize=11];\n  edge [fontname=Helvetica, fontsize=10];\n")
	for i, m := range models {
		fmt.Fprintf(g, "  subgraph cluster_%d {\n", i+1)
		title := []string{m.Name + " (" + m.Body.Type() + ")"}
		switch body := m.Body.(type) {
		case *model.SPN:
			title = note(title, "up: ", body.Up)
			g.net(body)
		case *model.RBD:
			g.logic("up", body.Up, body.Blocks, nil)
		case *model.FaultTree:
			g.logic("down", body.Down, body.Events, body.Gates)
		case *model.CTMC, *model.DTMC:
			chain := dialect.ChainOf(body)
			title = note(title, "up: ", chain.Up)
			g.chain(chain)
		default:
			return dialect.Unsupported("a drawing", m)
		}
		fmt.Fprintf(g, "    label=%s;\n  }\n", label(title...))
	}
	g.WriteString("}\n")
	_, err := io.WriteString(w, g.String())
	return err
}

// escaper also covers &, since Graphviz reads HTML's entities in any label.
var escaper = strings.NewReplacer(`\`, `\\`, `"`, `\"`, "&", "&amp;")

func label(lines ...string) string {
	var broken []string
	for _, line := range lines {
		for len(line) > lineLength {
			space := strings.IndexByte(line[lineLength:], ' ')
			if space < 0 {
				break
			}
			broken, line = append(broken, escaper.Replace(line[:lineLength+space])), line[lineLength+space+1:]
		}
		broken = append(broken, escaper.Replace(line))
	}
	return `"` + strings.Join(broken, `\n`) + `"`
}

// note adds a line for a value, if it is given.
func note(lines []string, prefix string, value *expr.Node) []string {
	if value == nil {
		return lines
	}
	return append(lines, prefix+value.String())
}

func noteTime(lines []string, meanKey, distKey string, time model.Time) []string {
	if time.Dist == nil {
		return note(lines, meanKey+" ", time.Mean)
	}
	var args []string
	for _, arg := range time.Dist.Args {
		args = append(args, arg.Key+" "+arg.Value.String())
	}
	if len(time.Dist.Values) > 0 {
		args = append(args, strconv.Itoa(len(time.Dist.Values))+" values")
	}
	return append(lines, distKey+" "+time.Dist.Name+"("+strings.Join(args, ", ")+")")
}

func (g *graph) node(style string, lines ...string) int {
	g.nodes++
	fmt.Fprintf(g, "    n%d [%s, label=%s];\n", g.nodes, style, label(lines...))
	return g.nodes
}

func (g *graph) edge(from, to int, style string, value *expr.Node) {
	if value != nil {
		style = strings.TrimPrefix(style+", label="+label(value.String()), ", ")
	}
	if style != "" {
		style = " [" + style + "]"
	}
	fmt.Fprintf(g, "    n%d -> n%d%s;\n", from, to, style)
}

func (g *graph) net(net *model.SPN) {
	places := map[string]int{}
	for _, place := range net.Places {
		lines := []string{place.Name}
		if tokens := place.Tokens; tokens != nil && (tokens.Op != expr.Number || tokens.Value != 0) {
			lines = note(lines, "● ", tokens)
		}
		places[place.Name] = g.node("shape=ellipse", lines...)
	}
	for _, t := range net.Transitions {
		id := g.transition(t)
		for _, arc := range t.In {
			g.edge(places[arc.Place], id, "", arc.Multiplicity)
		}
		for _, arc := range t.Out {
			g.edge(id, places[arc.Place], "", arc.Multiplicity)
		}
		for _, arc := range t.Inhibit {
			g.edge(places[arc.Place], id, "arrowhead=odot", arc.Multiplicity)
		}
	}
}

func (g *graph) transition(t model.Transition) int {
	lines := noteTime(note([]string{t.Name}, "rate ", t.Rate), "delay", "delay", t.Delay)
	if lines = note(lines, "servers ", t.Servers); t.InfiniteServers {
		lines = append(lines, "infinite servers")
	}
	lines = note(note(note(lines, "weight ", t.Weight), "priority ", t.Priority), "if ", t.Guard)
	switch {
	case t.Delay.Dist != nil && t.Delay.Dist.Name != "exponential":
		return g.node("shape=box, style=filled, fillcolor=gray85", lines...)
	case t.Rate == nil && !t.Delay.Given():
		return g.node("shape=box, style=filled, fillcolor=black, fontcolor=white", lines...)
	}
	return g.node("shape=box", lines...)
}

func (g *graph) chain(chain *model.Chain) {
	states := map[string]int{}
	for _, name := range dialect.States(chain.Transitions) {
		style := "shape=ellipse"
		if len(chain.UpStates) > 0 && !slices.ContainsFunc(chain.UpStates, func(up model.Ref) bool { return up.Name == name }) {
			style += ", style=filled, fillcolor=gray85"
		}
		states[name] = g.node(style, name)
	}
	g.edge(g.node("shape=point"), states[cmp.Or(chain.Initial.Name, chain.Transitions[0].From)], "", nil)
	for _, edge := range chain.Transitions {
		g.edge(states[edge.From], states[edge.To], "", edge.Value)
	}
}

func (g *graph) block(b model.Block) int {
	lines := noteTime(noteTime([]string{b.Name}, "mttf", "ttf", b.TTF), "mttr", "ttr", b.TTR)
	lines = note(note(note(lines, "availability ", b.Availability), "probability ", b.Probability), "count ", b.Count)
	if b.Model.Name != "" {
		lines = append(lines, "model "+b.Model.Name)
	}
	return g.node("shape=box", lines...)
}

// logic draws a structure from its parts on the left to its result on the right.
func (g *graph) logic(result string, top *expr.Node, blocks []model.Block, gates []model.Gate) {
	parts := map[string]int{}
	for _, b := range blocks {
		parts[b.Name] = g.block(b)
	}
	for _, b := range blocks {
		for _, parent := range b.DependsOn {
			g.edge(parts[parent.Name], parts[b.Name], "style=dashed", nil)
		}
	}
	for _, gate := range gates {
		operator, _ := split(gate.Expr, nil)
		parts[gate.Name] = g.node("shape=box, style=rounded", gate.Name, operator)
	}
	for _, gate := range gates {
		g.operands(gate.Expr, parts[gate.Name], parts)
	}
	g.edge(g.formula(top, parts), g.node("shape=doublecircle", result), "", nil)
}

// split returns the operator of a formula and its operands. A lone name is the
// operand of nothing, and arithmetic on parameters has no operands.
func split(n *expr.Node, parts map[string]int) (operator string, operands []*expr.Node) {
	switch {
	case n.Op == expr.Name && (parts == nil || parts[n.Ident()] != 0):
		return "", []*expr.Node{n}
	case n.Op == expr.Call && n.Ident() == "atleast":
		return "at least " + n.Args[0].String(), n.Args[1:]
	case n.Op == expr.Call && (n.Ident() == "any" || n.Ident() == "all"):
		return n.Ident(), n.Args
	case n.Op == expr.And || n.Op == expr.Or || n.Op == expr.Not || n.Op == expr.Equal || n.Op == expr.NotEqual:
		return n.Op.String(), n.Args
	}
	return n.String(), nil
}

func (g *graph) formula(n *expr.Node, parts map[string]int) int {
	if id := parts[n.Ident()]; id != 0 && n.Op == expr.Name {
		return id
	}
	operator, _ := split(n, parts)
	id := g.node("shape=box, style=rounded", operator)
	g.operands(n, id, parts)
	return id
}

func (g *graph) operands(n *expr.Node, of int, parts map[string]int) {
	_, operands := split(n, parts)
	for _, operand := range operands {
		g.edge(g.formula(operand, parts), of, "", nil)
	}
}
