package uptimelog

import (
	"cmp"
	"net/http"
	"slices"
	"strings"
	"time"
	_ "time/tzdata" // Windows and small containers have no zone database

	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/timeunit"
)

// Options are the flags of the same names, as the user typed them. The zero
// value reads a log that needs no help.
type Options struct {
	// Rows is "changes", "samples", "outages", "periods" or "faults".
	Rows string

	TimeColumn, NameColumn, StateColumn    string
	StartColumn, EndColumn, DurationColumn string
	// Up, Down and Unknown are values of the state column.
	Up, Down, Unknown []string

	TimeUnit, Zone, DateOrder, Decimal, RepeatedHour string
	// From and To are the observation window.
	From, To     string
	Step, MaxGap string
	// Names keeps only the names that match one of these patterns.
	Names []string
	// Kept are names that stay whatever Names says.
	Kept map[string]bool

	// SkipBadRows leaves out and lists the rows that cannot be read.
	SkipBadRows bool

	// Query and Token are for a Prometheus server. KeepPartial reads its answers
	// even if they may lack some series.
	Query, Token string
	KeepPartial  bool
	// Headers are sent to a server, each as "Name: value".
	Headers []string
}

// What the rows of a table may be.
const (
	changes = "changes"
	samples = "samples"
	outages = "outages"
	periods = "periods"
	faults  = "faults"
)

// settings are checked options.
type settings struct {
	Options
	unit, step, maxGap time.Duration
	zone               *time.Location
	words              map[string]meaning
	header             http.Header
	// titles are the folded headers of columns that turned out not to name services.
	titles []string
}

func flagError(flag, format string, args ...any) error {
	return source.Pos{File: flag}.Errorf(format, args...)
}

func (o Options) parse() (s settings, err error) {
	s.Options = o
	if err = cmp.Or(
		choose("--rows", &s.Rows, changes, samples, outages, periods, faults),
		choose("--date-order", &s.DateOrder, dayFirst, monthFirst, yearFirst),
		choose("--decimal", &s.Decimal, decimalPoint, decimalComma),
		choose("--repeated-hour", &s.RepeatedHour, "earlier", "later", "in-order"),
	); err != nil {
		return s, err
	}
	if s.unit = timeunit.Named(o.TimeUnit); s.unit == 0 && o.TimeUnit != "" {
		return s, flagError("--time-unit", "%s is not one of ns, us, ms, s, min, h, d and y", source.Quote(o.TimeUnit))
	}
	if s.step, err = flagLength("--step", o.Step); err != nil {
		return s, err
	}
	if s.maxGap, err = flagLength("--max-gap", o.MaxGap); err != nil {
		return s, err
	}
	if s.zone, err = loadZone(o.Zone); err != nil {
		return s, err
	}
	if s.header, err = parseHeaders(o.Headers); err != nil {
		return s, err
	}
	s.words, err = o.ownWords()
	return s, err
}

func choose(flag string, value *string, choices ...string) error {
	if *value = strings.ToLower(*value); *value != "" && !slices.Contains(choices, *value) {
		return flagError(flag, "%s is not one of %s", source.Quote(*value), strings.Join(choices, ", "))
	}
	return nil
}

func flagLength(flag, text string) (time.Duration, error) {
	length, ok := spelledLength(text)
	if text != "" && (!ok || length <= 0) {
		return 0, flagError(flag, "%s is not a length of time with a unit, such as 30s or 5min", source.Quote(text))
	}
	return length, nil
}

func loadZone(name string) (*time.Location, error) {
	if name == "" {
		return nil, nil
	}
	if offset, rest, ok := cutOffset(strings.ToLower(name)); ok && rest == "" {
		return time.FixedZone(name, offset), nil
	}
	if strings.EqualFold(name, "local") {
		return time.Local, nil
	}
	zone, err := time.LoadLocation(name)
	if err != nil {
		return nil, flagError("--zone", "%s is not a zone such as Europe/Berlin, UTC, local or +05:30", source.Quote(name))
	}
	return zone, nil
}

// Matches reports whether a name is wanted: whether there are no patterns, or it
// matches one. In a pattern, * stands for any text.
func Matches(patterns []string, name string) bool {
	return len(patterns) == 0 || slices.ContainsFunc(patterns, func(pattern string) bool {
		parts := strings.Split(pattern, "*")
		rest, ok := strings.CutPrefix(name, parts[0])
		if len(parts) == 1 {
			return name == pattern
		}
		for _, part := range parts[1 : len(parts)-1] {
			if ok {
				_, rest, ok = strings.Cut(rest, part)
			}
		}
		return ok && strings.HasSuffix(rest, parts[len(parts)-1])
	})
}

// CheckPatterns refuses a pattern that matches none of the names.
func CheckPatterns(patterns, names []string) error {
	for _, pattern := range patterns {
		if !slices.ContainsFunc(names, func(name string) bool { return Matches([]string{pattern}, name) }) {
			return flagError("--name", "nothing is named %s%s", source.Quote(pattern), cmp.Or(source.Suggest(pattern, names), "; there is "+list(names)))
		}
	}
	return nil
}
