package solver

import (
	"math"
	"slices"
)

const (
	cycleTolerance = 1e-12 // of the estimated relative error
	noiseTolerance = 1e-6  // the same, where noise keeps the changes from shrinking
	maxIterations  = 100_000
	patience       = 1000  // iterations without a smaller change, before giving up
	restingSpell   = 100   // iterations of noise alone that show a fixed point
	vanishing      = 1e-30 // of its largest size, below which a value is on its way to 0
)

// convergence watches a fixed-point iteration. A small change proves nothing
// when convergence is slow, so it estimates the sum of the changes still to
// come: change / (1 - rate).
type convergence struct {
	changes []float64 // the largest relative change of each iteration
	scales  []float64 // the largest size that each value has had

	minChange float64 // the smallest change so far, relative to the scales
	minAt     int

	origin []float64 // the first values
	drift  float64   // the farthest that they have moved, relatively

	steps  []float64 // the latest change of each value, with its sign
	turned bool      // some value has changed its direction
}

func newConvergence(size int) *convergence {
	return &convergence{scales: make([]float64, size), steps: make([]float64, size), minChange: math.Inf(1)}
}

// observe records an iteration, and returns its largest relative change.
func (c *convergence) observe(old, next []float64) float64 {
	if c.origin == nil {
		c.origin = slices.Clone(old)
	}
	change, scaled := 0.0, 0.0
	for i := range old {
		if old[i] == next[i] {
			continue
		}
		size, step := max(math.Abs(old[i]), math.Abs(next[i])), math.Abs(next[i]-old[i])
		c.turned = c.turned || c.steps[i] != 0 && c.steps[i] < 0 != (next[i] < old[i])
		c.steps[i] = next[i] - old[i]
		c.scales[i] = max(c.scales[i], size)
		change, scaled = max(change, step/max(size, vanishing*c.scales[i])), max(scaled, step/c.scales[i])
		c.drift = max(c.drift, math.Abs(next[i]-c.origin[i])/size)
	}
	if c.changes = append(c.changes, change); scaled < c.minChange {
		c.minChange, c.minAt = scaled, len(c.changes)
	}
	return change
}

// rate returns the factor by which the changes shrank in each of the last
// iterations. Changes are taken in pairs, for they may alternate in size.
func (c *convergence) rate(iterations int) float64 {
	pair := func(end int) float64 { return max(c.changes[end], c.changes[end-1]) }
	last := len(c.changes) - 1
	iterations = min(iterations, last-1)
	return math.Pow(pair(last)/pair(last-iterations), 1/float64(iterations))
}

// remaining estimates the relative distance from the fixed point, and reports
// whether it is as small as it need be, or as the noise of one pass lets it be.
// Damping is the share of each change that the iteration takes.
func (c *convergence) remaining(noise, damping float64) (float64, bool) {
	count := len(c.changes)
	change := c.changes[count-1]
	if count < 3 {
		return 0, change == 0
	}
	if count >= restingSpell && c.drift <= 8*noise {
		return c.drift, true
	}
	// Over a few iterations a new and slower mode shows; over many, noise does not.
	rate := c.rate(count / 2)
	if change > 4*noise {
		rate = max(rate, c.rate(4))
	}
	if !(rate < 1) {
		return 0, change == 0
	}
	distance := (damping*change + noise) / (1 - rate)
	return distance, change == 0 || distance <= cycleTolerance || change <= 4*noise && distance <= noiseTolerance
}

func (c *convergence) hopeless() bool {
	count := len(c.changes)
	return count >= maxIterations || count-c.minAt > patience || math.IsNaN(c.changes[count-1])
}
