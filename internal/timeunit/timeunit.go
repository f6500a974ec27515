// Package timeunit reads lengths of time as scenario files and flags write them.
package timeunit

import (
	"strconv"
	"strings"
	"time"
	"unicode"
)

// Names lists the units, for a message.
const Names = "ms, s, min (or m), h, d and y"

// The units that package time lacks. A year is 365 days.
const (
	Day  = 24 * time.Hour
	Year = 365 * Day
)

type unit struct {
	length time.Duration
	symbol string
	plural string
}

// units has the usual symbol of a length first.
var units = []unit{
	{time.Millisecond, "ms", "milliseconds"},
	{time.Second, "s", "seconds"},
	{time.Minute, "min", "minutes"},
	{time.Minute, "m", "minutes"},
	{time.Hour, "h", "hours"},
	{Day, "d", "days"},
	{Year, "y", "years"},
}

// Symbols lists what Length knows, shortest first.
func Symbols() []string {
	symbols := make([]string, len(units))
	for i, u := range units {
		symbols[i] = u.symbol
	}
	return symbols
}

// Length returns the length of the unit with this symbol, or 0 for any other text.
func Length(symbol string) time.Duration {
	for _, u := range units {
		if u.symbol == symbol {
			return u.length
		}
	}
	return 0
}

// Symbol returns "h" for an hour and the like, or "" for a length that is no unit.
func Symbol(length time.Duration) string { return withLength(length).symbol }

// Plural returns "hours" for an hour and the like, or "" for a length that is no unit.
func Plural(length time.Duration) string { return withLength(length).plural }

func withLength(length time.Duration) unit {
	for _, u := range units {
		if u.length == length {
			return u
		}
	}
	return unit{}
}

// Parse reads text such as "100 min" or "1h30m" as a number of units,
// and reports whether it is a duration.
func Parse(text string, unit time.Duration) (total float64, ok bool) {
	text, negative := strings.CutPrefix(strings.TrimSpace(text), "-")
	for text != "" {
		value, word, rest := cutTerm(text)
		length := Length(word)
		// One length divides the other, so 0.1h is exactly the 0.1 that a bare
		// number would be.
		switch {
		case length == 0:
			return 0, false
		case length >= unit:
			total += value * float64(length/unit)
		default:
			total += value / float64(unit/length)
		}
		text, ok = rest, true
	}
	if negative {
		total = -total
	}
	return total, ok
}

// cutTerm cuts a number and the word after it from text. The word is empty if
// text starts with anything else.
func cutTerm(text string) (value float64, word, rest string) {
	rest = strings.TrimLeft(text, "0123456789.")
	if len(rest) > 1 && (rest[0] == 'e' || rest[0] == 'E') && strings.Contains("+-0123456789", rest[1:2]) {
		rest = strings.TrimLeft(rest[2:], "0123456789")
	}
	value, err := strconv.ParseFloat(text[:len(text)-len(rest)], 64)
	if err != nil {
		return 0, "", text
	}
	unit := strings.TrimLeftFunc(rest, unicode.IsSpace)
	rest = strings.TrimLeftFunc(unit, unicode.IsLetter)
	return value, unit[:len(unit)-len(rest)], strings.TrimLeftFunc(rest, unicode.IsSpace)
}

// Unknown returns the word of a number whose word is no unit, such as "2 weeks",
// or "" for any other text.
func Unknown(text string) string {
	if _, word, rest := cutTerm(text); rest == "" && Length(word) == 0 {
		return word
	}
	return ""
}
