package markov

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// renewal is a chain's passing states, made irreducible by starting again
// whenever it leaves them. Mean times and absorption probabilities are then
// ratios of long-run means, so one solver serves them all.
//
// Its states are the passing ones, then one for each way to end, then one that
// draws the initial state. Each of the last two kinds lasts a mean time of 1.
type renewal struct {
	ergodic
	passing []int32 // the chain's number of each passing state
	ends    int

	reward, ended []float64
	byRate        []float64
}

// newRenewal takes, in index, each state's position in passing; or
// len(passing) plus its end; or -1 if it is never reached.
func newRenewal(c *Chain, passing, index []int32, ends int) *renewal {
	var b Builder
	addRows(&b, c.Graph, passing, index)
	again := uint32(len(c.Rates)) // the class of rate 1; those of the initial states follow
	for range ends {
		b.Add(uint32(len(passing)+ends), again)
		b.EndState()
	}
	for i, start := range c.Initial {
		if to := index[start.State]; to >= 0 {
			b.Add(uint32(to), again+1+uint32(i))
		}
	}
	b.EndState()
	n := len(passing) + ends + 1
	w := &renewal{ergodic: ergodic{graph: b.Graph()}, passing: passing, ends: ends, reward: make([]float64, n), ended: make([]float64, n)}
	for end := range ends {
		w.ended[len(passing)+end] = 1
	}
	w.load(c)
	return w
}

func (w *renewal) bytes() int64 { return w.graph.Bytes() + 20*int64(w.graph.states) }

// load takes the chain's present rates.
func (w *renewal) load(c *Chain) {
	rates := append(append(w.rates[:0], c.Rates...), 1)
	for _, start := range c.Initial {
		rates = append(rates, start.Probability)
	}
	w.reset(rates)
}

// cycles returns how often the chain starts again.
func (w *renewal) cycles(r run) (Result, error) {
	cycles, err := w.mean(r, w.ended)
	if err == nil && cycles.Value < minProbability {
		err = fmt.Errorf("%w: the chain takes longer than %.0g time units to get there", errNotConverged, 1/minProbability)
	}
	return cycles, err
}

// perCycle returns the mean of w.reward that is earned from a start to the next.
func (w *renewal) perCycle(r run) (Result, error) {
	cycles, err := w.cycles(r)
	if err != nil {
		return Result{}, err
	}
	earned, err := w.mean(r, w.reward)
	value := earned.Value / cycles.Value
	return Result{value, (earned.Error + math.Abs(value)*cycles.Error) / cycles.Value, earned.Method}, err
}

// differentiate adds weight times the derivatives of perCycle to g.
func (w *renewal) differentiate(r run, weight float64, g *Gradient) error {
	pi, err := w.distribution(r, forGradient)
	if err != nil {
		return err
	}
	// Measured from the likeliest end, a value near that end's keeps its digits.
	first := len(w.passing)
	likeliest := first + floats.MaxIdx(pi[first:first+w.ends])
	w.centred = append(w.centred[:0], w.reward...)
	addScaled(w.centred, -w.reward[likeliest], w.ended)
	cycles := dot(pi, w.ended)
	addScaled(w.centred, -dot(pi, w.centred)/cycles, w.ended)
	w.byRate = zeroed(w.byRate, len(w.rates))
	if err := w.addCentredGradient(r, weight/cycles, w.byRate); err != nil {
		return err
	}
	floats.Add(g.Rates, w.byRate[:len(g.Rates)])
	floats.Add(g.Initial, w.byRate[len(g.Rates)+1:])
	return nil
}

// passage is the way from the initial states to a set of target states.
type passage struct {
	*renewal
	certain bool // the targets are reached with probability 1
}

func newPassage(r run, c *Chain, target []bool) (*passage, error) {
	if _, err := r.hold("a mean time", c.Graph.Bytes()+32*int64(len(target))); err != nil {
		return nil, err
	}
	var passing []int32
	index := slices.Repeat([]int32{-1}, len(target))
	for state, reached := range reachable(c, target) {
		if reached && !target[state] {
			index[state] = int32(len(passing))
			passing = append(passing, int32(state))
		}
	}
	for state, is := range target {
		if is {
			index[state] = int32(len(passing))
		}
	}
	w := newRenewal(c, passing, index, 1)
	for i := range passing {
		w.reward[i] = 1
	}
	return &passage{w, irreducible(w.graph, w.rates)}, nil
}

func (p *passage) solve(r run) (Result, error) {
	if !p.certain {
		return Result{Value: math.Inf(1), Method: methodGraph}, nil
	}
	r.held += p.bytes()
	cycles, err := p.cycles(r)
	if err != nil {
		return Result{}, err
	}
	if cycles.Value > 0.25 {
		return p.perCycle(r)
	}
	// A cycle is the passage and two states of time 1, which saves a solve.
	return Result{1/cycles.Value - 2, cycles.Error / cycles.Value / cycles.Value, cycles.Method}, nil
}

func (p *passage) differentiate(r run, weight float64, g *Gradient) error {
	if !p.certain {
		return nil
	}
	r.held += p.bytes()
	return p.renewal.differentiate(r, weight, g)
}
