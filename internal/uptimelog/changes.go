package uptimelog

import (
	"cmp"
	"iter"
	"slices"

	"github.com/nines/nines/history"
)

// sortPoints puts a track in time order. Rows of one time keep their order if the
// file ran forwards or backwards.
func (t *track) sortPoints() {
	byTime := func(a, b point) int { return cmp.Compare(a.at, b.at) }
	if slices.IsSortedFunc(t.points, byTime) {
		return
	}
	if slices.Reverse(t.points); !slices.IsSortedFunc(t.points, byTime) {
		t.shuffled = true
		slices.SortFunc(t.points, byTime)
	}
}

// moments yields the rows that share a time, from sorted points.
func moments(points []point) iter.Seq[[]point] {
	return func(yield func([]point) bool) {
		for rest := points; len(rest) > 0; {
			n := 1
			for n < len(rest) && rest[n].at == rest[0].at {
				n++
			}
			if !yield(rest[:n]) {
				return
			}
			rest = rest[n:]
		}
	}
}

func has(rows []point, state history.State) bool {
	return slices.ContainsFunc(rows, func(p point) bool { return p.state == state })
}

func disagree(rows []point) bool {
	return slices.ContainsFunc(rows[1:], func(p point) bool { return p.state != rows[0].state })
}

// worst is down if any row is, and unknown only if all are.
func worst(rows []point) history.State {
	return slices.MaxFunc(rows, func(a, b point) int { return cmp.Compare(a.state, b.state) }).state
}

func (b *builder) noteLoneRow(t *track) {
	if len(t.points) == 1 && t.points[0].state != history.Unknown && t.points[0].at < b.to && len(b.all) > 1 {
		b.note("a name with one row keeps that state until the window ends; if it was retired, leave it out with --name, or end it with a row that says unknown")
	}
}

// fromChanges holds each state until the name's next row.
func (b *builder) fromChanges(t *track) (history.Timeline, error) {
	t.sortPoints()
	timeline := history.Timeline{Changes: make([]history.Change, 0, len(t.points))}
	b.noteLoneRow(t)
	before := history.Unknown
	for rows := range moments(t.points) {
		at, state := rows[0].at, rows[len(rows)-1].state
		if disagree(rows) {
			b.ties++
			if t.shuffled {
				if state = worst(rows); has(rows, before) {
					state = before // outages that touch, or one of no length
				}
			}
			if before == history.Up && state == history.Up && has(rows, history.Down) {
				b.addInstant(t, at)
			}
		}
		if at == b.from && before == history.Up && state == history.Down {
			b.log.FailedAtStart[t.name] = true
		}
		b.set(&timeline, at, state)
		before = state
	}
	return timeline, nil
}
