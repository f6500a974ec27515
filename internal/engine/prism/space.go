package prism

import (
	"slices"

	"github.com/nines/nines/internal/engine/keyset"
	"github.com/nines/nines/internal/engine/markov"
)

// space is the Markov chain on a model's reachable states. It implements
// chain.Space and chain.Firings.
type space struct {
	*generator
	states *keyset.Table
	chain  markov.Chain

	deadlocks, firstDeadlock int
}

// refill takes new inputs, and reports whether the graph holds at them.
func (s *space) refill(inputs []float64) bool {
	differs := func(slot int) bool { return inputs[slot] != s.inputs[slot] }
	// New probabilities must sum to 1 again, which exploring checks.
	if slices.ContainsFunc(s.structural, differs) || s.discrete && slices.ContainsFunc(s.rateInputs, differs) {
		return false
	}
	copy(s.inputs, inputs)
	return s.discrete || s.rates.refill(s.program, inputs)
}

func (s *space) Chain() *markov.Chain { return &s.chain }

func (s *space) State(index int, buffer []int32) []int32 {
	return s.layout.unpack(s.states.Key(index), buffer)
}

func (s *space) Describe(index int) string { return s.layout.describe(s.State(index, nil)) }

func (s *space) Backward(inputs, byRate, _, gradient []float64) error {
	s.rates.backward(s.program, inputs, slices.Clone(byRate), gradient)
	return nil
}

// eachTransition lists the transitions again, for the graph keeps neither their
// actions nor those that change nothing.
func (s *space) eachTransition(visit func(state, action int, c class)) error {
	for state := range s.states.Len() {
		s.reset()
		if err := s.expand(s.states.Key(state)); err != nil {
			return err
		}
		for i, c := range s.classes {
			visit(state, int(s.labels[i]), c)
		}
	}
	return nil
}

func (s *space) Firings(wanted int, _, rates []float64) error {
	return s.eachTransition(func(state, action int, c class) {
		if action == wanted {
			rates[state] += s.chain.Rates[c]
		}
	})
}

func (s *space) FiringsBackward(wanted int, inputs, weights, gradient []float64) error {
	byClass := make([]float64, len(s.chain.Rates))
	err := s.eachTransition(func(state, action int, c class) {
		if action == wanted {
			byClass[c] += weights[state]
		}
	})
	s.rates.backward(s.program, inputs, byClass, gradient)
	return err
}
