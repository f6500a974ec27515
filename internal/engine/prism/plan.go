package prism

import (
	"cmp"
	"math"
	"slices"

	"github.com/nines/nines/internal/engine/markov"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
)

// plan is how to compute a property from any initial distribution: wait through
// some stages, then ask one question (Baier, Haverkort, Hermanns and Katoen 2003).
type plan struct {
	waits    []wait
	question markov.Question
	end      *expr.Program // the time at which the question ends, if it has one
	// infinite marks the states whose value is +Inf, and may be nil.
	infinite []bool
}

// wait lets time pass. A path that is then in a state of leaves, or has been,
// has failed the until.
type wait struct {
	time   float64
	leaves []bool // may be nil
}

func (c *checker) plan(p *property) (pl plan, err error) {
	if pl.end = p.to; p.Kind == model.Until {
		return c.planUntil(p)
	}
	q := &pl.question
	if q.Reward, err = c.rewards(p); err != nil {
		return pl, err
	}
	switch {
	case p.Kind == model.LongRunReward:
		q.Kind = markov.LongRun
	case p.Kind == model.InstantReward:
		q.Kind = markov.Instant
		q.Time, err = c.time(p.to)
	case p.to != nil:
		q.Kind = markov.Accumulated
		q.Time, err = c.time(p.to)
	default:
		if slices.Min(q.Reward) < 0 {
			return pl, p.Pos.Errorf("a reward with no time bound cannot be negative, and this one is %g in some state", slices.Min(q.Reward))
		}
		q.Kind = markov.Earned
		before := newPredecessors(c.chain.Graph)
		if p.goal != nil {
			q.Stop, err = c.satisfying(p.goal)
		} else { // the total is complete once nothing more can be earned
			q.Stop = not(before.reaching(marks(len(q.Reward), func(i int) bool { return q.Reward[i] > 0 }), nil))
		}
		if err == nil {
			pl.infinite = before.reaching(not(before.reaching(q.Stop, nil)), q.Stop)
		}
	}
	return pl, err
}

func (c *checker) planUntil(p *property) (pl plan, err error) {
	while, whileErr := c.satisfying(p.while)
	goal, goalErr := c.satisfying(p.goal)
	from, fromErr := c.time(p.from)
	to, toErr := c.time(p.to)
	if err := cmp.Or(whileErr, goalErr, fromErr, toErr); err != nil {
		return pl, err
	}
	if p.to != nil && to < from {
		return pl, p.to.Pos().Errorf("the interval [%g,%g] is empty", from, to)
	}
	leaves := not(while)
	waiting := leaves
	if !slices.Contains(leaves, true) {
		waiting = nil // which lets it share its work with other properties
	}
	switch {
	case from > 0 && c.discrete: // the left side need not hold at the step where the interval opens
		pl.waits = []wait{{from - 1, waiting}, {1, nil}}
	case from > 0:
		pl.waits = []wait{{from, waiting}}
	}
	q := &pl.question
	q.Stop = marks(len(goal), func(i int) bool { return goal[i] || leaves[i] })
	if pl.end = p.to; p.to != nil {
		q.Kind, q.Time = markov.Instant, to-from
	} else {
		// Stop wherever the graph alone gives the outcome.
		before := newPredecessors(c.chain.Graph)
		never := not(before.reaching(goal, leaves))
		goal = not(before.reaching(never, q.Stop))
		q.Kind, q.Stop = markov.Absorbed, marks(len(goal), func(i int) bool { return goal[i] || never[i] })
	}
	q.Reward = make([]float64, len(goal))
	for i, is := range goal {
		if is != p.Negated {
			q.Reward[i] = 1
		}
	}
	return pl, nil
}

// time evaluates a bound, which is 0 if there is none.
func (c *checker) time(bound *expr.Program) (float64, error) {
	if bound == nil {
		return 0, nil
	}
	t, err := bound.Number(c.inputs, nil)
	switch {
	case err != nil:
	case t < 0 || math.IsInf(t, 1):
		err = bound.Pos().Errorf("this time bound is %g; it must be finite, and not negative", t)
	case c.discrete && t != math.Floor(t):
		err = bound.Pos().Errorf("this time bound is %g; in a dtmc it is a whole number of steps", t)
	}
	return t, err
}

func marks(n int, holds func(int) bool) []bool {
	marked := make([]bool, n)
	for i := range marked {
		marked[i] = holds(i)
	}
	return marked
}

func not(set []bool) []bool { return marks(len(set), func(i int) bool { return !set[i] }) }

// predecessors is a graph's arcs by their targets.
type predecessors struct {
	first   []int // those of state i are sources[first[i]:first[i+1]]
	sources []uint32
}

func newPredecessors(g *markov.Graph) predecessors {
	p := predecessors{make([]int, g.States()+1), make([]uint32, g.Arcs())}
	for state := range g.States() {
		for _, arc := range g.Row(state) {
			p.first[arc.To]++
		}
	}
	for state := range g.States() {
		p.first[state+1] += p.first[state]
	}
	for state := range g.States() {
		for _, arc := range g.Row(state) {
			p.first[arc.To]--
			p.sources[p.first[arc.To]] = uint32(state)
		}
	}
	return p
}

// reaching marks the states with a path to a target that leaves no state of
// blocked, which may be nil.
func (p predecessors) reaching(targets, blocked []bool) []bool {
	reaches := slices.Clone(targets)
	var stack []uint32
	for state, is := range targets {
		if is {
			stack = append(stack, uint32(state))
		}
	}
	for len(stack) > 0 {
		state := stack[len(stack)-1]
		stack = stack[:len(stack)-1]
		for _, from := range p.sources[p.first[state]:p.first[state+1]] {
			if !reaches[from] && (blocked == nil || !blocked[from]) {
				reaches[from], stack = true, append(stack, from)
			}
		}
	}
	return reaches
}
