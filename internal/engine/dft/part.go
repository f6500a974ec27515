package dft

import (
	"context"
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nines/nines/distributions"
	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/engine/bdd"
	"github.com/nines/nines/internal/engine/markov"
	"github.com/nines/nines/internal/model/expr"
)

// eventValues are an event's numbers at the inputs being solved. A gate's are 0.
type eventValues struct {
	rate, dormancy, probability float64
	phases                      int
}

// chance returns the probability of being failed from the start, or of not being so.
func (v eventValues) chance(failed bool) float64 {
	if failed {
		return v.probability
	}
	return 1 - v.probability
}

func (n *node) values(inputs []float64) (v eventValues, err error) {
	if n.event == nil {
		return v, nil
	}
	number := func(p *expr.Program, what string, fallback, maxValue float64) float64 {
		if p == nil {
			return fallback
		}
		value := p.Eval(inputs, nil)
		if !(value >= 0 && value <= maxValue) && err == nil {
			err = p.Pos().Errorf("the %s of %s cannot be %g", what, n.name, value)
		}
		return value
	}
	v = eventValues{number(n.event.rate, "rate", 0, 1e100), number(n.event.dormancy, "dormancy", 1, 1e100), number(n.event.probability, "probability", 0, 1), n.event.phases}
	return v, err
}

// part is an independent variable of the static top: an event, or else a module.
type part struct {
	nodes  []node // the one event, or the module's
	module *module

	// Of the latest solution.
	values []eventValues
	chain  *chain // lumped, and shared with the modules that are alike
	full   *chain // made for the first derivative
}

// eventFailedBy is the chance that a part which is an event has failed.
func (p *part) eventFailedBy(t float64) bdd.Chance {
	v := p.values[0]
	switch hazard := v.rate * t; {
	case v.rate == 0:
		return bdd.Chance{True: v.chance(true), False: v.chance(false)}
	case v.phases == 1:
		return bdd.Chance{True: -math.Expm1(-hazard), False: math.Exp(-hazard)}
	default:
		erlang := distributions.Gamma{Shape: float64(v.phases), Scale: 1}
		return bdd.Chance{True: erlang.CDF(hazard), False: erlang.Survival(hazard)}
	}
}

// backward adds weight times the derivatives of the chance of having failed by t,
// and returns weight times the one by t.
func (p *part) backward(ctx context.Context, inputs []float64, t, weight float64, options *engine.Options, gradient []float64) (byTime float64, err error) {
	if p.module != nil {
		return p.differentiate(ctx, inputs, weight, options, gradient, func(c *chain) markov.Question {
			if math.IsInf(t, 1) {
				return markov.Question{Kind: markov.LongRun, Reward: c.failed}
			}
			return markov.Question{Kind: markov.Instant, Time: t, Reward: c.failed}
		})
	}
	e, v := p.nodes[0].event, p.values[0]
	if e.probability != nil {
		e.probability.Backward(inputs, nil, weight, gradient)
	}
	if e.rate == nil || math.IsInf(t, 1) {
		return 0, nil
	}
	density := math.Exp(-v.rate * t)
	if v.phases > 1 {
		density = distuv.Gamma{Alpha: float64(v.phases), Beta: 1}.Prob(v.rate * t)
	}
	e.rate.Backward(inputs, nil, weight*density*t, gradient)
	return weight * density * v.rate, nil
}

// differentiate is backward for any question on a module's chain.
func (p *part) differentiate(ctx context.Context, inputs []float64, weight float64, options *engine.Options, gradient []float64,
	question func(*chain) markov.Question) (byTime float64, err error) {
	if p.full == nil {
		if p.full, err = p.module.explore(ctx, p.values, false, options); err != nil {
			return 0, err
		}
	}
	var g markov.Gradient
	g.Clear(&p.full.Chain)
	if err := p.full.solver.Differentiate(ctx, question(p.full), weight, options, &g); err != nil {
		return 0, err
	}
	for class, byRate := range g.Rates {
		switch e, v := p.nodes[class/2].event, p.values[class/2]; {
		case byRate == 0 || e == nil || e.rate == nil:
		case class%2 == 0:
			e.rate.Backward(inputs, nil, byRate, gradient)
		case e.dormancy != nil:
			e.dormancy.Backward(inputs, nil, byRate*v.rate, gradient)
			if v.dormancy > 0 {
				e.rate.Backward(inputs, nil, byRate*v.dormancy, gradient)
			}
		}
	}
	for set, byStart := range g.Initial {
		for k, event := range p.module.uncertain {
			slope := byStart * float64(2*(set>>k&1)-1)
			for j, other := range p.module.uncertain {
				if j != k {
					slope *= p.values[other].chance(set>>j&1 == 1)
				}
			}
			p.nodes[event].event.probability.Backward(inputs, nil, slope, gradient)
		}
	}
	return g.Time, nil
}
