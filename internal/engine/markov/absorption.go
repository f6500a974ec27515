package markov

import (
	"math"
	"slices"
)

// newAbsorption returns the way to the Stop states, with the reward of an Earned
// or Absorbed question. Its two ends are the Stop states with no reward, and
// those with one.
func newAbsorption(r run, c *Chain, q Question) (*renewal, error) {
	if _, err := r.hold("an absorption", c.Graph.Bytes()+32*int64(len(q.Stop))); err != nil {
		return nil, err
	}
	var passing []int32
	index := slices.Repeat([]int32{-1}, len(q.Stop))
	reached := reachable(c, q.Stop)
	for state, is := range reached {
		if is && !q.Stop[state] {
			index[state] = int32(len(passing))
			passing = append(passing, int32(state))
		}
	}
	var ends []bool // whether each has a reward; an end that is never reached must not exist
	for state, is := range q.Stop {
		if !is || !reached[state] {
			continue
		}
		rewarded := q.Kind == Absorbed && q.Reward[state] != 0
		if !slices.Contains(ends, rewarded) {
			ends = append(ends, rewarded)
		}
		index[state] = int32(len(passing) + slices.Index(ends, rewarded))
	}
	w := newRenewal(c, passing, index, len(ends))
	if end := slices.Index(ends, true); end >= 0 {
		w.reward[len(passing)+end] = 1
	}
	for i := 0; q.Kind == Earned && i < len(passing); i++ {
		w.reward[i] = q.Reward[passing[i]]
	}
	return w, nil
}

func absorb(r run, c *Chain, q Question) (Result, error) {
	w, err := newAbsorption(r, c, q)
	if err != nil {
		return Result{}, err
	}
	if w.ends == 0 || !irreducible(w.graph, w.rates) {
		return Result{Value: math.Inf(1), Method: methodGraph}, nil
	}
	r.held += w.bytes()
	return w.perCycle(r)
}

func differentiateAbsorption(r run, c *Chain, q Question, weight float64, g *Gradient) error {
	w, err := newAbsorption(r, c, q)
	if err != nil || w.ends == 0 || !irreducible(w.graph, w.rates) {
		return err
	}
	r.held += w.bytes()
	if err := w.differentiate(r, weight, g); err != nil || q.Kind == Absorbed {
		return err
	}
	cycles := dot(w.pi, w.ended)
	for i, state := range w.passing {
		g.Reward[state] += weight * w.pi[i] / cycles
	}
	return nil
}

// Distribution follows the answer to an Instant question, and returns the
// probability of each state at its time. Each is right to a relative error, apart
// from errors that together come to no more than absolute. The caller must not
// change them.
func (s *Solver) Distribution() (probabilities []float64, relative, absolute float64) {
	o := s.transient.known
	return o.at, o.relative, o.absolute
}
