package pnml

import (
	"cmp"
	"encoding/xml"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"

	"github.com/nines/nines/internal/convert/dialect"
	"github.com/nines/nines/internal/convert/flat"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
	"github.com/nines/nines/internal/timeunit"
)

const grammar = "http://www.pnml.org/version-2009/grammar/"

// writer streams elements. It keeps the first error.
type writer struct {
	*flat.Model
	encoder *xml.Encoder
	ids     dialect.Names
	places  map[string]string // their ids
	hidden  []string          // the transitions that other tools will fire wrongly
	err     error
}

// Write writes a net, or a continuous-time chain as a net with one token.
func Write(out io.Writer, m *flat.Model) (warnings []string, err error) {
	var net *model.SPN
	switch body := m.Body.(type) {
	case *model.SPN:
		net = body
	case *model.CTMC:
		net = dialect.ChainAsNet(body.Transitions, body.Initial.Name)
		net.Up = body.Up
	default:
		return nil, m.Pos.Errorf("PNML cannot hold the %s %s", body.Type(), m.Name)
	}
	w := &writer{Model: m, encoder: xml.NewEncoder(out), ids: dialect.Names{}, places: map[string]string{}}
	w.encoder.Indent("", "  ")
	_, w.err = io.WriteString(out, xml.Header)
	w.element("pnml", func() {
		w.element("net", func() {
			w.label("name", m.Name)
			w.ourData(func() { w.netData(net) })
			w.element("page", func() { w.page(net) }, "id", w.ids.Claim("page"))
		}, "id", w.id(m.Name), "type", grammar+"ptnet")
	}, "xmlns", grammar+"pnml")
	if w.err = cmp.Or(w.err, w.encoder.Close()); w.err == nil {
		_, w.err = io.WriteString(out, "\n")
	}
	if len(w.hidden) > 0 {
		warnings = append(warnings, fmt.Sprintf("PNML has no guards and no arcs that vary or are 0, so only nines will fire these rightly: %s", strings.Join(w.hidden, ", ")))
	}
	return warnings, w.err
}

func (w *writer) id(name string) string { return w.ids.Claim(dialect.Identifier(name)) }

func (w *writer) token(token xml.Token) {
	if w.err == nil {
		w.err = w.encoder.EncodeToken(token)
	}
}

// element writes an element. Attributes are names and values in turn.
func (w *writer) element(name string, content func(), attributes ...string) {
	start := xml.StartElement{Name: xml.Name{Local: name}}
	for i := 0; i < len(attributes); i += 2 {
		start.Attr = append(start.Attr, xml.Attr{Name: xml.Name{Local: attributes[i]}, Value: attributes[i+1]})
	}
	if w.token(start); content != nil {
		content()
	}
	w.token(start.End())
}

func (w *writer) leaf(name, text string, attributes ...string) {
	w.element(name, func() { w.token(xml.CharData(text)) }, attributes...)
}

func (w *writer) label(name, text string) { w.element(name, func() { w.leaf("text", text) }) }

func (w *writer) ourData(content func()) {
	w.element("toolspecific", content, "tool", ourTool, "version", ourVersion)
}

func (w *writer) netData(net *model.SPN) {
	w.leaf("timeUnit", timeunit.Symbol(w.TimeUnit))
	for _, c := range w.Constants {
		w.leaf("parameter", c.Value.String(), "name", c.Name)
	}
	if net.Up != nil {
		w.leaf("up", net.Up.String())
	}
	for _, m := range w.Measures {
		scope := "net"
		if m.FileLevel {
			scope = "file"
		}
		w.leaf("measure", m.Value.String(), "name", m.Name, "scope", scope)
	}
}

// page puts places and transitions in alternate rows of a grid, so that an
// editor does not pile them up.
func (w *writer) page(net *model.SPN) {
	const columns, spacing = 8, 120
	node := func(name string, index, row int) {
		w.label("name", name)
		x, y := spacing*(1+index%columns), spacing*(1+row+2*(index/columns))
		w.element("graphics", func() { w.element("position", nil, "x", strconv.Itoa(x), "y", strconv.Itoa(y)) })
	}
	for i, place := range net.Places {
		w.places[place.Name] = w.id(place.Name)
		w.element("place", func() {
			node(place.Name, i, 0)
			w.count("initialMarking", "tokens", place.Tokens, 0)
		}, "id", w.places[place.Name])
	}
	ids := make([]string, len(net.Transitions))
	for i, t := range net.Transitions {
		ids[i] = w.id(t.Name)
		w.element("transition", func() {
			node(t.Name, i, 1)
			w.ourData(func() { w.transitionData(t) })
		}, "id", ids[i])
	}
	for i, t := range net.Transitions {
		w.arcs(t, ids[i])
	}
}

// count writes a label, and the expression behind it if that is more than the
// label's number. It reports whether the label, whose least value and default
// is least, tells the truth.
func (w *writer) count(label, ours string, value *expr.Node, minValue float64) (truthful bool) {
	number, static := w.Number(value)
	shown := math.Round(number)
	if truthful = static && shown >= minValue; !truthful {
		shown = minValue
	}
	text := strconv.FormatFloat(shown, 'f', 0, 64)
	if shown != minValue {
		w.label(label, text)
	}
	if value.Op != expr.Number || value.Value != shown {
		w.ourData(func() { w.leaf(ours, value.String(), "shown", text) })
	}
	return truthful
}

func (w *writer) transitionData(t model.Transition) {
	if t.Rate == nil && !t.Delay.Given() {
		w.element("immediate", nil)
	}
	names, fields := expressionsOf(&t)
	for i, field := range fields {
		if *field != nil {
			w.leaf(names[i], (*field).String())
		}
	}
	if t.InfiniteServers {
		w.element("infiniteServers", nil)
	}
	if dist := t.Delay.Dist; dist != nil {
		w.element("distribution", func() {
			for _, arg := range dist.Args {
				w.leaf("argument", arg.Value.String(), "name", arg.Key)
			}
			for _, value := range dist.Values {
				w.leaf("observed", strconv.FormatFloat(value, 'g', -1, 64))
			}
		}, "name", dist.Name)
	}
}

func (w *writer) arcs(t model.Transition, id string) {
	truthful := t.Guard == nil
	write := func(arc model.Arc, from, to string, inhibits bool) {
		w.element("arc", func() {
			truthful = w.count("inscription", "multiplicity", dialect.Multiplicity(arc), 1) && truthful
			if inhibits {
				w.element("type", nil, "value", "inhibitor")
			}
		}, "id", w.ids.Claim("arc"), "source", from, "target", to)
	}
	for _, arc := range t.In {
		write(arc, w.places[arc.Place], id, false)
	}
	for _, arc := range t.Out {
		write(arc, id, w.places[arc.Place], false)
	}
	for _, arc := range t.Inhibit {
		write(arc, w.places[arc.Place], id, true)
	}
	if !truthful {
		w.hidden = append(w.hidden, t.Name)
	}
}
