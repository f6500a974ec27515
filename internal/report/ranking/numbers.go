package ranking

import (
	"math"
	"strconv"

	"github.com/nines/nines/internal/analysis/sensitivity"
	"github.com/nines/nines/solver"
)

const (
	indexDigits = 4
	valueDigits = 6
)

// digits writes x to so many significant digits, with no exponent unless it is
// very large or small.
func digits(x float64, count int) string {
	text := strconv.FormatFloat(x, 'g', count, 64)
	if size := math.Abs(x); size >= 1 && size < 1e9 {
		rounded, _ := strconv.ParseFloat(text, 64) // it was just written
		return strconv.FormatFloat(rounded, 'f', -1, 64)
	}
	return text
}

// value writes a parameter's value, which may be an availability.
func value(x float64) string {
	if x > 0.99 && x < 1 {
		return solver.Value{Value: x}.String()
	}
	return digits(x, valueDigits)
}

func between(from, to float64) string { return value(from) + " to " + value(to) }

// supported writes x down to the digit that a doubt makes uncertain, and extra more.
func supported(x, doubt float64, extra int) string {
	if x == 0 || doubt == 0 {
		return digits(x, indexDigits)
	}
	sure := int(math.Floor(math.Log10(math.Abs(x))) - math.Floor(math.Log10(doubt)))
	return digits(x, max(1, min(indexDigits, sure+extra)))
}

func index(e sensitivity.Estimate) string {
	switch {
	case e.Interval != nil:
		return supported(e.Index, (e.High-e.Low)/2, 2)
	case e.Index == 0 && e.Error > 0:
		return "0 ± " + digits(e.Error, 1)
	}
	return supported(e.Index, e.Error, 0)
}

func interval(e sensitivity.Estimate) string {
	if e.Interval == nil {
		return ""
	}
	half := (e.High - e.Low) / 2
	return supported(e.Low, half, 2) + " to " + supported(e.High, half, 2)
}

// coefficient writes a correlation, whose sampling error is about 0.01 by default.
func coefficient(x *float64) string {
	switch {
	case x == nil:
		return "-"
	case math.Abs(*x) < 0.005:
		return "0.00"
	}
	return strconv.FormatFloat(*x, 'f', 2, 64)
}
