package markov

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// direct solves an irreducible chain by elimination. It keeps its plan, which
// does not depend on the rates.
type direct struct {
	plain   *factor
	refused error   // by the last plan
	budget  float64 // of that plan

	rooted *factor // plain, but ending with the likeliest state
	fresh  bool    // rooted has the rates of the last solve
}

// plan prepares an elimination, unless it would take more than a budget of multiplications.
func (d *direct) plan(r run, g *Graph, budget float64) error {
	switch {
	case d.plain != nil:
		return nil
	case d.refused != nil && budget <= d.budget:
		return d.refused
	}
	p, err := planElimination(r, g, 0, budget)
	if err == nil {
		d.plain = newFactor(p)
	} else if gaveUp(err) {
		d.refused, d.budget = err, budget
	}
	return err
}

// solve sets pi to the stationary distribution.
func (d *direct) solve(r run, g *Graph, rates, pi []float64) error {
	if err := d.plan(r, g, math.Inf(1)); err != nil {
		return err
	}
	d.fresh = false
	r.held += d.plain.bytes()
	return d.plain.stationary(r, rates, pi)
}

// rootedFactor returns the last solve's elimination, ending with a likely
// state. What the chain earns on the way to an unlikely one is a difference of
// huge sums.
func (d *direct) rootedFactor(r run, rates, pi []float64) (*factor, error) {
	last, likeliest := len(pi)-1, floats.MaxIdx(pi)
	if pi[d.plain.order[last]] >= pi[likeliest]/16 {
		return d.plain, nil
	}
	if d.rooted == nil || int(d.rooted.order[last]) != likeliest {
		r.held += d.plain.bytes()
		p, err := d.plain.withRoot(r, likeliest)
		if err != nil {
			return nil, err
		}
		d.rooted, d.fresh = newFactor(p), false
	}
	if !d.fresh {
		if err := d.rooted.eliminate(r, rates, 0); err != nil {
			return nil, err
		}
		d.fresh = true
	}
	return d.rooted, nil
}

// bias sets h to a solution of the Poisson equation of a reward.
func (d *direct) bias(r run, rates, pi, reward, h []float64) error {
	f, err := d.rootedFactor(r, rates, pi)
	if err == nil {
		centred := slices.Clone(reward)
		floats.AddConst(-dot(pi, reward), centred)
		f.bias(h, centred)
	}
	return err
}
