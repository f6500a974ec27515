package design

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/nines/nines/internal/analysis/optimize"
	"github.com/nines/nines/internal/report/chart"
	"github.com/nines/nines/solver"
)

const (
	// logSpan is the ratio of extremes from which a scale is logarithmic.
	logSpan = 100
	// maxMarked is the most points of a curve that get a dot each.
	maxMarked = 40
)

// scale says how a measure's values are drawn. Availabilities are drawn by their
// distance from 1 when that spans orders of magnitude, or is too small to show.
type scale struct {
	chart.Axis
	complement bool
	// numbers are all that the axis must hold.
	numbers []float64
}

func newScale(name string, values []solver.Value) scale {
	s := scale{complement: len(values) > 0}
	least, most := math.Inf(1), 0.0
	for _, v := range values {
		s.complement = s.complement && v.IsProbability
		least, most = min(least, v.Complement), max(most, v.Complement)
	}
	if s.complement = s.complement && (least > 0 && most >= logSpan*least && least < 0.001 || most > 0 && most < 1e-6); s.complement {
		if strings.ContainsAny(name, " +-") {
			name = "(" + name + ")"
		}
		name = "1 - " + name
	}
	var numbers []float64
	for _, v := range values {
		if !math.IsInf(v.Value, 0) {
			low, high := s.interval(v)
			numbers = append(numbers, s.of(v), low, high)
		}
	}
	s.Axis, s.numbers = chart.Spanning(name, numbers...), numbers
	if len(numbers) > 0 {
		if low, high := slices.Min(numbers), slices.Max(numbers); low > 0 && high >= logSpan*low {
			s.Axis = chart.Axis{Min: low / 1.5, Max: high * 1.5, Label: name, Log: true}
		} else if values[0].IsProbability {
			s.Axis = s.Within(min(0, low), max(1, high))
		}
	}
	return s
}

func (s scale) of(v solver.Value) float64 {
	if s.complement {
		return v.Complement
	}
	return v.Value
}

func (s scale) interval(v solver.Value) (low, high float64) {
	switch {
	case !v.Simulated:
		return s.of(v), s.of(v)
	case s.complement:
		return v.ComplementInterval()
	}
	return v.Low, v.High
}

// reading is a measure's value at one value of a parameter. A nil value is a gap.
type reading struct {
	x     float64
	value *solver.Value
}

// addCurve draws readings in the order of x. The line breaks where a value is
// missing or infinite, and a band shows the intervals of simulated ones.
func addCurve(plot *chart.Plot, s scale, name string, pen chart.Pen, readings []reading) {
	slices.SortStableFunc(readings, func(a, b reading) int { return cmp.Compare(a.x, b.x) })
	curve, band := chart.Series{Name: name, Pen: pen}, chart.Band{Ink: pen.Ink}
	simulated := false
	for _, r := range append(readings, reading{}) {
		if r.value != nil && !math.IsInf(r.value.Value, 0) {
			low, high := s.interval(*r.value)
			curve.Points = append(curve.Points, chart.Point{X: r.x, Y: s.of(*r.value)})
			band.Low, band.High = append(band.Low, chart.Point{X: r.x, Y: low}), append(band.High, chart.Point{X: r.x, Y: high})
			simulated = simulated || r.value.Simulated
		} else if curve.Points != nil {
			curve.Marked = len(readings) <= maxMarked || len(curve.Points) == 1
			if plot.Series = append(plot.Series, curve); simulated {
				plot.Bands = append(plot.Bands, band)
			}
			curve, band = chart.Series{Pen: pen}, chart.Band{Ink: pen.Ink}
		}
	}
}

// noteOverlaps says in the legend which curves lie on an earlier one.
func noteOverlaps(plot *chart.Plot) {
	const apart = 0.01 // of the plot's height
	series := slices.Clone(plot.Series)
	for i, later := range series {
		for _, earlier := range series[:i] {
			if later.Name != "" && earlier.Name != "" && slices.EqualFunc(later.Points, earlier.Points, func(a, b chart.Point) bool {
				return math.Abs(plot.Y.Place(a.Y)-plot.Y.Place(b.Y)) < apart
			}) {
				plot.Series[i].Name += " (lies on " + earlier.Name + ")"
				break
			}
		}
	}
}

func valuesOf(c optimize.Choice) (values []float64) {
	for _, option := range c.Options {
		values = append(values, option.Values[0])
	}
	return values
}

func withUnit(label, unit string) string {
	if unit == "" {
		return label
	}
	return label + " (" + unit + ")"
}

// axisOf spans the values of a parameter.
func axisOf(c optimize.Choice) chart.Axis {
	values := valuesOf(c)
	low, high := slices.Min(values), slices.Max(values)
	if low > 0 && low < high && (c.Range.Log || c.Range.Min == nil && high >= logSpan*low) {
		room := math.Pow(high/low, 0.08)
		return chart.Axis{Min: low / room, Max: high * room, Label: c.Name, Log: true}
	}
	return chart.Spanning(c.Name, values...)
}

// dot is a row of a dotPlot.
type dot struct {
	label string
	value solver.Value
	ink   chart.Ink
}

// dotPlot compares named things along one scale.
func dotPlot(title, measure string, dots []dot) chart.Chart {
	const rowHeight = 32
	var values []solver.Value
	for _, d := range dots {
		values = append(values, d.value)
	}
	s, foot := newScale(measure, values), float64(rowHeight*len(dots)+4)
	return chart.Chart{Title: title, Height: foot + chart.AxisHeight, Draw: func(c *chart.Canvas) {
		c.Across(s.Axis, 0, foot)
		for i, d := range dots {
			y := float64(rowHeight*i + 22)
			c.Line(chart.Point{Y: y}, chart.Point{X: 1, Y: y}, chart.Pen{Ink: chart.Rule, Dashed: true})
			c.Label(0, y-7, chart.Left, chart.Text, chart.Shorten(d.label, 36)+": "+d.value.String())
			if low, high := s.interval(d.value); !math.IsInf(d.value.Value, 0) {
				c.Line(chart.Point{X: s.Place(low), Y: y}, chart.Point{X: s.Place(high), Y: y}, chart.Pen{Ink: d.ink, Width: 2})
				c.Dot(chart.Point{X: s.Place(s.of(d.value)), Y: y}, 4, d.ink)
			}
		}
	}}
}
