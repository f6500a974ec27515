package solver

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/input/source"
)

const (
	passRounding       = 0x1p-50 // the relative error of a pass that only rounds
	maxNoisyIterations = 40
	noisyStep          = 0.1 // relative, for slopes that stand out from a simulation's noise
)

// dampings are the shares of each change that an iteration takes, in the order
// in which they are tried. A share w converges where the slope of the loop is
// from 1 - 2/w to 1, and moves no fixed point.
var dampings = [...]float64{1, 1.0 / 2, 1.0 / 8, 1.0 / 64, 1.0 / 512, 1.0 / 4096}

// cycle is a set of nodes that need each other. Given values for its cuts, the
// parameters with a start, the body can be computed in order, and gives the
// cuts new values.
type cycle struct {
	cuts, body []int

	next   []float64 // what the latest pass makes of the cuts
	errors []float64 // estimates of the cuts' distances from the fixed point
	// gain is (I - J)^-1 for the Jacobian J of a pass. It is set only when the
	// cycle has a simulated model.
	gain *mat.Dense

	damping  float64
	overshot bool // the iteration has turned back, or reached an impossible value
}

// iterates reports whether a cut is needed, and not overridden.
func (g *graph) iterates(cut int) bool { return g.live[cut] && !g.overridden[cut] }

func (c *cycle) models(g *graph) (models []*instance) {
	for _, slot := range c.body {
		if in, ok := g.nodes[slot].op.(*instance); ok {
			models = append(models, in)
		}
	}
	return models
}

// pass computes the body from the cuts, and sets next.
func (c *cycle) pass(g *graph) (err error) {
	for _, slot := range c.body {
		if err := g.compute(slot); err != nil {
			return err
		}
	}
	for i, cut := range c.cuts {
		if c.next[i] = g.values[cut]; g.live[cut] {
			if c.next[i], err = g.valueOf(cut); err != nil {
				return err
			}
		}
	}
	return nil
}

// solve tries ever more damping, for as long as it is overshooting that fails.
// Its error is that of the plain iteration.
func (c *cycle) solve(g *graph) error {
	var plain error
	for _, damping := range dampings {
		c.damping, c.overshot = damping, false
		err := c.solveFromStart(g)
		if err == nil || g.ctx.Err() != nil {
			return err
		}
		if plain = cmp.Or(plain, err); !c.overshot {
			break
		}
	}
	return plain
}

func (c *cycle) solveFromStart(g *graph) error {
	c.next, c.errors, c.gain = make([]float64, len(c.cuts)), make([]float64, len(c.cuts)), nil
	for _, cut := range c.cuts {
		if g.iterates(cut) {
			g.values[cut] = g.values[g.nodes[cut].start]
		}
	}
	if err := c.pass(g); err != nil {
		return err
	}
	if _, simulated := c.noise(g); simulated {
		return c.solveNoisy(g)
	}
	return c.iterate(g)
}

// noise returns the largest relative error of the body's answers.
func (c *cycle) noise(g *graph) (relative float64, simulated bool) {
	relative = passRounding
	for _, slot := range c.body {
		if a, ok := g.nodes[slot].op.(*answer); ok && g.live[slot] {
			result := a.result()
			simulated = simulated || result.Simulated
			if result.Error < math.Abs(result.Value) {
				relative = max(relative, result.Error/math.Abs(result.Value))
			}
		}
	}
	return relative, simulated
}

// iterate goes on from a first pass by successive substitution.
func (c *cycle) iterate(g *graph) error {
	watch := newConvergence(len(c.cuts))
	for iteration := 1; ; iteration++ {
		noise, _ := c.noise(g)
		c.observe(g, watch)
		if remaining, ok := watch.remaining(noise, c.damping); ok {
			for i, cut := range c.cuts {
				c.errors[i] = remaining * max(math.Abs(g.values[cut]), vanishing*watch.scales[i])
			}
			return nil
		}
		if watch.hopeless() {
			return c.diverged(g, iteration)
		}
		if err := c.advance(g, c.damped(g), iteration); err != nil {
			return err
		}
	}
}

// observe shows watch the whole change that the latest pass asks for, however
// little of it will be taken, and returns its relative size.
func (c *cycle) observe(g *graph, watch *convergence) float64 {
	change := watch.observe(c.current(g), c.next)
	c.overshot = c.overshot || watch.turned
	return change
}

// damped returns the cuts moved part of the way to next.
func (c *cycle) damped(g *graph) []float64 {
	if c.damping == 1 {
		return slices.Clone(c.next)
	}
	values := c.current(g)
	for i, next := range c.next {
		values[i] += c.damping * (next - values[i])
	}
	return values
}

