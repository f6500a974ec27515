package ranking

import (
	"cmp"
	_ "embed"
	"fmt"
	"io"
	"math"
	"strings"

	"github.com/nines/nines/internal/analysis/sensitivity"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/report/chart"
	"github.com/nines/nines/internal/report/design"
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
	File       string
	Conclusion string
	Summary    []string
	Remarks    []string
	Spread     *chart.Chart
	Sections   []section
	Plots      []chart.Chart
}

// Report is a ranking with what its page and its files need.
type Report struct {
	*sensitivity.Result
	// File names the scenario, whose Model gives the units.
	File  string
	Model *model.File
	// Figure applies to the first chart.
	Figure chart.Options
}

// WriteHTML writes the ranking as a page.
func (r Report) WriteHTML(w io.Writer) (err error) {
	v := view{Result: r.Result, File: r.File, Conclusion: conclusion(r.Result), Summary: summary(r.Result), Remarks: append(unranked(r.Result), r.Notes...)}
	if v.Sections, err = r.charted(); err != nil {
		return err
	}
	if r.Prediction != nil {
		v.Spread = new(spreadChart(r.Measure, r.Prediction))
	}
	// One scale for all, so that a small effect looks small.
	var plots []chart.Plot
	var levels []float64
	for _, curve := range r.Curves {
		plot, ys := curvePlot(curve)
		plot.X.Label = design.UnitOf(r.Model, curve.Parameter, "")
		plots, levels = append(plots, plot), append(levels, ys...)
	}
	for i, plot := range plots {
		plot.Y = chart.Spanning(plot.Y.Label, levels...)
		own := []chart.Point{{X: r.Curves[i].Value, Y: plot.Y.Min}, {X: r.Curves[i].Value, Y: plot.Y.Max}}
		plot.Series = append([]chart.Series{{Pen: chart.Pen{Ink: chart.Muted, Dashed: true}, Points: own}}, plot.Series...)
		v.Plots = append(v.Plots, plot.Chart())
	}
	return page.Write(w, "Sensitivity of "+r.Measure, body, v)
}

// charted returns the sections with their charts. Those whose indices are alike share
// a scale, and none is drawn larger than it matters.
func (r Report) charted() ([]section, error) {
	all := sections(r.Result)
	longest := map[string]float64{percentageDifference: noticeable(r.Result)}
	for _, s := range all {
		for _, b := range s.bars {
			if longest[s.scale()] = max(longest[s.scale()], math.Abs(b.Index)); b.Interval != nil {
				_, to := b.span()
				longest[s.scale()] = max(longest[s.scale()], to)
			}
		}
	}
	figure := r.Figure
	for i, s := range all {
		var err error
		if all[i].Chart, err = s.draw(cmp.Or(longest[s.scale()], 1), figure); err != nil {
			return nil, err
		}
		figure = chart.Options{}
	}
	return all, nil
}

// scale names what a section's indices can be compared with.
func (s section) scale() string { return strings.TrimPrefix(s.index, "main ") }

// noticeable is the percentage difference that moves a measure by a tenth or, for one
// near 1, its distance from 1.
func noticeable(r *sensitivity.Result) float64 {
	if b := r.Baseline; b.IsProbability && b.Value > 0.5 {
		return 0.1 * b.Complement
	}
	return 0.1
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

// draw gives the magnitudes, on a scale up to some length, with the sign as a colour.
func (s section) draw(length float64, figure chart.Options) (chart.Chart, error) {
	title, shown := "Largest first", s.bars
	if len(shown) > maxBars {
		title, shown = fmt.Sprintf("The largest %d of %d", maxBars, len(shown)), shown[:maxBars]
	}
	axis := chart.Axis{Label: s.index, Max: length}
	var legend []chart.Key
	var bars []chart.Bar
	var sizes []float64
	for _, b := range shown {
		drawn := chart.Bar{Name: b.name, Text: index(b.Estimate), Ink: chart.Measured, Value: math.Abs(b.Index)}
		if b.Index < 0 {
			drawn.Ink, axis.Label = chart.Fault, "magnitude of the "+s.index
			legend = []chart.Key{{Ink: chart.Measured, Label: "positive"}, {Ink: chart.Fault, Label: "negative"}}
		}
		if b.Interval != nil {
			drawn.Low, drawn.High = b.span()
		}
		if bars = append(bars, drawn); drawn.Value > 0 {
			sizes = append(sizes, drawn.Value)
		}
	}
	axis, err := axis.Scaled(figure.XLabel, figure.XScale, sizes)
	drawn := chart.Bars(title, axis, bars)
	drawn.Legend = legend
	return drawn, err
}

// curvePlot plots the change from the baseline, which keeps digits that the
// measure itself may not. A simulated measure is plotted as it is, in its interval.
func curvePlot(curve sensitivity.Curve) (_ chart.Plot, ys []float64) {
	line := chart.Series{Pen: chart.Pen{Ink: chart.Measured, Width: 2}, Marked: len(curve.Points) <= maxMarked}
	band, label := chart.Band{Ink: chart.Measured}, "change in the measure"
	var xs []float64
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
	plot.Series = []chart.Series{line}
	if len(band.Low) > 0 {
		plot.Bands = []chart.Band{band}
	}
	return plot, ys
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
