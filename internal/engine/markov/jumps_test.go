package markov

import (
	"math"
	"testing"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/testutil/verify"
)

// A long queue at a light load settles early, and leaves its far bands empty.
func TestJumpsStopOnceTheChainHasSettled(t *testing.T) {
	const states, arrival, time = 3 * bandStates, 0.25, 50_000.0
	var b Builder
	for state := range uint32(states) {
		b.Add(min(state+1, states-1), 0)
		b.Add(max(state, 1)-1, 1)
		b.EndState()
	}
	chain := &Chain{Graph: b.Graph(), Rates: []float64{arrival, 1}, Initial: []Start{{0, 1}}}
	for _, overflow := range []int{0, 8, 30} {
		var stop []bool
		if overflow > 0 {
			stop = make([]bool, states)
			stop[overflow] = true
		}
		var jumps int64
		r := run{ctx: t.Context(), options: &engine.Options{MaxMemory: 1 << 30, Workers: 2, Progress: func(p engine.Progress) { jumps = p.Done }}}
		c := verify.Must(newTransient(r, chain, stop))
		got := verify.Must(c.uniformized(r, c.uniformize(time), time, 1e-30, math.MaxInt))
		if jumps > 5000 {
			t.Errorf("with a stop at %d: %d jumps", overflow, jumps)
		}
		want := verify.Must((&stepper{transient: c, uniform: c.uniformize(time), time: time, absolute: 1e-30, budget: maxWork}).run(r, nil))
		for state := range 31 {
			verify.Near(t, "a probability", got.at[state], want.at[state], 1e-9)
			verify.Near(t, "an occupancy", got.occupancy[state], want.occupancy[state], 1e-9)
		}
	}
}
