// Package formula writes a measure in closed form, level by level, and differentiates it
// symbolically across the levels (Matos 2016, 4.2; Matos 2011, 5.2).
//
// Both sides of every equation are expressions of the scenario, in the file's scope. So
// each can be pasted into a file, and is checked by solving both sides. What has no closed
// form here, such as a net, stays a name, and so does its derivative.
package formula

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/nines/nines/internal/model/expr"
	"github.com/nines/nines/solver"
)

// maxTerms limits one equation, far above what anyone reads. A derivative may have ten times as many.
const maxTerms, maxEquations = 5000, 2000

// Equation says what a name stands for. Right is nil for a parameter that is a plain
// number, and for what has no closed form.
type Equation struct {
	Left, Right *expr.Node
	Value       solver.Value
}

// Derivative is a measure's derivative by one parameter, and those that it needs.
type Derivative struct {
	Parameter string
	Value     float64
	Equations []Equation // with no values
}

// Result is a measure's equation, and then those of the names in it, from the top down.
type Result struct {
	Equations   []Equation
	Derivatives []Derivative
	Warnings    []string
}

// Derive returns the closed form of a measure, and of its derivatives by some parameters.
func Derive(ctx context.Context, h *solver.Hierarchy, options solver.Options, measure *expr.Node, by []string) (*Result, error) {
	// Solving first reports whatever is wrong with the measure.
	plan, err := h.Plan(measure)
	if err != nil {
		return nil, err
	}
	if plain := name(measure.Path...); measure.IsReference() && len(measure.Args) == 0 {
		if _, hidden := h.Scope("").Lookup(plain); !hidden {
			plain.Pos, measure = measure.Pos, plain // x.availability, not x.availability()
		}
	}
	x := newExpander(ctx, h, options)
	result, index := &Result{Equations: []Equation{{Left: measure}}}, map[string]int{measure.String(): 0}
	for i := 0; i < len(result.Equations); i++ {
		e := &result.Equations[i]
		if e.Right, err = x.define(e.Left); err != nil {
			return nil, err
		}
		for _, n := range references(e.Right) {
			if _, known := index[n.String()]; !known {
				index[n.String()], result.Equations = len(result.Equations), append(result.Equations, Equation{Left: n})
			}
		}
		if len(result.Equations) > maxEquations {
			return nil, measure.Pos.Errorf("%s takes more than %d equations; ask for a part of it", measure, maxEquations)
		}
	}
	if err := result.solve(ctx, h, options); err != nil {
		return nil, err
	}
	result.Warnings = append(result.Warnings, x.warnings...)
	if len(by) == 0 {
		return result, nil
	}
	return result, result.differentiate(ctx, h, options, plan, by)
}

func references(n *expr.Node) (found []*expr.Node) {
	if n != nil {
		n.Walk(func(part *expr.Node) bool {
			if part.IsReference() {
				found = append(found, part)
			}
			return !part.IsReference()
		})
	}
	return found
}

// solve finds the values, and refuses an equation whose sides differ.
func (r *Result) solve(ctx context.Context, h *solver.Hierarchy, options solver.Options) error {
	var sides []*expr.Node
	for _, e := range r.Equations {
		if sides = append(sides, e.Left); e.Right != nil {
			sides = append(sides, e.Right)
		}
	}
	solution, err := h.Evaluate(ctx, options, sides...)
	if err != nil {
		return err
	}
	values := solution.Values
	for i := range r.Equations {
		e := &r.Equations[i]
		if e.Value, values = values[0], values[1:]; e.Right == nil {
			continue
		}
		left, right := e.Value, values[0]
		if values = values[1:]; math.Abs(left.Value-right.Value) > 1e-9*math.Abs(left.Value)+1e-13+left.Error+right.Error {
			return fmt.Errorf("the closed form of %s gives %g, and does not hold at these values, where it is %g", e.Left, right.Value, left.Value)
		}
	}
	r.Warnings = solution.Warnings
	return nil
}

func (r *Result) differentiate(ctx context.Context, h *solver.Hierarchy, options solver.Options, plan *solver.Plan, by []string) error {
	top, err := plan.Gradient(ctx, options)
	if err != nil {
		return err
	}
	var leaves []*expr.Node
	for _, e := range r.Equations {
		if e.Right == nil {
			leaves = append(leaves, e.Left)
		}
	}
	if plan, err = h.Plan(leaves...); err != nil {
		return err
	}
	below, err := plan.Gradient(ctx, options)
	if err != nil {
		return err
	}
	for _, parameter := range by {
		exact := top.ByName(0)[parameter]
		if exact.Obstacle != "" {
			return r.Equations[0].Left.Pos.Errorf("%s has no derivative by %s, which is marked %q", r.Equations[0].Left, parameter, exact.Obstacle)
		}
		d := chainRule{parameter: parameterName(parameter), rights: map[string]*expr.Node{}, slopes: map[string]*expr.Node{}}
		for _, e := range r.Equations {
			d.rights[e.Left.String()] = e.Right
		}
		for i, leaf := range leaves {
			if d.slopes[leaf.String()] = number(0); below.ByName(i)[parameter].Derivative != 0 {
				d.slopes[leaf.String()] = d.of(leaf)
			}
		}
		d.slopes[d.parameter.String()] = number(1)
		equations := d.equations(r.Equations)
		if slices.ContainsFunc(equations, func(e Equation) bool { return !fits(e.Right, 10*maxTerms) }) {
			return fmt.Errorf("the derivative by %s has more than %d terms; nines sensitivity gives its value", parameter, 10*maxTerms)
		}
		r.Derivatives = append(r.Derivatives, Derivative{parameter, exact.Derivative, equations})
	}
	return nil
}

// chainRule differentiates equations by one parameter.
type chainRule struct {
	parameter *expr.Node
	rights    map[string]*expr.Node // by name
	slopes    map[string]*expr.Node // by name: what stands for its derivative
	written   map[string]*expr.Node // by name: its derivative, where the slope only names that
}

func (d *chainRule) of(n *expr.Node) *expr.Node { return call("derivative", n, d.parameter) }

func (d *chainRule) slope(n *expr.Node) *expr.Node {
	key := n.String()
	if d.slopes[key] == nil {
		d.slopes[key] = d.of(n) // in case it leads back to itself
		if slope := differentiate(d.rights[key], d.slope); slope.Op == expr.Number {
			d.slopes[key] = slope
		} else {
			d.written[key] = slope
		}
	}
	return d.slopes[key]
}

func (d *chainRule) equations(all []Equation) (equations []Equation) {
	d.written = map[string]*expr.Node{}
	if top := all[0].Left; d.slope(top).Op == expr.Number {
		return []Equation{{Left: d.of(top), Right: d.slope(top)}}
	}
	for _, e := range all {
		if slope := d.written[e.Left.String()]; slope != nil {
			equations = append(equations, Equation{Left: d.of(e.Left), Right: slope})
		}
	}
	return equations
}
