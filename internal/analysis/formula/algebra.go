package formula

import (
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/model/expr"
)

// The constructors here leave out what is plainly idle, such as a factor of 1.

func number(value float64) *expr.Node { return expr.NewNumber(value, source.Pos{}) }

func name(path ...string) *expr.Node { return expr.NewName(source.Pos{}, path...) }

func is(n *expr.Node, value float64) bool { return n.Op == expr.Number && n.Value == value }

func add(a, b *expr.Node) *expr.Node {
	switch {
	case is(a, 0):
		return b
	case is(b, 0):
		return a
	case a.Op == expr.Number && b.Op == expr.Number:
		return number(a.Value + b.Value)
	case b.Op == expr.Neg:
		return subtract(a, b.Args[0])
	case b.Op == expr.Add:
		return add(add(a, b.Args[0]), b.Args[1])
	}
	return expr.New(expr.Add, a, b)
}

func subtract(a, b *expr.Node) *expr.Node {
	switch {
	case is(b, 0):
		return a
	case is(a, 0):
		return negate(b)
	case a.Op == expr.Number && b.Op == expr.Number:
		return number(a.Value - b.Value)
	case a.Op == expr.Add && b.Op == expr.Name && a.Args[0].Op == expr.Name && a.Args[0].String() == b.String():
		return a.Args[1]
	case is(a, 1) && b.IsOneMinus():
		return b.Args[1]
	case b.Op == expr.Neg:
		return add(a, b.Args[0])
	}
	return expr.New(expr.Sub, a, b)
}

func complement(a *expr.Node) *expr.Node { return subtract(number(1), a) }

func negate(a *expr.Node) *expr.Node {
	switch {
	case is(a, 0):
		return a
	case a.Op == expr.Neg:
		return a.Args[0]
	}
	return expr.New(expr.Neg, a)
}

func multiply(a, b *expr.Node) *expr.Node {
	switch {
	case is(a, 0) || is(b, 1):
		return a
	case is(b, 0) || is(a, 1):
		return b
	case a.Op == expr.Number && b.Op == expr.Number:
		return number(a.Value * b.Value)
	case a.Op == expr.Neg:
		return negate(multiply(a.Args[0], b))
	case b.Op == expr.Neg:
		return negate(multiply(a, b.Args[0]))
	case b.Op == expr.Mul:
		return multiply(multiply(a, b.Args[0]), b.Args[1])
	case b.Op == expr.Number && a.Op == expr.Mul:
		return expr.New(expr.Mul, multiply(a.Args[0], b), a.Args[1])
	case b.Op == expr.Number:
		a, b = b, a
	}
	return expr.New(expr.Mul, a, b)
}

func divide(a, b *expr.Node) *expr.Node {
	switch {
	case is(a, 0) || is(b, 1):
		return a
	case a.Op == expr.Neg:
		return negate(divide(a.Args[0], b))
	}
	return expr.New(expr.Div, a, b)
}

func power(a *expr.Node, exponent float64) *expr.Node {
	switch {
	case exponent == 0:
		return number(1)
	case exponent == 1 || is(a, 1) || is(a, 0) && exponent > 0:
		return a
	}
	return expr.New(expr.Pow, a, number(exponent))
}

func call(function string, args ...*expr.Node) *expr.Node {
	return expr.NewCall(source.Pos{}, function, args...)
}

// differentiate returns the derivative of n, given that of each reference. Like the
// solver, it gives steps a slope of 0, and follows the first argument of a tie.
func differentiate(n *expr.Node, ofReference func(*expr.Node) *expr.Node) *expr.Node {
	if n.IsReference() {
		return ofReference(n)
	}
	d := func(i int) *expr.Node { return differentiate(n.Args[i], ofReference) }
	when := func(condition, then, otherwise *expr.Node) *expr.Node {
		if is(then, 0) && is(otherwise, 0) {
			return then
		}
		return call("when", condition, then, otherwise)
	}
	switch function := n.Ident(); {
	case n.Op == expr.Add:
		return add(d(0), d(1))
	case n.Op == expr.Sub:
		return subtract(d(0), d(1))
	case n.Op == expr.Neg:
		return negate(d(0))
	case n.Op == expr.Mul:
		return add(multiply(n.Args[1], d(0)), multiply(n.Args[0], d(1)))
	case n.Op == expr.Div:
		above, below := d(0), d(1)
		if is(below, 0) {
			return divide(above, n.Args[1])
		}
		return divide(subtract(multiply(above, n.Args[1]), multiply(n.Args[0], below)), power(n.Args[1], 2))
	case n.Op == expr.Pow && n.Args[1].Op == expr.Number:
		return multiply(multiply(n.Args[1], power(n.Args[0], n.Args[1].Value-1)), d(0))
	case n.Op == expr.Pow:
		return multiply(n, add(divide(multiply(n.Args[1], d(0)), n.Args[0]), multiply(call("log", n.Args[0]), d(1))))
	case n.Op != expr.Call:
	case function == "exp":
		return multiply(n, d(0))
	case function == "log":
		return divide(d(0), n.Args[0])
	case function == "sqrt":
		return divide(d(0), multiply(number(2), n))
	case function == "abs":
		return when(expr.New(expr.Less, n.Args[0], number(0)), negate(d(0)), d(0))
	case function == "when":
		return when(n.Args[0], d(1), d(2))
	case function == "min" || function == "max":
		slope := d(len(n.Args) - 1)
		for i := len(n.Args) - 2; i >= 0; i-- {
			slope = when(expr.New(expr.Equal, n.Args[i], n), d(i), slope)
		}
		return slope
	}
	return number(0)
}

// fits reports whether n, written out, has at most limit terms. Subtrees may be shared,
// so it stops counting there.
func fits(n *expr.Node, limit int) bool {
	n.Walk(func(*expr.Node) bool {
		limit--
		return limit >= 0
	})
	return limit >= 0
}
