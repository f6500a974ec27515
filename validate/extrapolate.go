package validate

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nines/nines/internal/engine/bdd"
	"github.com/nines/nines/internal/note"
	"github.com/nines/nines/internal/timeunit"
)

// extrapolation carries a diagnosis over to the real failure and repair times.
// Production downtime is the amended structure's at those times, plus each gap at
// the rate at which its event really happens. Whatever the run left open widens
// the interval.
type extrapolation struct {
	*diagnosis
	// base is the control without the dependencies that the run showed.
	base *Structure
	// seenShares has, for each dependency, the share of its production downtime that
	// is no older than the run ever saw it.
	seenShares []float64
	// untested is the probability of the states not seen to be survived, and
	// unconfirmed the share of downtime from cut sets not seen to bring the service down.
	untested, unconfirmed float64
	// timing is the error in seconds that each outage may have.
	timing float64
	// trials would settle them, each with the unavailability that hangs on it.
	trials []openTrial
}

type openTrial struct {
	note.Trial
	width float64
}

// extrapolate returns nil when the history holds no fault to learn from.
func extrapolate(ctx context.Context, d *diagnosis) (_ *extrapolation, err error) {
	if !d.model.Accelerated || d.faultCount() == 0 {
		return nil, nil
	}
	e := &extrapolation{diagnosis: d}
	if e.base, err = e.without(ctx, func(int) bool { return true }); err != nil {
		return nil, err
	}
	for _, dependency := range d.dependencies {
		e.seenShares = append(e.seenShares, e.seenShare(dependency))
	}
	e.timing = d.timingError(e.alpha)
	var likeliest []int
	if e.untested, likeliest = d.untestedStates(); len(likeliest) > 0 {
		e.open(likeliest, 0, e.untested)
	}
	e.unconfirmed, err = d.unconfirmedCuts(ctx)
	return e, err
}

// without is the control less some of the dependencies, by their index.
func (e *extrapolation) without(ctx context.Context, dropped func(int) bool) (*Structure, error) {
	if len(e.dependencies) == 0 {
		return e.control, nil
	}
	a := e.amendment
	a.cuts = nil
	for i, d := range e.dependencies {
		if d.finding < 0 || !dropped(i) {
			a.cuts = append(a.cuts, d.cuts()...)
		}
	}
	return e.claim.Structure.amended(ctx, a)
}

func (e *extrapolation) open(components []int, hold, width float64) {
	e.trials = append(e.trials, openTrial{note.Trial{Components: e.names(components), HoldS: hold}, width})
}

// holdFor is how long a trial must last to tell a cut set from a gap.
func (e *extrapolation) holdFor(component int) float64 {
	return cmp.Or(e.claim.Hold.Seconds(), e.realRepair(component))
}

// at is the production unavailability at the components' real chances, with the
// part of its upper margin that is for gaps too short to see.
func (e *extrapolation) at(ctx context.Context, chances []bdd.Chance, shares []float64) (u bounds, unseen float64, err error) {
	rates, structural, err := eventRates(ctx, e.control, chances)
	if err != nil {
		return u, 0, err
	}
	u = bounds{structural, structural, structural}
	if len(e.dependencies) > 0 {
		// The dependencies keep their shares of what they add to the base.
		base := e.base.unavailability(chances)
		u.low = base + (structural-base)*floats.Dot(shares, e.seenShares)
	}
	var below, above float64
	for i, d := range e.allDelays() {
		cost, rate := d.cost, rates[d.trigger].of(d.components)
		if i >= len(e.delays) { // it may be a coincidence
			above = math.Hypot(above, rate*cost.high)
			continue
		}
		u = bounds{u.estimate + rate*cost.estimate, u.low + rate*cost.estimate, u.high + rate*cost.estimate}
		below, above = math.Hypot(below, rate*(cost.estimate-cost.low)), math.Hypot(above, rate*(cost.high-cost.estimate))
	}
	trusted := e.trustedGaps(rates)
	u = bounds{u.estimate + trusted.estimate, u.low + trusted.low, u.high + trusted.high}
	for _, group := range e.partial {
		for _, c := range group {
			u.high += chances[c].False
		}
	}
	blur := floats.Sum(rates[recovery]) * e.timing
	unseen = e.unseenGaps(rates[failover])
	u.low = max(0, u.low-below-blur-e.unconfirmed*structural)
	if u.high += above + blur + unseen + e.untested + e.unrelatedShare(); e.unended {
		u.high = 1
	}
	return u, unseen, nil
}

// fill gives a service its production figure, at the stated times, and its findings
// their cost. It returns the function that adds uncertain parameters to the interval.
func (e *extrapolation) fill(ctx context.Context, s *Service) (widen func() error, _ error) {
	chances := e.model.chances(realTimes)
	shares, err := e.price(ctx, chances)
	if err != nil {
		return nil, err
	}
	u, unseen, err := e.at(ctx, chances, shares)
	if err != nil {
		return nil, err
	}
	s.Production = NewProduction(u.estimate, u.low, u.high)
	s.Production.Basis = e.basis(unseen > (u.high-u.low)/2)
	slices.SortStableFunc(e.trials, func(a, b openTrial) int { return cmp.Compare(b.width, a.width) })
	for _, trial := range e.trials {
		if trial.width > minOpenShare*u.estimate {
			s.Production.Unsettled = append(s.Production.Unsettled, trial.Trial)
		}
	}
	if u.estimate > 0 {
		s.UntestedShare = new(e.untested / u.estimate)
	}
	s.Fixes, err = e.repairFixes(ctx, chances)
	return func() error {
		var lows, highs []float64
		for _, draw := range e.model.Draws {
			for c, times := range draw {
				chances[c] = times.chance()
			}
			u, _, err := e.at(ctx, chances, shares)
			if err != nil {
				return err
			}
			lows, highs = append(lows, u.low), append(highs, u.high)
		}
		s.Production.Widen(lows, highs, e.alpha)
		return nil
	}, err
}

