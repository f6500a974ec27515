package markov

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nines/nines/internal/engine"
)

// The methods that a Result names.
const (
	methodGraph      = "graph" // follows from which states can be reached
	methodDirect     = "gth"
	methodSweeps     = "gauss-seidel"
	methodMultilevel = "multilevel"
)

// Budgets for an elimination, in multiplications.
const (
	quickElimination = 2e8 // before any iteration
	fairElimination  = 3e9 // before aggregation
	lastElimination  = 1e12
)

const (
	// A chain with more arcs than this, and over 2.5 a state, is seldom narrow
	// enough to eliminate quickly, and is not ordered to find out.
	orderedArcs = 100_000
	// manyArcs is so many that even ordering is left until all else has failed.
	manyArcs = 2_000_000
)

// ergodic is an irreducible chain. It chooses among the methods: the first that
// can vouch for an answer gives it.
type ergodic struct {
	graph  *Graph
	rates  []float64
	direct direct

	// What is known at the present rates.
	iterative *iterative
	sweeps    convergence
	method    string // that found pi; empty until one has
	pi        []float64
	spread    float64 // the relative error in pi

	centred []float64
}

// convergence says whether sweeps alone converge.
type convergence uint8

const (
	untried convergence = iota
	converged
	stalled
)

// reset takes new rates, which are 0 where the old ones were.
func (e *ergodic) reset(rates []float64) {
	e.rates, e.iterative, e.sweeps, e.method, e.spread = rates, nil, untried, "", 0
}

func (e *ergodic) iterator(r run) *iterative {
	if e.iterative == nil {
		e.iterative = newIterative(r, e.graph, e.rates)
	}
	return e.iterative
}

// eliminates reports whether elimination is the first choice.
func (e *ergodic) eliminates(r run) bool {
	switch g := e.graph; {
	case r.options.Method == engine.Direct || g.states <= 2:
		return true
	case r.options.Method == engine.Iterative:
		return false
	case g.arcs > orderedArcs && 2*g.arcs > 5*g.states:
		return false
	}
	return e.direct.plan(r, e.graph, quickElimination) == nil
}

// mean returns the long-run mean of a reward.
func (e *ergodic) mean(r run, reward []float64) (Result, error) {
	if e.method == "" && e.sweeps != stalled && !e.eliminates(r) {
		result, err := e.iterator(r).mean(r, reward, briefPatience)
		if e.sweeps = stalled; err == nil || errors.Is(err, errRounding) {
			e.sweeps = converged
		}
		if !gaveUp(err) {
			return result, err
		}
	}
	pi, err := e.distribution(r, forValue)
	switch {
	case gaveUp(err) && e.sweeps == stalled:
		if result, lastErr := e.iterator(r).mean(r, reward, longPatience); !errors.Is(lastErr, errNotConverged) {
			return result, lastErr
		}
		return Result{}, err
	case err != nil:
		return Result{}, err
	case e.method == methodDirect:
		return Result{Value: dot(pi, reward), Method: methodDirect}, nil
	}
	return e.iteratedMean(r, reward)
}

// iteratedMean returns a mean by a distribution that came from iteration.
func (e *ergodic) iteratedMean(r run, reward []float64) (Result, error) {
	var size, unknown float64
	for i, p := range e.pi {
		size, unknown = size+p*math.Abs(reward[i]), unknown+faint*math.Abs(reward[i])
	}
	if size >= unknown {
		return Result{dot(e.pi, reward), e.spread * (size + unknown), e.method}, nil
	}
	if err := e.eliminate(r, lastElimination); err != nil {
		return Result{}, fmt.Errorf("%w: it is below %.0g, too small for iteration to find; and %w", errNotConverged, 2*unknown, err)
	}
	return e.mean(r, reward)
}

func (e *ergodic) eliminate(r run, budget float64) error {
	if r.options.Method == engine.Iterative && e.graph.states > 2 {
		return fmt.Errorf("%w: the method iterative rules out elimination", errNotConverged)
	}
	if err := e.direct.plan(r, e.graph, budget); err != nil {
		return err
	}
	e.method, e.spread, e.pi = "", 0, zeroed(e.pi, e.graph.states)
	if err := e.direct.solve(r, e.graph, e.rates, e.pi); err != nil {
		return err
	}
	e.method = methodDirect
	return nil
}

func (e *ergodic) iterate(r run, method string, patience int, leeway float64) (err error) {
	e.pi = zeroed(e.pi, e.graph.states)
	if e.spread, err = e.iterator(r).distribution(r, e.pi, method == methodMultilevel, patience, leeway); err == nil {
		e.method = method
	}
	return err
}

// How much less exact than usual a distribution may be: a derivative needs fewer
// digits than a value.
const (
	forValue    = 1
	forGradient = 100
)

// distribution returns the stationary distribution.
func (e *ergodic) distribution(r run, leeway float64) ([]float64, error) {
	var err error
	switch {
	case e.method != "":
	case e.eliminates(r):
		err = e.eliminate(r, lastElimination)
	default:
		err = e.tryEveryMethod(r, leeway)
	}
	return e.pi, err
}

func (e *ergodic) tryEveryMethod(r run, leeway float64) error {
	if e.sweeps == converged {
		if err := e.iterate(r, methodSweeps, briefPatience/2, leeway); !gaveUp(err) {
			return err
		}
	}
	if e.graph.arcs <= manyArcs {
		if err := e.eliminate(r, fairElimination); !gaveUp(err) {
			return err
		}
	}
	err := e.iterate(r, methodMultilevel, multilevelPatience, forValue)
	if errors.Is(err, ErrTooLarge) && e.sweeps == untried {
		err = e.iterate(r, methodSweeps, briefPatience, leeway)
	}
	if !gaveUp(err) || r.options.Method == engine.Iterative {
		return err
	}
	lastErr := e.eliminate(r, lastElimination)
	if gaveUp(lastErr) {
		return fmt.Errorf("%w; and %w", err, lastErr)
	}
	return lastErr
}

// addGradient adds weight times the derivative of the mean of a reward to
// byRate, and returns the stationary distribution.
func (e *ergodic) addGradient(r run, reward []float64, weight float64, byRate []float64) ([]float64, error) {
	pi, err := e.distribution(r, forGradient)
	if err != nil {
		return nil, err
	}
	// Measured from the likeliest state, an availability of 1 - 1e-20 keeps its digits.
	e.centred = append(e.centred[:0], reward...)
	floats.AddConst(-reward[floats.MaxIdx(pi)], e.centred)
	floats.AddConst(-dot(pi, e.centred), e.centred)
	err = e.addCentredGradient(r, weight, byRate)
	return e.pi, err
}

// addCentredGradient is addGradient for the reward in e.centred, whose mean is
// 0. The distribution must be known.
func (e *ergodic) addCentredGradient(r run, weight float64, byRate []float64) error {
	if e.method != methodDirect {
		err := e.iterative.addGradient(r, e.pi, e.centred, weight, byRate)
		if !gaveUp(err) {
			return err
		}
		if lastErr := e.eliminate(r, lastElimination); lastErr != nil {
			return fmt.Errorf("for its derivatives, %w; and %w", err, lastErr)
		}
	}
	f, err := e.direct.rootedFactor(r, e.rates, e.pi)
	if err != nil {
		return err
	}
	return f.addGradient(r, e.pi, e.centred, weight, byRate)
}
