package uptimelog

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/input/sheet"
	"github.com/nines/nines/internal/input/source"
)

// table reads rows that have one layout, from a file of any format.
type table struct {
	*reader
	columns
	states *vocabulary
	// owner is the name of rows that have none.
	owner string
	// dateUnused is whether the user has been told that a date column is not read.
	dateUnused bool
	key        []byte
}

func (r *reader) newTable(c columns, owner string) *table {
	r.contract = r.contract && c.time.column.is("time") && c.name.is("name") && c.state.is("state")
	switch {
	case c.intervals():
		r.hasOutages = true
	case c.dialect == kumaCodes:
		r.hasSamples, r.monitor = true, "Uptime Kuma"
		r.note("Uptime Kuma's pending checks count as down, and its maintenance as unknown; --up and --down change that for the status 2 or 3")
	}
	if r.layout == nil {
		r.layout = &c
	}
	return &table{reader: r, columns: c, states: r.vocabulary(c.dialect), owner: owner}
}

// add reads a row. One that is bad leaves no trace.
func (t *table) add(ctx context.Context, cells []string) error {
	before := *t.clock
	var p point
	var i interval
	name, err := t.nameOf(cells)
	switch {
	case err != nil:
	case t.intervals():
		i, err = t.interval(cells)
	default:
		p, err = t.point(cells)
	}
	if errors.Is(err, errBackwards) && !t.SkipBadRows {
		// A second reading, with the order of dates settled, may mend it.
		if t.late == nil {
			t.late = t.badRow(err)
		}
	} else if err != nil {
		before.order.known, before.decimal.known = t.clock.order.known, t.clock.decimal.known
		*t.clock = before
		return t.badRow(err)
	}
	track, err := t.trackOf(name, cells)
	if err != nil {
		return err
	}
	if t.intervals() {
		return t.addInterval(ctx, track, i, cells)
	}
	return t.addPoint(ctx, track, p)
}

// badRow refuses the row being read, or with --skip-bad-rows lists it.
func (r *reader) badRow(err error) error {
	const maxListed = 100
	if !r.SkipBadRows {
		return r.at.errorf("%w (--skip-bad-rows leaves such rows out)", err)
	}
	if r.skipped++; r.skipped <= maxListed {
		r.badRows = append(r.badRows, r.at.errorf("%w", err))
	}
	return nil
}

func (t *table) nameOf(cells []string) (string, error) {
	if !t.name.found() {
		return t.owner, nil
	}
	name := sheet.UnescapeCell(t.name.in(cells))
	if name == "" {
		return "", fmt.Errorf("the column %s is empty; to read the table as one service, give --name-column %s", source.Quote(t.name.header), noColumn)
	}
	return name, nil
}

// trackOf keeps rows apart that share a name but differ in a qualifier.
func (t *table) trackOf(name string, cells []string) (*track, error) {
	if len(t.qualifiers) == 0 {
		return t.track(name)
	}
	t.key = append(t.key[:0], name...)
	for _, c := range t.qualifiers {
		t.key = append(append(t.key, 0), c.in(cells)...)
	}
	if known := t.tracks[string(t.key)]; known != nil {
		return known, nil
	}
	track, err := t.track(string(t.key))
	if err != nil {
		return nil, err
	}
	track.name, track.qualifiers = strings.Clone(name), map[string]string{}
	for _, c := range t.qualifiers {
		track.qualifiers[c.header] = strings.Clone(c.in(cells))
	}
	return track, nil
}

func (t *table) point(cells []string) (point, error) {
	at, err := t.instant(t.time, cells)
	if err != nil {
		return point{}, err
	}
	m, err := t.states.read(t.state.in(cells))
	if err != nil {
		return point{}, err
	}
	if m.state == history.Unknown && t.state.in(cells) == "" {
		t.note("a row with no state counts as unknown")
	}
	t.hasFaults, t.hasStates = t.hasFaults || m.fault, t.hasStates || !m.fault
	important := t.event.in(cells)
	return point{at, m.state, important == "1" || strings.EqualFold(important, "true"), m.pending}, nil
}

func isTimeOfDay(text string) bool {
	colon := strings.IndexByte(text, ':')
	return colon == 1 || colon == 2
}

func (t *table) instant(s stamp, cells []string) (instant, error) {
	text := s.column.in(cells)
	if s.date.found() && isTimeOfDay(text) {
		text = s.date.in(cells) + " " + text
	}
	return t.instantOf(s, text)
}

func (t *table) instantOf(s stamp, text string) (instant, error) {
	at, err := t.clock.instant(text, s.column.unit)
	if err != nil {
		return 0, fmt.Errorf("column %s: %w", source.Quote(s.column.header), err)
	}
	if s.date.found() && !t.dateUnused && !t.clock.dated() && at < year1973 {
		t.dateUnused = true
		t.note("the column %s is not read, since %s is not a time of day such as 09:30", source.Quote(s.date.header), source.Quote(text))
	}
	if s.column.unit != 0 {
		t.columnUnit = s.column.unit
	}
	if t.clock.zoneless && (t.dialect == kumaCodes || strings.Contains(s.column.header, "UTC") || strings.Contains(s.column.header, "utc")) {
		t.inUTC = true
	}
	return at, nil
}
