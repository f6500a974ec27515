package uptimelog

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/input/source"
)

var errBackwards = errors.New("is before the start")

// interval reads the times of a row. One that is not over ends at latest.
func (t *table) interval(cells []string) (i interval, err error) {
	if i.from, err = t.instant(t.start, cells); err != nil {
		return i, err
	}
	if i.to, err = t.endOf(i.from, cells); err == nil && i.to < i.from {
		err = fmt.Errorf("the end, %s, %w, %s", source.Quote(t.end.column.in(cells)), errBackwards, source.Quote(t.start.column.in(cells)))
	}
	return i, err
}

func (t *table) addInterval(ctx context.Context, track *track, i interval, cells []string) error {
	i.state, i.stated = t.stateOf(cells)
	track.intervals = append(track.intervals, i)
	if i.to != latest {
		return t.count(ctx, track, i.from, i.to)
	}
	// Zabbix says of a problem that it is still open, whatever came and went since.
	if (i.state == history.Down || !i.stated) && fold(t.state.in(cells)) != "problem" {
		track.open = append(track.open, openOutage{i.from, t.at})
	} else if i.state == history.Down {
		t.note("a row with no end lasts until the window ends")
	}
	return t.count(ctx, track, i.from, i.from)
}

func (t *table) endOf(from instant, cells []string) (instant, error) {
	text := cmp.Or(t.end.column.in(cells), t.duration.in(cells))
	switch {
	case text == "" || text == "-" || !isDigit(text[0]) && among(fold(text), "null none ongoing open"):
		return latest, nil
	case t.end.column.found() && isTimeOfDay(text) && t.clock.dated() && (!t.end.date.found() || t.end.date == t.start.date):
		return t.nextTimeOfDay(from, text)
	case t.end.column.found():
		return t.instant(t.end, cells)
	}
	length, err := t.clock.length(text, cmp.Or(t.duration.unit, t.start.column.unit))
	if err == nil && from+instant(length) >= latest {
		err = fmt.Errorf("the duration %s is too long", source.Quote(text))
	}
	return from + instant(length), err
}

// nextTimeOfDay reads an end that has no date of its own: it is the first such
// time from the start on.
func (t *table) nextTimeOfDay(from instant, text string) (to instant, err error) {
	start := time.Unix(0, int64(from)).In(cmp.Or(t.zone, time.UTC))
	for _, days := range []int{-1, 0, 1} {
		// Only a time with its own offset can fall on the day before, in our zone.
		if days < 0 && !t.clock.zoned {
			continue
		}
		day := time.Date(start.Year(), start.Month(), start.Day()+days, 0, 0, 0, 0, time.UTC)
		if to, err = t.instantOf(t.end, day.Format(time.DateOnly)+" "+text); err != nil || to >= from {
			if err == nil && days > 0 {
				t.note("an end whose time of day is before its start's is read as on the next day")
			}
			break
		}
	}
	return to, err
}

// stateOf is the state of an interval, and whether the user's own word gave it.
// The table's words count only if some row is plainly up: an incident's status or
// severity does not make it less of an outage.
func (t *table) stateOf(cells []string) (state history.State, stated bool) {
	if state, stated = t.statedOf(cells); stated {
		return state, true
	}
	if !t.maintenance && t.StateColumn == "" {
		t.maintenance = slices.ContainsFunc(cells, func(cell string) bool { return strings.EqualFold(cell, "maintenance") })
	}
	if !t.state.found() || t.Rows == outages || t.oddState != nil && t.hasPeriods {
		return history.Down, false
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
	t.hasPeriods = t.hasPeriods || m.state == history.Up && (m.plain || t.StateColumn != "" && !m.fault)
	return m.state, false
}

// statedOf looks for a value of --up, --down or --unknown. Unless --state-column
// says where, a word may stand in any cell, as "maintenance" does under "impact".
// A row that is both "major" and "maintenance" is no outage.
func (t *table) statedOf(cells []string) (state history.State, stated bool) {
	const maxWord = 100
	if len(t.words) == 0 {
		return state, false
	}
	for i, cell := range cells {
		inColumn := t.state.found() && i == t.state.index
		if !inColumn && (t.StateColumn != "" || cell == "" || isDigit(cell[0]) || len(cell) > maxWord || t.name.found() && i == t.name.index) {
			continue
		}
		word := foldValue(strings.TrimSpace(cell))
		if m, own := t.words[word]; own {
			if t.wordsMet[word] = true; !stated || state == history.Down {
				state, stated = m.state, true
			}
		}
	}
	return state, stated
}

// arePeriods tells a record of all states, in which time in no row is unknown,
// from a list of incidents, in which it is up. Where only the user's words call a
// row up, it goes by whether the rows follow on from each other.
func (b *builder) arePeriods() bool {
	if b.Rows != "" || b.hasPeriods {
		return b.Rows == periods || b.Rows == "" && b.hasPeriods
	}
	var rows, adjoining int
	var anyUp bool
	for _, t := range b.order {
		slices.SortFunc(t.intervals, func(a, b interval) int { return cmp.Compare(a.from, b.from) })
		for i, next := range t.intervals {
			if anyUp = anyUp || next.stated && next.state == history.Up; i == 0 {
				continue
			}
			last := t.intervals[i-1]
			if rows++; max(next.from-last.to, last.to-next.from) <= min(last.to-last.from, next.to-next.from)/10 {
				adjoining++
			}
		}
	}
	return anyUp && adjoining*2 >= rows && adjoining > 0
}
