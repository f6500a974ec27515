package petri

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/engine/chain"
	"github.com/nines/nines/internal/engine/srn"
)

// cache explores a net, and keeps the result for as long as only rates and weights change.
type cache struct {
	net        *srn.Net
	watched    []int
	structural []int // the slots that shape the state space
	// rewrite, if not nil, gives the game to explore in place of the net's own.
	rewrite func(*srn.Game) (*srn.Game, error)
	withLog bool

	// What exploring last gave, and for which inputs and limits.
	space    *space
	tooLarge *sizeError
	shape    []float64
	clocks   []int
	limits   limits
}

type limits struct {
	states int
	memory int64
}

func (m *Model) newCache() cache {
	return cache{net: m.net, watched: m.watched, structural: m.net.StructuralInputs()}
}

func (c *cache) explored() *space { return c.space }

// prepare makes c.space the chain at the inputs, exploring only if it must.
func (c *cache) prepare(ctx context.Context, inputs []float64, options *engine.Options) (err error) {
	within, clocks := limits{options.MaxStates, options.MaxMemory}, c.net.Clocks(inputs)
	if within == c.limits && c.sameShape(inputs) && slices.Equal(clocks, c.clocks) {
		if c.space != nil && c.space.refill(inputs) {
			return c.space.checkRange()
		}
		if c.tooLarge != nil && c.tooLarge.holdsAt(inputs) {
			return c.tooLarge
		}
	}
	c.space, c.tooLarge, c.limits, c.clocks, c.shape = nil, nil, within, clocks, c.shape[:0]
	for _, slot := range c.structural {
		c.shape = append(c.shape, inputs[slot])
	}
	c.space, err = c.build(ctx, inputs, options, false)
	c.tooLarge, _ = errors.AsType[*sizeError](err)
	return err
}

func (c *cache) sameShape(inputs []float64) bool {
	return slices.EqualFunc(c.structural, c.shape, func(slot int, value float64) bool { return inputs[slot] == value })
}

func (c *cache) build(ctx context.Context, inputs []float64, options *engine.Options, withIdle bool) (*space, error) {
	game, err := c.net.Bind(inputs)
	if err == nil && c.rewrite != nil {
		game, err = c.rewrite(game)
	}
	if err != nil {
		return nil, err
	}
	s, err := explore(ctx, &plan{game: game, inputs: inputs, options: options, watched: c.watched, withIdle: withIdle, withLog: c.withLog})
	if err != nil {
		return nil, err
	}
	if !s.refill(inputs) {
		return nil, errors.New("the net's rates changed while its markings were explored")
	}
	return s, s.checkRange()
}

// markovian solves a net as the Markov chain on its tangible markings.
type markovian struct {
	cache
	queries *chain.Queries
	answers int
}

func (m *markovian) Solve(ctx context.Context, inputs []float64, options *engine.Options, answers []engine.Answer) error {
	if err := m.prepare(ctx, inputs, options); err != nil {
		return err
	}
	return m.queries.Solve(ctx, m.space, inputs, options, answers)
}

func (m *markovian) Backward(ctx context.Context, inputs, weights []float64, options *engine.Options, gradient []float64) error {
	rule := m.space.tape.stirring(inputs)
	if rule == nil {
		return m.queries.Backward(ctx, m.space, inputs, weights, options, gradient)
	}
	// A rate or weight of 0, such as 1 - coverage at full coverage, has a
	// one-sided derivative that depends on markings which are never reached.
	// Whatever is wrong with those is no fault of the net as it stands.
	wider, err := m.build(ctx, inputs, options, true)
	if err == nil {
		err = m.queries.Solve(ctx, wider, inputs, options, make([]engine.Answer, m.answers))
	}
	if err != nil {
		return cmp.Or(ctx.Err(), noDerivative(rule))
	}
	return m.queries.Backward(ctx, wider, inputs, weights, options, gradient)
}

func (m *markovian) Size() (states, transitions int) { return m.space.chain.Size() }
