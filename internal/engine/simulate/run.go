package simulate

import (
	"context"
	"errors"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/engine/interval"
)

// Unit returns a net that was compiled for its availability, as a unit of a system.
func (m *simulator) Unit(ctx context.Context, inputs []float64, options *engine.Options) (interval.Unit, error) {
	const warmUp = 20_000 // firings
	game, err := m.net.Bind(inputs)
	if err != nil {
		return nil, err
	}
	var down []reward
	for _, q := range m.queries {
		if q.Kind == engine.Availability {
			down = []reward{{q.reward.program, whenFalse}}
		}
	}
	if down == nil {
		return nil, errors.New("the net was not compiled for its availability")
	}
	wiring, err := newDependencies(game, m.sums, down, inputs)
	if err != nil {
		return nil, err
	}
	limit := options.MaxFirings
	return interval.Net(func(seed uint64) (interval.Run, error) {
		w := newWalker(wiring)
		err := w.start(seed)
		for err == nil && w.firings < warmUp && !w.dead() {
			err = w.step()
		}
		return func(length float64, changed func(float64)) (bool, int64, error) {
			w.limit = w.firings + limit
			return w.follow(ctx, length, changed)
		}, err
	}), nil
}

// follow runs on for a length of time, and reports each change of the first reward.
func (w *walker) follow(ctx context.Context, length float64, changed func(at float64)) (wasZero bool, firings int64, err error) {
	w.moveOrigin()
	before, value := w.firings, w.gauges[0].value
	wasZero = value == 0
	for steps := 1; err == nil; steps++ {
		if _, due := w.calendar.next(); w.dead() || due >= length {
			break
		}
		if err = w.step(); w.gauges[0].value != value {
			value = w.gauges[0].value
			changed(w.now)
		}
		if steps%4096 == 0 && err == nil {
			if err = ctx.Err(); w.firings > w.limit {
				err = errEffort
			}
		}
	}
	w.now = length
	return wasZero, w.firings - before, err
}
