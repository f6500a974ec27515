package prism

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nines/nines/internal/engine/markov"
)

// solve returns a property's value, over the states of its filter.
func (c *checker) solve(p *property) (markov.Result, error) {
	pl, err := c.plan(p)
	if err != nil {
		return markov.Result{}, err
	}
	states, err := c.filtered(p)
	if err != nil {
		return markov.Result{}, err
	}
	p.factor = 1
	switch {
	case p.Filter == "sum":
		p.factor = float64(len(states))
	case len(states) == 1 || p.Filter == "avg":
	case p.Filter == "first":
		states = []int{slices.MinFunc(states, func(a, b int) int { return slices.Compare(c.State(a, nil), c.State(b, nil)) })}
	case p.Filter == "state":
		return markov.Result{}, p.Pos.Errorf("filter(state, ...) needs one state, and %d satisfy its condition", len(states))
	case p.Filter == "":
		return c.agreed(p, &pl, states)
	default:
		return c.extreme(p, &pl, states, p.Filter == "max")
	}
	p.starts = uniform(states)
	result, _, err := c.evaluate(p, &pl, p.starts)
	result.Value, result.Error = p.factor*result.Value, p.factor*result.Error
	return result, err
}

func (c *checker) filtered(p *property) (states []int, err error) {
	if p.over == nil {
		for _, start := range c.chain.Initial {
			states = append(states, start.State)
		}
		return states, nil
	}
	holds, err := c.satisfying(p.over)
	for state, is := range holds {
		if is {
			states = append(states, state)
		}
	}
	if err == nil && len(states) == 0 {
		err = p.over.Pos().Errorf("no reachable state satisfies this filter")
	}
	return states, err
}

func uniform(states []int) []markov.Start {
	starts := make([]markov.Start, len(states))
	for i, state := range states {
		starts[i] = markov.Start{State: state, Probability: 1 / float64(len(states))}
	}
	return starts
}

// agreed returns the value that all of several initial states have.
func (c *checker) agreed(p *property, pl *plan, states []int) (markov.Result, error) {
	low, err := c.extreme(p, pl, states, false)
	if err != nil {
		return low, err
	}
	high, err := c.extreme(p, pl, states, true)
	if err == nil && high.Value-low.Value > low.Error+high.Error+1e-12*math.Abs(low.Value) {
		err = p.Pos.Errorf(`%s is from %g to %g over the %d initial states; choose with filter(min, ..., "init"), max or avg`, p.Name, low.Value, high.Value, len(states))
	}
	return high, err
}

// extreme finds the state with the highest or lowest value, and solves from it.
// The derivatives by a distribution over the states give all their values at once.
func (c *checker) extreme(p *property, pl *plan, states []int, highest bool) (markov.Result, error) {
	if pl.infinite != nil {
		finite := slices.DeleteFunc(slices.Clone(states), func(state int) bool { return pl.infinite[state] })
		if len(finite) == 0 || highest && len(finite) < len(states) {
			p.starts = uniform(states)
			return markov.Result{Value: math.Inf(1), Method: methodGraph}, nil
		}
		states = finite
	}
	_, stages, err := c.evaluate(p, pl, uniform(states))
	if err != nil {
		return markov.Result{}, err
	}
	d, err := c.differentiate(p, pl, stages)
	if err != nil {
		return markov.Result{}, err
	}
	best := floats.MinIdx(d.byStart)
	if highest {
		best = floats.MaxIdx(d.byStart)
	}
	p.starts = uniform(states[best : best+1])
	result, _, err := c.evaluate(p, pl, p.starts)
	// Values that differ by less than the accuracy of the largest cannot be ranked.
	result.Error += min(math.Abs(result.Value), 1e-12*floats.Norm(d.byStart, math.Inf(1)))
	return result, err
}
