package simulate

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/nines/nines/internal/engine"
)

const (
	// A condition is rare if it changes fewer than rareChanges times in a pilot of rarePilot firings.
	rarePilot, rareChanges = 50_000, 4
	// minReturns is how often the second half of the pilot must come back to the start of a cycle.
	minReturns = 10
	// minEffective is the effective number of cycles from which on their skewed sum is taken as normal.
	minEffective = 3000
	// rarePatience is the number of firings after which a condition that has not been reached is given up.
	rarePatience = 3_000_000
)

// sampleRare answers by importance sampling the targets whose conditions are rare,
// and takes them out of the study. That needs a marking which the net keeps coming
// back to, and in which only exponential delays run: its cycles are independent.
func (s *study) sampleRare(ctx context.Context) error {
	if !slices.ContainsFunc(s.targets, (*target).maySample) {
		return nil
	}
	start, changes := s.pilot(ctx)
	if start == nil {
		return ctx.Err()
	}
	var left []*target
	for waiting := s.targets; len(waiting) > 0; {
		first := waiting[0]
		if !first.maySample() || changes[first.accumulator] >= rareChanges {
			left, waiting = append(left, first), waiting[1:]
			continue
		}
		r := &rareStudy{study: s}
		waiting = slices.DeleteFunc(slices.Clone(waiting), func(t *target) bool {
			shares := t.maySample() && t.reward.program == first.reward.program && t.at == first.at && (t.horizon() == longRun || t.reward == first.reward)
			if shares {
				r.sampled = append(r.sampled, t)
			}
			return shares
		})
		if err := r.run(ctx, start); errors.Is(err, errUnsuited) {
			left = append(left, r.sampled...)
		} else if err != nil {
			return err
		}
	}
	s.targets = left
	return nil
}

func (t *target) maySample() bool {
	switch t.Kind {
	case engine.Availability, engine.Unavailability, engine.Probability, engine.MTTF, engine.MTTR:
		return t.horizon() == longRun && t.reward.program.UsesState()
	case engine.MTTFF, engine.MeanTimeTo, engine.Reliability, engine.Unreliability:
		return t.reward.program.UsesState()
	}
	return false
}

// pilot counts the changes of each reward in some plain runs. It returns the marking
// that cycles are to start from: in the long run that of the longest stay, and otherwise
// the initial one. That is nil if there is none, or the pilot fails as the runs will.
func (s *study) pilot(ctx context.Context) (start []int32, changes []int64) {
	w, horizon := newWalker(s.dependencies), math.Inf(1)
	changes = make([]int64, len(w.gauges))
	if s.targets[0].horizon() == fixedTime {
		horizon = slices.MaxFunc(s.targets, func(a, b *target) int { return cmp.Compare(a.at, b.at) }).at
	}
	longest, returns, counters := 0.0, 0, s.dependencies.sinks()
	for run := uint64(0); w.firings < min(rarePilot, s.budget/100); run++ {
		if w.start(mix(s.seed-run)) != nil || ctx.Err() != nil {
			return nil, nil
		}
		if s.targets[0].horizon() != longRun {
			if start = slices.Clone(w.marking); slices.ContainsFunc(w.branches, func(b branch) bool { return b.offered > 0 }) && run == 0 {
				return nil, nil // it starts by chance
			}
		}
		for w.firings < rarePilot {
			_, due := w.calendar.next()
			switch {
			case s.targets[0].horizon() != longRun || w.firings < rarePilot/4:
			case w.firings < rarePilot/2 && due-w.now > longest:
				start, longest = append(start[:0], w.marking...), due-w.now
			case w.firings >= rarePilot/2 && start != nil && alike(start, w.marking, counters):
				returns++
			}
			if w.dead() || due > horizon {
				break
			}
			if w.step() != nil || w.firings%1024 == 0 && ctx.Err() != nil {
				return nil, nil
			}
		}
		if s.targets[0].horizon() == longRun && (w.dead() || returns < minReturns) {
			return nil, nil
		}
		for i, g := range w.gauges {
			changes[i] += g.rises
		}
	}
	return start, changes
}

// alike reports whether two markings differ only in places that nothing reads.
func alike(a, b []int32, counters []bool) bool {
	for place, isCounter := range counters {
		if !isCounter && a[place] != b[place] {
			return false
		}
	}
	return true
}

// rareStudy estimates the targets of one rare condition, by cycles: each steered one
// is paired with a plain one, which gives the time between them.
type rareStudy struct {
	*study
	sampled  []*target
	usual    bool // the value of the targets' condition at the start of a cycle
	samplers [groups]*sampler
	sums     [groups]cycleSums
}

type cycleSums struct {
	count, time       float64
	duration, entries float64
	squares           float64 // of the durations, or else of the entries
}

func (r *rareStudy) run(ctx context.Context, start []int32) error {
	first := r.sampled[0]
	condition := r.dependencies.rewards[first.accumulator].at
	r.usual = condition(start) != 0
	g := &guide{dependencies: r.dependencies, firstOnly: first.horizon() != longRun, isRare: func(marking []int32) (bool, error) {
		value := condition(marking)
		if math.IsNaN(value) {
			return false, errUnsuited
		}
		return (value != 0) != r.usual, nil
	}}
	if g.firstOnly && !r.countsRare(first) {
		return errUnsuited // it holds from the start
	}
	start = slices.Clone(start)
	for place, isSink := range r.dependencies.sinks() {
		if isSink {
			g.counters, start[place] = append(g.counters, place), 0
		}
	}
	if err := g.explore(ctx, start); err != nil {
		return err
	}
	for group := range r.samplers {
		r.samplers[group] = &sampler{guide: g, random: rand.New(rand.NewPCG(r.runSeed(group, 0), mix(r.seed)))}
	}
	return r.sampleInRounds(ctx)
}

