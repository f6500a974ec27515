package pnml

import (
	"strconv"

	"github.com/nines/nines/internal/convert/dialect"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/input/xmlfile"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
	"github.com/nines/nines/internal/timeunit"
)

// The attributes of our own <toolspecific>. Inside it, expressions are written
// as in a scenario file.
const (
	ourTool    = "nines"
	ourVersion = "1"
)

// expressionsOf pairs the elements of a transition's data with its fields.
func expressionsOf(t *model.Transition) ([]string, []**expr.Node) {
	return []string{"rate", "delay", "servers", "guard", "weight", "priority"},
		[]**expr.Node{&t.Rate, &t.Delay.Mean, &t.Servers, &t.Guard, &t.Weight, &t.Priority}
}

func (n *net) ourData(e *xmlfile.Element) (data *xmlfile.Element) {
	for _, child := range e.Children {
		if child.Name != "toolspecific" || child.Attr("tool") != ourTool {
			continue
		}
		if child.Attr("version") != ourVersion || data != nil {
			n.Fail(child.Pos, "<%s> may have one <toolspecific> of %s, with the version %s", e.Name, ourTool, ourVersion)
		}
		data = child
	}
	return data
}

func (n *net) expression(e *xmlfile.Element) *expr.Node {
	if e == nil {
		return nil
	}
	n.content(e)
	value, err := expr.Parse(e.Text, source.Pos{File: e.Pos.File, Line: e.Pos.Line})
	if n.Check(err); err != nil {
		return expr.NewNumber(0, e.Pos)
	}
	return value
}

// ourCount returns the expression behind a marking or an inscription, or else
// the label's own value. An editor changes only the label, so the two must agree.
func (n *net) ourCount(e *xmlfile.Element, name string, label *expr.Node) *expr.Node {
	data := n.ourData(e)
	if data == nil {
		return label
	}
	given := n.labels(data, name)[name]
	if given == nil {
		return label
	}
	if shown, err := strconv.ParseFloat(given.Attr("shown"), 64); err != nil || label.Op != expr.Number || shown != label.Value {
		n.Fail(given.Pos, "the %s's label has been changed to %s, but <%s> still says %.40q; remove one", e.Name, label, name, given.Text)
	}
	return n.expression(given)
}

func (n *net) readOurTransition(t *model.Transition, data *xmlfile.Element) {
	names, fields := expressionsOf(t)
	labels := n.labels(data, append(names, "immediate", "infiniteServers", "distribution")...)
	for i, name := range names {
		*fields[i] = n.expression(labels[name])
	}
	t.InfiniteServers = labels["infiniteServers"] != nil
	if e := labels["distribution"]; e != nil {
		t.Delay.Dist = n.distribution(e)
	}
	timings := 0
	for _, name := range []string{"rate", "delay", "distribution", "immediate"} {
		if labels[name] != nil {
			timings++
		}
	}
	served, immediate := t.Servers != nil || t.InfiniteServers, labels["immediate"] != nil
	if timings != 1 || immediate && served || !immediate && (t.Weight != nil || t.Priority != nil) {
		n.Fail(data.Pos, "the transition %q needs one of <rate>, <delay> and <distribution>, with any servers, or <immediate>, with any weight and priority", t.Name)
	}
}

func (n *net) distribution(e *xmlfile.Element) *model.Dist {
	dist := &model.Dist{Name: e.Attr("name"), Pos: e.Pos}
	for _, part := range n.content(e, "argument", "observed") {
		value := n.expression(part)
		switch {
		case part.Name == "argument":
			dist.Args = append(dist.Args, model.Arg{Key: part.Attr("name"), Value: value})
		case value.Op == expr.Number:
			dist.Values = append(dist.Values, value.Value)
		default:
			n.Fail(part.Pos, "an observed time is a number, not %.40s", value)
		}
	}
	return dist
}

func (n *net) readOurNet(data *xmlfile.Element) {
	local := map[string]bool{}
	for _, e := range n.content(data, "timeUnit", "parameter", "up", "measure") {
		switch name := e.Attr("name"); {
		case e.Name == "timeUnit":
			unit := timeunit.Length(e.Text)
			if unit == 0 || n.File.TimeUnit != 0 && n.File.TimeUnit != unit {
				n.Fail(e.Pos, "%.40q is not a time unit, or not that of the file's other nets", e.Text)
			}
			n.File.TimeUnit = unit
		case e.Name == "up":
			n.body.Up = n.expression(e)
		case e.Name == "parameter":
			n.addParameter(model.Parameter{Name: name, Pos: e.Pos, Value: n.expression(e)})
		case e.Attr("scope") == "file":
			n.declare(name, e.Pos)
			n.File.Measures = append(n.File.Measures, model.Measure{Name: name, Pos: e.Pos, Value: n.expression(e)})
		default:
			if n.Check(dialect.CheckName(name, e.Pos)); local[name] {
				n.Fail(e.Pos, "the measure %q is defined twice", name)
			}
			local[name] = true
			n.model.Measures = append(n.model.Measures, model.Measure{Name: name, Pos: e.Pos, Value: n.expression(e)})
		}
	}
}
