package fit

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/nines/nines/distributions"
)

const (
	// A test stops once enough simulated samples fit as badly as the real one, or
	// else after the most (Besag and Clifford's sequential Monte Carlo test).
	enoughWorse    = 10
	maxSimulations = 199
	minP           = 1.0 / (maxSimulations + 1)
	// maxTested periods, evenly spread, stand for a longer log. So many already
	// reject a family that is slightly off.
	maxTested = 1000
)

// Test is a Cramér–von Mises test of a family, against the Kaplan–Meier estimate.
// Tables of the statistic hold only for parameters known beforehand, so its
// distribution comes from samples that are drawn from the fit, censored and
// rounded as the log was, and fitted again.
type Test struct {
	// P is the chance of so bad a fit if the family is right. It is never under minP.
	P        float64 `json:"p"`
	Rejected bool    `json:"rejected"`
	// Periods is how many were tested: only those whose start was seen.
	Periods int `json:"periods"`
}

// testable returns the periods that a test can simulate.
func testable(observed []observation) []observation {
	fresh := slices.DeleteFunc(slices.Clone(observed), func(o observation) bool { return !o.fresh })
	if len(fresh) <= maxTested {
		return fresh
	}
	spread := make([]observation, maxTested)
	for i := range spread {
		spread[i] = fresh[int64(i)*int64(len(fresh))/maxTested]
	}
	return spread
}

// test returns nil if the periods cannot be fitted, or ctx ends.
func (r rounding) test(ctx context.Context, f family, observed []observation, how rigour) *Test {
	s := r.sample(observed)
	if s.ends < minFitted || s.total == 0 {
		return nil
	}
	best, _, ok := s.maximise(f)
	if !ok {
		return nil
	}
	fitted := f.at(best)
	distance := s.distance(fitted)
	random := rand.New(rand.NewPCG(uint64(len(observed)), math.Float64bits(s.total)))
	quick, drawn := search{1 / math.Sqrt(s.ends), 1e-3, 8}, make([]observation, len(observed))
	worse, runs := 0, 0
	for ; runs < how.simulations && worse < enoughWorse; runs++ {
		if ctx.Err() != nil {
			return nil
		}
		for i, o := range observed {
			length := r.record(fitted.Sample(random))
			drawn[i] = observation{length: min(length, o.limit), fresh: true, ended: length <= o.limit}
		}
		simulated := r.sample(drawn)
		again, _, ok := simulated.newton(f, best, 0.02)
		if !ok {
			again, _, ok = simulated.climb(f, best, quick)
		}
		if !ok || simulated.distance(f.at(again)) >= distance {
			worse++
		}
	}
	p := float64(worse+1) / float64(runs+1)
	if worse == enoughWorse {
		p = float64(worse) / float64(runs)
	}
	return &Test{P: p, Rejected: p <= max(how.alpha(), minP)+1e-12, Periods: len(observed)}
}

// distance is the mean square of the gap between a distribution and the
// Kaplan–Meier estimate, at the middle of each of its steps. Each complete period
// weighs the same: the last steps, with few periods left, are large and noisy.
func (s *sample) distance(d distributions.Distribution) (sum float64) {
	atRisk, surviving, unended := s.ends, 1.0, s.unended
	for _, t := range unended {
		atRisk += t.count
	}
	for _, t := range s.complete {
		for ; len(unended) > 0 && unended[0].length < t.length; unended = unended[1:] {
			atRisk -= unended[0].count
		}
		step, fitted := surviving*t.count/atRisk, d.Survival(t.length)
		if t.length < coarse*s.grain {
			low, high := s.cell(t.length)
			fitted = (d.Survival(low) + d.Survival(high)) / 2
		}
		gap := surviving - step/2 - fitted
		sum += t.count / s.ends * gap * gap
		surviving, atRisk = surviving-step, atRisk-t.count
	}
	return sum
}
