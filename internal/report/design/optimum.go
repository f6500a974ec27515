package design

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/nines/nines/internal/analysis/optimize"
	"github.com/nines/nines/internal/figure"
	"github.com/nines/nines/internal/report/chart"
	"github.com/nines/nines/internal/report/page"
	"github.com/nines/nines/internal/report/table"
	"github.com/nines/nines/solver"
)

// shownProviders is how many of a slot's best providers a page plots.
const shownProviders = 8

// Optimum is a search's result, with other measures at its best design.
type Optimum struct {
	Heading
	*optimize.Result
	Measures []string
	Values   []solver.Value
	// Profiles is what optimize.Profiles gives. Only the page shows it.
	Profiles [][]optimize.Design
}

// Verdict says in a sentence what was found.
func (o Optimum) Verdict() string {
	extreme := "least"
	if o.Maximize {
		extreme = "greatest"
	}
	switch o.Status {
	case optimize.Optimal:
		return fmt.Sprintf("Optimal: the %s %s is %s.", extreme, o.Objective, shown(o.Best.Objective))
	case optimize.Feasible:
		return fmt.Sprintf("Best found, not proven optimal: %s is %s.", o.Objective, shown(o.Best.Objective))
	case optimize.Infeasible:
		return "Infeasible: no design meets the constraints. The nearest follows."
	}
	return "No design was found to meet the constraints, but it is not proven that none does. The nearest follows."
}

// Work says in a sentence how it was found.
func (o Optimum) Work() string {
	method := map[optimize.Method]string{
		optimize.Enumerate: "Enumeration", optimize.SensitiveGRASP: "Sensitive GRASP",
		optimize.GRASP: "GRASP", optimize.Evolution: "Differential evolution",
	}[o.Method]
	work := fmt.Sprintf("%s took %s", method, figure.Count(int(o.Solutions), "solution"))
	switch {
	case o.Method == optimize.Enumerate && o.Ending == "":
		work = fmt.Sprintf("Enumeration tried every design, %d in all", o.Solutions)
	case o.Combinations > 0 && !math.IsInf(o.Combinations, 0):
		work += fmt.Sprintf(", in a space of %s designs", optimize.Number(o.Combinations))
	}
	work += map[optimize.Ending]string{
		optimize.TargetReached: ", and stopped at the target", optimize.OutOfTime: ", and stopped at the time limit",
		optimize.Interrupted: ", and was interrupted",
	}[o.Ending] + "."
	if o.Simulated {
		work += " It compared simulated values, so it cannot tell close designs apart. Intervals are at 95%."
	}
	return work
}

// Tables returns the design, its constraints and measures, and the runners-up.
func (o Optimum) Tables() []table.Table {
	design, constraints, measures := table.Table{Title: "Design"}, table.Table{Title: "Constraints"}, table.Table{Title: "Measures"}
	for i, c := range o.Choices {
		var figures []string
		for k, name := range c.Parameters {
			if c.IsSlot() {
				figures = append(figures, name+" = "+optimize.Number(o.Best.Picked[i].Values[k]))
			}
		}
		design.Rows = append(design.Rows, []string{c.Name, o.Best.Picked[i].String(), strings.Join(figures, ", ")})
	}
	for _, j := range o.Best.Constraints {
		constraints.Rows = append(constraints.Rows, []string{statusWord(j.Status), j.Title(), j.Detail()})
	}
	for i, value := range o.Values {
		measures.Rows = append(measures.Rows, []string{o.Measures[i], shown(value)})
	}
	others := table.Table{Title: "Next best", Header: append(names(o.Choices), o.Objective.String())}
	for _, d := range o.RunnersUp {
		others.Rows = append(others.Rows, append(labels(d.Picked), shown(d.Objective)))
	}
	if o.Status != optimize.Optimal {
		others.Title = "Next best of those tried"
	}
	return slices.DeleteFunc([]table.Table{design, constraints, measures, others}, func(t table.Table) bool { return t.Rows == nil })
}

// WriteText writes the verdict and the tables.
func (o Optimum) WriteText(w io.Writer) {
	fmt.Fprintf(w, "%s\n%s\n", o.Verdict(), o.Work())
	for _, t := range o.Tables() {
		fmt.Fprintf(w, "\n%s:\n", t.Title)
		t.WriteText(w)
	}
}

// Tone is the style of the verdict.
func (o Optimum) Tone() string {
	switch o.Status {
	case optimize.Infeasible:
		return "refuted"
	case optimize.NotFound:
		return "inconclusive"
	}
	return "confirmed"
}

// Charts plots the objective against each choice, with the others as chosen.
func (o Optimum) Charts() (charts []chart.Chart) {
	for i, designs := range o.Profiles {
		if len(designs) < 2 {
			continue
		}
		c := o.Choices[i]
		var drawn chart.Chart
		if c.IsSlot() {
			var dots []dot
			for _, d := range designs[:min(len(designs), shownProviders)] {
				dots = append(dots, dot{d.Picked[i].Provider, d.Objective, o.ink(d, i)})
			}
			drawn = dotPlot(fmt.Sprintf("%s: the best %d of %d providers", c.Name, len(dots), len(c.Options)), o.Objective.String(), dots)
		} else {
			drawn = o.curve(i, designs)
		}
		drawn.Legend = []chart.Key{{Ink: chart.Model, Label: "chosen"}}
		if len(o.Best.Constraints) > 0 {
			drawn.Legend = append(drawn.Legend, chart.Key{Ink: chart.Measured, Label: "meets the constraints"}, chart.Key{Ink: chart.Down, Label: "does not"})
		}
		charts = append(charts, drawn)
	}
	return charts
}

func (o Optimum) ink(d optimize.Design, choice int) chart.Ink {
	switch picked, best := d.Picked[choice], o.Best.Picked[choice]; {
	case !d.Feasible():
		return chart.Down
	case picked.Provider == best.Provider && slices.Equal(picked.Values, best.Values):
		return chart.Model
	}
	return chart.Measured
}

func (o Optimum) curve(choice int, designs []optimize.Design) chart.Chart {
	var values []solver.Value
	var readings []reading
	for i, d := range designs {
		values, readings = append(values, d.Objective), append(readings, reading{d.Picked[choice].Values[0], &designs[i].Objective})
	}
	y := newScale(o.Objective.String(), values)
	plot := chart.Plot{Title: o.Choices[choice].Name, X: axisOf(o.Choices[choice]), Y: y.Axis}
	addCurve(&plot, y, "", chart.Pen{Ink: chart.Muted}, readings)
	for _, ink := range []chart.Ink{chart.Down, chart.Measured, chart.Model} { // the chosen on top
		for _, d := range designs {
			if o.ink(d, choice) == ink {
				addCurve(&plot, y, "", chart.Pen{Ink: ink}, []reading{{d.Picked[choice].Values[0], &d.Objective}})
			}
		}
	}
	return plot.Chart()
}

const optimumBody = `<h1>Optimisation of {{.File}}</h1>
<p class="verdict {{.Tone}}">{{.Verdict}}</p>
<p class="note">{{.Work}} Times are in {{.Unit}}.</p>
` + warningsTemplate + `
{{range .Tables}}<h2>{{.Title}}</h2>{{.HTML}}{{end}}
{{with .Charts}}<h2>One choice at a time</h2>
<p class="note">Each plot changes one choice, and keeps the others as they are above.</p>
{{range .}}{{.HTML}}{{end}}{{end}}`

// WriteHTML writes the page.
func (o Optimum) WriteHTML(w io.Writer) error {
	return page.Write(w, "Optimisation of "+o.File, optimumBody, o)
}