// countsRare reports whether a target's reward is 1 in the rare markings, and not in the usual ones.
func (r *rareStudy) countsRare(t *target) bool { return r.usual == (t.reward.reading == whenFalse) }

func (r *rareStudy) sampleInRounds(ctx context.Context) error {
	for done, next := 0, 1; ; {
		err := r.inGroups(func(group int) error { return r.sampleGroup(ctx, group, next-done) })
		if err != nil {
			return err
		}
		var firings int64
		for _, s := range r.samplers {
			firings += s.firings + int64(next)
		}
		r.options.Report(engine.Progress{Stage: "sampling a rare event", Done: firings, Unit: "firings"})
		effective := r.effective()
		need := minEffective / effective
		for _, t := range r.sampled {
			e := r.estimate(t)
			need = max(need, math.Pow(e.reach()/e.value/r.options.Precision, 2))
		}
		affordable := float64(r.budget) / float64(firings)
		switch {
		case effective == 0 && (firings > rarePatience || affordable < 1.05):
			return errUnsuited
		case effective == 0:
			need = math.Inf(1)
		case need <= 1 || affordable < 1.05:
			return r.conclude(effective, firings)
		}
		done, next = next, int(math.Ceil(float64(next)*min(max(1.1*need, 1.2), 4, affordable)))
	}
}

func (r *rareStudy) sampleGroup(ctx context.Context, group, count int) error {
	s, sums, horizon := r.samplers[group], r.sums[group], math.Inf(1)
	if r.sampled[0].horizon() == fixedTime {
		horizon = r.sampled[0].at
	}
	for range count {
		var one cycleSums
		// Up to a time, each cycle of a plain run adds its chance of being the one that fails.
		for more := true; more; {
			steered, err := s.run(horizon-one.time, true)
			plain, plainErr := s.run(horizon-one.time, false)
			if err = cmp.Or(ctx.Err(), err, plainErr); err != nil || s.firings > 2*r.budget/groups {
				return cmp.Or(err, errUnsuited)
			}
			more = !plain.reached && plain.length < horizon-one.time && !math.IsInf(horizon, 1)
			one.time, one.duration, one.entries = one.time+plain.length, one.duration+steered.duration, one.entries+steered.entries
		}
		main := one.duration
		if s.firstOnly {
			main = one.entries
		}
		sums = cycleSums{sums.count + 1, sums.time + one.time, sums.duration + one.duration, sums.entries + one.entries, sums.squares + main*main}
	}
	r.sums[group] = sums
	return nil
}

// effective returns the number of equal cycles that would be as precise (Kish 1965).
func (r *rareStudy) effective() float64 {
	var sum, squares float64
	for _, s := range r.sums {
		if squares += s.squares; r.samplers[0].firstOnly {
			sum += s.entries
		} else {
			sum += s.duration
		}
	}
	if squares == 0 {
		return 0
	}
	return sum * sum / squares
}

// estimate returns a mean time, or else the probability of the rare side.
func (r *rareStudy) estimate(t *target) estimate {
	for g, s := range r.sums {
		switch tally := &t.tallies[g]; {
		case t.horizon() == fixedTime:
			tally.sum, tally.count = s.entries, s.count
		case t.isProbability():
			tally.sum, tally.count = s.duration, s.time
		case t.horizon() == firstPassage:
			tally.sum, tally.count = s.time, s.entries
		case r.countsRare(t):
			tally.sum, tally.count = s.duration, s.entries
		default:
			tally.sum, tally.count = s.time-s.duration, s.entries
		}
	}
	e := t.jackknife()
	t.tallies = [groups]tally{}
	return e
}

func (r *rareStudy) conclude(effective float64, firings int64) error {
	if effective < manyEvents {
		return errUnsuited // a few weights outweigh the rest, and their spread says nothing of those not seen
	}
	for _, t := range r.sampled {
		e := r.estimate(t)
		if t.Kind != engine.Availability && t.Kind != engine.Reliability { // Its complement has the warnings.
			r.options.Warnf("%s rests on a rare event, so it is estimated by importance sampling", t.Query)
			if e.reach() > r.options.Precision*e.value || effective < minEffective {
				r.options.Warnf("%s is known only to within %.2g, or less well, after %d firings, which is as far as the limit on firings allows", t.Query, e.reach(), firings)
			}
		}
		if e.low = max(e.low, 0); t.Kind == engine.Reliability || t.horizon() == longRun && t.isProbability() && !r.countsRare(t) {
			e.value, e.low, e.high = 1-e.value, 1-e.high, 1-e.low
			for g, replicate := range e.replicates {
				e.replicates[g] = 1 - replicate
			}
		}
		*t.answer = engine.Answer{Value: e.value, Method: method, Simulated: true, Low: e.low, High: e.high, Replicates: e.replicates[:]}
	}
	return nil
}
