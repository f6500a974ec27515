package uptimelog

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/input/source"
)

// merge joins intervals that overlap or touch, in place. Unlike
// history.MergeSpans, it keeps one of no length that stands alone.
func merge(intervals []interval) []interval {
	slices.SortFunc(intervals, func(a, b interval) int { return cmp.Compare(a.from, b.from) })
	merged := intervals[:0]
	for _, next := range intervals {
		if last := len(merged) - 1; last >= 0 && next.from <= merged[last].to {
			merged[last].to = max(merged[last].to, next.to)
		} else {
			merged = append(merged, next)
		}
	}
	return merged
}

// checkOpen refuses an outage with no end that would swallow later ones.
func (b *builder) checkOpen(t *track) error {
	lastEnded := -latest
	for _, i := range t.intervals {
		if i.to != latest {
			lastEnded = max(lastEnded, i.from)
		}
	}
	bad := map[instant]bool{}
	for _, open := range t.open {
		if open.from >= lastEnded {
			b.note("a row with no end lasts until the window ends")
			continue
		}
		b.at, bad[open.from] = open.row, true
		if err := b.badRow(fmt.Errorf("this row has no end, though later ones of %s have; give it one, or remove it", source.Quote(t.name))); err != nil {
			return err
		}
		b.at, b.rows = place{input: open.row.input}, b.rows-1
	}
	t.intervals = slices.DeleteFunc(t.intervals, func(i interval) bool { return i.to == latest && bad[i.from] })
	return nil
}

// spans returns the parts of the window that some intervals cover.
func (b *builder) spans(intervals []interval, counts func(interval) bool) (spans []history.Span) {
	for _, i := range intervals {
		if from, to := max(i.from, b.from), min(i.to, b.to); counts(i) && from < to {
			spans = append(spans, history.Span{From: time.Duration(from - b.from), To: time.Duration(to - b.from)})
		}
	}
	return spans
}

// fromOutages makes a name up whenever it is in no outage. A row that the
// user calls up is none, and one called unknown is unknown where no outage is.
func (b *builder) fromOutages(t *track) (history.Timeline, error) {
	if err := b.checkOpen(t); err != nil {
		return history.Timeline{}, err
	}
	unknown, rows := b.spans(t.intervals, func(i interval) bool { return i.stated && i.state == history.Unknown }), len(t.intervals)
	t.intervals = slices.DeleteFunc(t.intervals, func(i interval) bool { return i.stated && i.state != history.Down })
	b.excused += rows - len(t.intervals)
	merged := merge(t.intervals)
	timeline := history.Timeline{Changes: make([]history.Change, 0, 2*len(merged)+1)}
	b.set(&timeline, b.from, history.Up)
	for _, outage := range merged {
		if outage.from == outage.to {
			b.addInstant(t, outage.from)
			continue
		}
		if outage.from == b.from {
			b.log.FailedAtStart[t.name] = true
		}
		b.set(&timeline, outage.from, history.Down)
		if outage.to != latest {
			b.set(&timeline, outage.to, history.Up)
		}
	}
	if unknown != nil {
		timeline = timeline.Overlay(unknown, history.Unknown).Overlay(b.spans(merged, func(interval) bool { return true }), history.Down)
	}
	return timeline, nil
}

// fromPeriods reads intervals that have states. Where they overlap, down wins.
func (b *builder) fromPeriods(t *track) (timeline history.Timeline, err error) {
	if err := b.checkOpen(t); err != nil {
		return timeline, err
	}
	for _, state := range []history.State{history.Up, history.Down} {
		timeline = timeline.Overlay(b.spans(t.intervals, func(i interval) bool { return i.state == state }), state)
	}
	return timeline, nil
}

// fromFaults reads the starts and ends of faults: a name is down while any is open.
func (b *builder) fromFaults(t *track) (history.Timeline, error) {
	// Starts go first, so that faults which touch are one outage.
	slices.SortFunc(t.points, func(x, y point) int { return cmp.Or(cmp.Compare(x.at, y.at), cmp.Compare(y.state, x.state)) })
	if len(t.points) > 1 && !has(t.points, history.Down) && b.Rows == "" {
		return history.Timeline{}, b.at.errorf("every row of %s ends a fault, and none starts one; if each is a whole outage, "+
			"name its columns with --start-column, and --end-column or --duration-column", source.Quote(t.name))
	}
	var open int
	for i, p := range t.points {
		switch {
		case p.state == history.Unknown:
			return history.Timeline{}, b.at.errorf("the row of %s at %s neither starts nor ends a fault", source.Quote(t.name), b.stamp(p.at))
		case p.state == history.Down:
			if open++; open == 1 {
				t.intervals = append(t.intervals, interval{from: p.at, to: latest})
			}
		case open > 0:
			if open--; open == 0 {
				t.intervals[len(t.intervals)-1].to = p.at
			}
		case i == 0:
			t.intervals = append(t.intervals, interval{from: -latest, to: p.at})
			b.note("a name whose first row ends a fault is down from the start of the window")
		default:
			b.note("the end of a fault that never started is left out")
		}
	}
	if open > 0 {
		if t.points[len(t.points)-1].state == history.Up && b.Rows == "" {
			return history.Timeline{}, b.at.errorf("%s starts more faults than it ends, from %s on: give --rows faults if one is still open, "+
				"or --rows changes if a start may be repeated", source.Quote(t.name), b.stamp(t.intervals[len(t.intervals)-1].from))
		}
		b.note("a fault with no end lasts until the window ends")
	}
	return b.fromOutages(t)
}
