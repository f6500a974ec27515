package outlook

import (
	"io"
	"math"
	"slices"
	"time"

	"github.com/nines/nines/internal/report/chart"
	"github.com/nines/nines/internal/report/page"
	"github.com/nines/nines/internal/report/table"
	"github.com/nines/nines/internal/risk"
	"github.com/nines/nines/internal/timeunit"
)

const body = `<style>td:first-child { white-space: nowrap } td { text-align: left }</style>
<h1>The risk of missing the objective</h1>
<p class="note">{{.Source}}{{with .Reading}}: {{.}}{{end}}</p>
{{- range .Sections}}
<section>
<div class="verdict none">{{.Headline}}</div>
{{.Facts.HTML}}
{{.Chart.HTML}}
</section>
{{- end}}
{{- range .Warnings}}
<p class="note"><b>Warning:</b> {{.}}</p>
{{- end}}`

// HTML writes the result as a page. source names what was read.
func HTML(w io.Writer, r *risk.Result, source string) error {
	type section struct {
		Headline string
		Facts    table.Table
		Chart    chart.Chart
	}
	view := struct {
		*risk.Result
		Source   string
		Sections []section
	}{Result: r, Source: source}
	for _, s := range r.Services {
		view.Sections = append(view.Sections, section{headline(s), facts(s), Chart(s)})
	}
	return page.Write(w, "Risk: "+source, body, view)
}

// Chart plots the chance of more than each downtime. The curve crosses the budget
// at the chance of a breach.
func Chart(s risk.Service) chart.Chart {
	longest, least := s.Budget.TotalS, 1.0
	for _, q := range s.Curve {
		longest, least = max(longest, q.DowntimeS), min(least, 1-q.P)
	}
	var seen []float64
	if s.Observed != nil {
		seen = slices.Sorted(slices.Values(s.Observed.DowntimesS))
		longest = max(longest, seen[len(seen)-1])
	}
	unit := time.Second
	for _, larger := range []time.Duration{time.Minute, time.Hour, timeunit.Day} {
		if longest >= 5*larger.Seconds() {
			unit = larger
		}
	}
	longest = math.Max(longest, 1) / unit.Seconds()
	predicted := chart.Series{Name: "predicted", Pen: chart.Pen{Ink: chart.Model, Width: 2}}
	for _, q := range s.Curve {
		// Of the quantiles that are zero, only the last says anything.
		if q.DowntimeS == 0 {
			predicted.Points = predicted.Points[:0]
		}
		predicted.Points = append(predicted.Points, chart.Point{X: q.DowntimeS / unit.Seconds(), Y: 1 - q.P})
	}
	budget := s.Budget.TotalS / unit.Seconds()
	plot := chart.Plot{
		Title: "The chance that a window of " + s.Name + " has more than so much downtime", Height: 300,
		X: chart.Axis{Max: 1.05 * longest, Label: "downtime in " + timeunit.Plural(unit)},
		Y: chart.Axis{Min: min(least, 0.1), Max: 1, Log: true, Label: "chance"},
	}
	plot.Series = []chart.Series{predicted, {
		Name: "error budget", Pen: chart.Pen{Ink: chart.Down, Dashed: true}, Points: []chart.Point{{X: budget, Y: plot.Y.Min}, {X: budget, Y: 1}},
	}}
	if seen != nil {
		observed := chart.Series{Name: "observed", Pen: chart.Pen{Ink: chart.Measured}, Marked: len(seen) <= 100}
		for i, downtime := range seen {
			if downtime > 0 && (len(seen)-i <= 100 || i%(len(seen)/100) == 0) {
				observed.Points = append(observed.Points, chart.Point{X: downtime / unit.Seconds(), Y: float64(len(seen)-i) / float64(len(seen))})
			}
		}
		plot.Series = append(plot.Series, observed)
	}
	return plot.Chart()
}
