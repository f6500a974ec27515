package solver

import (
	"fmt"
	"math"
)

// A simulation stops when each of its own answers is precise, which arithmetic
// above them can undo. It is then run again more finely, within these limits.
const (
	maxRefinements   = 2
	finestRefinement = 0.1 // of the precision asked for
	refinementMargin = 0.9 // aims a little finer than seems needed
)

// solve evaluates the graph, as often as its simulations need.
func (g *graph) solve() (Solution, error) {
	for round := 0; ; round++ {
		if err := g.evaluate(); err != nil {
			return Solution{}, err
		}
		values, err := g.results()
		if err != nil {
			return Solution{}, err
		}
		if finer := g.neededPrecision(values); finer < g.precision && round < maxRefinements && g.simulationsWerePrecise() {
			g.precision = finer
			continue
		}
		g.warnOfWidths(values)
		if g.options.CheckRounding {
			g.warnOfCancellation(values)
		}
		return Solution{values, g.warnings, g.sizes()}, nil
	}
}

// neededPrecision returns what simulations must reach for the values to be
// precise, leaving out those for which that is too much to ask.
func (g *graph) neededPrecision(values []Value) float64 {
	finest := g.precision
	for i, value := range values {
		width := g.excessWidth(i, value)
		if width == 0 {
			continue
		}
		if needed := refinementMargin * g.precision * g.options.Precision / width; needed >= finestRefinement*g.options.Precision {
			finest = min(finest, needed)
		}
	}
	return finest
}

func (g *graph) warnOfWidths(values []Value) {
	for i, value := range values {
		if g.excessWidth(i, value) > 0 {
			g.warn(fmt.Sprintf("%s is known only to ±%.2g, not to the ±%g%% asked for",
				g.roots[i].measure, value.halfWidth(), 100*g.options.Precision))
		}
	}
}

// excessWidth returns the relative half-width of a root's interval if that is
// wider than was asked for, and otherwise 0.
func (g *graph) excessWidth(index int, value Value) float64 {
	half := value.halfWidth()
	if !value.Simulated || g.roots[index].measure == nil || half <= 1.001*g.options.Precision*math.Abs(value.Value) {
		return 0
	}
	return half / math.Abs(value.Value)
}

// simulationsWerePrecise is false when a simulation ran out of its budget, so
// that asking more of it is of no use.
func (g *graph) simulationsWerePrecise() bool {
	for _, in := range g.models {
		for _, a := range in.answers {
			if g.live[in.slot] && a.Simulated && (a.High-a.Low)/2 > 1.05*g.precision*math.Abs(a.Value) {
				return false
			}
		}
	}
	return true
}
