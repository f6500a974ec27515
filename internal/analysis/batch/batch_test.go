package batch_test

import (
	"context"
	"errors"
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nines/nines/internal/analysis/batch"
	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/solver"
)

func TestEachSharesTheCoresAndCountsSolutions(t *testing.T) {
	var last engine.Progress
	options := solver.Options{Workers: 6, Progress: func(p engine.Progress) { last = p }}
	cores := make([]int, 3)
	require.NoError(t, batch.Each(t.Context(), options, "testing", len(cores), func(_ context.Context, i int, options solver.Options) error {
		cores[i] = options.Workers
		return nil
	}))
	assert.Equal(t, []int{2, 2, 2}, cores)
	assert.Equal(t, engine.Progress{Stage: "testing", Done: 3, Total: 3, Unit: "solutions"}, last)
}

func TestAPointAddsToTheOverridesOfACopy(t *testing.T) {
	options := solver.Options{Set: map[string]float64{"x": 1, "y": 2}}
	assert.Equal(t, map[string]float64{"x": 3, "y": 2}, batch.Point{"x": 3}.In(options).Set)
	assert.Equal(t, 1.0, options.Set["x"])
}

func TestEachReturnsTheFirstError(t *testing.T) {
	err := batch.Each(t.Context(), solver.Options{Workers: 8}, "", 1000, func(_ context.Context, i int, _ solver.Options) error {
		if i >= 500 {
			return fmt.Errorf("at %d", i)
		}
		return nil
	})
	if err == nil || err.Error() != "at 500" {
		t.Errorf("got %v, want the error at 500", err)
	}
}

func TestEachStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	calls := 0
	err := batch.Each(ctx, solver.Options{Workers: 1}, "", 1000, func(context.Context, int, solver.Options) error {
		calls++
		cancel()
		return nil
	})
	if !errors.Is(err, context.Canceled) || calls != 1 {
		t.Errorf("got %v after %d calls", err, calls)
	}
}
