// Package petri is the engine of the spn model: a stochastic reward net.
//
// It builds the Markov chain on the net's tangible markings, for package chain
// to solve, and keeps it for as long as only rates and weights change. Where
// there can be no such chain, it hands the net to package simulate.
package petri

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/engine/chain"
	"github.com/nines/nines/internal/engine/markov"
	"github.com/nines/nines/internal/engine/simulate"
	"github.com/nines/nines/internal/engine/srn"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
)

// Model is a compiled net. It implements engine.Model, engine.Differentiable
// and engine.Structured.
type Model struct {
	net        *srn.Net
	general    *srn.Transition // the first whose delay is not exponential
	queries    *chain.Queries
	simulation engine.Model
	markings   *expr.Program // an estimate of their number, or nil
	watched    []int         // the transitions whose throughput is wanted
	structural []int         // the slots that shape the state space

	// What exploring last gave, and for which inputs and limits.
	space    *space
	tooLarge *sizeError
	shape    []float64
	limits   limits
	notes    []string // on the phases in space

	simulated bool // by the last Solve
	answers   int
}

type limits struct {
	states int
	memory int64
}

// Compile compiles a net for some queries. The result is a *Model.
func Compile(body *model.SPN, scope engine.Scope, queries []engine.Query) (engine.Model, error) {
	net, err := srn.Compile(body, scope)
	if err != nil {
		return nil, err
	}
	m := &Model{net: net, general: net.FirstGeneral(), structural: net.StructuralInputs(), answers: len(queries)}
	terms := chain.Terms{Variables: net.Variables, Up: body.Up, Transition: m.watch}
	if m.queries, err = chain.CompileQueries(queries, scope, terms); err != nil {
		return nil, err
	}
	if body.Markings != nil {
		if m.markings, err = scope.Compile(body.Markings, nil); err != nil {
			return nil, err
		}
	}
	if m.simulation, err = simulate.Compile(body, scope, queries); err != nil {
		return nil, err
	}
	return m, nil
}

func (m *Model) watch(name *expr.Node) (int, error) {
	transition, err := m.net.Transition(name)
	if err == nil && !slices.Contains(m.watched, transition) {
		m.watched = append(m.watched, transition)
	}
	return transition, err
}

// Solve implements engine.Model.
func (m *Model) Solve(ctx context.Context, inputs []float64, options *engine.Options, answers []engine.Answer) error {
	m.simulated = false
	switch {
	case options.Method == engine.Simulation:
	case m.general != nil && options.Method == engine.Auto:
		options.Warnf("simulated, because the delay of %s is not exponential", m.general.Name)
	case options.Method == engine.Auto && m.markings != nil && m.markings.Eval(inputs, nil) > float64(options.MaxStates):
		options.Warnf("simulated, because its markings are estimated at more than the limit of %d", options.MaxStates)
	case m.general != nil && options.Method != engine.PhaseType:
		return m.general.Pos.Errorf("the delay of %s is not exponential, so the method %q does not apply; use %q or %q",
			m.general.Name, options.Method, engine.Simulation, engine.PhaseType)
	default:
		err := m.solveChain(ctx, inputs, options, answers)
		size, tooLarge := errors.AsType[*sizeError](err)
		switch {
		case options.Method != engine.Auto && tooLarge && size.unbounded:
			return fmt.Errorf("%w; bound that place, or simulate the net", err)
		case options.Method != engine.Auto && tooLarge:
			return fmt.Errorf("%w; raise the limit, or simulate the net", err)
		case options.Method != engine.Auto || !tooLarge && !errors.Is(err, markov.ErrTooLarge):
			return err
		}
		options.Warnf("simulated, because %v", err)
	}
	m.simulated = true
	return m.simulation.Solve(ctx, inputs, options, answers)
}

func (m *Model) solveChain(ctx context.Context, inputs []float64, options *engine.Options, answers []engine.Answer) error {
	if err := m.prepare(ctx, inputs, options); err != nil {
		return err
	}
	m.space.warnOfDeadlocks(options)
	for _, note := range m.notes {
		options.Warnf("%s", note)
	}
	if err := m.queries.Solve(ctx, m.space, inputs, options, answers); err != nil {
		return err
	}
	if m.general != nil {
		for i := range answers {
			answers[i].Method = string(engine.PhaseType) + ", " + answers[i].Method
		}
	}
	return nil
}

