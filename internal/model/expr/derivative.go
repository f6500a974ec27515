package expr

import "math"

// Backward adds weight times the derivative of p by each input to that input's
// slot of gradient. Steps (comparisons, logic, floor and ceil) have the
// derivative 0. At a tie, min and max follow their first argument.
func (p *Program) Backward(inputs []float64, state []int32, weight float64, gradient []float64) {
	p.root.backward(inputs, state, weight, gradient)
}

func (t *term) backward(inputs []float64, state []int32, weight float64, gradient []float64) {
	if !t.moves || weight == 0 {
		return
	}
	value := func(i int) float64 { return t.args[i].eval(inputs, state) }
	pass := func(i int, slope float64) { t.args[i].backward(inputs, state, weight*slope, gradient) }
	switch t.op {
	case opInput:
		gradient[t.index] += weight
	case Add:
		pass(0, 1)
		pass(1, 1)
	case Sub:
		pass(0, 1)
		pass(1, -1)
	case Neg:
		pass(0, -1)
	case Mul:
		pass(0, value(1))
		pass(1, value(0))
	case Div:
		y := value(1)
		pass(0, 1/y)
		pass(1, -value(0)/y/y)
	case Pow:
		x, y := value(0), value(1)
		if y != 0 {
			pass(0, y*math.Pow(x, y-1))
		}
		if x != 0 {
			pass(1, math.Pow(x, y)*math.Log(x))
		}
	case opAbs:
		pass(0, math.Copysign(1, value(0)))
	case opExp:
		pass(0, math.Exp(value(0)))
	case opOneMinusExp:
		pass(0, -math.Exp(value(0)))
	case opLog:
		pass(0, 1/value(0))
	case opSqrt:
		pass(0, 0.5/math.Sqrt(value(0)))
	case opWhen:
		t.branch(value(0)).backward(inputs, state, weight, gradient)
	case opMin, opMax:
		extreme := t.eval(inputs, state)
		for i := range t.args {
			if value(i) == extreme {
				pass(i, 1)
				return
			}
		}
	}
}
