package markov

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nines/nines/internal/engine"
)

// The work of a transient method is counted in operations of about a nanosecond.
const (
	quickWork = 3e8  // not worth trying to save
	maxWork   = 4e12 // about an hour

	manyJumps     = 2e5    // so many that their rounding could pass the tolerance
	stiffJumps    = 20_000 // after which implicit steps are likely to be quicker, on a chain small enough to eliminate
	maxTotalJumps = 1e200  // which keeps the length of a step far from underflow
)

// firstAbsolute is the absolute error that a transient is first allowed.
const firstAbsolute = 1e-16

// transient is how a chain's distribution changes over time.
type transient struct {
	chain          Chain
	initial        []float64
	exit           []float64
	fastest        float64  // exit rate
	known, earlier *outcome // the last two found
}

// outcome is where a chain is at a time, and how long it has spent in each state.
type outcome struct {
	time          float64
	at, occupancy []float64
	method        string

	// Each probability is right to a relative error, apart from errors that
	// together come to no more than absolute.
	relative, absolute float64
}

func newTransient(r run, c *Chain, stop []bool) (*transient, error) {
	made := &transient{chain: *c}
	if stop != nil {
		if _, err := r.hold("a reliability", c.Graph.Bytes()); err != nil {
			return nil, err
		}
		made.chain.Graph = stopped(c.Graph, stop)
	}
	made.load(c)
	return made, nil
}

// load takes the chain's present rates.
func (c *transient) load(chain *Chain) {
	g := c.chain.Graph
	c.chain.Rates, c.chain.Initial, c.known, c.earlier, c.fastest = chain.Rates, chain.Initial, nil, nil, 0
	c.initial, c.exit = zeroed(c.initial, g.states), zeroed(c.exit, g.states)
	for _, start := range chain.Initial {
		c.initial[start.State] += start.Probability
	}
	for i := range c.exit {
		c.exit[i] = exitRate(g.Row(i), chain.Rates)
		c.fastest = max(c.fastest, c.exit[i])
	}
}

// weights returns what a question's rewards are multiplied by, and their sum.
func (o *outcome) weights(kind Kind) (weights []float64, total float64) {
	if kind == Accumulated {
		return o.occupancy, o.time
	}
	return o.at, 1
}

// solve follows the chain again, more exactly, for as long as the answer is so
// small that the absolute error would spoil its digits.
func (c *transient) solve(r run, q Question) (Result, error) {
	if c.known != nil && c.known.time != q.Time {
		c.known, c.earlier = c.earlier, c.known
	}
	for absolute := firstAbsolute; ; {
		if c.known == nil || c.known.time != q.Time {
			var err error
			if c.known, err = c.follow(r, q.Time, absolute, nil); err != nil {
				return Result{}, err
			}
		}
		o := c.known
		weights, total := o.weights(q.Kind)
		var magnitude, largest float64
		for i, reward := range q.Reward {
			magnitude, largest = magnitude+math.Abs(reward*weights[i]), max(largest, math.Abs(reward))
		}
		lost := o.absolute * total * largest
		if lost <= tolerance*magnitude || absolute <= minProbability || o.absolute <= minProbability {
			return Result{dot(weights, q.Reward), o.relative*magnitude + lost, o.method}, nil
		}
		if magnitude == 0 && !c.earns(q.Reward) {
			return Result{Method: methodGraph}, nil
		}
		absolute = min(absolute, o.absolute)
		if magnitude > 10*lost {
			absolute *= tolerance * magnitude / lost / 100
		} else {
			absolute *= absolute
		}
		absolute, c.known = max(absolute, minProbability), nil
	}
}

// earns reports whether the chain can reach a state with a reward.
func (c *transient) earns(reward []float64) bool {
	for state, reached := range reachable(&c.chain, nil) {
		if reached && reward[state] != 0 {
			return true
		}
	}
	return false
}

// adjoint holds the derivatives of an answer by an outcome's vectors, one of
// which is nil. Following the chain with it fills in the derivatives by the
// rates and the initial probabilities.
type adjoint struct {
	at, occupancy     []float64
	byRate, byInitial []float64
}

