package solver

import (
	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/model/expr"
)

// likeness says how much an expression is like a probability.
type likeness uint8

const (
	unlike       likeness = iota
	likeFraction          // made of literals from 0 to 1, and of exp(...)
	likeQuery             // made of P(...), whose complement is one more query
	likeFigure            // made of availabilities, whose complements cost nothing
)

func (b *builder) slotLikeness(slot int) likeness {
	switch op := b.nodes[slot].op.(type) {
	case *share, *survival:
		return likeFigure
	case *oneMinus:
		return b.slotLikeness(op.of)
	case *answer:
		if _, paired := op.question.opposite(); paired {
			return likeFigure
		} else if op.question.Kind == engine.Probability {
			return likeQuery
		}
	}
	like, known := b.probable[slot]
	if f := b.plainFormula(slot); f != nil && !known {
		defer b.descend()()
		b.probable[slot] = unlike // should the formula lead back to itself
		like = b.likeness(f.at, f.written)
		b.probable[slot] = like
	}
	return like
}

func (b *builder) likeness(at site, n *expr.Node) likeness {
	switch {
	case n.Op == expr.Number && n.Value >= 0 && n.Value <= 1, n.Calls("exp"):
		return likeFraction
	case n.IsReference():
		return b.slotLikeness(b.resolve(at, n, nil))
	case n.IsOneMinus():
		return b.likeness(at, n.Args[1])
	case n.Op == expr.Pow:
		return b.likeness(at, n.Args[0])
	case restOfShare(n) != nil:
		return likeFigure
	case n.Op == expr.Mul:
		left, right := b.likeness(at, n.Args[0]), b.likeness(at, n.Args[1])
		if min(left, right) == likeFraction { // a fraction is no obstacle
			return max(left, right)
		}
		return min(left, right)
	}
	return unlike
}
