package chain

import (
	"context"
	"slices"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/engine/interval"
)

// Unit returns the chain of a space, as a unit of a system.
func (q *Queries) Unit(ctx context.Context, space Space, inputs []float64, options *engine.Options) (interval.Unit, error) {
	c := space.Chain()
	q.space, q.graph, q.down, q.reward = space, c.Graph, q.down[:0], sized(q.reward, c.Graph.States())
	if err := q.findDown(inputs, options); err != nil {
		return nil, err
	}
	return interval.Chain(ctx, c, slices.Clone(q.down), options)
}

// Unit implements interval.Source.
func (c *compiled) Unit(ctx context.Context, inputs []float64, options *engine.Options) (interval.Unit, error) {
	if err := c.space.fill(inputs); err != nil {
		return nil, err
	}
	return c.queries.Unit(ctx, c.space, inputs, options)
}
