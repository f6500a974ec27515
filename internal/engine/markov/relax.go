package markov

import "github.com/nines/nines/internal/engine/hugepage"

// When a sweep changes a state's h, the states that it has yet to visit will
// mostly change by about as much. Counting on that over-relaxes each state by a
// factor of its own, which grows with its share of late arcs. (It is the row-sum
// compensation of a modified incomplete factorisation.) News then crosses
// several late arcs a sweep. Some chains diverge for it, so it is watched; it
// has no part in the bounds.

const (
	// foresight is the share of its own change that a state expects of later ones.
	foresight = 0.65

	// maxForeseen caps the rate so counted on, as a share of the state's early
	// arcs. From a half on, an error that alternates along the late arcs would grow.
	maxForeseen = 0.2
)

// relaxation holds the factors, for as long as they seem to help.
type relaxation struct {
	factors     []float32 // of each state
	plain       bool      // they are all 1
	watch       progress
	minResidual float64 // of the residuals in this stage
}

func newRelaxation(states int) relaxation {
	return relaxation{factors: hugepage.Make[float32](states)}
}

// choose sets the factors of a range of states.
func (x *relaxation) choose(it *iterative, from, to int) {
	for i := from; i < to; i++ {
		late, early := splitRates(it.graph.Row(i), it.rates, i)
		if it.backward {
			late, early = early, late
		}
		exit, foreseen := late+early, min(foresight*late, maxForeseen*early)
		if it.turned != nil && it.turned[i] {
			foreseen = 0 // its late arcs leave its kind, for states that do not move with it
		}
		x.factors[i] = float32(exit / (exit - foreseen))
	}
}

// splitRates returns the total rates from a state to higher and to lower ones.
func splitRates(row []Arc, rates []float64, state int) (up, down float64) {
	for _, arc := range row {
		// A branch here would be mispredicted half of the time.
		rate := rates[arc.Class]
		higher := rate * float64(int64(uint64(int64(state)-int64(arc.To))>>63))
		up, down = up+higher, down+(rate-higher)
	}
	return up, down
}

func (x *relaxation) begin() { x.watch = progress{patience: 40} }

// abandons counts a step. If the residual has grown or stalled, it makes the
// sweeps plain from now on, and reports that.
func (x *relaxation) abandons(residual float64) bool {
	if x.plain {
		return false
	}
	if x.watch.steps == 0 || residual < x.minResidual {
		x.minResidual = residual
	}
	if x.plain = x.watch.stalled(residual) || residual > 100*x.minResidual; x.plain {
		for i := range x.factors {
			x.factors[i] = 1
		}
	}
	return x.plain
}
