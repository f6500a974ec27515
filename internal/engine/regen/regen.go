// Package regen solves Markov regenerative and semi-Markov processes, by turning one
// into a Markov chain with the same long-run measures and mean times.
//
// A period begins when some clocks, which have delays of any distribution, start
// together. While they run, exponential firings move the process as a Markov chain,
// the subordinated one. The period ends when a clock fires, or a firing stops them all.
//
// The equivalent chain has a state for each start r of a period and each state j that
// the period can reach. Its exponential firings are unchanged. A clock fires there at
// the rate Ω(r, j) / C(r, j): the probability that it ends the period in j, over the
// mean time that the period spends in j. Those are the global and local kernels of
// Choi, Kulkarni and Trivedi (1994). With that rate, a period of the chain spends the
// same mean time in each state, and ends in each way with the same probability, and
// nothing else matters in the long run. The distribution at a given time does differ.
package regen

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nines/nines/internal/engine/markov"
)

// NoClock is the Clock of an exponential firing.
const NoClock = -1

// Arc is a firing. Its class indexes a table of values: the rate of an exponential
// firing, or the probability that a clock's firing leads this way.
type Arc struct {
	To, Class uint32
	Clock     int32 // an index into the Clocks of its state
}

// State is a state of a process.
type State struct {
	// Clocks are those that run in it, in the order that breaks ties.
	Clocks []int
	// Midway says that they started before it was entered. Only an exponential
	// firing, from a state with the same clocks, may then lead to it.
	Midway bool
	Arcs   []Arc
}

// Process is a Markov regenerative process.
type Process struct {
	States  []State
	Classes int
	// VaryingDelays says that a clock's delay depends on the state in which it starts.
	VaryingDelays bool
}

// IsSemiMarkov reports whether every firing restarts all the clocks.
func (p *Process) IsSemiMarkov() bool {
	return !slices.ContainsFunc(p.States, func(s State) bool { return s.Midway })
}

// Equivalent is the equivalent chain of a process. Its first classes are the process's.
type Equivalent struct {
	Chain markov.Chain
	// Error bounds the relative error of the clocks' rates.
	Error float64

	process *Process
	stop    []bool
	entry   []int  // the chain's state, for each that starts a period
	states  []pair // of the chain
	groups  []*group
	timed   []timedClass // the further classes
	hazards []float64    // the rate of each clock in each state of the chain
}

// pair is a state of the process, within a period.
type pair struct {
	state   int
	hazards int // where those of its clocks begin
}

// timedClass is a class of the chain: a hazard times one of the process's classes.
type timedClass struct {
	hazard int
	class  uint32
}

// New returns the equivalent chain, with no rates yet. If stop is not nil, the process
// ends in the states that it marks, and the mean time to them is kept.
func New(p *Process, stop []bool, maxStates int) (*Equivalent, error) {
	e := &Equivalent{process: p, stop: stop, entry: make([]int, len(p.States))}
	var periods [][]int
	for start := range p.States {
		if !e.startsPeriod(start) {
			continue
		}
		reached := e.reach(start)
		e.entry[start], periods = len(e.states), append(periods, reached)
		for _, state := range reached {
			e.states = append(e.states, pair{state, len(e.hazards)})
			e.hazards = append(e.hazards, make([]float64, len(p.States[state].Clocks))...)
		}
		if len(e.states) > maxStates {
			return nil, fmt.Errorf("%w: its regeneration periods have more than %d states together", markov.ErrTooLarge, maxStates)
		}
	}
	e.connect(periods)
	e.formGroups(periods)
	return e, nil
}

func (e *Equivalent) stopsAt(state int) bool { return e.stop != nil && e.stop[state] }

func (e *Equivalent) startsPeriod(state int) bool {
	return !e.process.States[state].Midway || e.stopsAt(state)
}

func (e *Equivalent) arcs(state int) []Arc {
	if e.stopsAt(state) {
		return nil
	}
	return e.process.States[state].Arcs
}

// reach lists the states of the period from a start, which comes first.
func (e *Equivalent) reach(start int) []int {
	reached, seen := []int{start}, map[uint32]bool{}
	for i := 0; i < len(reached); i++ {
		for _, arc := range e.arcs(reached[i]) {
			if !e.startsPeriod(int(arc.To)) && !seen[arc.To] {
				seen[arc.To], reached = true, append(reached, int(arc.To))
			}
		}
	}
	return reached
}

func (e *Equivalent) connect(periods [][]int) {
	var builder markov.Builder
	within := make([]int, len(e.process.States)) // the chain's states, in the period at hand
	for _, reached := range periods {
		first := e.entry[reached[0]]
		for i, state := range reached {
			within[state] = first + i
		}
		for i, state := range reached {
			for _, arc := range e.arcs(state) {
				to, class := within[arc.To], arc.Class
				if e.startsPeriod(int(arc.To)) {
					to = e.entry[arc.To]
				}
				if arc.Clock != NoClock {
					class = uint32(e.process.Classes + len(e.timed))
					e.timed = append(e.timed, timedClass{e.states[first+i].hazards + int(arc.Clock), arc.Class})
				}
				builder.Add(uint32(to), class)
			}
			builder.EndState()
		}
	}
	e.Chain = markov.Chain{Graph: builder.Graph(), Rates: make([]float64, e.process.Classes+len(e.timed))}
}

// StateOf returns the process's state in one of the chain's.
func (e *Equivalent) StateOf(index int) int { return e.states[index].state }

// Rate returns how often an arc is taken, in a unit of time in one of the chain's states.
// The arc need not be the process's own, so this also counts firings.
func (e *Equivalent) Rate(index int, arc Arc) float64 {
	if arc.Clock == NoClock {
		return e.Chain.Rates[arc.Class]
	}
	return e.Chain.Rates[arc.Class] * e.hazards[e.states[index].hazards+int(arc.Clock)]
}

// Gradient holds derivatives by the process's classes, and by the clocks' rates.
type Gradient struct {
	Classes []float64
	hazards []float64
}

// NewGradient returns a Gradient of zeros.
func (e *Equivalent) NewGradient() *Gradient {
	return &Gradient{Classes: make([]float64, e.process.Classes), hazards: make([]float64, len(e.hazards))}
}

// AddRates adds derivatives by the chain's rates to g.
func (e *Equivalent) AddRates(g *Gradient, byRate []float64) {
	floats.Add(g.Classes, byRate[:len(g.Classes)])
	for i, t := range e.timed {
		e.addProduct(g, t, byRate[len(g.Classes)+i])
	}
}

// AddRate adds weight times the derivatives of Rate to g.
func (e *Equivalent) AddRate(g *Gradient, index int, arc Arc, weight float64) {
	if arc.Clock == NoClock {
		g.Classes[arc.Class] += weight
		return
	}
	e.addProduct(g, timedClass{e.states[index].hazards + int(arc.Clock), arc.Class}, weight)
}

func (e *Equivalent) addProduct(g *Gradient, t timedClass, weight float64) {
	// A clock that cannot win does not begin to at a small change.
	if hazard := e.hazards[t.hazard]; hazard > 0 {
		g.Classes[t.class] += weight * hazard
		g.hazards[t.hazard] += weight * e.Chain.Rates[t.class]
	}
}
