package timenet

import (
	"cmp"
	"encoding/xml"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/nines/nines/internal/convert/cases"
	"github.com/nines/nines/internal/convert/dialect"
	"github.com/nines/nines/internal/convert/flat"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
)

const namespace = "http://timenet.tu-ilmenau.de/schema/eDSPN"

// elementOrder is the order that the schema demands.
var elementOrder = []string{
	"place", "exponentialTransition", "immediateTransition", "deterministicTransition", "generalTransition", "arc", "inhibit", "measure", "definition",
}

type writer struct {
	*cases.Writer
	elements map[string][]string
	count    int
	ids      map[string]string // of the places
	always   string            // the id of a place that always has one token, once there is one
}

// Write writes a net, or a continuous-time chain as a net. Its nodes are laid out on a grid.
func Write(out io.Writer, m *flat.Model) (warnings []string, err error) {
	base, err := cases.NewWriter(m, "TimeNET", "UNIFORM", "DETERMINISTIC", "EXPONENTIAL")
	if err != nil {
		return nil, err
	}
	w := &writer{Writer: base, elements: map[string][]string{}, ids: map[string]string{}}
	for _, p := range w.Net.Places {
		w.ids[p.Name] = w.node("place", w.Ident(p.Name), "initialMarking", w.Plain(cmp.Or(p.Tokens, expr.NewNumber(0, p.Pos)), "a marking"))
	}
	for i := range w.Net.Transitions {
		w.transition(&w.Net.Transitions[i])
	}
	for _, measure := range w.Measures() {
		w.text("measure", "name", measure.Name, "expression", measure.Text+";")
	}
	for _, c := range m.Constants {
		defType := "real"
		if value, _ := w.Number(expr.NewName(c.Value.Pos, c.Name)); value == math.Trunc(value) && w.isCount(c.Name) {
			defType = "int"
		}
		w.text("definition", "defType", defType, "name", w.Ident(c.Name), "expression", w.Literal(expr.NewName(c.Value.Pos, c.Name), "a parameter"))
	}
	if w.Err != nil {
		return nil, w.Err
	}
	text := []string{strings.TrimSpace(xml.Header), fmt.Sprintf(`<net id="0" netclass="eDSPN" xmlns="%[1]s" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" `+
		`xsi:schemaLocation="%[1]s etc/schemas/eDSPN.xsd">`, namespace)}
	for _, name := range elementOrder {
		text = append(text, w.elements[name]...)
	}
	_, err = io.WriteString(out, strings.Join(append(text, "</net>\n"), "\n"))
	return w.Warnings, err
}

// isCount reports whether a constant is some place's tokens or an arc's multiplicity.
func (w *writer) isCount(name string) bool {
	names := func(n *expr.Node) bool { return n != nil && n.Op == expr.Name && n.Ident() == name }
	return slices.ContainsFunc(w.Net.Places, func(p model.Place) bool { return names(p.Tokens) }) ||
		slices.ContainsFunc(w.Net.Transitions, func(t model.Transition) bool {
			return slices.ContainsFunc(slices.Concat(t.In, t.Out, t.Inhibit), func(a model.Arc) bool { return names(a.Multiplicity) })
		})
}

// add adds an element and returns its id. Attributes are names and values in turn.
func (w *writer) add(element, kind string, content func(id string) string, attributes ...string) string {
	w.count++
	id := fmt.Sprint("0.", w.count)
	var text strings.Builder
	fmt.Fprintf(&text, `  <%s id="%s" type="%s"`, element, id, kind)
	for i := 0; i < len(attributes); i += 2 {
		fmt.Fprintf(&text, ` %s="%s"`, attributes[i], escape(attributes[i+1]))
	}
	fmt.Fprintf(&text, ">%s</%s>", content(id), element)
	w.elements[element] = append(w.elements[element], text.String())
	return id
}

