package survey

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/nines/nines/history"
)

// Target is the system under test, on the clock of its history.
type Target interface {
	Now() time.Duration
	// Sleep returns early only with the context's error.
	Sleep(ctx context.Context, d time.Duration) error
	// Fail returns once the components are down. They must stay so for a hold, and
	// the caller needs no more than another length of time to repair them.
	Fail(components []string, hold, atMost time.Duration) error
	// Repair returns once the components are up.
	Repair(components []string) error
	// AwaitUp returns once every component has been checked, and is up.
	AwaitUp() error
	// Ready returns why the system is not whole, though its services are up.
	Ready(ctx context.Context) error
	// History is what has been recorded so far. It may leave out events before a time.
	History(since time.Duration) *history.History
}

// Options are the choices of one sitting.
type Options struct {
	Seed uint64
	// Until, unless 0, is the run time at which the budget ends.
	Until time.Duration
	// MaxTrials, unless 0, is a budget of trials.
	MaxTrials int
	// Notify, unless nil, is told of an outage that is about to be held for long.
	Notify func(LongHold)
}

// LongHold is a trial that tells a cut set from a slow fail-over.
type LongHold struct {
	Service    string
	Components []string
	Limit      time.Duration
}

// NotWholeError says that the system did not come back after a trial.
type NotWholeError struct {
	// Cause says what was still wrong.
	Cause error
	// After are the components of that trial, if there was one.
	After  []string
	Waited time.Duration
}

func (e *NotWholeError) Error() string {
	when := "before the first trial"
	if len(e.After) > 0 {
		when = "after the repair of " + strings.Join(e.After, ", ")
	}
	return fmt.Sprintf("the system did not become whole within %v %s (if it needs longer, raise experiment.grace): %v",
		e.Waited.Round(time.Millisecond), when, e.Cause)
}

// Conduct makes trials until the result needs no more, nothing is left to try,
// or the budget has no room for another. It reports whether the budget ended it.
func (s *Survey) Conduct(ctx context.Context, target Target, options Options) (outOfTime bool, err error) {
	c := conductor{s, ctx, target}
	if err := c.awaitWhole(set{}, 0); err != nil {
		return false, err
	}
	for {
		left := math.Inf(1)
		if options.Until > 0 {
			left = (options.Until - target.Now()).Seconds()
		}
		next, ok := s.next(options.Seed, left)
		if !ok {
			return false, nil
		}
		if c.limit(next)+c.longest((*knowledge).quiet) > left || options.MaxTrials > 0 && len(s.trials) >= options.MaxTrials {
			return true, nil
		}
		if next.long > 0 && options.Notify != nil {
			options.Notify(LongHold{s.Services[next.target].Name, s.names(next.failed), seconds(next.long)})
		}
		if err := c.perform(next); err != nil {
			return false, err
		}
	}
}

type conductor struct {
	*Survey
	ctx    context.Context
	target Target
}

func (c conductor) longest(of func(*knowledge) float64) (longest float64) {
	for _, k := range c.services {
		longest = max(longest, of(k))
	}
	return longest
}

// hold is how long each service gets to settle in a step, in seconds.
func (c conductor) hold(s step, k *knowledge) float64 {
	hold := c.longest((*knowledge).shortHold)
	if k.index == s.target {
		hold = max(hold, s.long)
	}
	return min(hold, k.maxHold()) + k.margin()
}

func (c conductor) limit(s step) float64 {
	return c.longest(func(k *knowledge) float64 { return c.hold(s, k) })
}

func (c conductor) perform(s step) error {
	start, atMost := c.target.Now(), c.limit(s)
	if s.first >= 0 {
		atMost *= 2
	}
	if err := c.target.Fail(c.names(s.failed), seconds(c.limit(s)), seconds(atMost)); err != nil {
		return err
	}
	// The first trial of a set gets all of the user's hold, since a service can
	// take that long to go down.
	var least float64
	if c.Hold > 0 && c.attempts[s.failed] == 0 {
		least = c.Hold.Seconds()
	}
	rest, hold := s.failed, func(k *knowledge) float64 { return c.hold(s, k) }
	down, err := c.watch(start, least, hold, s.failed.intersect(c.self))
	if err != nil {
		return err
	}
	if len(down) > 0 && s.first >= 0 && s.failed.size() > 1 && !s.failed.meets(c.self) {
		if rest = rest.without(s.first); c.MaxOutage > 0 {
			held := (c.target.Now() - start).Seconds()
			hold = func(k *knowledge) float64 { return min(c.hold(s, k), k.maxHold()-held) }
		}
		if err := c.target.Repair(c.names(setOf(s.first))); err != nil {
			return err
		}
		if _, err := c.watch(c.target.Now(), 0, hold, set{}); err != nil {
			return err
		}
	}
	if err := c.target.Repair(c.names(rest)); err != nil {
		return err
	}
	if s.failed.size() > 1 {
		least = 0
	}
	if err := c.awaitWhole(s.failed, least); err != nil {
		return err
	}
	trials := slices.DeleteFunc(c.readTrials(c.target.History(start)), func(t *trial) bool { return t.start < start })
	if !slices.ContainsFunc(trials, func(t *trial) bool { return t.failed == s.failed }) {
		c.attempts[s.failed]++
	}
	return c.learn(c.ctx, trials)
}

