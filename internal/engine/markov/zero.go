package markov

import (
	"math"
	"slices"
)

// nudge is far below any rate's rounding error. The methods never subtract, so
// they still see a rate that small.
const nudge = 1e-60

// differentiateAtZero differentiates a chain with rates or initial
// probabilities of 0, such as a coverage of exactly 1. Those hide states from
// the solver, so their one-sided derivatives come from a second chain in which
// they are barely above 0.
func (s *Solver) differentiateAtZero(r run, q Question, weight float64, g *Gradient) error {
	var plain, nudged Gradient
	plain.Clear(&s.chain)
	nudged.Clear(&s.chain)
	here, err := s.Solve(r.ctx, q, r.options)
	if err != nil || math.IsInf(here.Value, 1) {
		return err
	}
	if err := s.differentiateLimit(r, q, 1, &plain); err != nil {
		return err
	}
	var near Solver
	tiny := s.loadNudged(&near)
	there, err := near.Solve(r.ctx, q, r.options)
	if err == nil {
		err = near.Differentiate(r.ctx, q, 1, r.options, &nudged)
	}
	if err != nil && !gaveUp(err) {
		return err
	}
	// A change that is not of the order of the nudge is a jump.
	negligible := math.Sqrt(nudge) * max(1, math.Abs(here.Value))
	smooth := err == nil && math.Abs(there.Value-here.Value) <= negligible+100*tolerance*math.Abs(here.Value) &&
		sameDistribution(plain.Reward, nudged.Reward)
	pick := func(taken bool, plain, nudged, step float64) float64 {
		switch {
		case taken:
			return weight * plain
		case smooth && math.Abs(nudged)*step <= negligible:
			return weight * nudged
		}
		return math.NaN()
	}
	for class := range g.Rates {
		g.Rates[class] += pick(s.taken[class], plain.Rates[class], nudged.Rates[class], tiny)
	}
	for i := range g.Initial {
		g.Initial[i] += pick(s.taken[len(g.Rates)+i], plain.Initial[i], nudged.Initial[i], nudge)
	}
	addScaled(g.Reward, weight, plain.Reward)
	return nil
}

// sameDistribution reports whether a nudge has left the long run where it was.
// If not, even an answer that stays the same has other derivatives just above 0.
func sameDistribution(plain, nudged []float64) bool {
	return slices.EqualFunc(plain, nudged, func(p, q float64) bool {
		return math.Abs(p-q) <= math.Sqrt(nudge)+2*forGradient*maxSpread*p
	})
}

// loadNudged gives near the chain without its zeros, and returns the rate that
// replaces them.
func (s *Solver) loadNudged(near *Solver) float64 {
	c := Chain{s.chain.Graph, slices.Clone(s.chain.Rates), slices.Clone(s.chain.Initial), s.chain.Discrete}
	tiny := nudge
	for _, rate := range c.Rates {
		if rate > 0 {
			tiny = min(tiny, nudge*rate)
		}
	}
	for class, rate := range c.Rates {
		c.Rates[class] = max(rate, tiny, math.SmallestNonzeroFloat64)
	}
	for i, start := range c.Initial {
		if start.Probability == 0 {
			c.Initial[i].Probability = nudge
		}
	}
	near.Load(&c)
	return tiny
}
