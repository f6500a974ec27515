// Package chain answers a model's queries on a state space, and is the engine
// of the ctmc and dtmc models. A net brings its own Space, and shares the rest.
package chain

import "github.com/nines/nines/internal/engine/markov"

// Space is a model's states, and the Markov chain on them at the inputs being
// solved. Queries keeps its analysis of a graph for as long as the chain's
// Graph is the same pointer.
type Space interface {
	// Chain returns the chain, with its rates and initial distribution filled in.
	Chain() *markov.Chain

	// State returns the variables of a state, as expressions read them. It may
	// use buffer, which is nil or the result of an earlier call. Several
	// goroutines may call it at once.
	State(index int, buffer []int32) []int32

	// Describe names a state in a message, as in "state Up".
	Describe(index int) string

	// Backward turns derivatives by Chain().Rates and by the probabilities in
	// Chain().Initial into derivatives by the inputs, which it adds to gradient.
	Backward(inputs, byRate, byInitial, gradient []float64) error
}

// Firings is a Space whose transitions have throughputs.
type Firings interface {
	// Firings sets rates[i], which is 0 on entry, to the expected number of
	// firings of a transition per time unit spent in state i.
	Firings(transition int, inputs, rates []float64) error

	// FiringsBackward adds the derivative of the sum of weights[i] * rates[i],
	// by each input, to gradient.
	FiringsBackward(transition int, inputs, weights, gradient []float64) error
}
