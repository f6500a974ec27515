package petri

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nines/nines/distributions"
	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/engine/chain"
	"github.com/nines/nines/internal/engine/markov"
	"github.com/nines/nines/internal/engine/regen"
	"github.com/nines/nines/internal/engine/srn"
	"github.com/nines/nines/internal/model/expr"
)

// process is the Markov regenerative process on the markings of a net with its clocks.
type process struct {
	regen.Process
	net    *srn.Net
	space  *space
	counts [][]regen.Arc // by state: firings of the watched transition that To indexes
}

// newProcess returns an *srn.OverlapError if a clock can outlive another.
func newProcess(net *srn.Net, game *srn.ClockGame, s *space) (*process, error) {
	p := &process{net: net, space: s, counts: make([][]regen.Arc, s.tangible.Len())}
	p.States, p.Classes = make([]regen.State, s.tangible.Len()), len(s.chain.Rates)
	var marking []int32
	for i := range p.States {
		marking = s.State(i, marking)
		p.States[i].Clocks, p.States[i].Midway = game.Running(marking)
	}
	for _, t := range net.Transitions {
		p.VaryingDelays = p.VaryingDelays || t.Timing == srn.General && len(t.SpeedPlaces()) > 0
	}
	for _, flow := range s.log {
		from := &p.States[flow.from]
		arc := regen.Arc{To: flow.column, Class: flow.value, Clock: int32(slices.Index(from.Clocks, int(flow.rule)))}
		if arc.To >= counterColumn {
			arc.To -= counterColumn
			p.counts[flow.from] = append(p.counts[flow.from], arc)
			continue
		}
		if to := &p.States[arc.To]; to.Midway && len(to.Clocks) < len(from.Clocks) {
			ended := slices.IndexFunc(from.Clocks, func(clock int) bool { return !slices.Contains(to.Clocks, clock) })
			return nil, &srn.OverlapError{Transition: net.Transitions[from.Clocks[ended]], Other: net.Transitions[to.Clocks[0]]}
		}
		from.Arcs = append(from.Arcs, arc)
	}
	return p, nil
}

// marks says where a condition holds. A condition with no value is the queries' to report.
func (p *process) marks(condition *expr.Program, inputs []float64) (holds []bool) {
	var marking []int32
	for i := 0; i < len(p.States) && condition != nil; i++ {
		marking = p.space.State(i, marking)
		holds = append(holds, condition.Eval(inputs, marking) != 0)
	}
	return holds
}

func (p *process) delays(inputs []float64) regen.Delays {
	return func(clock, state int) (distributions.Distribution, error) {
		return p.net.Transitions[clock].DelayAt(inputs, p.space.State(state, nil))
	}
}

// equivalent is a process's equivalent chain. It implements chain.Space and chain.Firings.
type equivalent struct {
	*regen.Equivalent
	process *process
	stop    []bool

	// What a backward pass has gathered.
	gradient  *regen.Gradient
	byInitial []float64
}

func (p *process) equivalent(stop []bool, maxStates int) (*equivalent, error) {
	e, err := regen.New(&p.Process, stop, maxStates)
	if err != nil {
		return nil, err
	}
	return &equivalent{Equivalent: e, process: p, stop: stop}, nil
}

func (e *equivalent) load(ctx context.Context, inputs []float64, budget float64, options *engine.Options) error {
	own := &e.process.space.chain
	return e.Load(ctx, own.Rates, own.Initial, e.process.delays(inputs), budget, options)
}

func (e *equivalent) Chain() *markov.Chain { return &e.Equivalent.Chain }

func (e *equivalent) State(index int, buffer []int32) []int32 {
	return e.process.space.State(e.StateOf(index), buffer)
}

func (e *equivalent) Describe(index int) string { return e.process.space.Describe(e.StateOf(index)) }

// eachCount visits the firings of a transition in each state.
func (e *equivalent) eachCount(transition int, visit func(index int, arc regen.Arc)) {
	watched := slices.Index(e.process.space.transitions, transition)
	for index := range e.Chain().Graph.States() {
		for _, arc := range e.process.counts[e.StateOf(index)] {
			if int(arc.To) == watched {
				visit(index, arc)
			}
		}
	}
}

func (e *equivalent) Firings(transition int, _, rates []float64) error {
	e.eachCount(transition, func(index int, arc regen.Arc) { rates[index] += e.Rate(index, arc) })
	return nil
}

// FiringsBackward, like Backward, only gathers, so that the periods are differentiated once.
func (e *equivalent) FiringsBackward(transition int, _, weights, _ []float64) error {
	e.eachCount(transition, func(index int, arc regen.Arc) { e.AddRate(e.gradient, index, arc, weights[index]) })
	return nil
}

func (e *equivalent) Backward(_, byRate, byInitial, _ []float64) error {
	e.AddRates(e.gradient, byRate)
	e.byInitial = byInitial
	return nil
}

// backward is Queries.Backward, carried through the periods to the net's inputs.
func (e *equivalent) backward(ctx context.Context, queries *chain.Queries, inputs, weights []float64, options *engine.Options, gradient []float64) error {
	e.gradient = e.NewGradient()
	own := make([]float64, len(gradient))
	if err := queries.Backward(ctx, e, inputs, weights, options, own); err != nil {
		return err
	}
	if err := e.Equivalent.Backward(ctx, e.gradient, options); err != nil {
		return err
	}
	if err := e.process.space.Backward(inputs, e.gradient.Classes, e.byInitial, own); err != nil {
		return err
	}
	if floats.HasNaN(own) {
		return fmt.Errorf("%w: a rate or a weight is 0, and the answer jumps as soon as it is not", engine.ErrNoDerivative)
	}
	moved := slices.Clone(inputs)
	for _, slot := range e.process.net.DelayInputs() {
		if math.IsInf(inputs[slot], 1) {
			continue
		}
		byLog, err := e.ByDelays(ctx, e.gradient, func(factor float64) regen.Delays {
			moved[slot] = inputs[slot] * factor
			return e.process.delays(moved)
		}, options)
		if err != nil {
			return err
		}
		own[slot], moved[slot] = own[slot]+byLog/inputs[slot], inputs[slot] // NaN at 0, where no factor moves it
	}
	floats.Add(gradient, own)
	return nil
}
