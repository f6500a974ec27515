// Package diagram draws the models that a service is judged against.
package diagram

import (
	"slices"
	"strings"

	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/cloud"
	"github.com/nines/nines/internal/model/expr"
	"github.com/nines/nines/internal/report/chart"
)

// Of returns a service's up as a block diagram, with the hidden dependencies
// that a run found, and then each model that its predict names and that is small
// enough to read.
func Of(file *model.File, service model.Service, hidden []string) (charts []chart.Chart) {
	if service.Up != nil {
		charts = append(charts, blockChart("The structure claimed: up while a path leads through", service.Up, componentNotes(file), hidden))
	}
	if service.Predict == nil {
		return charts
	}
	var named []string
	service.Predict.Walk(func(n *expr.Node) bool {
		if n.Op == expr.Name && !slices.Contains(named, n.Path[0]) {
			named = append(named, n.Path[0])
		}
		return true
	})
	for _, name := range named {
		if drawing, ok := modelChart("The model "+name, bodyOf(file, name), numbersIn(file, name)); ok {
			charts = append(charts, drawing)
		}
	}
	return charts
}

// Found returns the structure that an experiment found, as a block diagram.
func Found(file *model.File, up *expr.Node) chart.Chart {
	return blockChart("The structure found", up, componentNotes(file), nil)
}

// All draws each of a file's services and models. It also names those that it
// leaves out, as too large to read or too many.
func All(file *model.File) (charts []chart.Chart, omitted []string) {
	const maxCharts = 30
	add := func(name string, drawing chart.Chart, drawn bool) {
		if drawn && len(charts) < maxCharts {
			charts = append(charts, drawing)
		} else {
			omitted = append(omitted, name)
		}
	}
	for _, s := range file.Services {
		if s.Up != nil {
			add(s.Name, blockChart(s.Name+": up while a path leads through", s.Up, componentNotes(file), nil), true)
		}
	}
	for _, m := range file.Models {
		if body := bodyOf(file, m.Name); !m.Generated && body != nil {
			drawing, drawn := modelChart(m.Name+" ("+strings.ReplaceAll(body.Type(), "_", " ")+")", body, numbersIn(file, m.Name))
			add(m.Name, drawing, drawn)
		}
	}
	return charts, omitted
}

func componentNotes(file *model.File) map[string]note {
	notes := map[string]note{}
	for _, component := range file.Components {
		notes[component.Name] = noteOn(component.Count, component.DependsOn)
	}
	return notes
}

// bodyOf follows extends, which the solver has found to have no cycle.
func bodyOf(file *model.File, name string) model.Body {
	i := slices.IndexFunc(file.Models, func(m model.Model) bool { return m.Name == name })
	switch {
	case i < 0:
		return nil
	case file.Models[i].Written != nil:
		return file.Models[i].Written
	case file.Models[i].Body == nil:
		return bodyOf(file, file.Models[i].Extends.Name)
	}
	return file.Models[i].Body
}

func modelChart(title string, body model.Body, numbers numberText) (chart.Chart, bool) {
	switch body := body.(type) {
	case *model.RBD:
		notes := map[string]note{}
		for _, block := range body.Blocks {
			notes[block.Name] = noteOn(block.Count, nil)
		}
		return blockChart(title, body.Up, notes, nil), body.Up != nil
	case *model.FaultTree:
		notes := map[string]note{}
		for _, event := range body.Events {
			notes[event.Name] = noteOn(event.Count, nil)
		}
		return blockChart(title+", as a block diagram", dualOf(body), notes, nil), body.Down != nil
	case *cloud.Datacenters:
		return sitesChart(title, body, numbers), true
	case *cloud.Pools:
		return poolsChart(title, body, numbers), true
	case *model.CTMC:
		return chainGraph(body.Chain).chart(title)
	case *model.DTMC:
		return chainGraph(body.Chain).chart(title)
	case *model.SPN:
		return netGraph(body).chart(title)
	}
	return chart.Chart{}, false
}

// note is what a diagram says of a block beside its name. Either part may be "".
type note struct{ count, needs string }

func noteOn(count *expr.Node, dependsOn []model.Ref) (n note) {
	if count != nil {
		n.count = count.String()
	}
	var parents []string
	for _, parent := range dependsOn {
		parents = append(parents, parent.Name)
	}
	if len(parents) > 0 {
		n.needs = "needs " + strings.Join(parents, ", ")
	}
	return n
}

// clip shortens a label that would make its box too wide to read.
func clip(label string) string {
	const maxLetters = 32
	if runes := []rune(label); len(runes) > maxLetters {
		return string(runes[:maxLetters-1]) + "…"
	}
	return label
}
