package markov

import (
	"math"
	"runtime/debug"
	"slices"

	"github.com/nines/nines/internal/engine/hugepage"
)

// Patience is the number of steps that an iteration gets for a tenfold gain.
const (
	briefPatience      = 250
	longPatience       = 3000
	multilevelPatience = 40
)

// keptStates is the size past which memory matters more than a quicker gradient.
const keptStates = 1 << 20

// iterative is an irreducible chain, made ready for sweeps at one set of rates.
type iterative struct {
	graph    *Graph
	rates    []float64
	order    []int32 // the caller's number for each state; nil if they are the same
	turned   []bool  // the states that order has in reverse; may be nil
	backward bool
	levels   *level    // that gave the stationary distribution, if any did
	bias     []float64 // the last mean's h, if it was kept
}

func newIterative(r run, g *Graph, rates []float64) *iterative {
	it := &iterative{graph: g, rates: rates}
	collectGarbage(g)
	switch planSweeps(g, rates) {
	case descending:
		it.backward = true
	case hoisted:
		if g.Bytes()+100*int64(g.states) < r.spare() {
			it.graph, it.order, it.turned = hoist(g, rates)
		}
	}
	return it
}

// collectGarbage frees what an earlier step left, before a large solve. The
// runtime would otherwise let the process grow to twice its size.
func collectGarbage(g *Graph) {
	if g.Bytes() > 64<<20 {
		debug.FreeOSMemory()
	}
}

// enter accounts for the copy of the graph.
func (it *iterative) enter(r run) run {
	if it.order != nil {
		r.held += it.graph.Bytes()
	}
	collectGarbage(it.graph)
	return r
}

// inward returns a copy of the caller's vector, in the order of the sweeps.
func (it *iterative) inward(x []float64) []float64 {
	y := hugepage.Make[float64](len(x))
	copy(y, x)
	for i, state := range it.order {
		y[i] = x[state]
	}
	return y
}

func (it *iterative) newPoisson(r run, reward []float64) (*poisson, error) {
	n, parts := it.graph.states, partsFor(r, it.graph)
	if _, err := r.hold("iteration", int64(n)*int64(28+4*parts+8*andersonDepth(n))); err != nil {
		return nil, err
	}
	return newPoisson(it.graph, it.rates, it.inward(reward), parts), nil
}

// mean returns the long-run mean of a reward by sweeps, with a proven bound.
func (it *iterative) mean(r run, reward []float64, patience int) (Result, error) {
	r = it.enter(r)
	p, err := it.newPoisson(r, reward)
	if err != nil {
		return Result{}, err
	}
	tolerances := tolerances{relative: tolerance}
	if low, high := slices.Min(reward), slices.Max(reward); low < 0 && high > 0 {
		tolerances.absolute = 1e-15 * min(-low, high) // gains and losses may cancel exactly
	}
	if it.graph.states <= keptStates {
		it.bias = zeroed(it.bias, it.graph.states)
		p.onStage = func(h []float64) { addScaled(it.bias, 1, h) }
	}
	mean, bound, err := p.solve(r, newSweeper(it, p.parts), patience, tolerances)
	if err != nil {
		it.bias = nil
	}
	return Result{mean, bound, methodSweeps}, err
}

// distribution sets pi to the stationary distribution, and returns an estimate
// of the greatest relative error in it.
func (it *iterative) distribution(r run, pi []float64, multilevel bool, patience int, leeway float64) (float64, error) {
	top := &level{graph: it.graph, rates: it.rates, backward: it.backward, minProbability: min(max(it.graph.states/8, 2), 100)}
	s := stationary{top: top, multilevel: multilevel, twoCores: partsFor(r, it.graph) > 1, patience: patience, leeway: leeway}
	spread, err := s.solve(it.enter(r))
	if err != nil {
		return 0, err
	}
	copy(pi, top.x)
	for i, state := range it.order {
		pi[state] = top.x[i]
	}
	if multilevel {
		it.levels = top
	}
	return spread, nil
}

// addGradient adds weight times the derivative of the mean of a centred reward
// to byRate. It solves the same Poisson equation as mean, whose h is the adjoint.
func (it *iterative) addGradient(r run, pi, centred []float64, weight float64, byRate []float64) error {
	r = it.enter(r)
	p, err := it.newPoisson(r, centred)
	if err != nil {
		return err
	}
	var size float64
	for i, reward := range centred {
		size += pi[i] * math.Abs(reward)
	}
	own := make([]float64, len(byRate))
	p.pi = it.inward(pi)
	p.onStage = func(h []float64) { addFlowGradient(it.graph, p.pi, h, weight, own) }
	if it.bias != nil {
		p.seed(it.bias)
	}
	tolerances := tolerances{absolute: 10 * tolerance * size}
	if it.levels != nil {
		_, _, err = p.solve(r, &corrector{top: it.levels}, 3*multilevelPatience, tolerances)
	} else {
		_, _, err = p.solve(r, newSweeper(it, p.parts), longPatience, tolerances)
	}
	if err == nil {
		addScaled(byRate, 1, own)
	}
	return err
}
