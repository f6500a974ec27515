package simulate

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/nines/nines/internal/engine"
)

// minRuns is the fewest runs in a group, if the budget allows them.
const minRuns = 32

// oneRun takes a started walker through a run, and sets a tally for each target.
type oneRun func(group int, w *walker, tallies []tally) error

// replicate repeats independent runs, in rounds, until every target is precise
// enough, the budget is spent, or abandon, which may be nil, says so.
func (s *study) replicate(ctx context.Context, abandon func() bool, run oneRun) error {
	var spent int64
	if s.walkers[0] != nil {
		spent = s.firings()
	}
	for _, t := range s.targets {
		t.tallies, t.usual = [groups]tally{}, 0
	}
	s.runs = 0
	for next := 1; next > s.runs; {
		// A run that is cut short cannot be left out: the long ones would be missing.
		if err := s.eachGroup(func(g int, w *walker) error { return s.runGroup(ctx, g, w, next, run) }); err != nil {
			return err
		}
		if s.runs = next; next == 1 {
			s.findUsualValues()
		}
		need := s.shortfall()
		if need <= 1 && (s.runs >= minRuns || !s.chance()) || abandon != nil && abandon() {
			break
		}
		affordable := float64(s.runs) * float64(s.budget-spent) / float64(s.firings()-spent)
		wanted := max(minRuns, float64(s.runs)*max(1.1*need, 1.2))
		next = int(min(wanted, 4*float64(s.runs), affordable))
		if float64(next) < 1.05*float64(s.runs) {
			break
		}
	}
	return nil
}

// findUsualValues follows the first run of each group, and counts its events again.
func (s *study) findUsualValues() {
	for _, t := range s.targets {
		if t.isCycleMean() {
			continue
		}
		t.setUsual(func(g int) float64 { return t.tallies[g].sum })
		for g := range t.tallies {
			t.tallies[g] = t.sample(t.tallies[g].sum)
		}
	}
}

func (s *study) runGroup(ctx context.Context, group int, w *walker, runs int, run oneRun) error {
	tallies, sums := make([]tally, len(s.targets)), make([]tally, len(s.targets))
	for n := s.runs; n < runs; n++ {
		if n%256 == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		if err := w.start(s.runSeed(group, n)); err != nil {
			return err
		}
		if err := run(group, w, tallies); err != nil {
			return err
		}
		for i := range sums {
			sums[i].add(tallies[i])
		}
	}
	for i, t := range s.targets {
		t.tallies[group].add(sums[i])
	}
	return nil
}

// runFixedTimes answers the queries at, or up to, a time.
func (s *study) runFixedTimes(ctx context.Context) error {
	slices.SortStableFunc(s.targets, func(a, b *target) int { return cmp.Compare(a.at, b.at) })
	err := s.replicate(ctx, nil, func(_ int, w *walker, tallies []tally) error {
		for i, t := range s.targets {
			if err := w.advance(ctx, t.at); err != nil {
				return err
			}
			value := w.gauges[t.accumulator].value
			switch t.Kind {
			case engine.Accumulated:
				value = w.integral(t.accumulator)
			case engine.Reliability, engine.Unreliability:
				value = indicator(math.IsInf(w.gauges[t.accumulator].firstTime, 1) == (t.Kind == engine.Reliability))
			}
			tallies[i] = t.sample(value)
		}
		return nil
	})
	if outOfEffort(err) {
		return fmt.Errorf("%s is too far off to simulate: %d runs to that time need more than the limit of %d firings",
			s.targets[len(s.targets)-1].Query, groups, s.budget)
	}
	return err
}

// runPassages answers the mean times until a condition first holds.
func (s *study) runPassages(ctx context.Context) error {
	var missed [groups]*target
	err := s.replicate(ctx, nil, func(group int, w *walker, tallies []tally) error {
		for _, t := range s.targets {
			w.await(t.accumulator)
		}
		err := w.advance(ctx, math.Inf(1))
		for i, t := range s.targets {
			time := w.gauges[t.accumulator].firstTime
			if tallies[i] = t.sample(time); math.IsInf(time, 1) {
				missed[group] = t
			}
		}
		return err
	})
	if outOfEffort(err) {
		return fmt.Errorf("%s cannot be simulated: a run had not got there when the limit of %d firings was reached, "+
			"so it is very long or infinite", cmp.Or(missed[:]...).Query, s.budget)
	}
	return err
}
