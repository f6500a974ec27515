package report

import (
	"time"

	"github.com/nines/nines/internal/figure"
	"github.com/nines/nines/internal/report/chart"
	"github.com/nines/nines/validate"
)

// convergenceChart draws a service's estimate as the run went on. It is nil when
// there is too little to draw.
func convergenceChart(s *validate.Service, length time.Duration) *chart.Chart {
	if s.Trace == nil || len(s.Trace.Estimates) < 2 {
		return nil
	}
	plot, at := plotOverRun("The estimate over time", length)
	var estimate, low, high []chart.Point
	var values []float64
	for _, e := range s.Trace.Estimates {
		// The first intervals are so wide that they would flatten the rest.
		if e.At >= length/5 {
			estimate, low, high = append(estimate, at(e.At, e.Availability)), append(low, at(e.At, e.Low)), append(high, at(e.At, e.High))
			values = append(values, e.Low, e.High)
		}
	}
	if len(estimate) < 2 {
		return nil
	}
	plot.Series = []chart.Series{{Name: "estimate", Pen: measuredPen, Points: estimate}}
	plot.Bands = []chart.Band{{Name: "its interval", Ink: chart.Measured, Low: low, High: high}}
	return finishPlot(plot, serviceScale, serviceTarget(s), values)
}

// levelsChart draws a measure's mean in each stretch of the run, with a gap where
// it is not known. It is nil when there is too little to draw.
func levelsChart(m *validate.Measure, length time.Duration) *chart.Chart {
	if m.Trace == nil || len(m.Trace.Levels) < 2 {
		return nil
	}
	levels := m.Trace.Levels
	plot, at := plotOverRun("Its mean in each "+figure.Duration(levels[0].Length()), length)
	var values []float64
	for i, level := range levels {
		if i == 0 || level.From != levels[i-1].To {
			plot.Series = append(plot.Series, chart.Series{Pen: measuredPen})
		}
		curve := &plot.Series[len(plot.Series)-1]
		curve.Points, values = append(curve.Points, at(level.From, level.Value), at(level.To, level.Value)), append(values, level.Value)
	}
	plot.Series[0].Name = "measured"
	return finishPlot(plot, measureScale(m), measureTarget(m), values)
}

// plotOverRun returns a plot whose x is the run's time, and the way to place a
// value in it.
func plotOverRun(title string, length time.Duration) (chart.Plot, func(time.Duration, float64) chart.Point) {
	unit, name := timeUnit(length.Seconds())
	return chart.Plot{Title: title, X: chart.Axis{Max: length.Seconds() / unit, Label: "time observed (" + name + ")"}},
		func(at time.Duration, value float64) chart.Point {
			return chart.Point{X: at.Seconds() / unit, Y: value}
		}
}

// finishPlot adds the target, if there is one, and a y axis that holds it and the values.
func finishPlot(plot chart.Plot, scale scale, target *target, values []float64) *chart.Chart {
	if target != nil {
		level := func(y float64) []chart.Point { return []chart.Point{{Y: y}, {X: plot.X.Max, Y: y}} }
		values = append(values, target.low, target.high)
		plot.Series = append(plot.Series, chart.Series{Name: "predicted", Pen: chart.Pen{Ink: chart.Model, Width: 2, Dashed: true}, Points: level(target.predicted)})
		plot.Bands = append(plot.Bands, chart.Band{Name: "tolerance band", Ink: chart.Model, Low: level(target.low), High: level(target.high)})
	}
	plot.Y = scale.axis("", values)
	return new(plot.Chart())
}
