package boolean

import (
	"context"
	"errors"

	"github.com/nines/nines/internal/engine/bdd"
)

// module is the diagram of a part.
type module struct {
	diagram *bdd.Diagram
	inputs  []int // by level: a variable, or past those an earlier module
}

// Function is a signal compiled to decision diagrams. It never changes, so it
// is safe for concurrent use.
type Function struct {
	variables int
	modules   []module // the last is the function itself
	monotone  bool
	limit     int
}

// Compile builds the diagrams of s. Neither they nor any later work on them may
// take more than limit nodes; beyond that the error is a *[bdd.LimitError].
func (c *Circuit) Compile(ctx context.Context, s Signal, limit int) (*Function, error) {
	f := &Function{variables: c.variables, monotone: c.monotone(s), limit: limit}
	left := limit
	for _, p := range split(c, s) {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		m, err := p.build(ctx, left, c.Progress)
		if tooLarge, ok := errors.AsType[*bdd.LimitError](err); ok {
			tooLarge.Nodes = limit
		}
		if err != nil {
			return nil, err
		}
		f.modules = append(f.modules, m)
		left -= m.diagram.Nodes()
	}
	return f, nil
}

// Monotone reports whether the function is wired with no negated variable, so
// that none can make it false by turning true.
func (f *Function) Monotone() bool { return f.monotone }

// Evaluator computes the chance of a function and its derivatives. It is for
// one goroutine, and allocates nothing once it has run.
type Evaluator struct {
	// Variables holds the chances of the independent variables. The caller sets it.
	Variables []bdd.Chance

	function *Function
	chances  []bdd.Chance // Variables, then the modules
	weights  []bdd.Dual   // likewise
	modules  []moduleState
}

type moduleState struct {
	*bdd.Evaluator
	chances []bdd.Chance // by level
	weights []bdd.Dual
}

// NewEvaluator returns an evaluator of f.
func (f *Function) NewEvaluator() *Evaluator {
	n := f.variables + len(f.modules)
	e := &Evaluator{function: f, chances: make([]bdd.Chance, n), weights: make([]bdd.Dual, n)}
	e.Variables = e.chances[:f.variables]
	for _, m := range f.modules {
		levels := len(m.inputs)
		e.modules = append(e.modules, moduleState{bdd.NewEvaluator(m.diagram), make([]bdd.Chance, levels), make([]bdd.Dual, levels)})
	}
	return e
}

// evaluate sets and returns the chance of module i.
func (e *Evaluator) evaluate(i int) *bdd.Chance {
	m := &e.modules[i]
	for level, input := range e.function.modules[i].inputs {
		m.chances[level] = e.chances[input]
	}
	c := m.Chance(m.chances)
	// Rounding adds up along a path, and could carry the greater one past 1.
	if c.True > c.False {
		c.True = 1 - c.False
	} else {
		c.False = 1 - c.True
	}
	result := &e.chances[e.function.variables+i]
	*result = c
	return result
}

// Chance returns the chance of the function, without a slope.
func (e *Evaluator) Chance() bdd.Chance {
	for i := range e.modules {
		e.evaluate(i)
	}
	return e.chances[len(e.chances)-1]
}

// Frequency returns the chance of the function with, as its Slope, how often it
// turns false, given as each variable's Slope how often that does.
func (e *Evaluator) Frequency(ctx context.Context) (bdd.Chance, error) {
	if e.function.monotone {
		return e.sweep(ctx, (*bdd.Evaluator).Slope)
	}
	return e.sweep(ctx, (*bdd.Evaluator).Flips)
}

// sweep returns the chance of the function, with what slope makes of each module as its Slope.
func (e *Evaluator) sweep(ctx context.Context, slope func(*bdd.Evaluator, context.Context, int, []bdd.Chance) (float64, error)) (_ bdd.Chance, err error) {
	for i, m := range e.modules {
		c := e.evaluate(i)
		if c.Slope, err = slope(m.Evaluator, ctx, e.function.limit, m.chances); err != nil {
			return bdd.Chance{}, err
		}
	}
	return e.chances[len(e.chances)-1], nil
}

// Gradient returns the derivative of the function's chance by each variable's,
// and the slope of each derivative. The slice is valid until the next call.
func (e *Evaluator) Gradient(ctx context.Context) ([]bdd.Dual, error) {
	if _, err := e.sweep(ctx, (*bdd.Evaluator).Slope); err != nil {
		return nil, err
	}
	e.weights[len(e.weights)-1] = bdd.Dual{Value: 1}
	for i := len(e.modules) - 1; i >= 0; i-- {
		m := &e.modules[i]
		m.Gradient(m.chances, e.weights[e.function.variables+i], m.weights)
		for level, input := range e.function.modules[i].inputs {
			e.weights[input] = m.weights[level]
		}
	}
	return e.weights[:e.function.variables], nil
}
