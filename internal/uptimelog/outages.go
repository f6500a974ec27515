package uptimelog

import (
	"cmp"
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
	if t.open == nil {
		return nil
	}
	if slices.ContainsFunc(t.intervals, func(i interval) bool { return i.from > t.open.from && i.to != latest }) {
		return t.open.row.errorf("this row has no end, though later ones of %s have; give it one, or remove it", source.Quote(t.name))
	}
	b.note("a row with no end lasts until the window ends")
	return nil
}

// fromOutages makes a name up whenever it is in no outage.
func (b *builder) fromOutages(t *track) (history.Timeline, error) {
	if err := b.checkOpen(t); err != nil {
		return history.Timeline{}, err
	}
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
	return timeline, nil
}

// fromPeriods reads intervals that have states. Where they overlap, down wins.
func (b *builder) fromPeriods(t *track) (timeline history.Timeline, err error) {
	for _, state := range []history.State{history.Up, history.Down} {
		var spans []history.Span
		for _, i := range t.intervals {
			if from, to := max(i.from, b.from), min(i.to, b.to); i.state == state && from < to {
				spans = append(spans, history.Span{From: time.Duration(from - b.from), To: time.Duration(to - b.from)})
			}
		}
		timeline = timeline.Overlay(spans, state)
	}
	return timeline, b.checkOpen(t)
}

// fromFaults reads the starts and ends of faults: a name is down while any is open.
func (b *builder) fromFaults(t *track) (history.Timeline, error) {
	// Starts go first, so that faults which touch are one outage.
	slices.SortFunc(t.points, func(x, y point) int { return cmp.Or(cmp.Compare(x.at, y.at), cmp.Compare(y.state, x.state)) })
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
