package survey

import (
	"cmp"
	"math"
	"slices"
)

// maxStates limits the states that are listed. The others count as untested.
const maxStates = 100_000

// state is a set of injected components that are down while the others are up.
type state struct {
	// failed has only those that depend on no other member, and down adds all that
	// depend on them.
	failed, down set
	size         int
	probability  float64
}

// space lists the likeliest states, from the likeliest down.
type space struct {
	states []state
	// threshold is the least probability that was listed, and rest the sum of
	// the probabilities that were not.
	threshold, rest float64
	// full says that maxStates allows no lower threshold.
	full bool
}

// refine lowers the threshold until the rest is at most a given probability.
func (s *system) refine(from *space, rest float64) *space {
	best := from
	if best == nil {
		best = s.enumerate(1)
	}
	for !best.full && best.rest > rest {
		next := s.enumerate(best.threshold / 8)
		if next == nil {
			best.full = true
			break
		}
		best = next
	}
	if best != from {
		slices.SortStableFunc(best.states, func(a, b state) int { return cmp.Compare(b.probability, a.probability) })
	}
	return best
}

// enumerate lists every single failure and each state of at least a threshold,
// or returns nil if they are too many. It sums what it leaves out without
// subtraction, so that the rest keeps its digits.
func (s *system) enumerate(threshold float64) *space {
	type candidate struct {
		component int
		odds      float64
	}
	var order []candidate
	allUp := 1.0
	for c, chance := range s.chances() {
		if s.injected.has(c) {
			order, allUp = append(order, candidate{c, chance.False / chance.True}), allUp*chance.True
		}
	}
	slices.SortStableFunc(order, func(a, b candidate) int { return cmp.Compare(b.odds, a.odds) })
	logOdds := make([]float64, len(order)+1) // of anything at all, from each candidate on
	for i := len(order) - 1; i >= 0; i-- {
		logOdds[i] = logOdds[i+1] + math.Log1p(order[i].odds)
	}
	result := &space{threshold: threshold}
	var extend func(failed set, probability float64, from int)
	extend = func(failed set, probability float64, from int) {
		for i := from; i < len(order) && len(result.states) <= maxStates; i++ {
			p := probability * order[i].odds
			if p < threshold && !failed.empty() {
				result.rest += probability * math.Expm1(logOdds[i])
				return
			}
			more := failed.with(order[i].component)
			roots := s.roots(more)
			result.states = append(result.states, state{roots, s.closure(roots), roots.size(), p})
			extend(more, p, i+1)
		}
	}
	if extend(set{}, allUp, 0); len(result.states) > maxStates {
		return nil
	}
	return result
}
