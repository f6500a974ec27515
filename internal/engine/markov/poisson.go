package markov

import (
	"fmt"
	"math"
	"slices"

	"github.com/nines/nines/internal/engine/hugepage"
)

const (
	// maxStages bounds the stages of a solve, each of which adds up to a float's digits.
	maxStages = 12
	// spentChange is the relative change at which an iterate has no more digits to give.
	spentChange = 3e-14
)

// poisson finds the long-run mean of a reward, with a proof.
//
// For any vector h, the rewards r and r + Qh have the same mean, so the mean
// lies between the least and the greatest entry of r + Qh (Odoni's bounds).
// The iteration seeks the h that makes r + Qh constant, which is the Poisson
// equation. However it is misled by a nearly decomposable chain, the bounds
// hold: they are then only wide.
type poisson struct {
	graph  *Graph
	rates  []float64
	parts  int
	h      []float64
	reward []float64 // what the stages so far have left of r + Qh - base
	base   float64
	slack  float64 // bounds the rounding in base and reward

	// onStage, which may be nil, sees each stage's h. Their sum solves the
	// equation, and has more digits than one vector could hold.
	onStage func(h []float64)

	// pi is the stationary distribution, or nil. With it, a state's distance from
	// the mean counts only as much as the state is likely.
	pi []float64
}

// improver is one step of an iteration for the Poisson equation.
type improver interface {
	// begin starts on a reward from h, which is 0. It returns the unknowns: each
	// step reads their before and writes their after. The befores begin with h.
	begin(reward, h []float64) []segment

	// improve takes a step. It returns an estimate of the reward's mean, and a
	// residual that shrinks with the greatest distance of r + Qh from that.
	improve(r run) (mean, residual float64, err error)

	// retreats is told each step's residual, and reports whether the steps will be
	// of a more cautious kind from now on.
	retreats(residual float64) bool
}

func newPoisson(g *Graph, rates, reward []float64, parts int) *poisson {
	return &poisson{graph: g, rates: rates, parts: parts, reward: reward, h: hugepage.Make[float64](len(reward))}
}

// tolerances is how close to a mean is close enough.
type tolerances struct{ relative, absolute float64 }

func (g tolerances) at(mean float64) float64 { return g.relative*math.Abs(mean) + g.absolute }

// solve returns the mean, and a bound on its error that meets the goal. It
// gives up after patience steps without a tenfold gain.
func (p *poisson) solve(r run, step improver, patience int, tolerances tolerances) (mean, bound float64, err error) {
	var accelerator *anderson
	watch := progress{patience: patience}
	for range maxStages {
		if mean, bound = p.bounds(); bound <= tolerances.at(mean) {
			return mean, bound + 2*epsilon*math.Abs(mean), nil
		}
		if math.IsNaN(bound) || p.pi == nil && p.slack > tolerances.at(math.Abs(mean)+bound) {
			break
		}
		unknowns := step.begin(p.reward, p.h)
		if accelerator == nil {
			accelerator = newAnderson(unknowns)
		}
		accelerator.restart()
		if mean, err = p.stage(r, step, unknowns, accelerator, &watch, tolerances); err != nil {
			return 0, 0, err
		}
		p.rebase(mean)
	}
	return 0, 0, fmt.Errorf("%w: the mean is only known to be %.3g ± %.3g", errRounding, mean, bound)
}

// seed makes a first stage of the best multiple of an earlier solution. A
// gradient is often of the reward that was just solved, times a weight.
func (p *poisson) seed(h []float64) {
	var cross, square float64
	for i, weight := range p.pi {
		var flow float64
		for _, arc := range p.graph.Row(i) {
			flow += p.rates[arc.Class] * (h[arc.To] - h[i])
		}
		cross, square = cross+weight*flow*p.reward[i], square+weight*flow*flow
	}
	if square > 0 {
		addScaled(p.h, -cross/square, h)
		p.rebase(0)
	}
}

// bounds returns what the stages so far show of the mean.
func (p *poisson) bounds() (mean, bound float64) {
	if p.pi == nil {
		low, high := slices.Min(p.reward), slices.Max(p.reward)
		return p.base + (low+high)/2, (high-low)/2 + p.slack
	}
	mean = dot(p.pi, p.reward)
	for i, reward := range p.reward {
		bound += p.pi[i] * math.Abs(reward-mean)
	}
	return p.base + mean, bound
}