func (c *transient) differentiate(r run, q Question, weight float64, g *Gradient) error {
	if _, err := c.solve(r, q); err != nil {
		return err
	}
	o := c.known
	weights, _ := o.weights(q.Kind)
	// Measured from the likeliest state, a probability near 1 keeps its digits.
	centred := slices.Clone(q.Reward)
	floats.AddConst(-q.Reward[floats.MaxIdx(weights)], centred)
	var away float64
	for i, reward := range centred {
		if reward != 0 {
			away += weights[i] / max(1, q.Time)
		}
	}
	a := &adjoint{at: centred, byRate: make([]float64, len(g.Rates))}
	if q.Kind == Accumulated {
		a.at, a.occupancy = nil, centred
	}
	if _, err := c.follow(r, q.Time, max(1e-100, min(firstAbsolute, 1e-12*away)), a); err != nil {
		return err
	}
	addScaled(g.Rates, weight, a.byRate)
	addScaled(g.Reward, weight, weights)
	for i, start := range c.chain.Initial {
		g.Initial[i] += weight * a.byInitial[start.State]
	}
	g.Time += weight * c.byTime(q, o, a)
	return nil
}

func (c *transient) byTime(q Question, o *outcome, a *adjoint) float64 {
	switch {
	case c.chain.Discrete:
		return 0
	case q.Kind == Accumulated:
		return dot(o.at, q.Reward)
	case q.Time > minProbability:
		// Running longer is running faster. The net flow would be a difference
		// of the fast flows, and lose its digits.
		return dot(c.chain.Rates, a.byRate) / q.Time
	}
	var slope float64
	for _, start := range c.chain.Initial {
		for _, arc := range c.chain.Graph.Row(start.State) {
			slope += start.Probability * c.chain.Rates[arc.Class] * (q.Reward[arc.To] - q.Reward[start.State])
		}
	}
	return slope
}

// follow finds the outcome at a time by the cheapest method, and the
// derivatives too if a is not nil.
func (c *transient) follow(r run, time, absolute float64, a *adjoint) (*outcome, error) {
	n := float64(len(c.initial))
	r, err := r.hold("a transient solution", 96*int64(n))
	if err != nil {
		return nil, err
	}
	if time <= minProbability {
		if a != nil {
			a.byInitial = make([]float64, len(c.initial))
			copy(a.byInitial, a.at)
		}
		return &outcome{time: time, at: c.initial, occupancy: make([]float64, len(c.initial)), method: methodGraph}, nil
	}
	u := c.uniformize(time)
	jumps := u.rate * time
	if jumps > maxTotalJumps {
		return nil, fmt.Errorf("%w: a time of %g is too long for rates of up to %g", ErrTooLarge, time, c.fastest)
	}
	// Uniformization takes a term for each jump, as far as the Poisson tail reaches.
	stepping := (jumps + 12*math.Sqrt(jumps) + 20) * u.work()
	squaring, bytes := u.squaringCost(time, a != nil)
	if bytes > r.spare() || squaring > maxWork || r.options.Method == engine.Iterative {
		squaring = math.Inf(1)
	}
	if squaring <= quickWork && (squaring <= stepping || r.options.Method == engine.Direct) {
		return c.square(r, u, time, a)
	}
	if a == nil && jumps <= manyJumps && stepping <= min(squaring, maxWork) {
		maxTerms := math.MaxInt
		if !c.chain.Discrete && stepping > quickWork && c.chain.Graph.arcs <= arcsPerPart {
			maxTerms = stiffJumps
		}
		if o, err := c.uniformized(r, u, time, absolute, maxTerms); !gaveUp(err) {
			return o, err
		}
	}
	if !c.chain.Discrete && (stepping > quickWork || jumps > manyJumps) {
		o, err := c.stepStiffly(r, u, time, absolute, min(stepping, squaring, maxWork), a)
		if !gaveUp(err) {
			return o, err
		}
	}
	if squaring < stepping {
		return c.square(r, u, time, a)
	}
	return (&stepper{transient: c, uniform: u, time: time, absolute: absolute, budget: maxWork}).run(r, a)
}
