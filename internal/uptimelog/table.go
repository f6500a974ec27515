package uptimelog

import (
	"cmp"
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
}

func (r *reader) newTable(c columns, owner string) *table {
	r.contract = r.contract && c.time.column.is("time") && c.name.is("name") && c.state.is("state")
	switch {
	case c.intervals():
		r.hasOutages = true
	case c.dialect == kumaCodes:
		r.hasSamples = true
		r.note("Uptime Kuma's pending checks count as down, and its maintenance as unknown; --up and --down change that for the status 2 or 3")
	}
	return &table{reader: r, columns: c, states: r.vocabulary(c.dialect), owner: owner}
}

func (t *table) add(ctx context.Context, cells []string) error {
	name := t.owner
	if t.name.found() {
		if name = sheet.UnescapeCell(t.name.in(cells)); name == "" {
			return t.at.errorf("the column %s is empty; to read the table as one service, give --name-column %s", source.Quote(t.name.header), noColumn)
		}
	}
	track, err := t.track(name)
	if err != nil {
		return err
	}
	if t.intervals() {
		return t.addInterval(ctx, track, cells)
	}
	at, err := t.instant(t.time, cells)
	if err != nil {
		return t.at.errorf("%w", err)
	}
	m, err := t.states.read(t.state.in(cells))
	if err != nil {
		return t.at.errorf("%w", err)
	}
	if m.state == history.Unknown && t.state.in(cells) == "" {
		t.note("a row with no state counts as unknown")
	}
	t.hasFaults, t.hasStates = t.hasFaults || m.fault, t.hasStates || !m.fault
	important := t.event.in(cells)
	return t.addPoint(ctx, track, point{at, m.state, important == "1" || important == "true"})
}

func (t *table) instant(s stamp, cells []string) (instant, error) {
	text := s.column.in(cells)
	if colon := strings.IndexByte(text, ':'); s.date.found() && (colon == 1 || colon == 2) {
		text = s.date.in(cells) + " " + text
	}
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

func (t *table) addInterval(ctx context.Context, track *track, cells []string) error {
	from, err := t.instant(t.start, cells)
	if err != nil {
		return t.at.errorf("%w", err)
	}
	to, err := t.endOf(from, cells)
	state := t.stateOf(cells)
	switch {
	case errors.Is(err, errOpen):
		if track.open == nil || from < track.open.from {
			track.open = &openOutage{from, t.at}
		}
		track.intervals = append(track.intervals, interval{from, latest, state})
		return t.count(ctx, from, from)
	case err != nil:
		return t.at.errorf("%w", err)
	case to < from && t.late == nil:
		t.late = t.at.errorf("the end, %s, is before the start, %s", source.Quote(t.end.column.in(cells)), source.Quote(t.start.column.in(cells)))
	}
	track.intervals = append(track.intervals, interval{from, to, state})
	return t.count(ctx, from, to)
}

var errOpen = errors.New("the outage is not over")

func (t *table) endOf(from instant, cells []string) (instant, error) {
	text := cmp.Or(t.end.column.in(cells), t.duration.in(cells))
	if text == "" || text == "-" || !isDigit(text[0]) && among(fold(text), "null none ongoing open") {
		return 0, errOpen
	}
	if t.end.column.found() {
		return t.instant(t.end, cells)
	}
	length, err := t.clock.length(text, cmp.Or(t.duration.unit, t.start.column.unit))
	if err == nil && from+instant(length) >= latest {
		err = fmt.Errorf("the duration %s is too long", source.Quote(text))
	}
	return from + instant(length), err
}

// stateOf is the state of an interval. It counts only if some row of the table is
// plainly up: an incident's status or severity does not make it less of an outage.
func (t *table) stateOf(cells []string) history.State {
	if !t.state.found() || t.Rows == outages {
		return history.Down
	}
	asked := t.StateColumn != ""
	if t.oddState != nil && t.hasPeriods {
		return history.Down
	}
	word := t.state.in(cells)
	m, err := t.states.read(word)
	if err != nil && t.oddState == nil {
		t.oddState = t.at.errorf("%w, or count every row as an outage with --rows outages", err)
	}
	// Not "resolved" or "recovered", and not a severity that happens to be 1.
	if t.soundState == "" && m.state == history.Up && (t.dialect == oneIsDown || among(fold(word), "ok success successful succeeded pass passed passing running alive reachable on true yes")) {
		t.soundState = strings.Clone(word)
	}
	t.hasPeriods = t.hasPeriods || asked || m.plain && m.state == history.Up
	return m.state
}
