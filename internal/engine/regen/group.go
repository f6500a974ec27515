package regen

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nines/nines/distributions"
	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/engine/markov"
)

const (
	// The quadrature is refined until two levels agree to within tolerance, in every
	// probability over floor. The finer is then far better than that.
	firstLevel, lastLevel = 3, 9
	tolerance             = 1e-10
	floor                 = 1e-24

	// underflow is a time so short that a rate over it would be mostly rounding.
	underflow = 1e-280
)

// Delays gives the delay of a clock that starts in a state.
type Delays func(clock, state int) (distributions.Distribution, error)

// group is periods that share their clocks and their subordinated chain. That chain's
// last state stands for all the ways out.
type group struct {
	first   int // the state in which one of them starts
	chain   markov.Chain
	classes []uint32 // the process's class, for each of the chain's
	periods []period
	starts  []int

	level  int
	solved *markov.Periods
}

// period is a run of the equivalent chain's states.
type period struct {
	first int
	local []int // their numbers in the group's chain
}

func (e *Equivalent) formGroups(periods [][]int) {
	// Periods that can reach one state are joined, by union-find.
	leader := make([]int, len(e.process.States))
	for i := range leader {
		leader[i] = i
	}
	find := func(state int) int {
		for ; leader[state] != state; state = leader[state] {
			leader[state] = leader[leader[state]]
		}
		return state
	}
	for _, reached := range periods {
		for i := 1; i < len(reached) && !e.process.VaryingDelays; i++ {
			leader[find(reached[i])] = find(reached[0])
		}
	}
	members, order := map[int][][]int{}, []int{}
	for _, reached := range periods {
		if start := reached[0]; len(e.process.States[start].Clocks) > 0 && !e.stopsAt(start) {
			key := find(start)
			if members[key] == nil {
				order = append(order, key)
			}
			members[key] = append(members[key], reached)
		}
	}
	for _, key := range order {
		e.groups = append(e.groups, e.newGroup(members[key]))
	}
}

// numbering numbers keys in the order in which they come.
type numbering[K comparable] struct {
	keys    []K
	numbers map[K]int
}

func (n *numbering[K]) of(key K) int {
	number, known := n.numbers[key]
	if !known {
		if n.numbers == nil {
			n.numbers = map[K]int{}
		}
		number, n.numbers[key], n.keys = len(n.keys), len(n.keys), append(n.keys, key)
	}
	return number
}

func (e *Equivalent) newGroup(periods [][]int) *group {
	g := &group{first: periods[0][0]}
	var states numbering[int]
	for _, reached := range periods {
		p := period{first: e.entry[reached[0]]}
		for _, state := range reached {
			p.local = append(p.local, states.of(state))
		}
		g.periods, g.starts = append(g.periods, p), append(g.starts, p.local[0])
	}
	var classes numbering[uint32]
	var builder markov.Builder
	for _, state := range states.keys {
		for _, arc := range e.arcs(state) {
			to := len(states.keys)
			if !e.startsPeriod(int(arc.To)) {
				to = states.of(int(arc.To))
			}
			if arc.Clock == NoClock {
				builder.Add(uint32(to), uint32(classes.of(arc.Class)))
			}
		}
		builder.EndState()
	}
	builder.EndState()
	g.classes, g.chain = classes.keys, markov.Chain{Graph: builder.Graph(), Rates: make([]float64, len(classes.keys))}
	return g
}

// pass is one solution of all the groups.
type pass struct {
	*Equivalent
	ctx       context.Context
	options   *engine.Options
	delays    Delays
	budget    float64
	deadlines map[string]markov.Deadline
}

func (e *Equivalent) newPass(ctx context.Context, delays Delays, budget float64, options *engine.Options) *pass {
	return &pass{e, ctx, options, delays, budget, map[string]markov.Deadline{}}
}

// Load sets the chain's rates and initial distribution from the process's. It returns
// markov.ErrTooLarge rather than spend more than budget operations, of about a nanosecond.
func (e *Equivalent) Load(ctx context.Context, values []float64, initial []markov.Start, delays Delays, budget float64, options *engine.Options) error {
	copy(e.Chain.Rates, values)
	e.Chain.Initial, e.Error = e.Chain.Initial[:0], 0
	for _, start := range initial {
		e.Chain.Initial = append(e.Chain.Initial, markov.Start{State: e.entry[start.State], Probability: start.Probability})
	}
	p := e.newPass(ctx, delays, budget, options)
	for i, g := range e.groups {
		options.Report(engine.Progress{Stage: "solving regeneration periods", Done: int64(i), Total: int64(len(e.groups)), Unit: "groups"})
		for local, class := range g.classes {
			g.chain.Rates[local] = values[class]
		}
		if err := p.refine(g); err != nil {
			return err
		}
		g.fill(e, g.solved, e.hazards)
	}
	for i, t := range e.timed {
		e.Chain.Rates[len(values)+i] = e.hazards[t.hazard] * values[t.class]
	}
	return nil
}

func (p *pass) race(g *group) (r race, err error) {
	for _, clock := range p.process.States[g.first].Clocks {
		d, err := p.delays(clock, g.first)
		if err != nil {
			return nil, err
		}
		r = append(r, d)
	}
	return r, nil
}

