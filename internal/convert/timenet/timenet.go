// Package timenet reads and writes the XML of TimeNET's net class eDSPN, as its schema
// of version 4 gives it: with an element for each kind of transition.
package timenet

import (
	"cmp"
	"errors"
	"regexp"
	"slices"
	"strings"

	"github.com/nines/nines/internal/convert/dialect"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/input/xmlfile"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
)

// maxBranches limits a chain of IFs.
const maxBranches = 300

// modelName is that of the net, which has none in the file.
const modelName = "net"

type reader struct {
	dialect.Reading
	net         *model.SPN
	places      map[string]string // names, by id
	transitions map[string]int    // by id
	kinds       map[string]string // the element that has each name in an expression
}

// Convert converts a file whose root is a net.
func Convert(root *xmlfile.Element, choice dialect.Choice) (*model.File, error) {
	if class := root.Attr("netclass"); class != "eDSPN" {
		return nil, root.Pos.Errorf("of TimeNET's net classes only eDSPN is supported, not %.40q", class)
	}
	err := dialect.CheckOperators(root, func(e *xmlfile.Element) ([]string, bool) {
		var texts []string
		for _, value := range e.Attributes() {
			texts = append(texts, translate(value))
		}
		return texts, true
	})
	if err != nil {
		return nil, err
	}
	r := &reader{Reading: dialect.Reading{Choice: choice}, net: &model.SPN{}, places: map[string]string{}, transitions: map[string]int{}, kinds: map[string]string{}}
	m := model.Model{Name: modelName, Pos: root.Pos, Body: r.net}
	for _, e := range root.Children {
		r.declare(e)
	}
	names := dialect.Names{}
	for _, e := range root.Children {
		switch e.Name {
		case "place":
			r.net.Places = append(r.net.Places, model.Place{Name: nameOf(e), Pos: e.Pos, Tokens: r.number(e, "initialMarking", "0")})
		case "arc", "inhibit":
			r.arc(e)
		case "definition":
			r.File.Parameters = append(r.File.Parameters, model.Parameter{Name: nameOf(e), Pos: e.Pos, Value: r.number(e, "expression", "")})
		case "measure":
			m.Measures = append(m.Measures, model.Measure{Name: nameOf(e), Pos: e.Pos, Value: r.expression(e, "expression", e.Attr("expression"), true)})
		case "comment":
		default:
			r.transition(e)
		}
	}
	if m.Measures == nil {
		for name := range r.kinds {
			names.Reserve(name)
		}
		m.Measures = dialect.NetMeasures(r.net, names)
	}
	if choice.Wants(modelName) {
		r.File.Models = []model.Model{m}
	}
	return r.Nets(root.Pos, []string{modelName})
}

func child(e *xmlfile.Element, name string) *xmlfile.Element {
	if i := slices.IndexFunc(e.Children, func(c *xmlfile.Element) bool { return c.Name == name }); i >= 0 {
		return e.Children[i]
	}
	return &xmlfile.Element{Name: name, Pos: e.Pos}
}

func nameOf(e *xmlfile.Element) string {
	return cmp.Or(e.Attr("name"), child(e, "label").Attr("text"), e.Attr("id"))
}

func (r *reader) declare(e *xmlfile.Element) {
	id, name, key := e.Attr("id"), nameOf(e), nameOf(e)
	_, isTransition := r.transitions[id]
	switch isNode := e.Name == "place" || strings.HasSuffix(e.Name, "Transition"); {
	case e.Name == "arc" || e.Name == "inhibit" || e.Name == "comment":
		return
	case !slices.Contains(elementOrder, e.Name):
		r.Fail(e.Pos, "<%.40s> is not supported; the elements that are read are %s", e.Name, strings.Join(elementOrder, ", "))
	case isNode && (id == "" || isTransition || r.places[id] != ""):
		r.Fail(e.Pos, "this %s needs an id of its own", e.Name)
	case e.Name == "place":
		if r.places[id] = name; cmp.Or(e.Attr("capacity"), "0") != "0" {
			r.Fail(e.Pos, "a place's capacity is not supported; use an inhibitor arc")
		}
	case isNode:
		r.transitions[id], key = len(r.net.Transitions), " "+name // no expression names a transition
		r.net.Transitions = append(r.net.Transitions, model.Transition{Name: name, Pos: e.Pos})
	}
	if r.Check(dialect.CheckName(name, e.Pos)); r.kinds[key] != "" {
		r.Fail(e.Pos, "the name %q is already that of a %s", name, r.kinds[key])
	}
	r.kinds[key] = e.Name
}

