package uptimelog

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/timeunit"
)

const (
	dayFirst   = "dmy"
	monthFirst = "mdy"
	yearFirst  = "ymd"
)

// The patterns are for text in lower case.
var (
	timeOfDay = lazily(`(?:^|\D)(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?(?:\s*([ap])\.?m\b\.?)?`)
	offset    = lazily(`^\s*(?:(?:utc|gmt)?\s*([+-])(\d\d?)(?::?(\d\d))?|utc|gmt|z)\b`)
	compact   = lazily(`^((?:19|20)\d\d)(\d\d)(\d\d)[t _-]?(\d\d)(\d\d)(\d\d)`)
	// aside matches what repeats a zone, as in "GMT+0100 (Central European Time)".
	aside = lazily(`\(.*\)|\[.*\]|m=[+-][\d.]+`)
	token = lazily(`\d+|\pL+|[+:]`)
)

func lazily(pattern string) func() *regexp.Regexp {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(pattern) })
}

var errNoDate = errors.New("not a date")

// isCompactDate recognises 20240131120000, which no unit makes a likely Unix time.
func isCompactDate(text string) bool {
	return len(text) == 14 && allDigits(text) && compact().MatchString(text)
}

// date reads a date in any of the usual spellings. A library that guesses would
// not do: each guess here must be shown right by another row, or be refused.
func (c *clock) date(text string) (instant, error) {
	t, err := c.anyDate(text)
	switch {
	case errors.Is(err, errNoDate):
		return 0, fmt.Errorf("%s is not a time: a number, or a date such as 2024-01-31T12:00:00Z", source.Quote(text))
	case err != nil:
		return 0, fmt.Errorf("%s %w", source.Quote(text), err)
	case t.Unix() <= -int64(latest/1e9) || t.Unix() >= int64(latest/1e9):
		return 0, fmt.Errorf("%s is not between the years 1824 and 2115", source.Quote(text))
	}
	return instant(t.UnixNano()), nil
}

func (c *clock) anyDate(text string) (time.Time, error) {
	if len(text) >= len(time.DateTime) && text[4] == '-' {
		layout, zoned := text[10] == 'T', strings.ContainsAny(text[19:], "Z+-")
		switch {
		case layout && zoned:
			if t, err := time.Parse(time.RFC3339, text); err == nil {
				c.zoned = true
				return t, nil
			}
		case !zoned:
			if wall, err := time.Parse(time.DateTime, strings.Replace(text, "T", " ", 1)); err == nil {
				return c.inZone(wall, "")
			}
		}
	}
	return c.spelledDate(text)
}

func (c *clock) spelledDate(written string) (time.Time, error) {
	text := strings.Join(strings.Fields(strings.ToLower(written)), " ")
	text = compact().ReplaceAllString(text, "$1-$2-$3 $4:$5:$6")
	before, sinceMidnight, after, ok := cutTimeOfDay(text)
	if !ok {
		return time.Time{}, errNoDate
	}
	seconds, after, hasOffset := cutOffset(after)
	if hasOffset {
		after = aside().ReplaceAllString(after, "")
	}
	midnight, abbreviation, err := c.calendarDay(written, before+" "+after)
	if err != nil {
		return time.Time{}, err
	}
	if wall := midnight.Add(sinceMidnight); !hasOffset {
		return c.inZone(wall, abbreviation)
	}
	c.zoned = true
	return midnight.Add(sinceMidnight - time.Duration(seconds)*time.Second), nil
}

func number(digits string) int {
	n, _ := strconv.Atoi(digits) // 0 for a part that is absent
	return n
}

func cutTimeOfDay(text string) (before string, sinceMidnight time.Duration, after string, ok bool) {
	at := timeOfDay().FindStringSubmatchIndex(text)
	if at == nil {
		return text, 0, "", true
	}
	part := func(i int) string { return text[max(0, at[2*i]):max(0, at[2*i+1])] }
	hour, minute, second := number(part(1)), number(part(2)), number(part(3))
	ok = minute < 60 && second <= 60 && (hour < 24 || hour == 24 && minute+second == 0)
	if half := part(5); half != "" {
		if ok, hour = ok && hour <= 12, hour%12; half == "p" {
			hour += 12
		}
	}
	fraction, _ := scale("0."+part(4), time.Second)
	return strings.TrimSuffix(text[:at[2]], ":"), time.Duration(hour*3600+minute*60+second)*time.Second + fraction, text[at[1]:], ok
}

// cutOffset cuts a zone such as Z, +05:30 or GMT-8 from the start of text.
func cutOffset(text string) (seconds int, rest string, ok bool) {
	parts := offset().FindStringSubmatch(text)
	if parts == nil || number(parts[2]) > 14 || number(parts[3]) > 59 {
		return 0, text, false
	}
	if seconds = number(parts[2])*3600 + number(parts[3])*60; parts[1] == "-" {
		seconds = -seconds
	}
	return seconds, text[len(parts[0]):], true
}

