package structure

import (
	"github.com/nines/nines/internal/engine/boolean"
)

// Layout returns the block of each of the structure's copies, and a function that
// adds the structure to a circuit, given the signal of each of those.
func (m *Model) Layout(inputs []float64) (blocks []string, wire func(*boolean.Circuit, []boolean.Signal) (boolean.Signal, error), err error) {
	values := make([]float64, len(m.numbers))
	for i, program := range m.numbers {
		if values[i], err = program.Number(inputs, nil); err != nil {
			return nil, nil, err
		}
	}
	counted, err := m.logic.count(values)
	if err != nil {
		return nil, nil, err
	}
	for i, b := range counted.blocks {
		for range counted.copies(i) {
			blocks = append(blocks, b.Name)
		}
	}
	return blocks, func(c *boolean.Circuit, own []boolean.Signal) (boolean.Signal, error) {
		w, err := m.logic.count(values)
		if err == nil {
			err = w.connect(c, func(variable int) boolean.Signal { return own[variable] })
		}
		return w.up, err
	}, nil
}