func (r *reader) transition(e *xmlfile.Element) {
	if r.Err != nil {
		return
	}
	t := &r.net.Transitions[r.transitions[e.Attr("id")]]
	if text := e.Attr("enablingFunction"); text != "" {
		t.Guard = r.expression(e, "enablingFunction", text, false)
	}
	switch e.Name {
	case "immediateTransition":
		t.Weight, t.Priority = dialect.UnlessOne(r.number(e, "weight", "1")), dialect.UnlessOne(r.number(e, "priority", "1"))
		return
	case "exponentialTransition":
		t.Delay.Mean = r.number(e, "delay", "1")
	case "deterministicTransition":
		t.Delay.Dist = &model.Dist{Name: "deterministic", Pos: e.Pos, Args: []model.Arg{{Key: "value", Value: r.number(e, "delay", "1")}}}
	default:
		t.Delay.Dist = r.distribution(e)
	}
	servers, policy := cmp.Or(e.Attr("serverType"), "ExclusiveServer"), cmp.Or(e.Attr("preemptionPolicy"), "PRD")
	if t.InfiniteServers = servers == "InfiniteServer"; !t.InfiniteServers && servers != "ExclusiveServer" {
		r.Fail(e.Pos, "the serverType %.40q is not supported", servers)
	}
	if policy != "PRD" && t.Delay.Dist != nil {
		r.Fail(e.Pos, "the preemptionPolicy %.40q is not supported: a delay that is interrupted starts again (PRD)", policy)
	}
}

func (r *reader) distribution(e *xmlfile.Element) *model.Dist {
	text := cmp.Or(e.Attr("delay"), "UNIFORM(0.0,1.0);")
	call := r.parse(e, "delay", text)
	keys := map[string][]string{"UNIFORM": {"min", "max"}, "DETERMINISTIC": {"value"}}[call.Ident()]
	if keys == nil || len(keys) != len(call.Args) {
		r.Fail(e.Pos, "of the general delays, only UNIFORM(a, b) and DETERMINISTIC(t) are supported, not %.80q", text)
		return nil
	}
	d := &model.Dist{Name: strings.ToLower(call.Ident()), Pos: e.Pos}
	for i, key := range keys {
		d.Args = append(d.Args, model.Arg{Key: key, Value: r.meaning(call.Args[i], false)})
	}
	return d
}

func (r *reader) arc(e *xmlfile.Element) {
	from, to := e.Attr("fromNode"), e.Attr("toNode")
	arc := model.Arc{Pos: e.Pos, Multiplicity: dialect.UnlessOne(r.number(child(e, "inscription"), "text", "1"))}
	var arcs *[]model.Arc
	if t, ok := r.transitions[to]; ok && r.places[from] != "" {
		if arc.Place, arcs = r.places[from], &r.net.Transitions[t].In; e.Name == "inhibit" {
			arcs = &r.net.Transitions[t].Inhibit
		}
	} else if t, ok := r.transitions[from]; ok && r.places[to] != "" && e.Name == "arc" {
		arc.Place, arcs = r.places[to], &r.net.Transitions[t].Out
	}
	switch {
	case arcs == nil:
		r.Fail(e.Pos, "this %s from %.40q to %.40q does not join a place and a transition", e.Name, from, to)
	case slices.ContainsFunc(*arcs, func(other model.Arc) bool { return other.Place == arc.Place }):
		r.Fail(e.Pos, "this is a second %s between the same nodes; give one of them the multiplicity", e.Name)
	default:
		*arcs = append(*arcs, arc)
	}
}