func (p *pass) solve(g *group, r race, level int) (*markov.Periods, error) {
	key := fmt.Sprint(level, p.process.States[g.first].Clocks)
	deadline, known := p.deadlines[key]
	if !known || p.process.VaryingDelays {
		var err error
		if deadline, err = r.deadline(level); err != nil {
			return nil, err
		}
		p.deadlines[key] = deadline
	}
	solved, err := markov.Until(p.ctx, &g.chain, g.starts, deadline, p.budget, p.options)
	if err == nil {
		p.budget -= solved.Work
	}
	return solved, err
}

// refine solves a group with ever finer quadrature.
func (p *pass) refine(g *group) error {
	r, err := p.race(g)
	if err != nil {
		return err
	}
	for g.level, g.solved = firstLevel, nil; g.level <= lastLevel; g.level++ {
		coarse := g.solved
		if g.solved, err = p.solve(g, r, g.level); err != nil || r.isDiscrete() {
			return err
		}
		if coarse == nil {
			continue
		}
		if gap := difference(coarse, g.solved); gap <= tolerance {
			p.Error = max(p.Error, 2*gap)
			return nil
		}
	}
	return fmt.Errorf("%w: the integrals over its delays do not converge", markov.ErrTooLarge)
}

// difference returns the largest relative difference between two solutions.
func difference(coarse, fine *markov.Periods) (gap float64) {
	compare := func(a, b []float64, scale float64) {
		for i := range len(a) - 1 {
			gap = max(gap, math.Abs(a[i]-b[i])/(b[i]+scale*floor/tolerance))
		}
	}
	for s, period := range fine.Of {
		compare(coarse.Of[s].Spent, period.Spent, floats.Sum(period.Spent[:len(period.Spent)-1]))
		for cause, ended := range period.Ended {
			compare(coarse.Of[s].Ended[cause], ended, 1)
		}
	}
	return gap
}

// each visits every clock in every state of the group's periods.
func (g *group) each(e *Equivalent, visit func(period, local, clock, hazard int)) {
	for s, p := range g.periods {
		for i, local := range p.local {
			for clock := range e.process.States[g.first].Clocks {
				visit(s, local, clock, e.states[p.first+i].hazards+clock)
			}
		}
	}
}

func (g *group) fill(e *Equivalent, solved *markov.Periods, hazards []float64) {
	g.each(e, func(s, local, clock, hazard int) {
		if p := solved.Of[s]; p.Spent[local] > underflow {
			hazards[hazard] = p.Ended[clock][local] / p.Spent[local]
		} else { // all but unreachable, so any rate will do that does not trap the chain
			hazards[hazard] = floats.Sum(p.Ended[clock]) / floats.Sum(p.Spent)
		}
	})
}

// Backward adds to g.Classes what the classes do through the clocks' rates.
func (e *Equivalent) Backward(ctx context.Context, gradient *Gradient, options *engine.Options) error {
	for _, g := range e.groups {
		by := make([]markov.Period, len(g.periods))
		for s, p := range g.solved.Of {
			by[s] = markov.NewPeriod(len(p.Ended), len(p.Spent))
		}
		g.each(e, func(s, local, clock, hazard int) {
			if spent := g.solved.Of[s].Spent[local]; spent > underflow {
				by[s].Ended[clock][local] = gradient.hazards[hazard] / spent
				by[s].Spent[local] -= gradient.hazards[hazard] * e.hazards[hazard] / spent
			}
		})
		byRate := make([]float64, len(g.classes))
		if err := g.solved.Backward(ctx, by, byRate, options); err != nil {
			return err
		}
		for local, class := range g.classes {
			gradient.Classes[class] += byRate[local]
		}
	}
	return nil
}

// ByDelays returns the derivative by the logarithm of a number that the delays depend
// on, given the delays with that number times a factor. It is a central difference of
// order four in the clocks' rates, and is NaN where they are not smooth, as at a tie.
func (e *Equivalent) ByDelays(ctx context.Context, gradient *Gradient, scaled func(factor float64) Delays, options *engine.Options) (float64, error) {
	const step, smooth, rounding = 1e-4, 1e-3, 1e-8
	var moves [4]float64
	var size float64
	for i, steps := range [...]float64{1, -1, 2, -2} {
		p, hazards := e.newPass(ctx, scaled(math.Exp(steps*step)), math.Inf(1), options), slices.Clone(e.hazards)
		for _, g := range e.groups {
			r, err := p.race(g)
			var solved *markov.Periods
			if err == nil {
				solved, err = p.solve(g, r, g.level)
			}
			if err != nil {
				return math.NaN(), ctx.Err() // the delay is at the edge of its range
			}
			g.fill(e, solved, hazards)
		}
		for k, weight := range gradient.hazards {
			moves[i] += weight * (hazards[k] - e.hazards[k])
			size += math.Abs(weight * e.hazards[k])
			if (hazards[k] > underflow) != (e.hazards[k] > underflow) && max(hazards[k], e.hazards[k]) > floor {
				return math.NaN(), nil
			}
		}
	}
	near, far := (moves[0]-moves[1])/(2*step), (moves[2]-moves[3])/(4*step)
	if math.Abs(near-far) > smooth*math.Abs(near)+rounding*size {
		return math.NaN(), nil
	}
	return (4*near - far) / 3, nil
}
