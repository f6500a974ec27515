package solution

import (
	"context"
	"slices"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/solver"
)

// inspect calls analyse on each named model. Its warnings are never nil, and
// those that the models share come once.
func inspect[T any](ctx context.Context, hierarchy *solver.Hierarchy, options solver.Options, names []string,
	analyse func(name string, m engine.Model, inputs []float64, options *engine.Options) (T, error)) (found []T, warnings []string, err error) {
	warnings = []string{}
	for _, name := range names {
		own, err := hierarchy.Inspect(ctx, name, options, func(m engine.Model, inputs []float64, options *engine.Options) error {
			result, err := analyse(name, m, inputs, options)
			found = append(found, result)
			return err
		})
		if err != nil {
			return nil, nil, err
		}
		warnings = append(warnings, slices.DeleteFunc(own, func(warning string) bool { return slices.Contains(warnings, warning) })...)
	}
	return found, warnings, nil
}