// prepare makes m.space the chain at the inputs, exploring only if it must.
func (m *Model) prepare(ctx context.Context, inputs []float64, options *engine.Options) (err error) {
	within := limits{options.MaxStates, options.MaxMemory}
	if within == m.limits && m.sameShape(inputs) {
		if m.space != nil && m.space.refill(inputs) {
			return m.space.checkRange()
		}
		if m.tooLarge != nil && m.tooLarge.holdsAt(inputs) {
			return m.tooLarge
		}
	}
	m.space, m.tooLarge, m.limits, m.shape = nil, nil, within, m.shape[:0]
	for _, slot := range m.structural {
		m.shape = append(m.shape, inputs[slot])
	}
	m.space, err = m.build(ctx, inputs, options, false)
	m.tooLarge, _ = errors.AsType[*sizeError](err)
	return err
}

func (m *Model) sameShape(inputs []float64) bool {
	return slices.EqualFunc(m.structural, m.shape, func(slot int, value float64) bool { return inputs[slot] == value })
}

func (m *Model) build(ctx context.Context, inputs []float64, options *engine.Options, withIdle bool) (*space, error) {
	game, err := m.net.Bind(inputs)
	if err == nil && m.general != nil {
		game, m.notes, err = game.ExpandPhases()
	}
	if err != nil {
		return nil, err
	}
	s, err := explore(ctx, &plan{game: game, inputs: inputs, options: options, watched: m.watched, withIdle: withIdle})
	if err != nil {
		return nil, err
	}
	if !s.refill(inputs) {
		return nil, errors.New("the net's rates changed while its markings were explored")
	}
	return s, s.checkRange()
}

// Backward implements engine.Differentiable.
func (m *Model) Backward(ctx context.Context, inputs, weights []float64, options *engine.Options, gradient []float64) error {
	if m.simulated {
		return engine.ErrNoDerivative
	}
	rule := m.space.tape.stirring(inputs)
	if rule == nil {
		return m.queries.Backward(ctx, m.space, inputs, weights, options, gradient)
	}
	// A rate or weight of 0, such as 1 - coverage at full coverage, has a
	// one-sided derivative that depends on markings which are never reached.
	// Whatever is wrong with those is no fault of the net as it stands.
	wider, err := m.build(ctx, inputs, options, true)
	if err == nil {
		err = m.queries.Solve(ctx, wider, inputs, options, make([]engine.Answer, m.answers))
	}
	if err != nil {
		return cmp.Or(ctx.Err(), noDerivative(rule))
	}
	return m.queries.Backward(ctx, wider, inputs, weights, options, gradient)
}

// StructuralInputs implements engine.Structured.
func (m *Model) StructuralInputs() []int {
	slots := slices.Concat(m.structural, m.queries.StructuralInputs())
	slices.Sort(slots)
	return slices.Compact(slots)
}

// Tangible is the Markov chain on a net's tangible markings.
type Tangible interface {
	chain.Space
	chain.Firings
}

// Tangible explores a net whose delays are exponential, and solves nothing. The
// result has the firings of the transitions whose indices are given.
func (m *Model) Tangible(ctx context.Context, inputs []float64, options *engine.Options, transitions []int) (Tangible, error) {
	if m.general != nil {
		return nil, m.general.Pos.Errorf("the delay of %s is not exponential", m.general.Name)
	}
	watching := Model{net: m.net, watched: transitions}
	s, err := watching.build(ctx, inputs, options, false)
	if err != nil {
		return nil, err
	}
	return s, nil
}

// Conservation returns the net's place invariants, and the bounds on its places.
func (m *Model) Conservation(inputs []float64) (srn.Conservation, error) {
	game, err := m.net.Bind(inputs)
	if err != nil {
		return srn.Conservation{}, err
	}
	return game.Conservation(), nil
}
