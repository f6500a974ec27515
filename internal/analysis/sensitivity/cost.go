package sensitivity

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nines/nines/internal/analysis/batch"
	"github.com/nines/nines/solver"
)

// Spending is the cost at the file's values.
type Spending struct {
	Expression string       `json:"expression"`
	Baseline   solver.Value `json:"baseline"`
}

// Trade is what a change in a parameter does to the cost.
type Trade struct {
	// CostSlope is the change in the cost for each unit of the parameter.
	CostSlope float64 `json:"cost_slope"`
	// Step is the change that was tried, from and to, where there is no derivative.
	Step *[2]float64 `json:"step,omitempty"`
}

const free = "changing it costs nothing"

// costAware divides the measure's derivative by the cost's (Matos 2011, equations
// 4.3 and 4.4). Where either has none, it divides their changes over a step.
func (s *study) costAware(ctx context.Context) error {
	plan, err := s.hierarchy.Plan(s.Cost.Expr)
	if err != nil {
		return err
	}
	gradient, err := plan.Gradient(ctx, s.Options)
	if err != nil {
		return err
	}
	s.warnings.add(gradient.Warnings)
	s.result.Cost = &Spending{s.Cost.Name, gradient.Values[0]}
	factor, err := s.costScale(gradient.Values[0])
	if err != nil {
		return err
	}
	costs, priced := gradient.ByName(0), false
	var stepped []solver.Parameter
	for _, p := range s.chosen {
		cost, costed := costs[p.Name]
		priced = priced || costed
		switch slopes := s.slopes(p); {
		case !costed:
			s.leaveOut(p, free)
		case slopes == nil || cost.Obstacle != "":
			stepped = append(stepped, p)
		case !finite(factor * slopes.Derivative / cost.Derivative):
			s.leaveOut(p, free)
		default:
			e := entryOf(p)
			e.Index, e.Slopes, e.Trade = unsigned(factor*slopes.Derivative/cost.Derivative), slopes, &Trade{CostSlope: cost.Derivative}
			s.result.Ranking = append(s.result.Ranking, e)
		}
	}
	if !priced {
		return refusal("the cost depends on none of the parameters to rank; write it in terms of them")
	}
	err = s.rankSteps(ctx, plan, stepped, factor)
	s.result.Ranking = ranked(s.result.Ranking)
	return err
}

// costScale returns what a ratio of derivatives is multiplied by. The parameter
// cancels in the ratio, so every scale gives the same order.
func (s *study) costScale(cost solver.Value) (float64, error) {
	switch {
	case cost.Simulated || !finite(cost.Value):
		return 0, refusal("the cost must be a finite number that needs no simulation")
	case s.Scale != Scaled:
		s.result.Scale = Unscaled
		s.note("The index is the change in the measure for each further unit of cost spent on the parameter.")
		return 1, nil
	case s.base.Simulated:
		return 0, refusal("%s is simulated, so it has no scaled index", s.Measure.Name)
	case cost.Value == 0 || !finite(cost.Value/s.base.Value):
		return 0, refusal("a measure or a cost of 0 has no scaled index")
	}
	s.result.Scale = Scaled
	s.note("The index is the change in the measure, in percent, for a 1%% rise in cost spent on the parameter.")
	return cost.Value / s.base.Value, nil
}

// step returns the change to try: one more of a whole number, or one fewer at the
// top of its range, and otherwise the whole range.
func step(p solver.Parameter, r Range) []float64 {
	if !r.Whole {
		return r.grid(2)
	}
	from := max(r.Min, min(p.Value, r.Max-1))
	return []float64{from, from + 1}
}

func (s *study) rankSteps(ctx context.Context, cost *solver.Plan, parameters []solver.Parameter, factor float64) error {
	traces, err := s.follow(ctx, parameters, step)
	if err != nil {
		return err
	}
	for _, t := range traces {
		var costs [2]solver.Value
		for i, value := range t.values {
			solution, err := cost.Solve(ctx, batch.Point{t.Name: value}.In(s.Options))
			if err != nil {
				return fmt.Errorf("the cost of taking %s from %g to %g: %w", t.Name, t.values[0], t.values[1], err)
			}
			costs[i] = solution.Values[0]
		}
		spent := costs[1].Value - costs[0].Value
		switch {
		case !finite(spent):
			s.leaveOut(t.Parameter, "changing it has an infinite cost")
			continue
		case math.Abs(spent) <= 2*rounding*math.Abs(costs[0].Value)+costs[0].Error+costs[1].Error:
			s.leaveOut(t.Parameter, free)
			continue
		}
		e, gains := entryOf(t.Parameter), make([]float64, s.replications())
		floats.Scale(factor/spent, floats.SubTo(gains, t.levels[1], t.levels[0]))
		e.Estimate = estimate(gains, (t.errors[0]+t.errors[1])*math.Abs(factor/spent), 1)
		e.Obstacle, e.Trade = s.obstacle(t.Name), &Trade{spent / (t.values[1] - t.values[0]), (*[2]float64)(t.values)}
		s.result.Ranking = append(s.result.Ranking, e)
		s.note("Where there is no derivative, the index is the change in the measure over the change in cost, for the step shown.")
	}
	return nil
}
