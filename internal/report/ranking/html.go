package ranking

import (
	_ "embed"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/nines/nines/internal/analysis/sensitivity"
	"github.com/nines/nines/internal/report/chart"
	"github.com/nines/nines/internal/report/page"
)

//go:embed ranking.html
var body string

// Curves is how many of the leading parameters a page has room to draw.
const Curves = 8

const (
	maxBars   = 20
	maxMarked = 12 // points of a curve that get a dot each
)

type view struct {
	*sensitivity.Result
	File     string
	Summary  []string
	Remarks  []string
	Spread   *chart.Chart
	Sections []section
	Plots    []chart.Chart
}

// HTML writes a ranking as a page. file names the scenario.
func HTML(w io.Writer, r *sensitivity.Result, file string) error {
	v := view{Result: r, File: file, Summary: summary(r), Remarks: append(unranked(r), r.Notes...), Sections: sections(r)}
	if r.Prediction != nil {
		v.Spread = new(spreadChart(r.Measure, r.Prediction))
	}
	for _, curve := range r.Curves {
		v.Plots = append(v.Plots, curveChart(curve))
	}
	return page.Write(w, "Sensitivity of "+r.Measure, body, v)
}

type bar struct {
	name string
	sensitivity.Estimate
}

// span returns the ends of a bar's interval, as distances along the bar.
func (b bar) span() (from, to float64) {
	if b.Index < 0 {
		return -b.High, -b.Low
	}
	return b.Low, b.High
}

// Chart draws magnitudes, with the sign as a colour. Each name stands over its
// bar, so that long ones fit a phone.
func (s section) Chart() chart.Chart {
	const row = 32
	title, bars := "Largest first", s.bars
	if len(bars) > maxBars {
		title, bars = fmt.Sprintf("The largest %d of %d", maxBars, len(bars)), bars[:maxBars]
	}
	axis := chart.Axis{Label: s.index}
	var legend []chart.Key
	if slices.ContainsFunc(bars, func(b bar) bool { return b.Index < 0 }) {
		axis.Label = "magnitude of the " + s.index
		legend = []chart.Key{{Ink: chart.Measured, Label: "positive"}, {Ink: chart.Fault, Label: "negative"}}
	}
	for _, b := range bars {
		if axis.Max = max(axis.Max, math.Abs(b.Index)); b.Interval != nil {
			_, to := b.span()
			axis.Max = max(axis.Max, to)
		}
	}
	if axis.Max == 0 {
		axis.Max = 1
	}
	foot := float64(row*len(bars) + 4)
	return chart.Chart{Title: title, Legend: legend, Height: foot + chart.AxisHeight, Draw: func(c *chart.Canvas) {
		c.Across(axis, 0, foot)
		for i, b := range bars {
			top, ink := float64(row*i), chart.Measured
			if b.Index < 0 {
				ink = chart.Fault
			}
			c.Label(0.002, top+13, chart.Left, chart.Text, b.name+": "+index(b.Estimate))
			c.Box(0, top+18, axis.Place(math.Abs(b.Index)), 10, ink, false)
			if b.Interval != nil {
				from, to := b.span()
				c.Line(chart.Point{X: axis.Place(from), Y: top + 23}, chart.Point{X: axis.Place(to), Y: top + 23}, chart.Pen{Ink: chart.Text, Width: 2})
			}
		}
	}}
}

// curveChart plots the change from the baseline, which keeps digits that the
// measure itself may not. A simulated measure is plotted as it is, in its interval.
func curveChart(curve sensitivity.Curve) chart.Chart {
	line := chart.Series{Pen: chart.Pen{Ink: chart.Measured, Width: 2}, Marked: len(curve.Points) <= maxMarked}
	band, label := chart.Band{Ink: chart.Measured}, "change in the measure"
	var xs, ys []float64
	for _, p := range curve.Points {
		y := p.Change
		if p.Measure.Simulated {
			y, label = p.Measure.Value, "the measure"
			band.Low, band.High = append(band.Low, chart.Point{X: p.At, Y: p.Measure.Low}), append(band.High, chart.Point{X: p.At, Y: p.Measure.High})
			ys = append(ys, p.Measure.Low, p.Measure.High)
		}
		xs, ys, line.Points = append(xs, p.At), append(ys, y), append(line.Points, chart.Point{X: p.At, Y: y})
	}
	plot := chart.Plot{Title: curve.Parameter, X: chart.Spanning("", append(xs, curve.Value)...), Y: chart.Spanning(label, ys...), Height: 220}
	own := []chart.Point{{X: curve.Value, Y: plot.Y.Min}, {X: curve.Value, Y: plot.Y.Max}}
	plot.Series = []chart.Series{{Pen: chart.Pen{Ink: chart.Muted, Dashed: true}, Points: own}, line}
	if len(band.Low) > 0 {
		plot.Bands = []chart.Band{band}
	}
	return plot.Chart()
}

// spreadChart plots the distribution function of an uncertain prediction.
func spreadChart(measure string, p *sensitivity.Prediction) chart.Chart {
	if p.OfComplement {
		measure = "1 − " + measure
	}
	line := chart.Series{Pen: chart.Pen{Ink: chart.Measured, Width: 2}}
	for i, quantile := range p.Quantiles {
		line.Points = append(line.Points, chart.Point{X: quantile, Y: (float64(i) + 0.5) / float64(len(p.Quantiles))})
	}
	return chart.Plot{
		Title: "The distribution of the prediction", X: chart.Spanning(measure, p.Quantiles...),
		Y: chart.Axis{Max: 1, Label: "probability of at most this"}, Series: []chart.Series{line},
	}.Chart()
}
