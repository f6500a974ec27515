package structure

import (
	"context"
	"slices"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/engine/boolean"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
)

// Wire adds a block diagram's up to a circuit, with DependsOn folded in, and
// returns the signal that is true while the system is up. Of the blocks it
// reads only the names, counts and dependencies.
//
// It calls own once for each block that up reaches, for the signal of that
// block's own state. The copies of a counted "node" are "node1", "node2" and so
// on. It calls value for each count and threshold that is not a plain number.
func Wire(c *boolean.Circuit, body *model.RBD, own func(name string) boolean.Signal, value func(*expr.Node) (float64, error)) (boolean.Signal, error) {
	l, err := newLogic(body.Blocks, nil, body.Up, false)
	if err != nil {
		return boolean.False, err
	}
	values := make([]float64, len(l.numbers))
	for i, n := range l.numbers {
		if n.Op == expr.Number {
			values[i] = n.Value
		} else if values[i], err = value(n); err != nil {
			return boolean.False, err
		}
	}
	w, err := l.count(values)
	if err != nil {
		return boolean.False, err
	}
	names := w.names()
	err = w.connect(c, func(variable int) boolean.Signal { return own(names[variable]) })
	return w.up, err
}

// Circuit returns the structure at the inputs: a circuit, its signal that is true while the
// system is up, and the block of which each variable is a copy that is up.
func (m *Model) Circuit(ctx context.Context, inputs []float64, options *engine.Options) (c *boolean.Circuit, up boolean.Signal, blocks []*model.Block, err error) {
	if err := m.shape(ctx, inputs, options); err != nil {
		return nil, boolean.False, nil, explain(err)
	}
	for i := range m.logic.blocks {
		blocks = append(blocks, slices.Repeat([]*model.Block{&m.logic.blocks[i]}, m.wiring.copies(i))...)
	}
	return m.wiring.circuit, m.wiring.up, blocks, nil
}
