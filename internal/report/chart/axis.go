package chart

import (
	"math"
	"strconv"
)

// Axis is a range of values laid along a side of a chart.
type Axis struct {
	Min, Max float64
	Label    string
	// Log spaces the values by their logarithms. They must be positive.
	Log bool
}

// Spanning returns the axis that holds the finite values, with some room at each
// end.
func Spanning(label string, values ...float64) Axis {
	low, high := math.Inf(1), math.Inf(-1)
	for _, value := range values {
		if !math.IsInf(value, 0) && !math.IsNaN(value) {
			low, high = min(low, value), max(high, value)
		}
	}
	if low > high {
		low, high = 0, 1
	}
	room := (high - low) * 0.08
	if room == 0 {
		room = max(math.Abs(low)*0.01, 1e-9)
	}
	return Axis{Min: low - room, Max: high + room, Label: label}
}

// Within returns the axis cut to limits, such as those of a probability.
func (a Axis) Within(low, high float64) Axis {
	a.Min, a.Max = max(a.Min, low), min(a.Max, high)
	return a
}

// Place returns how far along the axis a value lies, from 0 to 1. One that lies
// outside is placed at the nearer end.
func (a Axis) Place(value float64) float64 {
	place := (value - a.Min) / (a.Max - a.Min)
	if a.Log {
		place = math.Log(value/a.Min) / math.Log(a.Max/a.Min)
	}
	if !(place > 0) {
		return 0
	}
	return min(place, 1)
}

type tick struct {
	place float64
	label string
}

// maxTicks is as many as a phone has room for.
const maxTicks = 5

// ticks returns round values, with as many digits as tell them apart.
func (a Axis) ticks() (ticks []tick) {
	if !(a.Max > a.Min) {
		return nil
	}
	if a.Log && a.Max >= 100*a.Min {
		first, last := math.Ceil(math.Log10(a.Min)), math.Floor(math.Log10(a.Max))
		for power := first; power <= last; power += math.Ceil((last - first + 1) / maxTicks) {
			value := math.Pow10(int(power))
			ticks = append(ticks, tick{a.Place(value), strconv.FormatFloat(value, 'g', -1, 64)})
		}
		return ticks
	}
	power := math.Floor(math.Log10((a.Max - a.Min) / maxTicks))
	step := math.Pow10(int(power))
	for _, factor := range []float64{2, 2.5, 2} { // to 2, 5 and 10 times the power
		if (a.Max-a.Min)/step > maxTicks {
			step *= factor
		}
	}
	for i := range maxTicks + 1 {
		value := (math.Ceil(a.Min/step) + float64(i)) * step
		if value > a.Max+step*1e-9 {
			break
		}
		ticks = append(ticks, tick{a.Place(value), tickLabel(value, step)})
	}
	return ticks
}

func tickLabel(value, step float64) string {
	power := math.Floor(math.Log10(step) + 1e-9)
	switch size := math.Abs(value); {
	case size < step/2:
		return "0"
	case size < 1e-4 || size >= 1e7:
		return strconv.FormatFloat(value, 'e', max(0, int(math.Floor(math.Log10(size)+1e-9)-power)), 64)
	}
	return strconv.FormatFloat(value, 'f', max(0, -int(power)), 64)
}

// AxisHeight is the room that Across needs under its line.
const AxisHeight = 38

// Across draws the axis at the foot of a fluid chart, with a grid up to top.
func (c *Canvas) Across(a Axis, top, foot float64) {
	// A label is left out if it would touch the last one on a phone.
	const minWidth, space = 250, 5
	free := math.Inf(-1)
	for _, t := range a.ticks() {
		c.Line(Point{t.place, top}, Point{t.place, foot + 4}, Pen{Ink: Rule})
		width, anchor := TextWidth(t.label), Centre
		left := t.place*minWidth - width/2
		if left < 0 {
			left, anchor = t.place*minWidth, Left
		} else if left+width > minWidth {
			left, anchor = t.place*minWidth-width, Right
		}
		if left >= free {
			c.Label(t.place, foot+17, anchor, Muted, t.label)
			free = left + width + space
		}
	}
	c.Line(Point{0, foot}, Point{1, foot}, Pen{Ink: Muted})
	c.Label(0.5, foot+34, Centre, Muted, a.Label)
}

// AnchorAt keeps a label near an edge of a fluid chart inside it.
func AnchorAt(x float64) Anchor {
	switch {
	case x < 0.06:
		return Left
	case x > 0.94:
		return Right
	}
	return Centre
}
