package petri

import (
	"context"
	"errors"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/engine/interval"
	"github.com/nines/nines/internal/engine/markov"
)

// Unit implements interval.Source: the net's chain if it has one of a moderate
// size, and otherwise its simulation.
func (m *Model) Unit(ctx context.Context, inputs []float64, options *engine.Options) (interval.Unit, error) {
	const maxStates = 500_000
	moderate := *options
	moderate.MaxStates = min(options.MaxStates, maxStates)
	if m.general == nil && (m.markings == nil || m.markings.Eval(inputs, nil) <= float64(moderate.MaxStates)) {
		var unit interval.Unit
		err := m.prepare(ctx, inputs, &moderate)
		if err == nil {
			m.space.warnOfDeadlocks(options)
			unit, err = m.queries.Unit(ctx, m.space, inputs, options)
		}
		if _, tooLarge := errors.AsType[*sizeError](err); !tooLarge && !errors.Is(err, markov.ErrTooLarge) {
			return unit, err
		}
	}
	return m.simulation.(interval.Source).Unit(ctx, inputs, options)
}
