package expr

import "math"

// Eval returns the value of p, which may be NaN or infinite. It allocates
// nothing. The state may be nil if p does not use it.
func (p *Program) Eval(inputs []float64, state []int32) float64 { return p.root.eval(inputs, state) }

// Number is Eval with an error, at the expression, for a value that is NaN or
// infinite. An infinity is let through when it comes from an infinite input:
// the mean time to failure of something that never fails.
func (p *Program) Number(inputs []float64, state []int32) (float64, error) {
	value := p.root.eval(inputs, state)
	if math.Abs(value) <= math.MaxFloat64 {
		return value, nil
	}
	for _, slot := range p.inputs {
		if math.IsInf(inputs[slot], 0) {
			if math.IsInf(value, 1) {
				return value, nil
			}
			return 0, p.Pos().Errorf("%s has no value, because it uses a time that is infinite", p.node)
		}
	}
	if math.IsNaN(value) {
		return 0, p.Pos().Errorf("%s has no value: look for 0 / 0, or the root or logarithm of a negative number", p.node)
	}
	return 0, p.Pos().Errorf("%s is infinite: look for a division by zero", p.node)
}

func (t *term) eval(inputs []float64, state []int32) float64 {
	switch t.op {
	case Number:
		return t.value
	case opInput:
		return inputs[t.index]
	case opState:
		return float64(state[t.index])
	case opStateIs:
		return truth(state[t.index] == t.match)
	case And, Or:
		for i := range t.args {
			if x := t.args[i].eval(inputs, state); math.IsNaN(x) {
				return x
			} else if (x != 0) == (t.op == Or) {
				return truth(t.op == Or)
			}
		}
		return truth(t.op == And)
	case opWhen:
		condition := t.args[0].eval(inputs, state)
		if math.IsNaN(condition) {
			return condition
		}
		return t.branch(condition).eval(inputs, state)
	}
	x := t.args[0].eval(inputs, state)
	if len(t.args) == 1 {
		return unary(t.op, x)
	}
	for i := 1; i < len(t.args); i++ {
		x = binary(t.op, x, t.args[i].eval(inputs, state))
	}
	return x
}

// branch returns the argument of a when that its condition chooses.
func (t *term) branch(condition float64) *term {
	if condition != 0 {
		return &t.args[1]
	}
	return &t.args[2]
}

func truth(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}

func unary(op Op, x float64) float64 {
	switch op {
	case Not:
		return binary(Equal, x, 0)
	case Neg:
		return -x
	case opAbs:
		return math.Abs(x)
	case opExp:
		return math.Exp(x)
	case opOneMinusExp:
		return 0 - math.Expm1(x)
	case opLog:
		return math.Log(x)
	case opSqrt:
		return math.Sqrt(x)
	case opFloor:
		return math.Floor(x)
	case opCeil:
		return math.Ceil(x)
	}
	return x // the min or max of one argument
}

func binary(op Op, x, y float64) float64 {
	switch op {
	case Add:
		return x + y
	case Sub:
		return x - y
	case Mul:
		return x * y
	case Div:
		return x / y
	}
	if math.IsNaN(x) || math.IsNaN(y) {
		return math.NaN()
	}
	switch op {
	case Pow:
		return math.Pow(x, y)
	case opMin:
		return min(x, y)
	case opMax:
		return max(x, y)
	case Less:
		return truth(x < y)
	case LessEq:
		return truth(x <= y)
	case Greater:
		return truth(x > y)
	case GreaterEq:
		return truth(x >= y)
	case Equal:
		return truth(x == y)
	}
	return truth(x != y)
}
