package judge

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
	"github.com/nines/nines/internal/note"
	"github.com/nines/nines/scenarios"
	"github.com/nines/nines/solver"
	"github.com/nines/nines/validate"
)

// maxCornerServices bounds the services whose bounds are tried in every combination.
const maxCornerServices = 8

// Requirements checks a file's requirements with each judged service's
// availability at its production figure. One is decided only if it comes out the
// same at the estimate and at every combination of the intervals' ends. One that
// cannot be solved is undecided, with a warning.
func Requirements(ctx context.Context, scenario *scenarios.Scenario, options solver.Options, result *validate.Result) {
	for _, requirement := range scenario.Model.Requirements {
		checked := note.Requirement{Name: requirement.Name, Condition: requirement.Condition.String()}
		variants, measured := atProduction(scenario.Model, requirement.Condition, result)
		status, err := statusOfAll(ctx, scenario.Solver, options, variants)
		if err != nil {
			result.Warnings = append(result.Warnings, fmt.Sprintf("the requirement %s could not be checked: %v", checked.Condition, err))
		}
		checked.Status, checked.Met, checked.Measured = string(status), status == solver.Met, measured
		result.Requirements = append(result.Requirements, checked)
	}
}

func statusOfAll(ctx context.Context, hierarchy *solver.Hierarchy, options solver.Options, variants []model.Requirement) (solver.Status, error) {
	if len(variants) == 0 {
		return solver.Undecided, nil
	}
	checker, err := hierarchy.Checker(variants)
	if err != nil {
		return solver.Undecided, err
	}
	_, results, err := checker.Check(ctx, options)
	if err != nil || slices.ContainsFunc(results, func(r solver.RequirementResult) bool { return r.Status != results[0].Status }) {
		return solver.Undecided, err
	}
	return results[0].Status, nil
}

// atProduction returns a condition at each combination of its services' figures,
// and whether it refers to any. It returns none for too many services.
func atProduction(file *model.File, condition *expr.Node, result *validate.Result) (variants []model.Requirement, measured bool) {
	figures := map[string][3]float64{}
	for _, s := range result.Services {
		if figures[s.Name] = [3]float64{0, 0, 1}; s.InProduction() != nil {
			p := s.InProduction()
			figures[s.Name] = [3]float64{p.Unavailability, p.UnavailabilityLow, p.UnavailabilityHigh}
		}
	}
	var used []string
	add := func(end func(service int) int) {
		r := rewriter{file: file, done: map[string]*expr.Node{}, unavailability: func(service string) (float64, bool) {
			f, judged := figures[service]
			if judged && !slices.Contains(used, service) {
				used = append(used, service)
			}
			return f[end(max(0, slices.Index(used, service)))], judged
		}}
		variants = append(variants, model.Requirement{Condition: r.rewrite(condition)})
	}
	if add(func(int) int { return 0 }); len(used) > maxCornerServices {
		return nil, true
	}
	for corner := 0; len(used) > 0 && corner < 1<<len(used); corner++ {
		add(func(service int) int { return 1 + corner>>service&1 })
	}
	return variants, len(used) > 0
}

// rewriter puts numbers in place of services' long-run availabilities, also where
// a file's measures and parameters lead to them.
type rewriter struct {
	file           *model.File
	unavailability func(service string) (float64, bool)
	done           map[string]*expr.Node
}

// rewrite returns n itself if nothing in it changes.
func (r rewriter) rewrite(n *expr.Node) *expr.Node {
	if n.Op == expr.Name && len(n.Path) == 1 {
		return cmp.Or(r.inline(n.Path[0]), n)
	}
	if n.Op == expr.Name && len(n.Path) == 2 && (n.Path[1] == "availability" || n.Path[1] == "unavailability") {
		if down, ok := r.unavailability(n.Path[0]); ok && n.Path[1] == "availability" {
			return expr.NewNumber(1-down, n.Pos)
		} else if ok {
			return expr.NewNumber(down, n.Pos)
		}
	}
	rewritten := *n
	rewritten.Args = make([]*expr.Node, len(n.Args))
	for i, arg := range n.Args {
		rewritten.Args[i] = r.rewrite(arg)
	}
	if slices.Equal(rewritten.Args, n.Args) {
		return n
	}
	return &rewritten
}

// inline returns the rewritten definition of a name, or nil if it stays as it is.
func (r rewriter) inline(name string) *expr.Node {
	if inlined, seen := r.done[name]; seen {
		return inlined
	}
	r.done[name] = nil // a fixed point stays the model's
	var value *expr.Node
	for _, m := range r.file.Measures {
		if m.Name == name {
			value = m.Value
		}
	}
	for _, p := range r.file.Parameters {
		if p.Name == name && !slices.ContainsFunc(r.file.Overrides, func(o model.Override) bool { return o.Name == name }) {
			value = p.Value
		}
	}
	if value != nil {
		if rewritten := r.rewrite(value); rewritten != value {
			r.done[name] = rewritten
		}
	}
	return r.done[name]
}