// advance gives the cuts new values and makes a pass.
func (c *cycle) advance(g *graph, values []float64, iteration int) error {
	if err := g.ctx.Err(); err != nil {
		return err
	}
	for i, cut := range c.cuts {
		g.values[cut] = values[i]
	}
	if g.options.Progress != nil {
		g.options.Progress(engine.Progress{Model: g.nodes[c.cuts[0]].def.name, Stage: "fixed point", Done: int64(iteration), Unit: "iterations"})
	}
	err := c.pass(g)
	if err == nil || g.ctx.Err() != nil {
		return err
	}
	if _, impossible := errors.AsType[*source.Error](err); impossible {
		c.overshot = true
	}
	// The file is valid: it is the iteration that has gone astray. So the cause is not wrapped.
	return fmt.Errorf("%s: the fixed-point iteration did not converge: at iteration %d, %s", g.nodes[c.cuts[0]].def.pos, iteration, err.Error())
}

func (c *cycle) diverged(g *graph, iterations int) error {
	var moves []string
	for i, cut := range c.cuts[:min(len(c.cuts), 5)] {
		moves = append(moves, fmt.Sprintf("%s still goes from %.10g to %.10g", g.nodes[cut].def.name, g.values[cut], c.next[i]))
	}
	return fmt.Errorf("%s: the fixed-point iteration did not converge in %d iterations: %s; try another start",
		g.nodes[c.cuts[0]].def.pos, iterations, strings.Join(moves, ", "))
}

func (c *cycle) current(g *graph) []float64 {
	values := make([]float64, len(c.cuts))
	for i, cut := range c.cuts {
		values[i] = g.values[cut]
	}
	return values
}

// solveNoisy solves a cycle through a simulation, whose changes never fall
// below its precision. Near the fixed point it measures the gain of the loop,
// which then turns each change into the distance that remains.
func (c *cycle) solveNoisy(g *graph) error {
	watch := newConvergence(len(c.cuts))
	for iteration := 1; iteration <= maxNoisyIterations; iteration++ {
		change := c.observe(g, watch)
		if c.gain == nil && change <= max(noisyStep, g.precision) {
			if err := c.measureGain(g); err != nil {
				return err
			}
		}
		values := c.damped(g)
		if c.gain != nil {
			values = c.corrected(g, c.current(g))
		}
		if change <= g.precision/2 && c.gain != nil {
			for i, cut := range c.cuts {
				c.errors[i] = math.Abs(values[i] - g.values[cut])
			}
			return nil
		}
		if err := c.advance(g, values, iteration); err != nil {
			return err
		}
	}
	return c.diverged(g, maxNoisyIterations)
}

// corrected returns the cuts moved by the gain times the change from before to next.
func (c *cycle) corrected(g *graph, before []float64) []float64 {
	values := c.current(g)
	for i := range values {
		for j := range before {
			values[i] += c.gain.At(i, j) * (c.next[j] - before[j])
		}
	}
	return values
}

func (c *cycle) measureGain(g *graph) error {
	size, base := len(c.cuts), slices.Clone(c.next)
	jacobian := mat.NewDense(size, size, nil)
	for j, cut := range c.cuts {
		at := g.values[cut]
		if !g.iterates(cut) || at == 0 {
			continue
		}
		g.values[cut] = at * (1 - noisyStep)
		if err := c.pass(g); err != nil {
			return err
		}
		for i := range size {
			jacobian.Set(i, j, (base[i]-c.next[i])/(at*noisyStep))
		}
		g.values[cut] = at
	}
	if c.gain = loopGain(jacobian); c.gain == nil {
		return c.diverged(g, 1)
	}
	return c.pass(g)
}

// loopGain returns (I - jacobian)^-1, or nil if there is none.
func loopGain(jacobian *mat.Dense) *mat.Dense {
	size, _ := jacobian.Dims()
	gain := mat.NewDense(size, size, nil)
	gain.Scale(-1, jacobian)
	for i := range size {
		gain.Set(i, i, 1+gain.At(i, i))
	}
	// Cuts of very different sizes make a large condition number, and no harm.
	if sum := mat.Sum(gain); math.IsNaN(sum) || math.IsInf(sum, 0) || errors.Is(gain.Inverse(gain), mat.Condition(math.Inf(1))) {
		return nil
	}
	return gain
}

// follow moves a solved cycle to its fixed point after a small change in what it reads.
func (c *cycle) follow(g *graph) error {
	solved, distances := slices.Clone(c.next), slices.Clone(c.errors)
	defer func() { c.next, c.errors = solved, distances }()
	if err := c.pass(g); err != nil {
		return err
	}
	if c.gain != nil {
		return c.advance(g, c.corrected(g, solved), 1)
	}
	return c.iterate(g)
}
