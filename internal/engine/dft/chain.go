package dft

import (
	"context"
	"math"
	"slices"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/engine/bdd"
	"github.com/nines/nines/internal/engine/markov"
)

type start struct {
	state       int32
	probability float64
}

// chain is a module's Markov chain. It numbers the explorer's states backwards,
// so that every arc leads to a later state, and the last is the failed one.
type chain struct {
	markov.Chain
	solver           markov.Solver
	failed, survived []float64 // rewards
	inTheEnd         bdd.Chance

	// The chain after each number of uniformized jumps, as far as it has been followed.
	uniformRate float64
	afterJumps  []bdd.Chance
	at          []float64
}

func newChain(rows [][]arc, starts []start, lumped bool) *chain {
	last := len(rows) - 1
	c := &chain{failed: make([]float64, len(rows)), survived: slices.Repeat([]float64{1}, len(rows)), at: make([]float64, len(rows))}
	c.failed[last], c.survived[last] = 1, 0
	var graph markov.Builder
	classes := map[float64]int32{}
	for _, row := range slices.Backward(rows) {
		exit := 0.0
		for _, a := range row {
			if _, known := classes[a.rate]; lumped && !known {
				classes[a.rate] = int32(len(classes))
			}
			if lumped {
				a.class = classes[a.rate]
			}
			for int(a.class) >= len(c.Rates) {
				c.Rates = append(c.Rates, 1) // no arc may have this class
			}
			c.Rates[a.class], exit = a.rate, exit+a.rate
			graph.Add(uint32(last-int(a.to)), uint32(a.class))
		}
		c.uniformRate = max(c.uniformRate, exit)
		graph.EndState()
	}
	c.Graph = graph.Graph()
	ends := ends(rows)
	for _, s := range starts {
		c.Initial = append(c.Initial, markov.Start{State: last - int(s.state), Probability: s.probability})
		c.at[last-int(s.state)] += s.probability
		c.inTheEnd.True += s.probability * ends[s.state].True
		c.inTheEnd.False += s.probability * ends[s.state].False
	}
	c.solver.Load(&c.Chain)
	return c
}

// ends returns each state's chance of ever failing.
func ends(rows [][]arc) []bdd.Chance {
	chances := make([]bdd.Chance, len(rows))
	chances[failedState].True = 1
	for state := 1; state < len(rows); state++ {
		var sum bdd.Chance
		for _, a := range rows[state] {
			sum.True, sum.False = sum.True+a.rate*chances[a.to].True, sum.False+a.rate*chances[a.to].False
		}
		if chances[state].False = 1; sum.True > 0 {
			chances[state] = bdd.Chance{True: sum.True / (sum.True + sum.False), False: sum.False / (sum.True + sum.False)}
		}
	}
	return chances
}

// failedBy returns the chance of having failed by a time, and the relative error of either side.
func (c *chain) failedBy(ctx context.Context, t float64, options *engine.Options) (chance bdd.Chance, relative float64, err error) {
	if math.IsInf(t, 1) {
		return c.inTheEnd, 0, nil
	}
	for _, side := range []struct {
		reward []float64
		value  *float64
	}{{c.failed, &chance.True}, {c.survived, &chance.False}} {
		result, err := c.solver.Solve(ctx, markov.Question{Kind: markov.Instant, Time: t, Reward: side.reward}, options)
		if err != nil {
			return chance, 0, err
		}
		if *side.value = result.Value; result.Value > 1e-250 {
			relative = max(relative, result.Error/result.Value)
		}
	}
	return chance, relative, nil
}

// The limits on following a chain jump by jump.
const (
	maxJumps    = 300_000
	maxJumpWork = 1e10
)

// failedByAny is failedBy for one of many times. Uniformization gives them all
// from one sequence of jumps, unless the chain is too stiff for that.
func (c *chain) failedByAny(ctx context.Context, t float64, options *engine.Options) (bdd.Chance, error) {
	mean := c.uniformRate * t
	// A small chance of failing may take as many jumps as the chain has states in a row.
	last := mean + 12*math.Sqrt(mean) + 40 + min(float64(len(c.at)), 200)
	if !(last <= maxJumps) || last*float64(c.Graph.Arcs()) > maxJumpWork {
		chance, _, err := c.failedBy(ctx, t, options)
		return chance, err
	}
	for len(c.afterJumps) <= int(last) {
		if c.jump(); ctx.Err() != nil {
			return bdd.Chance{}, ctx.Err()
		}
	}
	var sum bdd.Chance
	add := func(jumps int, weight float64) {
		sum.True, sum.False = sum.True+weight*c.afterJumps[jumps].True, sum.False+weight*c.afterJumps[jumps].False
	}
	for k, weight := int(mean), 1.0; k <= int(last); k, weight = k+1, weight*mean/float64(k+1) {
		add(k, weight)
	}
	for k, weight := int(mean), 1.0; k > 0 && weight > 1e-60; k-- {
		weight *= float64(k) / mean
		add(k-1, weight)
	}
	return bdd.Chance{True: sum.True / (sum.True + sum.False), False: sum.False / (sum.True + sum.False)}, nil
}

// jump records the present chance of having failed, and makes one jump. Going
// backwards, each state is emptied before an earlier one adds to it.
func (c *chain) jump() {
	last := len(c.at) - 1
	now := bdd.Chance{True: c.at[last]}
	for state := last - 1; state >= 0; state-- {
		p := c.at[state]
		if p < 1e-200 {
			c.at[state] = 0
			continue
		}
		now.False += p
		exit, share := 0.0, p/c.uniformRate
		for _, a := range c.Graph.Row(state) {
			exit += c.Rates[a.Class]
			c.at[a.To] += share * c.Rates[a.Class]
		}
		if exit > 0 {
			c.at[state] = share * max(0, c.uniformRate-exit)
		}
	}
	c.afterJumps = append(c.afterJumps, now)
}

// untilFailure asks for the mean time to failure.
func (c *chain) untilFailure() markov.Question {
	stop := make([]bool, len(c.failed))
	stop[len(stop)-1] = true
	return markov.Question{Kind: markov.MeanTime, Stop: stop, Reward: c.survived}
}
