package chart

import (
	"cmp"
	"fmt"
	"math"
	"slices"
)

// Options are a user's choices for a figure. A zero field leaves the figure's own.
type Options struct {
	XLabel, YLabel string
	// XScale and YScale are "linear" or "log".
	XScale, YScale string
}

// Scaled returns an axis for some values, with the user's label and scale if there
// are any. A logarithmic one needs the values to be above 0.
func (a Axis) Scaled(label, scale string, values []float64) (Axis, error) {
	a.Label = cmp.Or(label, a.Label)
	values = slices.DeleteFunc(slices.Clone(values), func(v float64) bool { return math.IsInf(v, 0) || math.IsNaN(v) })
	if scale == "" || a.Log == (scale == "log") || len(values) == 0 {
		return a, nil
	}
	low, high := slices.Min(values), slices.Max(values)
	switch {
	case a.Log:
		return Spanning(a.Label, values...).Within(0, math.Inf(1)), nil
	case low <= 0:
		return a, fmt.Errorf("%s reaches %g, which a logarithmic axis cannot show", a.Label, low)
	}
	room := max(1.001, math.Pow(high/low, 0.08))
	return Axis{Min: low / room, Max: high * room, Label: a.Label, Log: true}, nil
}
