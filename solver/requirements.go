package solver

import (
	"context"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
)

// Check solves for some measures and checks the file's requirements, solving
// each model once for both.
func (h *Hierarchy) Check(ctx context.Context, options Options, measures ...*expr.Node) (Solution, []RequirementResult, error) {
	checker, err := h.Checker(h.file.Requirements, measures...)
	if err != nil {
		return Solution{}, nil, err
	}
	return checker.Check(ctx, options)
}

// Checker is some measures and conditions made ready to solve many times. It is
// safe for concurrent use.
type Checker struct {
	plan         *Plan
	measures     int
	requirements []model.Requirement
	first        map[*expr.Node]int // the first of the three roots of each comparison
}

// Checker prepares measures to be solved and requirements to be checked.
func (h *Hierarchy) Checker(requirements []model.Requirement, measures ...*expr.Node) (_ *Checker, err error) {
	r := &Checker{measures: len(measures), requirements: requirements, first: map[*expr.Node]int{}}
	var compared []*expr.Node
	for _, requirement := range requirements {
		for _, n := range comparisons(requirement.Condition) {
			r.first[n], compared = len(measures)+3*len(compared), append(compared, n)
		}
	}
	r.plan, err = h.newPlan(func(b *builder) (roots []root) {
		for _, measure := range measures {
			roots = append(roots, b.measure(measure))
		}
		for _, n := range compared {
			roots = append(roots, b.comparison(n)...)
		}
		return roots
	})
	return r, err
}

// Check solves for the measures and checks the requirements.
func (r *Checker) Check(ctx context.Context, options Options) (Solution, []RequirementResult, error) {
	solution, err := r.plan.Solve(ctx, options)
	if err != nil {
		return Solution{}, nil, err
	}
	results := make([]RequirementResult, len(r.requirements))
	for i, requirement := range r.requirements {
		result := &results[i]
		result.Requirement = requirement
		result.Status, result.Slack = result.evaluate(requirement.Condition, func(n *expr.Node) []Value { return solution.Values[r.first[n]:] })
	}
	solution.Values = solution.Values[:r.measures]
	return solution, results, nil
}

// Needs reports whether a measure or a requirement refers to the parameter,
// however indirectly. It solves nothing.
func (r *Checker) Needs(parameter string) bool {
	g, err := r.plan.take(engine.Auto)
	if err != nil {
		return false
	}
	defer r.plan.release(g)
	_, needed := g.settable[parameter]
	return needed
}

func isLogic(n *expr.Node) bool { return n.Op == expr.And || n.Op == expr.Or || n.Op == expr.Not }

// comparisons returns what the logic of a condition joins.
func comparisons(condition *expr.Node) (found []*expr.Node) {
	condition.Walk(func(n *expr.Node) bool {
		if !isLogic(n) {
			found = append(found, n)
		}
		return isLogic(n)
	})
	return found
}

// sides reads n as a comparison. Any other expression holds when it is not 0.
func sides(n *expr.Node) (left *expr.Node, op expr.Op, right *expr.Node) {
	if n.Op.IsComparison() {
		return n.Args[0], n.Op, n.Args[1]
	}
	return n, expr.NotEqual, expr.NewNumber(0, n.Pos)
}

// comparison returns roots for the two sides of a comparison and for the margin
// between them, whose interval allows for what the sides have in common.
func (b *builder) comparison(n *expr.Node) []root {
	leftSide, _, rightSide := sides(n)
	left, right := b.measure(leftSide), b.measure(rightSide)
	left.measure, right.measure = nil, nil
	m := &margin{left: left.slot, right: right.slot}
	if left.complement != 0 || right.complement != 0 {
		m.leftComplement, m.rightComplement = b.complement(left.slot), b.complement(right.slot)
	}
	return []root{left, right, {slot: b.margin(m)}}
}
