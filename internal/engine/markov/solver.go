package markov

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/nines/nines/internal/engine"
)

// Kind is a kind of Question.
type Kind uint8

// The kinds of question. All start from the chain's initial distribution.
const (
	LongRun     Kind = iota // the mean of Reward over all time
	Instant                 // the mean of Reward at Time
	Accumulated             // the mean integral of Reward up to Time; in discrete time, its sum over the steps before
	MeanTime                // the mean time to enter a state in Stop; +Inf if that may never happen
	Earned                  // the mean integral of Reward until then; +Inf likewise
	Absorbed                // the probability that the first state in Stop, which must be certain to come, has a Reward
)

// Question is a measure of a chain.
type Question struct {
	Kind   Kind
	Reward []float64 // of each state; finite
	Time   float64   // not negative; in discrete time, a whole number

	// Stop marks states that the chain never leaves once it enters them. It is
	// optional for Instant and Accumulated, and has no meaning for LongRun.
	Stop []bool
}

// Result answers a Question.
type Result struct {
	Value  float64
	Error  float64 // of Value, absolute; 0 for a direct method
	Method string
}

// Gradient holds derivatives by each part of a chain and a question. A
// derivative that does not exist is NaN: that by a rate of 0, when any rate
// above 0 would send the chain elsewhere for good.
type Gradient struct {
	Rates   []float64 // by each class
	Initial []float64 // by each Start, up to a common term, since they sum to 1
	Reward  []float64 // by each state's reward
	Time    float64
}

// Clear sets every derivative to 0, with the sizes that a chain needs.
func (g *Gradient) Clear(c *Chain) {
	*g = Gradient{Rates: zeroed(g.Rates, len(c.Rates)), Initial: zeroed(g.Initial, len(c.Initial)), Reward: zeroed(g.Reward, c.Graph.states)}
}

// Solver answers questions on one chain at a time. It keeps what it learns of
// the chain's shape for as long as only the rates change, so solving a small
// chain again allocates nothing. That includes one set of Stop states, so give
// each such set its own Solver. The zero value is ready for Load.
type Solver struct {
	chain Chain
	taken []bool // which rates, then which initial probabilities, are above 0
	stop  []bool

	long      *longRun
	passage   *passage
	transient *transient
}

// Load gives the solver a chain, or new rates for the one it has. The chain's
// Rates must not change until the next Load.
func (s *Solver) Load(c *Chain) {
	if !s.sameShape(c) {
		*s = Solver{}
		for _, rate := range c.Rates {
			s.taken = append(s.taken, rate > 0)
		}
		for _, start := range c.Initial {
			s.taken = append(s.taken, start.Probability > 0)
		}
	}
	s.chain = Chain{c.Graph, c.Rates, append(s.chain.Initial[:0], c.Initial...), c.Discrete}
	if s.long != nil {
		s.long.load(&s.chain)
	}
	if s.passage != nil {
		s.passage.load(&s.chain)
	}
	if s.transient != nil {
		s.transient.load(&s.chain)
	}
}

func (s *Solver) sameShape(c *Chain) bool {
	if c.Graph != s.chain.Graph || len(c.Rates) != len(s.chain.Rates) || len(c.Initial) != len(s.chain.Initial) {
		return false
	}
	for class, rate := range c.Rates {
		if s.taken[class] != (rate > 0) {
			return false
		}
	}
	for i, start := range c.Initial {
		if s.taken[len(c.Rates)+i] != (start.Probability > 0) || start.State != s.chain.Initial[i].State {
			return false
		}
	}
	return true
}

// prepare analyses the chain as far as a question needs.
func (s *Solver) prepare(ctx context.Context, q *Question, options *engine.Options) (r run, err error) {
	r = run{ctx, options, s.chain.Graph.Bytes() + 8*int64(len(q.Reward))}
	if q.Kind != LongRun && !slices.Equal(s.stop, q.Stop) {
		s.stop, s.passage, s.transient = slices.Clone(q.Stop), nil, nil
	}
	switch {
	case q.Kind == LongRun && s.long == nil:
		if s.long, err = newLongRun(r, &s.chain); err == nil {
			s.long.load(&s.chain)
		}
	case q.Kind == MeanTime && s.passage == nil:
		s.passage, err = newPassage(r, &s.chain, q.Stop)
	case (q.Kind == Instant || q.Kind == Accumulated) && s.transient == nil:
		s.transient, err = newTransient(r, &s.chain, q.Stop)
	}
	return r, err
}

// Solve answers a question. It returns an error, such as ErrTooLarge, rather
// than a number that it cannot vouch for, and ctx's error once that is done.
func (s *Solver) Solve(ctx context.Context, q Question, options *engine.Options) (result Result, err error) {
	r, err := s.prepare(ctx, &q, options)
	switch {
	case err != nil:
	case q.Kind == Earned || q.Kind == Absorbed:
		result, err = absorb(r, &s.chain, q)
	case q.Kind == MeanTime:
		result, err = s.passage.solve(r)
	case q.Kind == LongRun:
		result, err = s.long.mean(r, q.Reward)
	default:
		result, err = s.transient.solve(r, q)
	}
	if err != nil {
		return Result{}, err
	}
	if math.IsNaN(result.Value) || math.IsInf(result.Value, 0) && result.Method != methodGraph {
		return Result{}, fmt.Errorf("%w: the rates or rewards are too large to compute with", errNotConverged)
	}
	if q.Kind == LongRun || q.Kind == Instant {
		// Rounding must not give a probability of 1.0000000000000002.
		result.Value = min(max(result.Value, slices.Min(q.Reward)), slices.Max(q.Reward))
	}
	return result, nil
}

// ClosedClasses returns the number of closed classes that the chain can end in. It
// follows the answer to a LongRun question.
func (s *Solver) ClosedClasses() int { return max(1, len(s.long.classes)) }

// Differentiate adds weight times the derivatives of a question's answer to g,
// which Clear has sized. An infinite mean time adds nothing.
func (s *Solver) Differentiate(ctx context.Context, q Question, weight float64, options *engine.Options, g *Gradient) error {
	r, err := s.prepare(ctx, &q, options)
	switch {
	case err != nil:
		return err
	case q.Kind == Instant || q.Kind == Accumulated:
		return s.transient.differentiate(r, q, weight, g)
	case q.Kind == Earned || q.Kind == Absorbed:
		return differentiateAbsorption(r, &s.chain, q, weight, g)
	case slices.Contains(s.taken, false) && (q.Kind == MeanTime || s.long.whole == nil):
		return s.differentiateAtZero(r, q, weight, g)
	}
	return s.differentiateLimit(r, q, weight, g)
}

// differentiateLimit differentiates a long-run mean or a mean time.
func (s *Solver) differentiateLimit(r run, q Question, weight float64, g *Gradient) error {
	if q.Kind == MeanTime {
		return s.passage.differentiate(r, weight, g)
	}
	return s.long.differentiate(r, q.Reward, weight, g)
}
