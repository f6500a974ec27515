package structure

import (
	"context"
	"errors"
	"math"
)

var errTooManyCuts = errors.New("there are more than 1e308 minimal cut sets")

func (m *Model) findCuts(ctx context.Context) (err error) {
	if m.cuts == nil {
		m.cuts, err = m.function.Cuts(ctx)
	}
	return err
}

func (m *Model) countCuts(ctx context.Context, q *question, inputs []float64) (float64, error) {
	if err := m.findCuts(ctx); err != nil {
		return 0, err
	}
	count := m.cuts.Count()
	if q.size != nil {
		size := q.size.Eval(inputs, nil)
		if !(size >= 0) || size != math.Floor(size) {
			return 0, q.size.Pos().Errorf("the size of a cut set must be a whole number, not %g", size)
		}
		counts, err := m.cuts.CountBySize(ctx)
		if err != nil || size >= float64(len(counts)) {
			return 0, err
		}
		count = counts[int(size)]
	}
	if math.IsInf(count, 1) {
		return 0, errTooManyCuts
	}
	return count, nil
}
