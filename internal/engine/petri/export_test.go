package petri

import (
	"context"

	"github.com/nines/nines/internal/engine"
)

// Explore builds a state space without solving it, and counts its states.
func (m *Model) Explore(ctx context.Context, inputs []float64, options *engine.Options) (states int, err error) {
	s, err := m.markovian.build(ctx, inputs, options, false)
	if err != nil {
		return 0, err
	}
	return s.chain.Graph.States(), nil
}
