package report

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/nines/nines/distributions"
	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/figure"
	"github.com/nines/nines/internal/report/chart"
)

// times is a component's up or down times, in seconds. The copies of a counted
// component are taken together.
type times struct {
	component string
	state     history.State
	// planned is nil for repairs that the system makes by itself.
	planned distributions.Distribution
	// achieved holds, in order, the periods seen from their start to their end.
	achieved []float64
}

// timesOf returns the up and then the down times of each injected component.
func timesOf(r *Run) []*times {
	if r.Meta.Survey { // it draws no times
		return nil
	}
	var all []*times
	index := map[string]int{}
	for i, component := range r.Analysis.Injected {
		line, recorded := r.History.Component(component.Name)
		if component.Fault == nil || !recorded {
			continue
		}
		name := r.Scenario.Components[i].Stanza
		if _, seen := index[name]; !seen {
			index[name] = len(all)
			all = append(all, &times{component: name, state: history.Up, planned: component.TTF}, &times{component: name, state: history.Down, planned: component.TTR})
		}
		for _, t := range all[index[name]:][:2] {
			t.add(line)
		}
	}
	for _, t := range all {
		slices.Sort(t.achieved)
	}
	return all
}

func (t *times) add(line history.Timeline) {
	changes := line.Changes
	for i := 0; i+1 < len(changes); i++ {
		begun := i == 0 || changes[i-1].State != history.Unknown
		if begun && changes[i].State == t.state && changes[i+1].State != history.Unknown {
			t.achieved = append(t.achieved, (changes[i+1].At - changes[i].At).Seconds())
		}
	}
}

// timesRow is a line of the table of planned and achieved times.
type timesRow struct {
	Component, State, Planned, Achieved string
	Periods                             int
}

func (t *times) row() timesRow {
	row := timesRow{Component: t.component, State: t.state.String(), Planned: "left to the system", Achieved: "none seen", Periods: len(t.achieved)}
	if t.planned != nil {
		row.Planned = figure.Seconds(t.planned.Mean())
	}
	if len(t.achieved) > 0 {
		row.Achieved = figure.Seconds(stat.Mean(t.achieved, nil))
	}
	return row
}

// chart draws the planned distribution function and the achieved one. There must
// be an achieved time.
func (t *times) chart() chart.Chart {
	const steps = 100
	longest := t.achieved[len(t.achieved)-1]
	if t.planned != nil {
		longest = max(longest, t.planned.Quantile(0.95))
	}
	longest *= 1.05
	unit, name := timeUnit(longest)
	plot := chart.Plot{
		Title: fmt.Sprintf("%s, %s times", t.component, t.state), Height: 160,
		X: chart.Axis{Max: longest / unit, Label: "length (" + name + ")"}, Y: chart.Axis{Max: 1, Label: "share no longer than"},
	}
	if t.planned != nil {
		planned := chart.Series{Name: "planned", Pen: chart.Pen{Ink: chart.Model, Width: 2, Dashed: true}}
		for i := range steps + 1 {
			at := longest * float64(i) / steps
			planned.Points = append(planned.Points, chart.Point{X: at / unit, Y: t.planned.CDF(at)})
		}
		plot.Series = append(plot.Series, planned)
	}
	achieved := chart.Series{Name: "achieved", Pen: measuredPen, Points: []chart.Point{{}}}
	n := len(t.achieved)
	for i, shown := 1, min(n, steps); i <= shown; i++ {
		rank := i * n / shown
		at := t.achieved[rank-1] / unit
		achieved.Points = append(achieved.Points, chart.Point{X: at, Y: achieved.Points[len(achieved.Points)-1].Y}, chart.Point{X: at, Y: float64(rank) / float64(n)})
	}
	achieved.Points = append(achieved.Points, chart.Point{X: plot.X.Max, Y: 1})
	plot.Series = append(plot.Series, achieved)
	return plot.Chart()
}
