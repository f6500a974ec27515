package sensitivity

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/nines/nines/internal/analysis/batch"
	"github.com/nines/nines/solver"
)

// Spread is what the uncertainty of its inputs does to a measure.
type Spread struct {
	// Low and High hold the middle 95% of the draws.
	Low, High solver.Value
	// Input is the parameter that matters most. Share is its squared rank correlation
	// with the measure: about its share of the variance.
	Input string
	Share float64
}

// Uncertain returns the parameters of a plan that have a distribution and are not set.
func Uncertain(ctx context.Context, h *solver.Hierarchy, plan *solver.Plan, options solver.Options) ([]solver.Parameter, error) {
	parameters, err := plan.Parameters(ctx, options)
	return slices.DeleteFunc(parameters, func(p solver.Parameter) bool { return !isUncertain(p) || isSet(h, options, p) }), err
}

// Spreads solves a plan for a Latin hypercube of its uncertain parameters. A measure
// that does not vary has nil.
func Spreads(ctx context.Context, plan *solver.Plan, parameters []solver.Parameter, count int, options solver.Options) ([]*Spread, error) {
	random, shares := rand.New(rand.NewPCG(options.Seed, 0)), make([][]float64, len(parameters))
	for j, p := range parameters {
		if err := checkDrawable(p); err != nil {
			return nil, err
		}
		for _, stratum := range random.Perm(count) {
			shares[j] = append(shares[j], (float64(stratum)+0.5)/float64(count))
		}
	}
	values := make([][]solver.Value, count)
	err := batch.Each(ctx, options, "sampling", count, func(ctx context.Context, i int, options solver.Options) error {
		point := make(batch.Point, len(parameters))
		for j, p := range parameters {
			point[p.Name] = quantile(p, shares[j][i])
		}
		solved, err := plan.Solve(ctx, point.In(options))
		values[i] = solved.Values
		return err
	})
	if err != nil {
		return nil, err
	}
	spreads := make([]*Spread, len(values[0]))
	for measure := range spreads {
		spreads[measure] = spreadOf(func(draw int) solver.Value { return values[draw][measure] }, parameters, shares)
	}
	return spreads, nil
}

func spreadOf(value func(draw int) solver.Value, parameters []solver.Parameter, shares [][]float64) *Spread {
	count := len(shares[0])
	order := make([]int, count)
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return compareValues(value(a), value(b)) })
	tail := int(0.025 * float64(count))
	s := &Spread{Low: value(order[tail]), High: value(order[count-1-tail])}
	if compareValues(s.Low, s.High) == 0 || math.IsInf(s.High.Value-s.Low.Value, 0) {
		return nil
	}
	ranks := make([]float64, count)
	for rank, draw := range order {
		ranks[draw] = float64(rank)
	}
	for j, p := range parameters {
		if share := square(stat.Correlation(ranks, shares[j], nil)); share > s.Share {
			s.Input, s.Share = p.Name, share
		}
	}
	return s
}