// minOpenShare of the production downtime must hang on a trial for it to be named.
const minOpenShare = 0.1

// price gives each finding its production downtime, and notes the trials that
// would settle it. It returns each dependency's share of the downtime of them all.
func (e *extrapolation) price(ctx context.Context, chances []bdd.Chance) (shares []float64, _ error) {
	rates, whole, err := eventRates(ctx, e.control, chances)
	if err != nil {
		return nil, err
	}
	for i, d := range e.dependencies {
		others, err := e.without(ctx, func(j int) bool { return j == i })
		if err != nil {
			return nil, err
		}
		cost := max(0, whole-others.unavailability(chances))
		if shares = append(shares, cost); d.finding < 0 {
			continue
		}
		f := &e.findings[d.finding]
		if f.ProductionMinutes = timeunit.MinutesPerYear(cost); e.seenShares[i] < 1-minOpenShare {
			f.Detail.Value = d.held
			e.open(d.cuts()[0], e.holdFor(d.components[0]), cost*(1-e.seenShares[i]))
		}
	}
	if total := floats.Sum(shares); total > 0 {
		floats.Scale(1/total, shares)
	}
	for i, d := range e.allDelays() {
		rate := rates[d.trigger].of(d.components)
		if i < len(e.delays) {
			e.findings[d.finding].ProductionMinutes = timeunit.MinutesPerYear(rate * d.cost.estimate)
		}
		if d.trigger == failover && d.unsettled(e.slack) {
			e.open(d.components[:1], e.holdFor(d.components[0]), rate*(d.cost.high-d.cost.low))
		}
	}
	for _, group := range e.partial {
		e.open(group[:1], e.holdFor(group[0]), chances[group[0]].False*float64(len(group)))
	}
	return shares, nil
}

// repairFixes says what halving each group's repair time would save in the system
// as the run found it.
func (e *extrapolation) repairFixes(ctx context.Context, chances []bdd.Chance) (fixes []note.Fix, _ error) {
	const maxTried = 8
	shares, err := e.model.criticality(ctx, e.control, realTimes)
	groups := slices.DeleteFunc(slices.Clone(e.groups), func(g []int) bool { return shares[e.model.Components[g[0]].group()] == 0 })
	slices.SortStableFunc(groups, func(a, b []int) int {
		return cmp.Compare(shares[e.model.Components[b[0]].group()], shares[e.model.Components[a[0]].group()])
	})
	whole := e.control.unavailability(chances)
	for _, group := range groups[:min(len(groups), maxTried)] {
		faster := slices.Clone(chances)
		for _, c := range group {
			faster[c] = chanceOf(e.model.Components[c].Real.TTF.Mean(), e.realRepair(c)/2)
		}
		fixes = append(fixes, note.Fix{
			Change: note.HalveRepair, Components: e.names(group), Group: e.wholeGroup(group),
			MinutesPerYear: timeunit.MinutesPerYear(whole - e.control.unavailability(faster)),
		})
	}
	return fixes, err
}

func (e *extrapolation) basis(shortGaps bool) (kinds []note.Kind) {
	add := func(kind note.Kind, holds bool) {
		if holds {
			kinds = append(kinds, kind)
		}
	}
	add(note.WithoutModel, len(e.claim.Structure.members) == 0)
	add(note.WithStructure, e.control != e.claim.Structure)
	add(note.WithGaps, len(e.delays) > 0)
	add(note.WithoutRedundancy, len(e.survivedCuts) > 0)
	add(note.WithoutUnrelated, len(e.partial) > 0 || len(e.unrelated) > 0)
	add(note.WithoutUnended, e.unended)
	add(note.ShortGaps, shortGaps)
	return kinds
}

// rateList has a number of events a second for each component.
type rateList []float64

func (r rateList) of(components []int) (total float64) {
	for _, c := range components {
		total += r[c]
	}
	return total
}

// eventRates says how often each kind of event happens in the long run. A repair
// is a recovery when its component is critical, which has the probability of its
// Birnbaum importance.
func eventRates(ctx context.Context, structure *Structure, chances []bdd.Chance) (rates [triggers]rateList, unavailability float64, err error) {
	evaluator := structure.evaluator(chances)
	whole := evaluator.Chance()
	importance, err := evaluator.Gradient(ctx)
	if err != nil {
		return rates, 0, err
	}
	for c, chance := range chances {
		upWithout := whole.True - chance.True*importance[c].Value
		if upWithout < 1e-12 {
			upWithout = 0 // all that is left of an essential component's is rounding
		}
		rates[failover] = append(rates[failover], chance.Slope*upWithout)
		rates[recovery] = append(rates[recovery], chance.Slope*math.Abs(importance[c].Value))
	}
	rates[failback] = rates[failover]
	return rates, whole.False, nil
}
