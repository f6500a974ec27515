package solver

import (
	"math"
	"strconv"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/model/expr"
)

// A float64 near 1 has lost the digits of its distance from 1. This file finds
// that distance from how the number was made: a model's unavailability, the
// digits of a literal, or the complements of a product's factors.

// oneMinus is 1 minus another slot. Precise, if set, gives the same with all
// its digits; the derivative always goes through the slot itself, so that a
// parameter on the way gets its share.
type oneMinus struct {
	of      int
	precise calculation
}

// calculation works out a number from the values of a graph.
type calculation func(values []float64) float64

func (c *oneMinus) forward(g *graph) (float64, error) {
	switch {
	case g.overridden[c.of]:
		return decimalComplement(g.values[c.of]), nil
	case c.precise != nil:
		return c.precise(g.values), nil
	}
	return 1 - g.values[c.of], nil
}

func (c *oneMinus) backward(_ *graph, weight float64, gradient []float64) error {
	gradient[c.of] -= weight
	return nil
}

// decimalComplement is 1 minus the shortest decimal that reads as x, which is
// the decimal that a user wrote.
func decimalComplement(x float64) float64 {
	if !(x > 0.5 && x < 1) {
		return 1 - x
	}
	var buffer [24]byte
	digits, scale := uint64(0), uint64(1)
	for _, digit := range strconv.AppendFloat(buffer[:0], x, 'f', -1, 64)[len("0."):] {
		digits, scale = digits*10+uint64(digit-'0'), scale*10
	}
	return float64(scale-digits) / float64(scale)
}

// complement returns the slot of 1 minus a slot.
func (b *builder) complement(slot int) int {
	if b.err != nil {
		return 0
	}
	switch op := b.nodes[slot].op.(type) {
	case *oneMinus:
		return op.of
	case *share:
		opposite, _ := op.question.opposite()
		return b.partFigure(op.part, opposite)
	case *survival:
		opposite, _ := op.question.opposite()
		return b.partFigure(op.part, opposite)
	case *answer:
		if opposite, ok := op.question.opposite(); ok {
			return b.answer(op.instance.owner, opposite)
		}
	}
	result, ok := b.complements[slot]
	if !ok {
		op := &oneMinus{of: slot}
		result = b.add(op, slot)
		b.complements[slot] = result
		var inputs []int
		op.precise, inputs = b.preciseComplement(slot)
		b.nodes[result].inputs = append([]int{slot}, inputs...)
	}
	return result
}

// preciseComplement returns a way to compute 1 minus a slot, and what it reads,
// or nil if it knows none better than subtraction.
func (b *builder) preciseComplement(slot int) (calculation, []int) {
	same := func(other int) (calculation, []int) {
		return func(values []float64) float64 { return values[other] }, []int{other}
	}
	if a, ok := b.nodes[slot].op.(*answer); ok && a.question.Kind == engine.Probability {
		q := a.question
		q.Arg = expr.New(expr.Not, q.Arg)
		return same(b.answer(a.instance.owner, q))
	}
	f := b.plainFormula(slot)
	if f == nil {
		return nil, nil
	}
	defer b.descend()()
	n := f.written
	arg := func(i int) int { return b.expression(f.at, n.Args[i]) }
	switch {
	case n.Op == expr.Number:
		value := decimalComplement(n.Value)
		return func([]float64) float64 { return value }, nil
	case n.IsReference():
		return same(b.complement(b.resolve(f.at, n, nil)))
	case n.IsOneMinus():
		return same(arg(1))
	case n.Calls("exp"):
		return same(b.expression(f.at, expr.New(expr.Sub, expr.NewNumber(1, n.Pos), n)))
	case n.Op == expr.Mul:
		var factors []int
		for ; n.Op == expr.Mul; n = n.Args[0] {
			factors = append(factors, b.complement(arg(1)))
		}
		return productComplement(slot, append(factors, b.complement(b.expression(f.at, n))))
	case n.Op == expr.Pow:
		return powerComplement(slot, b.complement(arg(0)), arg(1))
	}
	if rest := restOfShare(n); rest != nil {
		return shareComplement(slot, arg(0), b.expression(f.at, rest))
	}
	return nil, nil
}

// productComplement takes the slots of the factors' complements.
func productComplement(product int, factors []int) (calculation, []int) {
	return func(values []float64) float64 {
		sum := 0.0
		for _, factor := range factors {
			if values[factor] < 0 || values[factor] > 1 {
				return 1 - values[product]
			}
			sum += (1 - sum) * values[factor]
		}
		return sum
	}, factors
}

// powerComplement takes the slot of the base's complement.
func powerComplement(power, base, exponent int) (calculation, []int) {
	return func(values []float64) float64 {
		if !(math.Abs(values[base]) < 0.5) || math.IsInf(values[exponent], 0) {
			return 1 - values[power]
		}
		return 0 - math.Expm1(values[exponent]*math.Log1p(-values[base]))
	}, []int{base, exponent}
}

// shareComplement takes the slots of x and y in x / (x + y).
func shareComplement(share, own, rest int) (calculation, []int) {
	return func(values []float64) float64 {
		total := values[own] + values[rest]
		if math.IsInf(total, 0) {
			return 1 - values[share]
		}
		return values[rest] / total
	}, []int{own, rest}
}

// restOfShare returns y if n is x / (x + y) or x / (y + x), and otherwise nil.
func restOfShare(n *expr.Node) *expr.Node {
	if n.Op != expr.Div || n.Args[1].Op != expr.Add {
		return nil
	}
	terms := n.Args[1].Args
	for i, term := range terms {
		if term.String() == n.Args[0].String() {
			return terms[1-i]
		}
	}
	return nil
}

// plainFormula returns the formula of a slot, unless an iteration may set it or
// it lies too deep to follow.
func (b *builder) plainFormula(slot int) *formula {
	if d := b.nodes[slot].def; d != nil && d.start != nil || b.depth >= maxDepth {
		return nil
	}
	f, _ := b.nodes[slot].op.(*formula)
	return f
}
