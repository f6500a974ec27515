package solver

import (
	"math"

	"github.com/nines/nines/internal/engine/chain"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
)

// limit is the range in which a value must lie.
type limit uint8

const (
	unlimited limit = iota
	positive
	notNegative
	finiteTime
	probability
	stepProbability // of a dtmc, which forgives rounding
	positiveProbability
	wholeNumber
	positiveWhole
	integer
)

var limitNames = [...]string{
	unlimited: "a number", positive: "over 0", notNegative: "at least 0", finiteTime: "finite and at least 0",
	probability: "from 0 to 1", wholeNumber: "a whole number, at least 0", positiveWhole: "a whole number, at least 1",
	stepProbability: "from 0 to 1", positiveProbability: "over 0 and at most 1", integer: "a whole number",
}

var parameterLimits = [...]limit{
	model.Positive: positive, model.NotNegative: notNegative, model.PositiveProbability: positiveProbability,
	model.Whole: wholeNumber, model.PositiveWhole: positiveWhole, model.Integer: integer, model.Probability: probability,
}

func (l limit) admits(x float64) bool {
	switch l {
	case positive:
		return x > 0
	case notNegative:
		return x >= 0
	case finiteTime:
		return x >= 0 && !math.IsInf(x, 1)
	case probability:
		return x >= 0 && x <= 1
	case stepProbability:
		return chain.IsProbability(x)
	case positiveProbability:
		return x > 0 && x <= 1
	case wholeNumber:
		return x >= 0 && isWhole(x)
	case positiveWhole:
		return x > 0.5 && isWhole(x)
	case integer:
		return x == math.Floor(x)
	}
	return !math.IsNaN(x)
}

// isWhole forgives the rounding of arithmetic such as 0.1 * 30.
func isWhole(x float64) bool { return math.Abs(x-math.Round(x)) <= 1e-9 }

func (d *definition) outOfRange(value float64) error {
	pos := d.pos
	if d.value != nil {
		pos = d.value.Pos
	}
	if d.value != nil && d.value.Op == expr.Name {
		return pos.Errorf("%s must be %s, but %s is %g", d.name, limitNames[d.limit], d.value, value)
	}
	return pos.Errorf("%s must be %s, not %g", d.name, limitNames[d.limit], value)
}

// limited returns the slot of an expression whose value must be within a limit.
func (b *builder) limited(at site, n *expr.Node, what string, limit limit) int {
	slot := b.add(constant(0))
	b.nodes[slot].def = &definition{name: what, pos: n.Pos, value: n, limit: limit}
	b.setFormula(slot, at, n)
	return slot
}
