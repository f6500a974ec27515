package uptimelog

import (
	"cmp"
	"slices"
	"time"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/figure"
)

// steadyRun steps of like length are a new pace of sampling, not gaps.
const steadyRun = 4

// areSamples tells samples from changes. Samples come at a steady pace and repeat
// their state; the columns time, name and state are changes whatever they hold.
func (b *builder) areSamples() bool {
	if b.Rows != "" {
		return b.Rows == samples
	}
	if b.hasSamples || b.step+b.maxGap > 0 {
		return true
	}
	var steps, repeats int
	for _, t := range b.order {
		t.sortPoints()
		// A change log may repeat each name's state to mark its end.
		for i := 1; i < len(t.points)-1; i++ {
			if steps++; t.points[i].state == t.points[i-1].state && t.points[i].at > t.points[i-1].at {
				repeats++
			}
		}
	}
	if repeats < 2 || repeats*4 < steps {
		return false
	}
	var steady, gaps int
	for _, t := range b.order {
		usual := usualStepOf(t.points)
		for i := 1; i < len(t.points); i++ {
			if step := t.points[i].at - t.points[i-1].at; isLong(step, usual) {
				gaps++
			} else if step >= usual/2+usual/4 && step <= usual+usual/4 {
				steady++
			}
		}
	}
	if !b.contract && steady*2 > steps {
		return true
	}
	if gaps > 0 && (steady*2 > steps || repeats*2 > steps) {
		b.note("each state is held until its name's next row; if the rows are samples, --rows samples makes the %s between them unknown time", figure.Count(gaps, "gap"))
	}
	return false
}

// usualStepOf is the median time between sorted points, or 0 if there is none.
func usualStepOf(points []point) instant {
	steps := make([]instant, 0, len(points))
	for i := 1; i < len(points); i++ {
		if step := points[i].at - points[i-1].at; step > 0 {
			steps = append(steps, step)
		}
	}
	if len(steps) == 0 {
		return 0
	}
	slices.Sort(steps)
	return steps[(len(steps)-1)/2]
}

// failure says how a sample failed, which may set the time until the next.
type failure int

const (
	notFailed failure = iota
	failed
	pending
)

func failureOf(p point) failure {
	switch {
	case p.pending:
		return pending
	case p.state == history.Down:
		return failed
	}
	return notFailed
}

// retryStepsOf finds the usual step after each kind of failure, since a monitor may
// retry more slowly than it checks. It is 0 unless it recurs, or Kuma's pending
// says that a retry follows.
func retryStepsOf(points []point, usual instant) (steps [pending + 1]instant) {
	const maxSlowing = 30
	var seen [pending + 1][]instant
	for i := 1; i < len(points); i++ {
		if kind, step := failureOf(points[i-1]), points[i].at-points[i-1].at; kind != notFailed && step/maxSlowing <= usual {
			seen[kind] = append(seen[kind], step)
		}
	}
	for kind, after := range seen {
		if len(after) == 0 {
			continue
		}
		slices.Sort(after)
		if middle := (len(after) - 1) / 2; failure(kind) == pending || len(after) > 1 && after[middle+1]-after[middle] <= after[middle]/5 {
			steps[kind] = after[middle]
		}
	}
	return steps
}

// isLong reports whether a step has room for a missed sample. A probe that waits
// for its time-out is late, but not by that much.
func isLong(step, usual instant) bool { return float64(step) >= 1.9*float64(usual) }

// isGap reports whether samples are missing before the i-th.
func (b *builder) isGap(points []point, i int, usual instant) bool {
	step := points[i].at - points[i-1].at
	switch {
	case b.maxGap > 0:
		return step > instant(b.maxGap)
	case b.step > 0 || !isLong(step, usual):
		return isLong(step, usual)
	}
	alike := func(k int) bool {
		return k > 0 && k < len(points) && time.Duration(points[k].at-points[k-1].at-step).Abs() <= time.Duration(step/5)
	}
	run := 1
	for _, way := range []int{-1, 1} {
		for k := i + way; run < steadyRun && alike(k); k += way {
			run++
		}
	}
	return run < steadyRun
}

// fromSamples gives each instant the nearest sample, as our own monitor does, so
// that a change lies midway between two. Beside a gap, a sample reaches half a
// step, and the rest is unknown.
func (b *builder) fromSamples(t *track) (timeline history.Timeline, err error) {
	t.sortPoints()
	if err := b.checkOneMonitor(t, t.points); err != nil {
		return timeline, err
	}
	if !b.sampled {
		b.noteLoneRow(t)
	}
	points := b.distinct(t)
	events := 0
	for events < len(points) && points[events].event {
		events++
	}
	if events > 1 || events == 1 && len(points) > 1 && isLong(points[1].at-points[0].at, usualStepOf(points[1:])) {
		b.note("where the monitor has kept only its changes, each state is held until the next, and a gap in monitoring cannot be seen")
	}
	kept, points := points[:events], points[events:]
	usual := cmp.Or(instant(b.step), usualStepOf(points))
	if len(points) == 0 {
		// A live monitor has recent samples, so beside others that do, this one has stopped.
		if b.holdEvents(&timeline, kept, latest, usual); b.sampled && events > 0 {
			b.set(&timeline, kept[events-1].at+cmp.Or(usual, kumaStep), history.Unknown)
			b.note("a monitor with no recent samples, as a paused or retired one, is unknown after its last row")
		}
		return timeline, nil
	}
	b.holdEvents(&timeline, kept, points[0].at, usual)
	retry := retryStepsOf(points, usual)
	if b.maxGap > 0 {
		usual = min(usual, instant(b.maxGap))
	}
	b.log.Resolution = max(b.log.Resolution, time.Duration(usual))
	if !b.hasSamples && b.Rows == "" {
		b.note("the rows are read as samples, and gaps between them as unknown time; --rows changes holds each state until the next row")
	}
	for i, p := range points {
		switch {
		case i == 0 && events > 0:
			b.set(&timeline, p.at, p.state)
		case i == 0:
			b.set(&timeline, p.at-usual/2, p.state)
		case b.isGap(points, i, max(usual, retry[failureOf(points[i-1])])):
			b.set(&timeline, points[i-1].at+usual/2, history.Unknown)
			b.set(&timeline, p.at-usual/2, p.state)
		default:
			b.set(&timeline, p.at-(p.at-points[i-1].at)/2, p.state)
		}
	}
	b.set(&timeline, points[len(points)-1].at+usual/2, history.Unknown)
	return timeline, nil
}

// distinct leaves one sample at each time.
func (b *builder) distinct(t *track) []point {
	t.sortPoints()
	points := t.points[:0]
	for rows := range moments(t.points) {
		if disagree(rows) {
			b.ties++
		}
		points = append(points, point{rows[0].at, worst(rows), rows[0].event, rows[0].pending && !disagree(rows)})
	}
	return points
}
