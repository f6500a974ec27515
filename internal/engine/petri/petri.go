package petri

import (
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

// Model is a compiled net. It implements engine.Model, engine.Differentiable,
// engine.Structured and engine.Sized.
type Model struct {
	net        *srn.Net
	general    *srn.Transition // the first whose delay is not exponential
	markings   *expr.Program   // an estimate of their number, or nil
	watched    []int           // the transitions whose throughput is wanted
	conditions []condition
	ends       bool // a deadlock is no surprise

	markovian    *markovian
	regenerative *regenerative // nil if there is no general delay, like phaseType
	phaseType    *phaseType
	simulation   engine.Model
	folded       *Model // with its alike nodes counted, or nil

	used method // by the last Solve; nil if it simulated
}

// method is a way to solve a net from its markings.
type method interface {
	engine.Model
	engine.Differentiable
	engine.Sized
	// explored returns the markings of the last Solve.
	explored() *space
}

// Compile compiles a net for some queries. The result is a *Model.
func Compile(body *model.SPN, scope engine.Scope, queries []engine.Query) (engine.Model, error) {
	m, err := compile(body, scope, queries)
	if err != nil {
		return nil, err
	}
	m.folded = m.compileFolded(body, scope, queries)
	return m, nil
}

func compile(body *model.SPN, scope engine.Scope, queries []engine.Query) (*Model, error) {
	net, err := srn.Compile(body, scope)
	if err != nil {
		return nil, err
	}
	m := &Model{net: net, general: net.FirstGeneral(), ends: body.Ends}
	terms := chain.Terms{Variables: net.Variables, Up: body.Up, Transition: m.watch}
	compiled, err := chain.CompileQueries(queries, scope, terms)
	if err != nil {
		return nil, err
	}
	m.markovian = &markovian{cache: m.newCache(), queries: compiled, answers: len(queries)}
	if m.conditions, err = compileConditions(queries, scope, terms); err != nil {
		return nil, err
	}
	if body.Markings != nil {
		if m.markings, err = scope.Compile(body.Markings, nil); err != nil {
			return nil, err
		}
	}
	if m.simulation, err = simulate.Compile(body, scope, queries); err != nil || m.general == nil {
		return m, err
	}
	m.phaseType = &phaseType{model: m}
	m.regenerative, err = m.compileRegenerative(body, scope, queries, terms)
	return m, err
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
	m.used = nil
	if options.Method != engine.Simulation {
		err := m.solveMarkings(ctx, inputs, options, answers)
		advice := remedy(err)
		switch overlap, overlaps := errors.AsType[*srn.OverlapError](err); {
		case advice == "":
			return err
		case options.Method == engine.Auto:
			options.Warnf("simulated, because %v", err)
		case overlaps:
			return overlap.Other.Pos.Errorf("%w; %s", err, advice)
		default:
			return fmt.Errorf("%w; %s", err, advice)
		}
	}
	err := m.simulation.Solve(ctx, inputs, options, answers)
	if err == nil {
		m.warnOfVanishing(nil, inputs, answers, options)
	}
	return err
}

// remedy says what to do about an error that leaves room to simulate, and is empty for any other.
func remedy(err error) string {
	size, tooLarge := errors.AsType[*sizeError](err)
	_, overlaps := errors.AsType[*srn.OverlapError](err)
	switch {
	case tooLarge && size.unbounded:
		return "bound that place, or simulate the net"
	case tooLarge:
		return "raise the limit, or simulate the net"
	case overlaps, errors.Is(err, errTransient):
		return fmt.Sprintf("use the method %q or %q", engine.Simulation, engine.PhaseType)
	case errors.Is(err, markov.ErrTooLarge):
		return "simulate the net"
	}
	return ""
}

func (m *Model) solveMarkings(ctx context.Context, inputs []float64, options *engine.Options, answers []engine.Answer) error {
	if m.solveFolded(ctx, inputs, options, answers) {
		return nil
	}
	chosen, limit := method(m.markovian), options.MaxStates
	switch {
	case m.general == nil:
	case options.Method == engine.PhaseType:
		chosen = m.phaseType
	default:
		chosen, limit = m.regenerative, regenerativeStates(options)
	}
	if options.Method == engine.Auto && m.markings != nil && m.markings.Eval(inputs, nil) > float64(limit) {
		return &sizeError{reason: fmt.Sprintf("its markings are estimated at more than the limit of %d", limit)}
	}
	if err := chosen.Solve(ctx, inputs, options, answers); err != nil {
		return err
	}
	if m.used = chosen; !m.ends {
		chosen.explored().warnOfDeadlocks(options)
	}
	m.warnOfVanishing(chosen.explored(), inputs, answers, options)
	return nil
}

// Backward implements engine.Differentiable.
func (m *Model) Backward(ctx context.Context, inputs, weights []float64, options *engine.Options, gradient []float64) error {
	if m.used == nil {
		return engine.ErrNoDerivative
	}
	return m.used.Backward(ctx, inputs, weights, options, gradient)
}

// Size implements engine.Sized.
func (m *Model) Size() (states, transitions int) {
	if m.used == nil {
		return 0, 0
	}
	return m.used.Size()
}

// StructuralInputs implements engine.Structured.
func (m *Model) StructuralInputs() []int {
	slots := slices.Concat(m.net.StructuralInputs(), m.markovian.queries.StructuralInputs())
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
	watching := cache{net: m.net, watched: transitions}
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

// Repetitions returns the net's transition invariants.
func (m *Model) Repetitions(inputs []float64) (srn.Repetitions, error) {
	game, err := m.net.Bind(inputs)
	if err != nil {
		return srn.Repetitions{}, err
	}
	return game.Repetitions(), nil
}
