package petri

import (
	"context"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/engine/interval"
)

// Unit implements interval.Source: the net's chain if it has one of a moderate
// size, and otherwise its simulation.
func (m *Model) Unit(ctx context.Context, inputs []float64, options *engine.Options) (interval.Unit, error) {
	const maxStates = 500_000
	moderate := *options
	moderate.MaxStates = min(options.MaxStates, maxStates)
	if m.general == nil && (m.markings == nil || m.markings.Eval(inputs, nil) <= float64(moderate.MaxStates)) {
		var unit interval.Unit
		space, err := m.Tangible(ctx, inputs, &moderate, nil)
		if err == nil {
			unit, err = m.markovian.queries.Unit(ctx, space, inputs, options)
		}
		if remedy(err) == "" {
			return unit, err
		}
	}
	return m.simulation.(interval.Source).Unit(ctx, inputs, options)
}
