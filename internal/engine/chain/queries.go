package chain

import (
	"fmt"
	"slices"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/engine/markov"
	"github.com/nines/nines/internal/model/expr"
)

// Terms are what the queries of a model may speak of.
type Terms struct {
	Variables engine.Variables
	Up        *expr.Node // nil if the model does not say when it is up

	// Transition returns the number by which Firings knows the transition that
	// a throughput names. It is nil if the model has no throughputs.
	Transition func(name *expr.Node) (int, error)

	holds func(state int) bool // up as a list of states, in place of Up
}

// Queries are a model's compiled queries. Like an engine.Model, they serve one
// goroutine at a time, and keep their buffers between solves.
type Queries struct {
	queries []query
	up      *expr.Program
	holds   func(state int) bool

	// Of the latest Solve.
	space     Space
	graph     *markov.Graph
	solver    markov.Solver
	down      []bool
	figures   figures
	reward    []float64
	part      []float64
	condition []bool
	state     []int32

	gradient markov.Gradient
}

type query struct {
	engine.Query
	arg, time  *expr.Program
	transition int
	solver     *markov.Solver // its own, if it stops the chain somewhere
}

// CompileQueries checks and compiles queries, and the model's up.
func CompileQueries(queries []engine.Query, scope engine.Scope, terms Terms) (*Queries, error) {
	q := &Queries{holds: terms.holds}
	if terms.Up != nil {
		var err error
		if q.up, err = scope.Compile(terms.Up, terms.Variables); err != nil {
			return nil, err
		}
	}
	var surviving *markov.Solver // shared by all that stop at the first failure
	for _, asked := range queries {
		compiled, err := compileQuery(asked, scope, terms)
		if err != nil {
			return nil, err
		}
		switch asked.Kind {
		case engine.MeanTimeTo:
			compiled.solver = new(markov.Solver)
		case engine.MTTFF, engine.Reliability, engine.Unreliability:
			if surviving == nil {
				surviving = new(markov.Solver)
			}
			compiled.solver = surviving
		}
		q.queries = append(q.queries, compiled)
	}
	return q, nil
}

func compileQuery(asked engine.Query, scope engine.Scope, terms Terms) (q query, err error) {
	q.Query = asked
	switch {
	case asked.Kind == engine.Throughput && terms.Transition == nil:
		return q, asked.Pos.Errorf("throughput is for the transitions of a net; in a chain, multiply P(state) by the rate")
	case asked.Kind == engine.Throughput:
		q.transition, err = terms.Transition(asked.Arg)
	case asked.Arg != nil:
		q.arg, err = scope.Compile(asked.Arg, terms.Variables)
	case terms.Up == nil && terms.holds == nil:
		return q, asked.Pos.Errorf("a model has no %s unless it says when it is up", asked.Kind)
	}
	if err == nil && asked.Time != nil {
		q.time, err = scope.Compile(asked.Time, nil)
	}
	return q, err
}

// StructuralInputs returns the slots that up and the conditions read, sorted.
// No answer has a derivative by them.
func (q *Queries) StructuralInputs() []int {
	var slots []int
	if q.up != nil {
		slots = append(slots, q.up.Inputs()...)
	}
	for _, query := range q.queries {
		if query.Kind == engine.Probability || query.Kind == engine.MeanTimeTo {
			slots = append(slots, query.arg.Inputs()...)
		}
	}
	slices.Sort(slots)
	return slices.Compact(slots)
}

// TimeInputs returns the slots that the queries' times read.
func (q *Queries) TimeInputs() (slots []int) {
	for _, query := range q.queries {
		if query.time != nil {
			slots = append(slots, query.time.Inputs()...)
		}
	}
	return slots
}

// failed says which query a method gave up on. That is no mistake in the file.
func (q *query) failed(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s: %w", q.Query, err)
}
