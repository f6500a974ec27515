package petri

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/engine/keyset"
	"github.com/nines/nines/internal/engine/markov"
	"github.com/nines/nines/internal/engine/srn"
)

// space is the Markov chain on a net's tangible markings. It implements
// chain.Space and chain.Firings.
type space struct {
	rules    *srn.Game
	layout   *layout
	tangible *keyset.Table
	tape     *tape
	chain    markov.Chain // its Rates are the values of the tape's nodes
	initial  []outcome

	transitions []int    // those whose throughput is wanted
	firings     [][]node // the rate at which each of those fires, in each marking

	vanishingMarkings *keyset.Table
	log               []logged // if the plan asked for it

	deadlocks, firstDeadlock int

	buffer []int32
}

// logged is a flow out of a tangible marking, with the timed rule that causes it.
type logged struct {
	from uint32
	rule int32
	outcome
}

// refill sets the chain's rates, and reports whether the graph holds at the inputs.
func (s *space) refill(inputs []float64) bool {
	if !s.tape.forward(inputs, s.chain.Rates, &s.buffer) {
		return false
	}
	for i, o := range s.initial {
		s.chain.Initial[i] = markov.Start{State: int(o.column), Probability: s.chain.Rates[o.value]}
	}
	return true
}

// checkRange sees that eliminating the vanishing markings did not overflow.
func (s *space) checkRange() error {
	if slices.ContainsFunc(s.chain.Rates, func(rate float64) bool { return !(rate <= math.MaxFloat64) }) {
		return errors.New("the net's rates and weights are too far apart to compute with")
	}
	return nil
}

func (s *space) warnOfDeadlocks(options *engine.Options) {
	switch {
	case s.deadlocks == 0 || options.Warn == nil:
	case s.deadlocks == 1:
		options.Warnf("deadlock: no transition can fire in %s", s.Describe(s.firstDeadlock))
	default:
		options.Warnf("deadlock: no transition can fire in %d markings, such as %s", s.deadlocks, s.Describe(s.firstDeadlock))
	}
}

func (s *space) Chain() *markov.Chain { return &s.chain }

func (s *space) State(index int, buffer []int32) []int32 {
	return s.layout.unpack(s.tangible.Key(index), buffer)
}

func (s *space) Describe(index int) string { return s.rules.Describe(s.State(index, nil)) }

func (s *space) Backward(inputs, byRate, byInitial, gradient []float64) error {
	weights := make([]float64, len(s.chain.Rates))
	copy(weights, byRate)
	for i, weight := range byInitial {
		weights[s.initial[i].value] += weight
	}
	s.tape.backward(inputs, s.chain.Rates, weights, gradient)
	return nil
}

func (s *space) Firings(transition int, _, rates []float64) error {
	for state, n := range s.firings[slices.Index(s.transitions, transition)] {
		rates[state] = s.chain.Rates[n]
	}
	return nil
}

func (s *space) FiringsBackward(transition int, inputs, weights, gradient []float64) error {
	byNode := make([]float64, len(s.chain.Rates))
	for state, n := range s.firings[slices.Index(s.transitions, transition)] {
		byNode[n] += weights[state]
	}
	s.tape.backward(inputs, s.chain.Rates, byNode, gradient)
	return nil
}

// noDerivative is the error for a speed of 0 at which the net changes abruptly.
func noDerivative(rule *srn.Rule) error {
	return fmt.Errorf("%w: the rate or weight of %s (%s) is 0, and any other value makes another net", engine.ErrNoDerivative, rule.Name, rule.Pos)
}
