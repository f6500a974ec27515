package monitor

import (
	"math/rand/v2"
	"time"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/watchdog"
)

// cadence gives the times of a service's samples. The first falls anywhere in the
// first interval and each gap is the interval ± 20%, so the phase wanders and
// cannot lock to a periodic fault schedule.
type cadence struct {
	interval, next time.Duration
	random         *rand.Rand
}

func newCadence(interval, from time.Duration, random *rand.Rand) *cadence {
	return &cadence{interval, from + time.Duration(random.Int64N(int64(interval))), random}
}

// advance moves to the sample after one made at now. Lateness does not add up,
// and samples that a stall has missed are not made up for.
func (c *cadence) advance(now time.Duration) {
	gap := time.Duration(float64(c.interval) * (0.8 + 0.4*c.random.Float64()))
	if c.next += gap; c.next <= now {
		c.next = now + gap
	}
}

// tracker turns samples, in the order of their start times, into steps.
//
// Each instant takes the sample nearest to it, so a change lies midway between
// two samples: wherever it truly fell, the expected error is zero. Where samples are
// missing, a sample reaches half an interval and the rest is unknown.
type tracker struct {
	interval time.Duration
	step     func(from time.Duration, r Sample)
	// last is the time of the last sample or, before any, of the start.
	last time.Duration
	seen bool
}

func (t *tracker) stalledUntil(at time.Duration) bool {
	return at-t.last > t.interval+max(t.interval, watchdog.Slack)
}

// reach is the end of the time that the last sample speaks for.
func (t *tracker) reach() time.Duration {
	if !t.seen {
		return t.last
	}
	return t.last + t.interval/2
}

func (t *tracker) observe(at time.Duration, r Sample) {
	switch {
	case t.stalledUntil(at):
		t.step(t.reach(), unknown(errStalled))
		t.step(at-t.interval/2, r)
	case t.seen:
		t.step(t.last+(at-t.last)/2, r)
	default:
		t.step(t.last, r)
	}
	t.last, t.seen = at, true
}

// finish ends the observation at a time.
func (t *tracker) finish(at time.Duration) {
	if t.stalledUntil(at) {
		at = t.reach()
	}
	t.step(at, unknown(nil))
}

// Simulate returns the timeline that the monitor would record of a service whose
// true one is given, probed for a length of time. It is pure, and places samples
// and changes with the monitor's own code, so that studies can use it.
func Simulate(truth history.Timeline, length, interval time.Duration, random *rand.Rand) history.Timeline {
	seen := history.Timeline{Name: truth.Name}
	samples := newCadence(interval, 0, random)
	track := tracker{interval: interval, step: func(from time.Duration, r Sample) { seen.Set(from, r.State) }}
	var state history.State
	for changes := truth.Changes; samples.next < length; samples.advance(samples.next) {
		for ; len(changes) > 0 && changes[0].At <= samples.next; changes = changes[1:] {
			state = changes[0].State
		}
		track.observe(samples.next, Sample{State: state})
	}
	return seen
}