// calendarDay reads what is left of a date without its time of day. A short word
// that it does not know is taken for a zone's abbreviation.
func (c *clock) calendarDay(written, text string) (midnight time.Time, abbreviation string, err error) {
	var numbers []string
	var year, month, dayOfMonth int
	for _, word := range token().FindAllString(text, -1) {
		switch named := monthNamed(word); {
		case isDigit(word[0]):
			numbers = append(numbers, word)
		case named != 0 && month == 0:
			month = named
		case isFiller(word):
		case abbreviation == "" && len(word) >= 3 && len(word) <= 5:
			abbreviation = word
		default:
			return midnight, "", errNoDate
		}
	}
	switch {
	case month != 0 && len(numbers) == 2:
		if len(numbers[0]) == 4 || len(numbers[1]) != 4 && c.order.known == yearFirst {
			slices.Reverse(numbers)
		}
		dayOfMonth, year = number(numbers[0]), fullYear(numbers[1])
	case month != 0 || len(numbers) != 3:
		return midnight, "", errNoDate
	case len(numbers[0]) == 4 || c.order.known == yearFirst:
		year, month, dayOfMonth = fullYear(numbers[0]), number(numbers[1]), number(numbers[2])
	case len(numbers[2]) == 2 && !c.orderGiven:
		return midnight, "", errors.New("does not show which part is the year; say so with --date-order dmy, mdy or ymd")
	default:
		year = fullYear(numbers[2])
		if dayOfMonth, month, err = c.dayAndMonth(written, number(numbers[0]), number(numbers[1]), strings.Count(text, ".") >= 2); err != nil {
			return midnight, "", err
		}
	}
	midnight = time.Date(year, time.Month(month), dayOfMonth, 0, 0, 0, 0, time.UTC)
	if year == 0 || midnight.Day() != dayOfMonth || int(midnight.Month()) != month {
		return midnight, "", errors.New("is not a day of the calendar")
	}
	return midnight, abbreviation, nil
}

// dayAndMonth orders the first two numbers of a date. With dots between them,
// every country that writes so puts the day first.
func (c *clock) dayAndMonth(written string, a, b int, dotted bool) (dayOfMonth, month int, err error) {
	h := &c.order
	switch {
	case a > 12 && b > 12:
	case a > 12 && !h.show(dayFirst), b > 12 && !h.show(monthFirst):
		return 0, 0, fmt.Errorf("is not in the order %s, as the other dates or --date-order say", h.known)
	case h.known == "" && a != b:
		h.guess = dayFirst
		if h.doubt == nil && !dotted {
			h.doubt = c.at.errorf("%s may be %d %s or %s %d; say which with --date-order dmy or --date-order mdy",
				source.Quote(written), a, time.Month(b), time.Month(a), b)
		}
	}
	if h.known == monthFirst {
		return b, a, nil
	}
	return a, b, nil
}

// fullYear reads two digits as POSIX does, and gives 0 for what is no year.
func fullYear(digits string) int {
	switch year := number(digits); {
	case len(digits) == 4:
		return year
	case len(digits) != 2:
		return 0
	case year < 69:
		return 2000 + year
	default:
		return 1900 + year
	}
}

func abbreviates(word, name string) bool {
	return len(word) >= 3 && len(word) <= len(name) && strings.EqualFold(word, name[:len(word)])
}

func monthNamed(word string) int {
	for month := time.January; month <= time.December; month++ {
		if abbreviates(word, month.String()) {
			return int(month)
		}
	}
	return 0
}

func isFiller(word string) bool {
	for weekday := time.Sunday; weekday <= time.Saturday; weekday++ {
		if abbreviates(word, weekday.String()) {
			return true
		}
	}
	return slices.Contains([]string{"t", "at", "of", "st", "nd", "rd", "th", "年", "月", "日"}, word)
}

// inZone returns the moment at which the zone's clocks showed a time, given as
// if in UTC. Around a change of the clocks there may be none, or two.
func (c *clock) inZone(wall time.Time, abbreviation string) (time.Time, error) {
	if abbreviation == "utc" || abbreviation == "gmt" {
		c.zoned = true
		return wall, nil
	}
	if c.zoneless = true; c.zone == nil && abbreviation == "" {
		return wall, nil
	}
	zone := cmp.Or(c.zone, time.UTC)
	moments := make([]time.Time, 0, 2)
	for _, near := range []time.Duration{-timeunit.Day, timeunit.Day} {
		_, seconds := wall.Add(near).In(zone).Zone()
		moment := wall.Add(-time.Duration(seconds) * time.Second)
		name, then := moment.In(zone).Zone()
		if then == seconds && (abbreviation == "" || strings.EqualFold(name, abbreviation)) && !slices.ContainsFunc(moments, moment.Equal) {
			moments = append(moments, moment)
		}
	}
	switch {
	case len(moments) == 0 && abbreviation != "":
		return wall, fmt.Errorf("has the word %s; if that is a zone, name a place that used it then with --zone, as in America/New_York", strings.ToUpper(abbreviation))
	case len(moments) == 0:
		return wall, fmt.Errorf("never came in %s, where the clocks went forward then; check --zone", zone)
	case len(moments) == 1, c.repeatedHour == "earlier", c.repeatedHour == "in-order" && instant(moments[0].UnixNano()) >= c.previous:
		return moments[0], nil
	case c.repeatedHour == "":
		return wall, fmt.Errorf("came twice in %s, where the clocks went back then; say which with --repeated-hour earlier, later or in-order", zone)
	}
	return moments[1], nil
}
