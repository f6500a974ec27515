// Package figure writes measured numbers for people, without ever rounding one
// into a claim that it does not support.
package figure

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/nines/nines/internal/timeunit"
)

// Availability writes an availability with three significant digits of its
// unavailability, which is given so that none are lost. It is "1" or "0" only
// when it is exactly that.
func Availability(unavailability float64) string {
	switch available := 1 - unavailability; {
	case unavailability <= 0:
		return "1"
	case available <= 0:
		return "0"
	case unavailability < 1e-12:
		return "1 - " + strconv.FormatFloat(unavailability, 'g', 3, 64)
	default:
		return strconv.FormatFloat(available, 'f', max(4, decimals(min(unavailability, available), 3)), 64)
	}
}

// AvailabilityRange writes the availabilities at the most and the least
// unavailability as "low to high", with the digits that tell them apart.
func AvailabilityRange(most, least float64) string {
	low, high := Availability(most), Availability(least)
	if width := most - least; low == high && width > 1e-13 && least > 1e-12 && most < 1 {
		places := max(decimals(width, 2), decimals(least, 1))
		low, high = strconv.FormatFloat(1-most, 'f', places, 64), strconv.FormatFloat(1-least, 'f', places, 64)
	}
	return low + " to " + high
}

// Number writes x with at least three significant digits.
func Number(x float64) string {
	if size := math.Abs(x); !(size >= 1e-4 && size < 1e9) {
		return strconv.FormatFloat(x, 'g', 3, 64)
	}
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'g', 3, 64), 64) // it may reach the next power of ten
	return strconv.FormatFloat(x, 'f', decimals(rounded, 3), 64)
}

// decimals is how many places after the point give x that many digits.
func decimals(x float64, digits int) int {
	return max(0, digits-1-int(math.Floor(math.Log10(math.Abs(x)))))
}

// Percent writes a share from 0 to 1. It is "0%" or "100%" only when it is
// exactly that.
func Percent(share float64) string {
	switch {
	case share > 0 && share < 0.005:
		return "under 1%"
	case share >= 0.995 && share < 1:
		return "over 99%"
	}
	return fmt.Sprintf("%.0f%%", 100*share)
}

// Level writes a confidence level in full, such as "99.9%".
func Level(confidence float64) string {
	return strconv.FormatFloat(100*confidence, 'g', 12, 64) + "%"
}

// Seconds writes a length of time in the unit that suits it.
func Seconds(seconds float64) string {
	hour, day, year := time.Hour.Seconds(), timeunit.Day.Seconds(), timeunit.Year.Seconds()
	switch size := math.Abs(seconds); {
	case size == 0:
		return "0 s"
	case size < 1:
		return Number(seconds*1000) + " ms"
	case size < 120:
		return Number(seconds) + " s"
	case size < 2*hour:
		return Number(seconds/60) + " min"
	case size < 2*day:
		return Number(seconds/hour) + " h"
	case size < 2*year:
		return Number(seconds/day) + " d"
	}
	return Number(seconds/year) + " y"
}

// Duration is Seconds for a time.Duration.
func Duration(d time.Duration) string { return Seconds(d.Seconds()) }

// Yearly writes the downtime in a year of 8760 hours.
func Yearly(unavailability float64) string {
	if seconds := unavailability * timeunit.Year.Seconds(); seconds == 0 || seconds >= 0.001 {
		return Seconds(seconds)
	}
	return "under 1 ms"
}

// Rough writes a length of time to two significant digits, with its unit in full.
func Rough(seconds float64) string {
	if seconds < 0.001 {
		return "under 1 millisecond"
	}
	size, name := 0.001, "millisecond"
	for _, unit := range []struct {
		size, from float64
		name       string
	}{{1, 1, "second"}, {60, 120, "minute"}, {3600, 7200, "hour"}, {86400, 172800, "day"}} {
		if seconds >= unit.from {
			size, name = unit.size, unit.name
		}
	}
	count, _ := strconv.ParseFloat(strconv.FormatFloat(seconds/size, 'g', 2, 64), 64)
	if name == "day" && seconds <= timeunit.Year.Seconds() {
		count = min(count, 365)
	}
	if count != 1 {
		name += "s"
	}
	return strconv.FormatFloat(count, 'f', -1, 64) + " " + name
}

// Factor writes a multiple with its thousands apart, such as "3,600,000".
func Factor(x float64) string {
	if x < 1000 {
		return strconv.FormatFloat(x, 'g', 4, 64)
	}
	text := strconv.FormatFloat(x, 'f', 0, 64)
	for i := len(text) - 3; i > 0; i -= 3 {
		text = text[:i] + "," + text[i:]
	}
	return text
}

// Some lists the first few names, and counts the rest.
func Some(names []string, limit int) string {
	if len(names) <= limit {
		return strings.Join(names, ", ")
	}
	return fmt.Sprintf("%s and %d more", strings.Join(names[:limit], ", "), len(names)-limit)
}

// Count writes a number of things whose plural ends in s.
func Count(n int, thing string) string {
	if n == 1 {
		return "1 " + thing
	}
	return strconv.Itoa(n) + " " + thing + "s"
}

// CompareNames orders names as people count: node2 comes before node10.
func CompareNames(a, b string) int {
	padded := func(name string) string {
		return digitRuns.ReplaceAllStringFunc(name, func(digits string) string { return fmt.Sprintf("%020s", digits) })
	}
	return cmp.Or(strings.Compare(padded(a), padded(b)), strings.Compare(a, b))
}

var digitRuns = regexp.MustCompile(`\d+`)