var (
	spelling = regexp.MustCompile(`\b(AND|OR|NOT)\b|[/!<>=]?=`)
	branch   = regexp.MustCompile(`(?s)^\s*(?:IF\b(.*):|ELSE\b)(.*)$`)
	symbols  = map[string]string{"AND": "&&", "OR": "||", "NOT": "!", "=": "==", "/=": "!="}
)

// translate gives TimeNET's operators the spellings of C.
func translate(text string) string {
	return spelling.ReplaceAllStringFunc(text, func(word string) string { return cmp.Or(symbols[word], word) })
}

func (r *reader) parse(e *xmlfile.Element, attribute, text string) *expr.Node {
	if r.Err == nil {
		n, err := dialect.Parse(translate(strings.TrimRight(text, "; \t\r\n")), source.Pos{File: e.Pos.File, Line: e.Pos.Line})
		if err == nil {
			return n
		}
		r.Fail(e.Pos, "in the %s's %s=%.80q: %v", e.Name, attribute, text, errors.Unwrap(err))
	}
	return expr.NewNumber(0, e.Pos)
}

func (r *reader) expression(e *xmlfile.Element, attribute, text string, isMeasure bool) *expr.Node {
	return r.meaning(r.parse(e, attribute, text), isMeasure)
}

// number reads an expression, or a chain "IF condition: value; ... ELSE value;".
func (r *reader) number(e *xmlfile.Element, attribute, fallback string) *expr.Node {
	text := strings.TrimRight(cmp.Or(e.Attr(attribute), fallback), "; \t\r\n")
	branches := strings.SplitN(text, ";", maxBranches)
	if len(branches) == 1 && !branch.MatchString(text) {
		return r.expression(e, attribute, text, false)
	}
	var value *expr.Node
	for i, text := range slices.Backward(branches) {
		parts := branch.FindStringSubmatch(text)
		if parts == nil || (parts[1] == "") != (i == len(branches)-1) {
			r.Fail(e.Pos, "in the %s's %s: write up to %d of IF condition: value; and then ELSE value;", e.Name, attribute, maxBranches-1)
			return expr.NewNumber(0, e.Pos)
		}
		if then := r.expression(e, attribute, parts[2], false); value == nil {
			value = then
		} else {
			value = expr.NewCall(e.Pos, "when", r.expression(e, attribute, parts[1], false), then, value)
		}
	}
	return value
}

// meaning checks the names in an expression. In a measure, places are only inside P{} and E{}.
func (r *reader) meaning(n *expr.Node, isMeasure bool) *expr.Node {
	switch name := n.Ident(); {
	case n.Op == expr.Name && r.kinds[name] != "definition" && (!isMeasure || r.kinds[name] != "measure"):
		r.Fail(n.Pos, "%.40q is not a definition; the tokens of a place are #NAME", name)
	case n.Op != expr.Call:
	case name == dialect.Tokens && isMeasure:
		r.Fail(n.Pos, "in a measure, a place must be inside P{...} or E{...}")
	case name == dialect.Tokens:
		if n.Args[0].Op != expr.Name || r.kinds[n.Args[0].Ident()] != "place" {
			r.Fail(n.Pos, "# must stand before the name of a place, not %.40s", n.Args[0])
		}
		return n.Args[0]
	case isMeasure && len(n.Args) == 1 && (name == "P" || name == "E"):
		return expr.NewCall(n.Pos, name, r.meaning(n.Args[0], false))
	default:
		r.Fail(n.Pos, "the function %.40s is not supported", name)
	}
	return dialect.Rebuild(n, func(arg *expr.Node) *expr.Node { return r.meaning(arg, isMeasure) })
}
