package solver

import (
	"cmp"
	"math"
	"slices"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/model/expr"
)

// nearOne is the distance from 1 within which a number is read by its complement.
const nearOne = 0.1

// complementKeeper rewrites an expression so that its arithmetic near 1 reads
// complements. What it replaces becomes a node of its own, which is computed
// whether or not the expression comes to use it.
type complementKeeper struct {
	*builder
	at        site
	variables engine.Variables
}

// rewrite returns n with its digits kept. A conditional n stands where it may
// not be evaluated, as in a branch of when.
func (k complementKeeper) rewrite(n *expr.Node, conditional bool) *expr.Node {
	if n.IsReference() {
		return n
	}
	if precise := cmp.Or(k.oneMinus(n, conditional), k.throughComplements(n)); precise != nil {
		return precise
	}
	stopsEarly := n.Op == expr.And || n.Op == expr.Or || n.Ident() == "when"
	changed := n
	for i, arg := range n.Args {
		if i == 0 && n.Op == expr.Sub && k.isWrittenRest(arg) {
			continue
		}
		if kept := k.rewrite(arg, conditional || stopsEarly && i > 0); kept != arg {
			if changed == n {
				changed = &expr.Node{Op: n.Op, Pos: n.Pos, Path: n.Path, Args: slices.Clone(n.Args)}
			}
			changed.Args[i] = kept
		}
	}
	return changed
}

// isWrittenRest reports whether n is 1 minus a written fraction. In 1 - a - b - c
// that is left alone: where the sum is 0, another rounding could make it negative.
func (k complementKeeper) isWrittenRest(n *expr.Node) bool {
	return n.IsOneMinus() && k.isStateless(n.Args[1]) && k.likeness(k.at, n.Args[1]) == likeFraction
}

// oneMinus rewrites 1 - p, for a probability p. It returns nil for any other n.
func (k complementKeeper) oneMinus(n *expr.Node, conditional bool) *expr.Node {
	if !n.IsOneMinus() {
		return nil
	}
	switch p := n.Args[1]; {
	case p.Op == expr.Number:
		return expr.NewNumber(decimalComplement(p.Value), n.Pos)
	case p.Calls("exp"): // package expr keeps those digits
	case conditional && !alwaysHasValue(p):
	case k.isStateless(p) && k.likeness(k.at, p) != unlike:
		return k.pin(n, k.complement(k.expression(k.at, p)))
	}
	return nil
}

// alwaysHasValue reports whether n has a value whenever its names have. Those
// are solved even in a branch that is not taken.
func alwaysHasValue(n *expr.Node) bool {
	switch {
	case n.IsOneMinus(), n.Op == expr.Mul:
		return alwaysHasValue(n.Args[0]) && alwaysHasValue(n.Args[1])
	case n.Op == expr.Pow:
		return alwaysHasValue(n.Args[0]) && n.Args[1].Op == expr.Number && wholeNumber.admits(n.Args[1].Value)
	}
	return isPlain(n)
}

func isPlain(n *expr.Node) bool { return n.Op == expr.Number || n.IsReference() }

// throughComplements rewrites a difference, a comparison or a logarithm of
// availabilities. It returns nil for any other n.
func (k complementKeeper) throughComplements(n *expr.Node) *expr.Node {
	isLog := n.Calls("log")
	if n.IsOneMinus() || !isLog && n.Op != expr.Sub && !n.Op.IsComparison() || !k.areFigures(n.Args) {
		return nil
	}
	left := k.expression(k.at, n.Args[0])
	rest := k.complement(left)
	if isLog {
		isNear := expr.New(expr.Less, k.pin(n, rest), expr.NewNumber(nearOne, n.Pos))
		return expr.NewCall(n.Pos, "when", isNear, k.pin(n, k.add(&logNearOne{left, rest}, left, rest)), n)
	}
	right := k.expression(k.at, n.Args[1])
	difference := k.pin(n, k.margin(&margin{left, right, rest, k.complement(right)}))
	if n.Op == expr.Sub {
		return difference
	}
	return expr.New(n.Op, difference, expr.NewNumber(0, n.Pos))
}

// areFigures reports whether args are names of figures, or a figure and a fraction.
func (k complementKeeper) areFigures(args []*expr.Node) (some bool) {
	for _, arg := range args {
		if !isPlain(arg) || !k.isStateless(arg) {
			return false
		}
		like := k.likeness(k.at, arg)
		if like != likeFigure && like != likeFraction {
			return false
		}
		some = some || like == likeFigure
	}
	return some
}

// isStateless reports whether n names no place or state. An undefined name may
// be a misspelt one, and is left for the compiler to report.
func (k complementKeeper) isStateless(n *expr.Node) bool {
	stateless := true
	n.Walk(func(inner *expr.Node) bool {
		_, isVariable := k.variables[inner.Ident()]
		undefined := k.variables != nil && inner.Ident() != "" && k.hierarchy.lookUp(k.at, inner.Ident()) == nil
		stateless = stateless && (inner.Op != expr.Name || !isVariable && !undefined)
		return !inner.IsReference()
	})
	return stateless
}

// logNearOne is the logarithm of a slot whose complement is under nearOne. For
// any other it is 0, and is not read.
type logNearOne struct{ of, complement int }

func (l *logNearOne) forward(g *graph) (float64, error) {
	if rest := g.values[l.complement]; rest < nearOne {
		return math.Log1p(-rest), nil
	}
	return 0, nil
}

func (l *logNearOne) backward(g *graph, weight float64, gradient []float64) error {
	if g.values[l.complement] < nearOne {
		gradient[l.of] += weight / g.values[l.of]
	}
	return nil
}

// margin is left minus right. Near 1 it comes from their complements.
type margin struct {
	left, right                     int
	leftComplement, rightComplement int // or 0
}

func (m *margin) forward(g *graph) (float64, error) {
	left, right := g.values[m.left], g.values[m.right]
	switch {
	case m.leftComplement != 0 && math.Abs(left-1) < nearOne && math.Abs(right-1) < nearOne:
		return g.values[m.rightComplement] - g.values[m.leftComplement], nil
	case left == right:
		return 0, nil // even if both are infinite
	}
	return left - right, nil
}

func (m *margin) backward(_ *graph, weight float64, gradient []float64) error {
	gradient[m.left] += weight
	gradient[m.right] -= weight
	return nil
}

func (b *builder) margin(m *margin) int {
	return b.add(m, m.left, m.right, m.leftComplement, m.rightComplement)
}
