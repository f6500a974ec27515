package sensitivity

import (
	"cmp"
	"context"
	"maps"
	"math"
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

// Spreads solves a plan at each of Draws. A measure that does not vary has nil.
func Spreads(ctx context.Context, plan *solver.Plan, points []map[string]float64, options solver.Options) ([]*Spread, error) {
	values := make([][]solver.Value, len(points))
	err := batch.Each(ctx, options, "sampling", len(points), func(ctx context.Context, i int, options solver.Options) error {
		solved, err := plan.Solve(ctx, batch.Point(points[i]).In(options))
		values[i] = solved.Values
		return err
	})
	if err != nil {
		return nil, err
	}
	inputs := map[string][]float64{}
	for name := range points[0] {
		_, inputs[name] = orderOf(len(points), func(a, b int) int { return cmp.Compare(points[a][name], points[b][name]) })
	}
	spreads := make([]*Spread, len(values[0]))
	for measure := range spreads {
		order, ranks := orderOf(len(points), func(a, b int) int { return compareValues(values[a][measure], values[b][measure]) })
		tail := int(0.025 * float64(len(order)))
		s := &Spread{Low: values[order[tail]][measure], High: values[order[len(order)-1-tail]][measure]}
		if compareValues(s.Low, s.High) == 0 || math.IsInf(s.High.Value-s.Low.Value, 0) {
			continue
		}
		for _, name := range slices.Sorted(maps.Keys(inputs)) {
			if share := square(stat.Correlation(ranks, inputs[name], nil)); share > s.Share {
				s.Input, s.Share = name, share
			}
		}
		spreads[measure] = s
	}
	return spreads, nil
}

// compareValues tells apart two probabilities that both round to 1.
func compareValues(a, b solver.Value) int {
	return cmp.Or(cmp.Compare(a.Value, b.Value), cmp.Compare(b.Complement, a.Complement))
}

// orderOf sorts the draws, and gives each its rank.
func orderOf(count int, compare func(a, b int) int) (order []int, ranks []float64) {
	order, ranks = make([]int, count), make([]float64, count)
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, compare)
	for rank, draw := range order {
		ranks[draw] = float64(rank)
	}
	return order, ranks
}
