package optimize

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"strconv"
)

// Range is the values between two ends. With neither a Step nor Points it holds
// them all.
type Range struct {
	Min, Max *float64 // the parameter's own where nil
	Step     float64
	Points   int
	// Log spaces the values by their ratios.
	Log bool
}

// rounding is the share of a value by which a few operations on it may be off.
const rounding = 1e-15

// count checks the range, and returns how many values it has.
func (r Range) count(byDefault int) (int, error) {
	low, high, count := *r.Min, *r.Max, float64(cmp.Or(r.Points, byDefault))
	if r.Step > 0 {
		// The ends' own rounding must not lose the last step, however many nines they have.
		slack := min(r.Step/2, max(1e-9*r.Step, rounding*max(math.Abs(low), math.Abs(high))))
		count = math.Floor((high-low+slack)/r.Step) + 1
	}
	switch {
	case math.IsInf(high-low, 0) || math.IsNaN(high-low):
		return 0, fmt.Errorf("the range from %g to %g is not finite", low, high)
	case low > high:
		return 0, fmt.Errorf("the range runs backwards, from %s to %s", Number(low), Number(high))
	case r.Step > 0 && (r.Log || r.Points > 0):
		return 0, errors.New("a range with a step has even gaps, so it takes neither log nor points")
	case r.Log && low <= 0:
		return 0, fmt.Errorf("a log range starts above 0, not at %s", Number(low))
	case low == high:
		return 1, nil
	case count > MaxOptions:
		return 0, fmt.Errorf("the range has %s values, and the limit is %d", Number(count), MaxOptions)
	}
	return int(count), nil
}

// value returns one of count values.
func (r Range) value(index, count int) float64 {
	switch {
	case index == 0:
		return *r.Min
	case r.Step > 0:
		x, size := *r.Min+float64(index)*r.Step, max(math.Abs(*r.Min), math.Abs(*r.Max))
		if round := snap(x, 1e-11*size); math.Abs(round-x) <= rounding*size { // 0.1 + 2 * 0.1 is 0.3
			x = round
		}
		return min(*r.Max, x)
	}
	return r.at(float64(index) / float64(count-1))
}

// resolution is the share of a range within which values are not told apart.
const resolution = 1e-6

// at returns the value at a place from 0 to 1. It is rounded, so that the value
// that is printed is the one that was solved.
func (r Range) at(place float64) float64 {
	low, high := *r.Min, *r.Max
	x, width := low+place*(high-low), high-low
	if r.Log {
		span := math.Log(high) - math.Log(low)
		x = math.Exp(math.Log(low) + place*span)
		width = x * span
	}
	switch {
	case place <= 0:
		return low
	case place >= 1:
		return high
	}
	return min(high, max(low, snap(x, resolution*width)))
}

// snap rounds x to a multiple of the largest power of ten that is at most unit.
func snap(x, unit float64) float64 {
	if !(math.Abs(x) >= unit && unit > 0) {
		return 0
	}
	digits := int(math.Floor(math.Log10(math.Abs(x))) - math.Floor(math.Log10(unit)))
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'e', digits, 64), 64)
	return rounded
}