// stage iterates until the goal seems met, or h has no more digits to give.
func (p *poisson) stage(r run, step improver, unknowns []segment, accelerator *anderson, watch *progress, tolerances tolerances) (float64, error) {
	var pause restarts
	var worst, width float64
	gauge, nextGauge := math.Inf(1), watch.steps+4 // the bound that a residual of 1 stands for, and when to measure it
	for {
		mean, residual, err := step.improve(r)
		if err != nil {
			return 0, err
		}
		if math.IsNaN(mean) {
			return 0, fmt.Errorf("%w: the iteration diverged", errNotConverged)
		}
		if residual == 0 || gauge*residual <= tolerances.at(p.base+mean) {
			adopt(unknowns)
			return mean, nil
		}
		if watch.stalled(residual) {
			return 0, fmt.Errorf("%w: the iteration stalled, with the mean known to ± %.2g", errNotConverged, p.halfWidth())
		}
		if worst = max(worst, residual); step.retreats(residual) {
			accelerator.restart()
			pause, watch.since = restarts{}, watch.steps
		} else if pause.due(residual) {
			accelerator.restart()
			if adopt(unknowns); residual < 1e-8*worst { // it may be rounding that holds it up
				return mean, nil
			}
		} else if change, size := accelerator.mix(unknowns); change <= spentChange*size {
			return mean, nil
		}
		// Close to the goal, a look at the bound costs less than a step too many.
		if enough := tolerances.at(p.base + mean); watch.steps >= nextGauge || gauge*residual <= min(100*enough, width/2) {
			if width = p.halfWidth(); width <= 0.9*enough {
				return mean, nil
			}
			gauge, nextGauge = 2*width/residual, watch.steps+12
		}
		if err := r.report("iterating", watch.steps, 0, "steps"); err != nil {
			return 0, err
		}
	}
}

// adopt makes a step's result the next iterate.
func adopt(unknowns []segment) {
	inParallel(len(unknowns), func(i int) { copy(unknowns[i].before, unknowns[i].after) })
}

// restarts suspends acceleration while it gains little. In a chain with a strong
// drift, the solution spreads as a front that only sweeps can move, and mixing
// in older iterates holds it back.
type restarts struct {
	steps, left, length int
	mark                float64
}

// due counts a step, and reports whether it should go unaccelerated.
func (p *restarts) due(residual float64) bool {
	const trial = 8
	if p.left > 0 && residual < 4*p.mark { // unaccelerated, the estimate of the mean can swing ever wider
		p.left--
		return true
	}
	p.left = 0
	if p.steps%trial == 0 {
		if p.steps > 0 && residual > p.mark/2 {
			p.length = min(p.length+4*trial, 8*trial)
			p.steps, p.left, p.mark = 0, p.length, residual
			return true
		}
		p.mark = residual
	}
	p.steps++
	return false
}

// shared calls work on each part's range of states, at the same time.
func (p *poisson) shared(work func(part, from, to int)) {
	n := len(p.h)
	inParallel(p.parts, func(part int) { work(part, n*part/p.parts, n*(part+1)/p.parts) })
}

// halfWidth returns half the range of r + Qh, without regard to rounding.
func (p *poisson) halfWidth() float64 {
	extremes := make([]float64, 2*p.parts)
	p.shared(func(part, from, to int) {
		low, high := math.Inf(1), math.Inf(-1)
		for i := from; i < to; i++ {
			sum := p.reward[i]
			for _, arc := range p.graph.Row(i) {
				sum += p.rates[arc.Class] * (p.h[arc.To] - p.h[i])
			}
			low, high = min(low, sum), max(high, sum)
		}
		extremes[2*part], extremes[2*part+1] = low, high
	})
	return (slices.Max(extremes) - slices.Min(extremes)) / 2
}

// rebase replaces the reward by r + Qh - mean, and h by 0. The sums are taken
// in twice the working precision, so that the next stage can go on to digits
// that this one could not hold.
func (p *poisson) rebase(mean float64) {
	if p.onStage != nil {
		p.onStage(p.h)
	}
	slack := make([]float64, p.parts)
	p.shared(func(part, from, to int) { slack[part] = p.rebaseStates(from, to, mean) })
	base, lost := twoSum(p.base, mean)
	p.base, p.slack = base, p.slack+slices.Max(slack)+math.Abs(lost)
	clear(p.h)
}

func (p *poisson) rebaseStates(from, to int, mean float64) (slack float64) {
	for i := from; i < to; i++ {
		row := p.graph.Row(i)
		sum, lost := twoSum(p.reward[i], -mean)
		size := math.Abs(sum)
		for _, arc := range row {
			rate := p.rates[arc.Class]
			difference, lostDifference := twoSum(p.h[arc.To], -p.h[i])
			term := float64(rate * difference) // the conversion forbids fusing
			next, lostSum := twoSum(sum, term)
			sum, size = next, size+math.Abs(term)
			lost += math.FMA(rate, difference, -term) + rate*lostDifference + lostSum
		}
		p.reward[i] = sum + lost
		terms := float64(len(row) + 4)
		if bound := epsilon * (math.Abs(sum+lost) + epsilon*terms*terms*size); !(bound <= slack) {
			slack = max(slack, bound)
		}
	}
	return slack
}

// twoSum returns a + b, and exactly what rounding it lost (Knuth).
func twoSum(a, b float64) (sum, lost float64) {
	sum = a + b
	virtual := sum - a
	return sum, (a - (sum - virtual)) + (b - virtual)
}

// progress tells a slow iteration from a stalled one.
type progress struct {
	patience, steps, since int
	mark                   float64
}

// stalled counts a step, and reports whether the residual is NaN or has not
// fallen tenfold for too long.
func (p *progress) stalled(residual float64) bool {
	if p.steps++; p.steps == 1 || residual < p.mark/10 {
		p.mark, p.since = residual, p.steps
	}
	return p.steps-p.since > p.patience || math.IsNaN(residual)
}