var escape = strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;", `"`, "&quot;").Replace

func (w *writer) position(element string) string {
	const columns, spacing = 10, 120
	row := slices.Index(elementOrder, element) + len(w.elements[element])/columns*len(elementOrder)
	return fmt.Sprintf(`<graphics x="%d" y="%d"/>`, spacing*(1+len(w.elements[element])%columns), spacing*(1+row))
}

func (w *writer) node(element, name string, attributes ...string) string {
	return w.add(element, "node", func(id string) string {
		return w.position(element) + fmt.Sprintf(`<label id="%s.0" type="text" text="%s"><graphics x="-10" y="-40"/></label>`, id, name)
	}, attributes...)
}

func (w *writer) text(element string, attributes ...string) {
	w.add(element, "text", func(string) string { return w.position(element) }, attributes...)
}

func (w *writer) arc(element, from, to string, multiplicity *expr.Node) {
	w.add(element, "connector", func(id string) string {
		return fmt.Sprintf(`<inscription id="%s.0" type="inscriptionText" text="%s"><graphics x="0" y="0"/></inscription>`, id, escape(w.number(multiplicity)))
	}, "fromNode", from, "toNode", to)
}

func (w *writer) number(n *expr.Node) string {
	if _, fixed := w.Number(n); fixed && n.Op != expr.Add && n.Op != expr.Sub && n.Op != expr.Mul && n.Op != expr.Div {
		return w.Plain(n, "a number")
	}
	all := w.Cases(n)
	if len(all) == 1 {
		return all[0].Then
	}
	var text string
	for _, c := range all[:len(all)-1] {
		text += "IF " + c.If + ": " + c.Then + "; "
	}
	return text + "ELSE " + all[len(all)-1].Then + ";"
}

func (w *writer) transition(t *model.Transition) {
	one := expr.NewNumber(1, t.Pos)
	name, guard := w.Claim(t.Name), t.Guard
	var id string
	if mean := cases.MeanDelay(t); mean != nil {
		id, guard = w.exponential(name, t, mean)
	} else if t.Delay.Dist != nil {
		id = w.general(name, t)
	} else {
		attributes := []string{"priority", w.Literal(cmp.Or(t.Priority, one), "a priority"), "weight", w.number(cmp.Or(t.Weight, one))}
		if priority, _ := w.Number(cmp.Or(t.Priority, one)); priority < 1 || priority != math.Trunc(priority) {
			w.Refuse(t.Priority, "a priority that is not a whole number from 1")
		}
		if guard != nil {
			attributes = append(attributes, "enablingFunction", w.Condition(guard)+";")
		}
		id, guard = w.node("immediateTransition", name, attributes...), nil
	}
	for _, a := range t.In {
		w.arc("arc", w.ids[a.Place], id, dialect.Multiplicity(a))
	}
	for _, a := range t.Out {
		w.arc("arc", id, w.ids[a.Place], dialect.Multiplicity(a))
	}
	for _, a := range t.Inhibit {
		w.arc("inhibit", w.ids[a.Place], id, dialect.Multiplicity(a))
	}
	if guard == nil {
		return
	}
	// A timed transition has no guard, but an inhibitor arc can depend on the marking.
	if w.always == "" {
		w.always = w.node("place", w.Claim("always"), "initialMarking", "1")
	}
	w.arc("inhibit", w.always, id, expr.NewCall(t.Pos, "when", guard, expr.NewNumber(2, t.Pos), one))
}

// exponential returns the transition's id, and its guard. Some servers become one that is faster.
func (w *writer) exponential(name string, t *model.Transition, mean *expr.Node) (id string, guard *expr.Node) {
	var needed []*expr.Node
	if t.Guard != nil {
		needed = append(needed, t.Guard)
	}
	serverType := map[bool]string{false: "ExclusiveServer", true: "InfiniteServer"}[t.InfiniteServers]
	for _, factor := range []*expr.Node{t.Rate, dialect.UnlessOne(t.Servers)} {
		if factor == nil {
			continue
		}
		if value, fixed := w.Number(factor); !fixed || value == 0 { // a delay cannot be infinite
			needed = append(needed, expr.New(expr.Greater, factor, expr.NewNumber(0, t.Pos)))
		}
	}
	if busy := []*expr.Node{dialect.UnlessOne(t.Servers)}; busy[0] != nil {
		for _, a := range t.In {
			if busy = append(busy, expr.NewName(a.Pos, a.Place)); dialect.UnlessOne(a.Multiplicity) != nil {
				w.Refuse(a.Multiplicity, "a multiplicity on a transition with a number of servers")
			}
		}
		mean = expr.New(expr.Div, mean, expr.NewCall(t.Pos, "min", busy...))
	}
	if needed != nil {
		guard = expr.New(expr.And, needed...)
	}
	return w.node("exponentialTransition", name, "delay", w.number(mean), "serverType", serverType), guard
}

func (w *writer) general(name string, t *model.Transition) string {
	d := t.Delay.Dist
	arg := func(key string) *expr.Node {
		return d.Args[slices.IndexFunc(d.Args, func(a model.Arg) bool { return a.Key == key })].Value
	}
	at := expr.NewNumber(0, d.Pos)
	switch {
	case t.InfiniteServers || dialect.UnlessOne(t.Servers) != nil:
		w.Refuse(at, "several servers with a delay that is not exponential")
	case d.Name == "deterministic":
		return w.node("deterministicTransition", name, "delay", w.number(arg("value")))
	case d.Name == "uniform":
		return w.node("generalTransition", name, "delay", "UNIFORM("+w.Literal(arg("min"), "a bound")+","+w.Literal(arg("max"), "a bound")+");")
	default:
		w.Refuse(at, "a delay that is "+d.Name+"; exponential, deterministic and uniform ones are written")
	}
	return ""
}
