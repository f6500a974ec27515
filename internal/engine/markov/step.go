package markov

import (
	"math"
	"slices"
)

// operator is a stochastic matrix M that depends on the chain's rates.
type operator interface {
	forward(r run, xm, x []float64) error  // sets xm to the row x times M
	backward(r run, mu, u []float64) error // sets mu to M times the column u

	// addGradient adds weight times the derivative of x M u to byRate.
	addGradient(x, xm, u, mu []float64, weight float64, byRate []float64)
}

// step moves a distribution over a length of time, as a polynomial in an
// operator M. Its first term is the distribution. Each of the next plain terms
// is the one before times M, and each of the rest is the one before times I - M.
type step struct {
	operator
	plain int
	end   []float64 // the terms' weights in the distribution at the end
	stay  []float64 // and in the time spent in each state
}

// terms visits the terms that start from x. Each lasts until the next but one.
func (s *step) terms(r run, x []float64, buffers *[2][]float64, visit func(k int, term []float64)) error {
	visit(0, x)
	for k := 1; k < len(s.end); k++ {
		next := buffers[k&1]
		if err := s.forward(r, next, x); err != nil {
			return err
		}
		if k > s.plain {
			subtractFrom(x, next)
		}
		x = next
		visit(k, x)
	}
	return nil
}

// subtractFrom sets y to x - y.
func subtractFrom(x, y []float64) {
	for i, v := range x {
		y[i] = v - y[i]
	}
}

// advance adds the distribution after the step to at, and the time spent in
// each state to occupancy, which may be nil. It shows the terms to watch, which
// may be nil too.
func (s *step) advance(r run, at, occupancy, x []float64, buffers *[2][]float64, watch func(k int, term []float64)) error {
	return s.terms(r, x, buffers, func(k int, term []float64) {
		if s.end[k] != 0 {
			addScaled(at, s.end[k], term)
		}
		if occupancy != nil {
			addScaled(occupancy, s.stay[k], term)
		}
		if watch != nil {
			watch(k, term)
		}
	})
}

// reverser differentiates steps, and keeps its buffers between them.
type reverser struct {
	buffers   [2][]float64
	terms     [][]float64
	u, mu, xm []float64
}

func newReverser(n int) *reverser {
	vector := func() []float64 { return make([]float64, n) }
	return &reverser{buffers: [2][]float64{vector(), vector()}, u: vector(), mu: vector(), xm: vector()}
}

// reverse is the adjoint of advance from x. It takes the derivatives of an
// answer by at and by occupancy, either of which may be nil, adds those by the
// rates to byRate, and returns those by x.
func (v *reverser) reverse(r run, s *step, x, byAt, byOccupancy, byRate []float64) ([]float64, error) {
	err := s.terms(r, x, &v.buffers, func(k int, term []float64) {
		if k == len(v.terms) {
			v.terms = append(v.terms, nil)
		}
		v.terms[k] = append(v.terms[k][:0], term...)
	})
	clear(v.u)
	for k := len(s.end) - 1; err == nil; k-- {
		if byAt != nil {
			addScaled(v.u, s.end[k], byAt)
		}
		if byOccupancy != nil {
			addScaled(v.u, s.stay[k], byOccupancy)
		}
		if k == 0 {
			break
		}
		err = s.backward(r, v.mu, v.u)
		if k <= s.plain {
			s.addGradient(v.terms[k-1], v.terms[k], v.u, v.mu, 1, byRate)
		} else {
			copy(v.xm, v.terms[k])
			subtractFrom(v.terms[k-1], v.xm)
			s.addGradient(v.terms[k-1], v.xm, v.u, v.mu, -1, byRate)
			subtractFrom(v.u, v.mu)
		}
		v.u, v.mu = v.mu, v.u
	}
	return slices.Clone(v.u), err
}

// addFlowGradient adds the derivative of weight * x Q u, for the generator Q, to byRate.
func addFlowGradient(g *Graph, x, u []float64, weight float64, byRate []float64) {
	for i, p := range x {
		if p != 0 {
			for _, arc := range g.Row(i) {
				byRate[arc.Class] += weight * p * (u[arc.To] - u[i])
			}
		}
	}
}

// uniform is the operator I + Q / rate: the chain as seen at the ticks of one
// Poisson clock that is faster than any state (Jensen's uniformization). A
// chain in discrete time is that already, with a rate of 1.
type uniform struct {
	graph    *Graph
	rate     float64
	discrete bool
	jump     []float64 // the probability of each class of arcs
	leave    []float64 // the probability of leaving each state
}

func (c *transient) uniformize(time float64) *uniform {
	u := &uniform{graph: c.chain.Graph, rate: 1, discrete: c.chain.Discrete}
	if !u.discrete {
		u.rate = max(1.02*c.fastest, 1/time)
	}
	u.jump, u.leave = make([]float64, len(c.chain.Rates)), make([]float64, len(c.exit))
	for class, rate := range c.chain.Rates {
		u.jump[class] = rate / u.rate
	}
	for i, exit := range c.exit {
		// 0.7 + 0.2 + 0.1 falls short of 1 only by rounding.
		if u.leave[i] = exit / u.rate; 1-u.leave[i] < 2*epsilon*float64(len(u.graph.Row(i))) {
			u.leave[i] = 1
		}
	}
	return u
}

// work returns the cost of one term.
func (u *uniform) work() float64 { return float64(u.graph.arcs + 4*u.graph.states) }

func (u *uniform) forward(r run, xm, x []float64) error {
	// Rounding 1 - leave would err the same way at every step.
	for i, p := range x {
		xm[i] = p - p*u.leave[i]
	}
	for i, p := range x {
		if math.Abs(p) > flushed {
			for _, arc := range u.graph.Row(i) {
				xm[arc.To] += p * u.jump[arc.Class]
			}
		}
	}
	return r.ctx.Err()
}

func (u *uniform) backward(r run, mv, v []float64) error {
	for i, here := range v {
		sum := here - here*u.leave[i]
		for _, arc := range u.graph.Row(i) {
			sum += u.jump[arc.Class] * v[arc.To]
		}
		mv[i] = sum
	}
	return r.ctx.Err()
}

func (u *uniform) addGradient(x, _, v, _ []float64, weight float64, byRate []float64) {
	addFlowGradient(u.graph, x, v, weight/u.rate, byRate)
}

// step returns the step over a length of time. It has at least least terms,
// and leaves out a probability of less than tail.
func (u *uniform) step(length, tail float64, minTerms int) *step {
	var end []float64
	if u.discrete {
		end = append(make([]float64, int(length)), 1)
	} else {
		end = poissonWeights(u.rate*length, tail, minTerms)
	}
	stay, later := make([]float64, len(end)), 0.0
	for k := len(end) - 1; k >= 0; k-- {
		stay[k], later = later/u.rate, later+end[k]
	}
	return &step{operator: u, plain: len(end), end: end, stay: stay}
}

// poissonWeights returns the probabilities of 0, 1, 2, ... events, working outwards
// from the likeliest count as Fox and Glynn do, so that none overflows.
func poissonWeights(mean, tail float64, minTerms int) []float64 {
	mode := int(mean)
	weights := make([]float64, mode+1)
	weights[mode] = 1
	for k := mode; k > 0 && weights[k] > minProbability; k-- {
		weights[k-1] = weights[k] * float64(k) / mean
	}
	for k := mode + 1; k < minTerms || weights[k-1] > tail/(1+mean); k++ {
		weights = append(weights, weights[k-1]*mean/float64(k))
	}
	normalize(weights)
	return weights
}
