package solver

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/nines/nines/internal/engine"
)

// Obstacle says why a measure has no derivative by a parameter.
type Obstacle string

// The obstacles.
const (
	// Structural parameters shape a model: counts, tokens, thresholds and guards.
	Structural Obstacle = "structural"
	// Simulated parameters act through a simulated model.
	Simulated Obstacle = "simulated"
	// NotSmooth covers the rest: an infinite slope, or a method with no derivative.
	NotSmooth Obstacle = "not differentiable"
)

// Derivative is the derivative of a measure by one parameter.
//
// A parameter that an expression defines is varied as if a number were added to
// that expression. The parameters in the expression have derivatives too, and
// each sums all of its paths to the measure.
type Derivative struct {
	Parameter  string
	At         float64 // the parameter's value
	Derivative float64 // 0 when there is an Obstacle
	Obstacle   Obstacle
}

// Gradient is a solution with the derivatives of its measures.
type Gradient struct {
	Solution
	// Derivatives has a row for each measure, which covers the parameters that
	// the plan uses, in the file's order.
	Derivatives [][]Derivative
}

// ByName returns the derivatives of one measure, by their parameters.
func (g Gradient) ByName(measure int) map[string]Derivative {
	byName := make(map[string]Derivative, len(g.Derivatives[measure]))
	for _, d := range g.Derivatives[measure] {
		byName[d.Parameter] = d
	}
	return byName
}

// Gradient solves the plan, and differentiates each measure by every parameter
// in one backward pass.
func (p *Plan) Gradient(ctx context.Context, options Options) (gradient Gradient, err error) {
	err = p.use(ctx, options, func(g *graph) error {
		if err := g.evaluate(); err != nil {
			return err
		}
		for _, r := range g.roots {
			derivatives, err := g.differentiate(r.slot)
			if err != nil {
				return err
			}
			gradient.Derivatives = append(gradient.Derivatives, derivatives)
		}
		// This comes last, for it solves some models again at other inputs.
		gradient.Values, err = g.results()
		gradient.Warnings = g.warnings
		return err
	})
	return gradient, err
}

// sweep makes reverse-mode passes over a solved graph. Its slices are by slot.
type sweep struct {
	*graph
	adjoints  []float64
	obstacles map[int]Obstacle
	under     []bool // the root
}

func (g *graph) differentiate(root int) ([]Derivative, error) {
	if g.sweep == nil {
		g.sweep = &sweep{g, make([]float64, len(g.nodes)), map[int]Obstacle{}, make([]bool, len(g.nodes))}
	}
	s, gradient := g.sweep, g.sweep.adjoints
	s.begin(root)
	for _, step := range slices.Backward(g.steps) {
		var err error
		if step.cycle != nil {
			err = s.backwardCycle(step.cycle, gradient)
		} else {
			err = s.backward(step.slot, gradient[step.slot], gradient)
		}
		if err != nil {
			return nil, err
		}
	}
	derivatives := make([]Derivative, 0, len(g.ranked))
	for _, slot := range g.ranked {
		d := Derivative{Parameter: g.nodes[slot].def.name, At: g.values[slot], Obstacle: s.obstacles[slot]}
		if slope := gradient[slot]; d.Obstacle == "" && (math.IsNaN(slope) || math.IsInf(slope, 0)) {
			d.Obstacle = NotSmooth
		} else if d.Obstacle == "" {
			d.Derivative = slope
		}
		if g.live[slot] {
			derivatives = append(derivatives, d)
		}
	}
	return derivatives, nil
}

// begin seeds a pass, and blocks the inputs that shape the models under its root.
func (s *sweep) begin(root int) {
	clear(s.adjoints)
	clear(s.obstacles)
	clear(s.under)
	s.adjoints[root] = 1
	for _, in := range s.models {
		clear(in.weights) // which a pass that failed may have left
		for _, slot := range in.structural {
			if s.mark(s.under, root); s.under[in.slot] {
				s.block(slot, Structural)
			}
		}
	}
}

// block records an obstacle for a slot and for all that it needs.
func (s *sweep) block(slot int, obstacle Obstacle) {
	if s.obstacles[slot] == "" {
		s.obstacles[slot] = obstacle
		for _, input := range s.needs(slot) {
			s.block(input, obstacle)
		}
	}
}

func (s *sweep) backward(slot int, weight float64, gradient []float64) error {
	if weight == 0 || !s.live[slot] || s.overridden[slot] {
		return nil
	}
	op := s.nodes[slot].op
	in, isModel := op.(*instance)
	if isModel && slices.ContainsFunc(in.weights, func(w float64) bool { return math.IsNaN(w) || math.IsInf(w, 0) }) {
		clear(in.weights)
		s.block(slot, NotSmooth)
		return nil
	}
	err := op.backward(s.graph, weight, gradient)
	if !errors.Is(err, engine.ErrNoDerivative) {
		return err
	}
	if isModel && slices.ContainsFunc(in.answers, func(a engine.Answer) bool { return a.Simulated }) {
		s.block(slot, Simulated)
	}
	s.block(slot, NotSmooth)
	return nil
}

// backwardCycle differentiates a fixed point x = f(x, p) implicitly. If r is the
// measure's direct derivative by the cuts, and J is that of f by x, their total
// derivative is (I - J)^-T r, which one more pass through f hands on to p.
func (s *sweep) backwardCycle(c *cycle, gradient []float64) error {
	size := len(c.cuts)
	direct := slices.Clone(gradient)
	// Answers that lie outside the cycle have already weighted its models.
	pending := map[*instance][]float64{}
	for _, in := range c.models(s.graph) {
		pending[in] = slices.Clone(in.weights)
	}
	if err := s.backwardPass(c, nil, direct); err != nil {
		return err
	}
	jacobian, row := mat.NewDense(size, size, nil), make([]float64, len(gradient))
	for i := range size {
		unit := make([]float64, size)
		unit[i] = 1
		clear(row)
		if err := s.backwardPass(c, unit, row); err != nil {
			return err
		}
		for j, cut := range c.cuts {
			jacobian.Set(i, j, row[cut])
		}
	}
	gain := loopGain(jacobian)
	if gain == nil {
		s.block(c.cuts[0], NotSmooth)
		return nil
	}
	total := make([]float64, size)
	for i := range total {
		for j, cut := range c.cuts {
			total[i] += gain.At(j, i) * direct[cut]
		}
	}
	for in, weights := range pending {
		copy(in.weights, weights)
	}
	err := s.backwardPass(c, total, gradient)
	for i, cut := range c.cuts {
		gradient[cut] = total[i]
	}
	return err
}

// backwardPass reverses one pass of a cycle, with weights on the cuts' new values.
func (s *sweep) backwardPass(c *cycle, weights, gradient []float64) error {
	for i, weight := range weights {
		if err := s.backward(c.cuts[i], weight, gradient); err != nil {
			return err
		}
	}
	for _, slot := range slices.Backward(c.body) {
		if err := s.backward(slot, gradient[slot], gradient); err != nil {
			return err
		}
	}
	return nil
}
