package solver

import (
	"context"
	"fmt"
	"math"
	"slices"
)

// LargestTerms returns, for each measure, the size of the largest computed term
// in the arithmetic above its models. A measure's rounding error is relative to
// that, which is far more than the measure where terms cancel, as they do in
// 8760 - 8760 * shop.availability.
func (p *Plan) LargestTerms(ctx context.Context, options Options) (sizes []float64, err error) {
	err = p.use(ctx, options, func(g *graph) error {
		if err := g.evaluate(); err != nil {
			return err
		}
		for _, r := range g.roots {
			sizes = append(sizes, g.largestTerm(r.slot))
		}
		return ctx.Err()
	})
	return sizes, err
}

// largestTerm nudges each term in turn, and sees how far the root moves.
func (g *graph) largestTerm(root int) (size float64) {
	const nudge = 0x1p-30
	g.probing = true
	defer func() { g.probing = false }()
	terms := make([]bool, len(g.nodes))
	g.markTerms(terms, root)
	var order []int
	for _, s := range g.steps {
		if s.cycle == nil && terms[s.slot] {
			order = append(order, s.slot)
		}
	}
	solved := slices.Clone(g.values)
	for i, slot := range order {
		if !g.isRounded(slot) || g.ctx.Err() != nil {
			continue
		}
		g.values[slot] *= 1 - nudge
		failed := slices.ContainsFunc(order[i+1:], func(later int) bool { return g.compute(later) != nil })
		if moved := math.Abs(g.values[root]-solved[root]) / nudge; !failed && moved > size && !math.IsInf(moved, 0) {
			size = moved
		}
		copy(g.values, solved)
	}
	return size
}

// isRounded is false for given numbers and whole ones, which may sit on a
// threshold. A model's or a part's figure of 1 may stand for a little less.
func (g *graph) isRounded(slot int) bool {
	value := g.values[slot]
	switch g.nodes[slot].op.(type) {
	case *answer, *share, *survival:
		if value == 1 {
			return true
		}
	}
	return len(g.needs(slot)) > 0 && value != math.Floor(value)
}

// warnOfCancellation names each measure whose own arithmetic leaves it fewer
// than six digits.
func (g *graph) warnOfCancellation(values []Value) {
	const maxNodes = 2000 // the search takes time in their square
	for i, r := range g.roots {
		v := values[i]
		if _, isFormula := g.nodes[r.slot].op.(*formula); !isFormula || r.measure == nil || v.Simulated || len(g.nodes) > maxNodes {
			continue
		}
		if rounding := 0x1p-53 * g.largestTerm(r.slot); rounding > 1e-6*math.Abs(v.Value) {
			g.warn(fmt.Sprintf("%s is known only to ±%.0e, because its terms cancel; "+
				"write it with the small quantities, such as unavailability", r.measure, rounding))
		}
	}
}

// markTerms marks a slot and what it needs, down to the models' answers.
func (g *graph) markTerms(terms []bool, slot int) {
	if _, isModel := g.nodes[slot].op.(*instance); !isModel && !terms[slot] {
		terms[slot] = true
		for _, input := range g.needs(slot) {
			g.markTerms(terms, input)
		}
	}
}
