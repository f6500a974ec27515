package markov

import (
	"fmt"
	"math"
)

// The resolvent R = (I - Q / rate)^-1 moves a chain over one exponential time
// of that rate. It is a stochastic matrix, and costs the same however stiff the
// chain is. A step of length phases / rate is exactly
//
//	R^phases * sum over k of L_k * (I - R)^k,
//
// where L_k is the Laguerre polynomial of order phases - 1, at phases. R^phases
// runs the chain for an Erlang time with the right mean, and the sum undoes
// that time's spread. Cut short, this is a method whose order is corrections,
// and that wipes out whatever is much faster than its step. More terms would
// have weights so large as to magnify rounding.
const (
	phases      = 12
	corrections = 14
)

// resolvent is the operator R.
type resolvent interface {
	operator
	setRate(r run, rate float64) error
	work() float64 // spent so far
}

// implicitStep returns the step of a resolvent with this rate.
func implicitStep(op resolvent, rate float64) *step {
	laguerre := [corrections + 1]float64{1, 0}
	for k := 1; k < corrections; k++ {
		laguerre[k+1] = (float64(2*k)*laguerre[k] - float64(k+phases-1)*laguerre[k-1]) / float64(k+1)
	}
	s := &step{operator: op, plain: phases, end: append(make([]float64, phases), laguerre[:]...)}
	// The time spent is (step - I) / Q, and 1 / Q is -R / (rate * (I - R)).
	s.stay = make([]float64, len(s.end))
	for k := 1; k <= phases; k++ {
		s.stay[k] = 1 / rate
	}
	for k := 1; k <= corrections; k++ {
		s.stay[phases+k-1] -= laguerre[k] / rate
		s.stay[phases+k] += laguerre[k] / rate
	}
	return s
}

// eliminated is a resolvent that solves by GTH elimination.
type eliminated struct {
	*factor
	rates       []float64
	rate, spent float64
}

func (e *eliminated) work() float64 { return e.spent }

func (e *eliminated) setRate(r run, rate float64) error {
	if rate == e.rate {
		return nil
	}
	e.rate, e.spent = rate, e.spent+e.pattern.work
	return e.eliminate(r, e.rates, rate)
}

func (e *eliminated) forward(r run, xm, x []float64) error {
	y := e.sum
	for k, state := range e.order {
		y[k] = e.rate * x[state]
	}
	for k := range y {
		scatter(y, e.column(k), y[k], e.jump[e.start[k]:])
	}
	for k := len(y) - 1; k >= 0; k-- {
		y[k] = (y[k] + gather(y, e.column(k), e.inflow[e.start[k]:])) / e.exit[k]
		xm[e.order[k]] = y[k]
	}
	e.spent += float64(2*len(e.later) + 16*len(y))
	return r.ctx.Err()
}

func (e *eliminated) backward(r run, mu, u []float64) error {
	h := e.sum
	e.reduce(h, u, len(h))
	for k := len(h) - 1; k >= 0; k-- {
		h[k] += gather(h, e.column(k), e.jump[e.start[k]:])
		mu[e.order[k]] = e.rate * h[k]
	}
	return r.ctx.Err()
}

func (e *eliminated) addGradient(_, xm, _, mu []float64, weight float64, byRate []float64) {
	addFlowGradient(e.graph, xm, mu, weight/e.rate, byRate)
}

// relaxed is a resolvent that solves by Gauss-Seidel sweeps, for a chain too
// large to eliminate. That is quick when the fast rates form no cycle, as when
// failures are rare and repairs are quick.
type relaxed struct {
	*transient
	lost        float64 // the most probability that a solve may misplace
	rate, spent float64
	pending     []float64
}

func (e *relaxed) work() float64 { return e.spent }

func (e *relaxed) setRate(_ run, rate float64) error {
	e.rate = rate
	return nil
}

// sweep accounts for one sweep of a solve, and ends a solve that is so slow
// that another method would be quicker.
func (e *relaxed) sweep(r run, done int) error {
	e.spent += float64(e.chain.Graph.arcs + 6*len(e.exit))
	if done > 1000 {
		return fmt.Errorf("%w: the chain's fast rates form a cycle", errNotConverged)
	}
	return r.ctx.Err()
}

// forward passes probability along the arcs until it has all come to rest. What
// is still pending is exactly the error.
func (e *relaxed) forward(r run, xm, x []float64) error {
	g, rates := e.chain.Graph, e.chain.Rates
	e.pending = append(e.pending[:0], x...)
	clear(xm)
	negligible := e.lost / float64(len(x))
	for sweeps, moved := 0, true; moved; sweeps++ {
		if err := e.sweep(r, sweeps); err != nil {
			return err
		}
		moved = false
		for i, p := range e.pending {
			if math.Abs(p) > negligible {
				time := p / (e.rate + e.exit[i])
				xm[i], e.pending[i], moved = xm[i]+e.rate*time, 0, true
				for _, arc := range g.Row(i) {
					e.pending[arc.To] += time * rates[arc.Class]
				}
			}
		}
	}
	return nil
}

func (e *relaxed) backward(r run, mu, u []float64) error {
	g, rates := e.chain.Graph, e.chain.Rates
	copy(mu, u)
	for sweeps, moved := 0, true; moved; sweeps++ {
		if err := e.sweep(r, sweeps); err != nil {
			return err
		}
		moved = false
		for i := range mu {
			sum, size := e.rate*u[i], math.Abs(e.rate*u[i])
			for _, arc := range g.Row(i) {
				term := rates[arc.Class] * mu[arc.To]
				sum, size = sum+term, size+math.Abs(term)
			}
			total := e.rate + e.exit[i]
			moved = moved || math.Abs(sum-total*mu[i]) > 64*epsilon*size+minProbability
			mu[i] = sum / total
		}
	}
	return nil
}

func (e *relaxed) addGradient(_, xm, _, mu []float64, weight float64, byRate []float64) {
	addFlowGradient(e.chain.Graph, xm, mu, weight/e.rate, byRate)
}
