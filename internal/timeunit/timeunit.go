// Package timeunit knows the units of time, and reads lengths of time as scenario
// files and flags write them.
package timeunit

import (
	"slices"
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
	// symbols are how a scenario writes it, the usual one first.
	symbols []string
	plural  string
	// others are further spellings in other people's files.
	others []string
}

var units = []unit{
	{time.Nanosecond, nil, "nanoseconds", []string{"ns", "nanos"}},
	{time.Microsecond, nil, "microseconds", []string{"us", "µs", "μs", "micros"}},
	{time.Millisecond, []string{"ms"}, "milliseconds", []string{"millis", "msec"}},
	{time.Second, []string{"s"}, "seconds", []string{"sec", "secs"}},
	{time.Minute, []string{"min", "m"}, "minutes", []string{"mins"}},
	{time.Hour, []string{"h"}, "hours", []string{"hr", "hrs"}},
	{Day, []string{"d"}, "days", nil},
	{Year, []string{"y"}, "years", nil},
}

// Symbols lists what Length knows, shortest unit first.
func Symbols() (symbols []string) {
	for _, u := range units {
		symbols = append(symbols, u.symbols...)
	}
	return symbols
}

// Length returns the length of the unit with this symbol, or 0 for any other text.
func Length(symbol string) time.Duration {
	return find(func(u *unit) bool { return slices.Contains(u.symbols, symbol) }).length
}

// Named is Length for any usual spelling in any letter case, such as "Hours" or
// "msec", and also knows micro- and nanoseconds.
func Named(word string) time.Duration {
	word = strings.ToLower(word)
	return find(func(u *unit) bool {
		return word == u.plural || word == u.plural[:len(u.plural)-1] || slices.Contains(u.symbols, word) || slices.Contains(u.others, word)
	}).length
}

// Symbol returns "h" for an hour and the like, or "" for a length that has none.
func Symbol(length time.Duration) string {
	if symbols := withLength(length).symbols; symbols != nil {
		return symbols[0]
	}
	return ""
}

// Plural returns "hours" for an hour and the like, or "" for a length that is no unit.
func Plural(length time.Duration) string { return withLength(length).plural }

func withLength(length time.Duration) unit {
	return find(func(u *unit) bool { return u.length == length })
}

func find(matches func(*unit) bool) unit {
	for i := range units {
		if matches(&units[i]) {
			return units[i]
		}
	}
	return unit{}
}

// CutLastWord cuts a column's heading before the word that would be its unit, as
// in "duration (min)", "time_ms" and "durationMs". A heading of one word is all rest.
func CutLastWord(heading string) (rest, word string) {
	trimmed := strings.TrimRightFunc(heading, func(c rune) bool { return !unicode.IsLetter(c) })
	start := len(strings.TrimRightFunc(trimmed, unicode.IsLetter))
	if start == 0 {
		afterLower := false
		for i, c := range trimmed {
			if afterLower && unicode.IsUpper(c) {
				start = i
			}
			afterLower = unicode.IsLower(c)
		}
	}
	if last := strings.LastIndexFunc(trimmed, unicode.IsUpper); start == 0 && last > 0 && strings.ContainsFunc(trimmed[last:], unicode.IsLower) {
		start = last // TTRSec
	}
	if start == 0 {
		return heading, ""
	}
	return trimmed[:start], trimmed[start:]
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

// MinutesPerYear is the downtime that an unavailability comes to.
func MinutesPerYear(unavailability float64) float64 { return unavailability * Year.Minutes() }