// awaitWhole waits until every component is up, every service has settled, and the
// system is ready.
func (c conductor) awaitWhole(repaired set, least float64) error {
	if err := c.target.AwaitUp(); err != nil {
		return err
	}
	since := c.target.Now()
	timeout := max(c.Grace.Seconds(), 2*c.longest((*knowledge).shortHold))
	down, err := c.watch(since, least, func(k *knowledge) float64 { return timeout + k.quiet() + k.margin() }, set{})
	for err == nil {
		waited := c.target.Now() - since
		if len(down) > 0 {
			return &NotWholeError{fmt.Errorf("service %s is not steadily up", down[0]), c.names(repaired), waited}
		}
		cause := c.target.Ready(c.ctx)
		if cause == nil || c.ctx.Err() != nil {
			return c.ctx.Err()
		} else if waited.Seconds() > timeout {
			return &NotWholeError{cause, c.names(repaired), waited}
		}
		down, err = c.watch(since, 0, func(k *knowledge) float64 { return timeout - waited.Seconds() + k.quiet() + k.margin() }, set{})
	}
	return err
}

// watch waits from now, for at least some seconds, until each service has been up
// for its quiet time or has had its limit. It ends early if one of some components
// has repaired itself. It returns the services that have not settled.
func (c conductor) watch(event time.Duration, least float64, limit func(*knowledge) float64, healing set) (unsettled []string, _ error) {
	from := c.target.Now()
	for {
		h, now := c.target.History(event), c.target.Now()
		waited := (now - from).Seconds()
		pause := least - waited
		unsettled = nil
		for _, k := range c.services {
			timeline, _ := h.Service(k.Name)
			if lacks := k.quietLacking(timeline, event, history.Span{From: from, To: now}); lacks > 0 {
				unsettled = append(unsettled, k.Name)
				pause = max(pause, min(max(lacks, k.Interval.Seconds(), waited/20), limit(k)-waited))
			}
		}
		healed := slices.ContainsFunc(h.Events, func(e history.Event) bool {
			return e.Action == history.Repair && e.Sent >= event && healing.has(c.index[e.Component])
		})
		if pause <= 0 || healed {
			return unsettled, nil
		}
		if err := c.target.Sleep(c.ctx, seconds(pause)+time.Microsecond); err != nil {
			return nil, err
		}
	}
}

// quietLacking is how many more seconds the service must stay up in a window to
// count as settled. A lone failed sample does not start that time again.
func (k *knowledge) quietLacking(timeline history.Timeline, event time.Duration, window history.Span) float64 {
	needed, upSince := k.quiet(), window.From
	window.To = lastKnown(timeline, window)
	outages := timeline.Outages(history.Span{From: event, To: window.To})
	for last := len(outages) - 1; last >= 0; last-- {
		alone := last == 0 || outages[last-1].To < outages[last].From-2*settleSamples*k.Interval
		if !alone || outages[last].Length() >= k.Interval*3/2 || outages[last].To >= window.To-2*k.Interval {
			break
		}
		outages = outages[:last]
	}
	if len(outages) > 0 {
		needed, upSince = max(needed, k.margin()), max(upSince, outages[len(outages)-1].To)
	}
	// One that keeps failing must stay up for longer than it has in between.
	for i := 2; i < len(outages); i++ {
		if between := outages[i].From - outages[i-1].To; between < 2*settleSamples*k.Interval {
			needed = max(needed, (6 * between).Seconds())
		}
	}
	return needed - timeline.Totals(history.Span{From: upSince, To: window.To}).Up.Seconds()
}
