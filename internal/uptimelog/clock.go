package uptimelog

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/timeunit"
)

// instant is a time in nanoseconds: since 1970 for a date, and since zero for a number.
type instant int64

// latest bounds an instant, so that the difference of any two is a Duration.
const latest instant = math.MaxInt64 / 2

// habit is a way of writing, such as the order of day and month, that only some
// values show.
type habit struct {
	// known is what a flag or a value has shown.
	known string
	// guess is how values were read before that, and doubt is the error for the
	// first of them, should nothing ever show it.
	guess string
	doubt error
}

// show records what a value shows, and reports whether it agrees with the rest.
func (h *habit) show(way string) bool {
	h.known = cmp.Or(h.known, way)
	return h.known == way
}

func (h *habit) misread() bool { return h.known != "" && h.guess != "" && h.guess != h.known }

func (h *habit) unsettled() error {
	if h.known == "" {
		return h.doubt
	}
	return nil
}

// clock reads the times of one log.
type clock struct {
	unit         time.Duration
	zone         *time.Location
	repeatedHour string
	at           *place

	order, decimal habit
	// orderGiven is whether the order is more than what the values showed.
	orderGiven bool
	// semicolons marks a table from a country where 1.234 may be a thousand.
	semicolons bool
	// epochUnit is the unit that the size of the first number showed.
	epochUnit time.Duration
	// What was met: dates with a zone and without, numbers, and numbers whose
	// unit nothing gave.
	zoned, zoneless, numbers, bare bool
	previous                       instant
}

func newClock(s settings, at *place) *clock {
	return &clock{
		unit: s.unit, zone: s.zone, repeatedHour: s.RepeatedHour, at: at,
		order: habit{known: s.DateOrder}, orderGiven: s.DateOrder != "", decimal: habit{known: s.Decimal},
	}
}

func (c *clock) dated() bool { return c.zoned || c.zoneless }

// instant reads a time. unit is what its column's name says, or 0.
func (c *clock) instant(text string, unit time.Duration) (at instant, err error) {
	unit = cmp.Or(c.unit, unit)
	if text == "" {
		return 0, errors.New("a time is missing")
	}
	if isNumber(text) && (unit != 0 || !isCompactDate(text)) {
		at, err = c.numbered(text, unit)
	} else if length, ok := withUnits(text); ok {
		at, c.numbers = instant(length), true
	} else {
		at, err = c.date(text)
	}
	switch {
	case err != nil:
		return 0, err
	case c.numbers && c.dated():
		return 0, fmt.Errorf("at %s, the log mixes dates with plain numbers", source.Quote(text))
	case c.zoned && c.zoneless && c.zone == nil:
		return 0, fmt.Errorf("at %s, the log mixes dates that have a zone with dates that have none; give theirs with --zone", source.Quote(text))
	}
	c.previous = at
	return at, nil
}

func (c *clock) numbered(text string, unit time.Duration) (instant, error) {
	digits, err := c.plainNumber(text)
	if err != nil {
		return 0, err
	}
	if unit == 0 {
		if !c.numbers || c.epochUnit != 0 {
			shown := epochUnitOf(digits)
			if c.numbers && shown != c.epochUnit {
				return 0, fmt.Errorf("%s is far from the times before it; give their unit with --time-unit", source.Quote(text))
			}
			c.epochUnit = shown
		}
		unit, c.bare = cmp.Or(c.epochUnit, time.Second), c.epochUnit == 0
	}
	c.numbers = true
	length, ok := scale(digits, unit)
	if !ok {
		return 0, fmt.Errorf("%s is not a time within 146 years of zero, counted in %s; --time-unit gives another unit", source.Quote(text), timeunit.Plural(unit))
	}
	return instant(length), nil
}

// epochUnitOf returns the unit, smaller than a second, in which a number is a
// Unix time from 1989 to 2115, or else 0. In seconds it would be out of range.
func epochUnitOf(digits string) time.Duration {
	value, _ := strconv.ParseFloat(digits, 64)
	for _, unit := range []time.Duration{time.Millisecond, time.Microsecond, time.Nanosecond} {
		if seconds := value * unit.Seconds(); seconds >= 6e8 && seconds < 4.6e9 {
			return unit
		}
	}
	return 0
}

// length reads the duration of an outage. unit is what its column's name says, or 0.
func (c *clock) length(text string, unit time.Duration) (time.Duration, error) {
	length, ok := spelledLength(text)
	switch unit = cmp.Or(unit, c.unit); {
	case ok:
	case strings.Count(text, ":") == 2:
		parts := strings.Split(text, ":")
		// In 1.02:30:00, as .NET writes it, the point follows the days.
		length, ok = withUnits(strings.Replace(parts[0], ".", "d", 1) + "h" + parts[1] + "m" + parts[2] + "s")
	case !isNumber(text):
	case unit == 0 && !c.bare:
		return 0, fmt.Errorf("the duration %s has no unit; give it with --time-unit, or in the column's name, as in duration_min", source.Quote(text))
	default:
		digits, err := c.plainNumber(text)
		if err != nil {
			return 0, err
		}
		length, ok = scale(digits, cmp.Or(unit, time.Second))
	}
	if !ok || length < 0 {
		return 0, fmt.Errorf("%s is not a duration such as 90, 1h30m, PT1H30M or 01:30:00", source.Quote(text))
	}
	return length, nil
}

// bound reads one end of the window. It is written as the log's times are, or as
// a date where they are Unix times, or as now or now-7d.
func (c *clock) bound(flag, text string, unit time.Duration) (at instant, isDate bool, err error) {
	if ago, ok := strings.CutPrefix(strings.ToLower(text), "now"); ok {
		length, ok := withUnits(strings.TrimPrefix(ago, "-"))
		if ago != "" && (!ok || ago[0] != '-' || length < 0) {
			return 0, false, flagError(flag, "%s is not a time such as now or now-7d", source.Quote(text))
		}
		return instant(time.Now().Truncate(time.Second).Add(-length).UnixNano()), true, nil
	}
	own := &clock{
		unit: c.unit, zone: c.zone, repeatedHour: c.repeatedHour, at: &place{input: &input{name: flag}},
		order: habit{known: c.order.known}, orderGiven: c.orderGiven,
	}
	if at, err = own.instant(strings.TrimSpace(text), unit); err != nil {
		return 0, false, flagError(flag, "%w", err)
	}
	return at, own.dated(), cmp.Or(own.order.unsettled(), own.decimal.unsettled())
}
