package prism

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/engine/markov"
	"github.com/nines/nines/internal/model"
)

// methodGraph is the method of a value that the graph alone gives.
const methodGraph = "graph"

// checker computes properties on a space.
type checker struct {
	*space
	ctx     context.Context
	inputs  []float64
	options *engine.Options
	// shared answers the questions that stop nowhere, which have much of their work in common.
	shared       markov.Solver
	sharedStarts []markov.Start
}

// stage is a question, with the distribution that it starts from.
type stage struct {
	solver   *markov.Solver
	chain    markov.Chain
	question markov.Question
	mass     float64 // the probability that a path gets this far
}

func (c *checker) newStage(q markov.Question, starts []markov.Start, mass float64) *stage {
	s := &stage{solver: &c.shared, chain: c.chain, question: q, mass: mass}
	if s.chain.Initial = starts; q.Stop != nil || !slices.Equal(starts, c.chain.Initial) {
		s.solver = new(markov.Solver)
	} else if c.sharedStarts != nil {
		return s
	} else {
		c.sharedStarts = starts
	}
	s.solver.Load(&s.chain)
	return s
}

// evaluate computes a plan from a distribution, and returns the stages that it went through.
func (c *checker) evaluate(p *property, pl *plan, starts []markov.Start) (total markov.Result, stages []*stage, err error) {
	mass, relative := 1.0, 0.0
	for _, w := range pl.waits {
		// Asking for the last question's reward sets the accuracy that small probabilities get.
		s := c.newStage(markov.Question{Kind: markov.Instant, Time: w.time, Stop: w.leaves, Reward: pl.question.Reward}, starts, mass)
		result, err := s.solver.Solve(c.ctx, s.question, c.options)
		if err != nil {
			return total, nil, err
		}
		at, stageRelative, absolute := s.solver.Distribution()
		var kept, left float64
		starts, stages = nil, append(stages, s)
		for state, probability := range at {
			if w.leaves != nil && w.leaves[state] {
				left += probability
			} else if probability > 0 {
				starts, kept = append(starts, markov.Start{State: state, Probability: probability}), kept+probability
			}
		}
		for i := range starts {
			starts[i].Probability /= kept
		}
		if p.Negated {
			total.Value += mass * left
		}
		total.Method, total.Error, relative, mass = result.Method, total.Error+mass*absolute, relative+stageRelative, mass*kept
		if len(starts) == 0 {
			return total, stages, nil
		}
	}
	s := c.newStage(pl.question, starts, mass)
	result, err := c.ask(pl, s)
	if total.Value += mass * result.Value; total.Method == "" || result.Method != methodGraph {
		total.Method = result.Method
	}
	if total.Error += mass * result.Error; relative > 0 {
		total.Error, total.Value = total.Error+relative*total.Value, min(total.Value, 1)
	}
	return total, append(stages, s), err
}

// ask answers a plan's last question. A probability with no time bound is 0 or 1
// only where the graph says so, which a bound such as P>=1 relies on.
func (c *checker) ask(pl *plan, s *stage) (markov.Result, error) {
	if pl.infinite != nil && slices.ContainsFunc(s.chain.Initial, func(start markov.Start) bool { return pl.infinite[start.State] }) {
		return markov.Result{Value: math.Inf(1), Method: methodGraph}, nil
	}
	q := s.question
	if q.Kind != markov.Absorbed {
		return s.solver.Solve(c.ctx, q, c.options)
	}
	first := q.Reward[s.chain.Initial[0].State]
	if !slices.ContainsFunc(s.chain.Initial, func(start markov.Start) bool { return !q.Stop[start.State] || q.Reward[start.State] != first }) {
		return markov.Result{Value: first, Method: methodGraph}, nil
	}
	result, err := s.solver.Solve(c.ctx, q, c.options)
	result.Value = min(max(result.Value, math.SmallestNonzeroFloat64), math.Nextafter(1, 0))
	return result, err
}

// derivatives are those of a plan's value.
type derivatives struct {
	byClass, byReward []float64
	byStart           []float64 // the value from each initial state
	byWait, byEnd     float64   // by the time of the first stage, and of the last
}

// differentiate goes back through the stages. The value from each state at which
// one stage starts is the reward of the stage before.
func (c *checker) differentiate(p *property, pl *plan, stages []*stage) (d derivatives, err error) {
	d.byClass = make([]float64, len(c.chain.Rates))
	var later *stage
	for i, s := range slices.Backward(stages) {
		q := s.question
		if i < len(pl.waits) {
			q.Reward = make([]float64, len(q.Reward))
			for state := 0; p.Negated && q.Stop != nil && state < len(q.Stop); state++ {
				if q.Stop[state] {
					q.Reward[state] = 1
				}
			}
			for k, value := range d.byStart {
				q.Reward[later.chain.Initial[k].State] = value
			}
		}
		result, err := s.solver.Solve(c.ctx, q, c.options)
		if err != nil {
			return d, err
		}
		var g markov.Gradient
		g.Clear(&s.chain)
		if err := s.solver.Differentiate(c.ctx, q, 1, c.options, &g); err != nil {
			return d, err
		}
		floats.AddScaled(d.byClass, s.mass, g.Rates)
		common := result.Value
		for k, start := range s.chain.Initial {
			common -= start.Probability * g.Initial[k]
		}
		floats.AddConst(common, g.Initial)
		if d.byStart, later = g.Initial, s; i < len(pl.waits) {
			d.byWait = s.mass * g.Time
		} else {
			d.byReward, d.byEnd = g.Reward, s.mass*g.Time
		}
	}
	return d, nil
}

func (c *checker) backward(p *property, weight float64, gradient []float64) error {
	pl, err := c.plan(p)
	if err != nil {
		return err
	}
	result, stages, err := c.evaluate(p, &pl, p.starts)
	if err != nil || math.IsInf(result.Value, 0) {
		return err
	}
	d, err := c.differentiate(p, &pl, stages)
	if err != nil {
		return err
	}
	weight *= p.factor
	floats.Scale(weight, d.byClass)
	if p.Kind != model.Until {
		floats.Scale(weight, d.byReward)
		if err := c.rewardsBackward(p, d.byReward, d.byClass, gradient); err != nil {
			return err
		}
	}
	if p.from != nil && !c.discrete {
		byFrom := weight * (d.byWait - d.byEnd)
		if len(pl.waits) == 0 {
			byFrom = math.NaN() // at 0, the left side need not hold
		}
		p.from.Backward(c.inputs, nil, byFrom, gradient)
	}
	if p.to != nil && !c.discrete {
		p.to.Backward(c.inputs, nil, weight*d.byEnd, gradient)
	}
	c.rates.backward(c.program, c.inputs, d.byClass, gradient)
	return nil
}
