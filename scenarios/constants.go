package scenarios

import (
	"maps"
	"math"
	"slices"

	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/input/yamlfile"
	"github.com/nines/nines/internal/model/expr"
)

// constant is a file-level parameter, for the numbers that must be known before
// any model is solved: counts, and the settings of a run.
type constant struct {
	value      *expr.Node
	number     float64
	done, busy bool
}

const maxConstantDepth = 1000

// constant evaluates an expression of numbers and file-level parameters.
func (r *reader) constant(e *expr.Node) (float64, error) { return r.evaluate(e, 0) }

func (r *reader) evaluate(e *expr.Node, depth int) (float64, error) {
	program, err := expr.Compile(e, func(name *expr.Node) (expr.Operand, error) {
		c := r.constants[name.Ident()]
		switch {
		case c == nil || c.value == nil || name.Op != expr.Name:
			return expr.Operand{}, name.Pos.Errorf("%s is not a file-level parameter with a value, and this number is needed before any model is solved%s",
				source.Quote(name.String()), source.Suggest(name.Ident(), slices.Collect(maps.Keys(r.constants))))
		case c.busy || depth > maxConstantDepth:
			return expr.Operand{}, name.Pos.Errorf("%q depends on itself or on too long a chain, and is needed before any model is solved", name.Ident())
		case !c.done:
			c.busy = true
			number, err := r.evaluate(c.value, depth+1)
			if err != nil {
				return expr.Operand{}, err
			}
			*c = constant{value: c.value, number: number, done: true}
		}
		return expr.Constant(c.number), nil
	})
	if err != nil {
		return 0, err
	}
	return program.Number(nil, nil)
}

// number reads a float64 field, which may be an expression of parameters.
func (r *reader) number(n *yamlfile.Node) (float64, error) {
	e, err := r.expression(n)
	if err != nil {
		return 0, err
	}
	return r.constant(e)
}

// integer reads an int field likewise.
func (r *reader) integer(n *yamlfile.Node) (int, error) {
	value, err := r.number(n)
	if err == nil && (value != math.Floor(value) || math.Abs(value) > math.MaxInt32) {
		err = n.Pos.Errorf("this must be a whole number of at most 9 digits, not %g", value)
	}
	return int(value), err
}

// fixedNumber is constant for a number that stands in a model. The parameters in
// it can then no longer be varied, for it would not follow them.
func (r *reader) fixedNumber(e *expr.Node) (float64, error) {
	value, err := r.constant(e)
	if err == nil {
		r.fix(e, e.Pos)
	}
	return value, err
}

func (r *reader) fix(e *expr.Node, at source.Pos) {
	e.Walk(func(n *expr.Node) bool {
		if _, done := r.scenario.fixed[n.Ident()]; n.Op == expr.Name && !done {
			r.scenario.fixed[n.Ident()] = at
			r.fix(r.constants[n.Ident()].value, at)
		}
		return true
	})
}
