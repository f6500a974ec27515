package expr

import "math"

// Func is an expression of the state alone. It is safe for concurrent use. A
// condition holds when the value is not 0, and is an error when it is NaN.
type Func func(state []int32) float64

// Bind fixes the inputs and returns the fast form of p, for use on many
// states. It gives the same values as Eval, and keeps no reference to inputs.
func (p *Program) Bind(inputs []float64) Func { return p.root.bind(inputs) }

func (t *term) bind(inputs []float64) Func {
	if !t.varies {
		value := t.eval(inputs, nil)
		return func([]int32) float64 { return value }
	}
	op, index, match := t.op, t.index, t.match
	switch op {
	case opState:
		return func(state []int32) float64 { return float64(state[index]) }
	case opStateIs:
		return func(state []int32) float64 { return truth(state[index] == match) }
	}
	if f := t.bindStateAndConstant(inputs); f != nil {
		return f
	}
	args := make([]Func, len(t.args))
	for i := range args {
		args[i] = t.args[i].bind(inputs)
	}
	switch {
	case op == And || op == Or:
		return bindLogic(op == Or, args)
	case op == opWhen:
		return bindWhen(args[0], args[1], args[2])
	case len(args) == 1:
		x := args[0]
		return func(state []int32) float64 { return unary(op, x(state)) }
	}
	f := args[0]
	for _, next := range args[1:] {
		f = bindBinary(op, f, next)
	}
	return f
}

// bindStateAndConstant makes one call of the commonest guards and rates, such
// as "idle >= 1" and "working / mttf". It returns nil for any other term.
func (t *term) bindStateAndConstant(inputs []float64) Func {
	if len(t.args) != 2 || t.args[0].op != opState || t.args[1].varies {
		return nil
	}
	index, y := t.args[0].index, t.args[1].eval(inputs, nil)
	if math.IsNaN(y) {
		return nil
	}
	switch t.op {
	case Mul:
		return func(state []int32) float64 { return float64(state[index]) * y }
	case Div:
		return func(state []int32) float64 { return float64(state[index]) / y }
	case Less:
		return func(state []int32) float64 { return truth(float64(state[index]) < y) }
	case LessEq:
		return func(state []int32) float64 { return truth(float64(state[index]) <= y) }
	case Greater:
		return func(state []int32) float64 { return truth(float64(state[index]) > y) }
	case GreaterEq:
		return func(state []int32) float64 { return truth(float64(state[index]) >= y) }
	case Equal:
		return func(state []int32) float64 { return truth(float64(state[index]) == y) }
	}
	return nil
}

// bindLogic stops at the first argument whose truth is decisive.
func bindLogic(decisive bool, args []Func) Func {
	return func(state []int32) float64 {
		for _, arg := range args {
			if x := arg(state); math.IsNaN(x) {
				return x
			} else if (x != 0) == decisive {
				return truth(decisive)
			}
		}
		return truth(!decisive)
	}
}

func bindWhen(condition, then, otherwise Func) Func {
	return func(state []int32) float64 {
		switch x := condition(state); {
		case math.IsNaN(x):
			return x
		case x != 0:
			return then(state)
		}
		return otherwise(state)
	}
}

func bindBinary(op Op, x, y Func) Func {
	switch op {
	case Add:
		return func(state []int32) float64 { return x(state) + y(state) }
	case Sub:
		return func(state []int32) float64 { return x(state) - y(state) }
	case Mul:
		return func(state []int32) float64 { return x(state) * y(state) }
	}
	return func(state []int32) float64 { return binary(op, x(state), y(state)) }
}
