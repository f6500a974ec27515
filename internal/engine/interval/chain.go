package interval

import (
	"context"
	"math"
	"math/rand/v2"
	"sort"
	"sync"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/engine/markov"
)

type arc struct {
	to   int32
	rate float64
}

// chain is a Markov chain in its long-run state.
type chain struct {
	arcs       [][]arc
	down       []bool
	stationary []float64
	exit       []float64 // the sum of each state's rates
	// discrete says that it moves only at whole steps, each one time unit long.
	discrete bool

	// cumulative has the stationary chances of the down, and of the up states, summed.
	cumulative [2][]float64
	reversed   func() [][]arc
}

// Chain returns the unit that is down in some states of a chain.
func Chain(ctx context.Context, c *markov.Chain, down []bool, options *engine.Options) (Unit, error) {
	// The derivative of a long-run reward by a state's reward is that state's chance.
	var solver markov.Solver
	var gradient markov.Gradient
	question := markov.Question{Kind: markov.LongRun, Reward: make([]float64, len(down))}
	arcs := make([][]arc, len(down))
	for state := range down {
		question.Reward[state] = float64(index(down[state]))
		for _, a := range c.Graph.Row(state) {
			if rate := c.Rates[a.Class]; rate > 0 {
				arcs[state] = append(arcs[state], arc{int32(a.To), rate})
			}
		}
	}
	solver.Load(c)
	gradient.Clear(c)
	if _, err := solver.Solve(ctx, question, options); err != nil {
		return nil, err
	}
	if err := solver.Differentiate(ctx, question, 1, options, &gradient); err != nil {
		return nil, err
	}
	unit := newChain(arcs, down, gradient.Reward)
	unit.discrete = c.Discrete
	return unit, nil
}

func newChain(arcs [][]arc, down []bool, stationary []float64) *chain {
	c := &chain{arcs: arcs, down: down, stationary: stationary, exit: make([]float64, len(arcs))}
	var sums [2]float64
	for state, row := range arcs {
		for _, a := range row {
			c.exit[state] += a.rate
		}
		sums[index(!down[state])] += stationary[state]
		c.cumulative[0], c.cumulative[1] = append(c.cumulative[0], sums[0]), append(c.cumulative[1], sums[1])
	}
	c.reversed = sync.OnceValue(c.reverse)
	return c
}

// reverse gives the chain that runs backwards in time. It stays as long in each
// state, and goes to each other as often as it came from there.
func (c *chain) reverse() [][]arc {
	reversed, inflow := make([][]arc, len(c.arcs)), make([]float64, len(c.arcs))
	for from, row := range c.arcs {
		for _, a := range row {
			if flow := c.stationary[from] * a.rate; flow > 0 {
				reversed[a.to], inflow[a.to] = append(reversed[a.to], arc{int32(from), flow}), inflow[a.to]+flow
			}
		}
	}
	for state, row := range reversed {
		for i := range row {
			row[i].rate *= c.exit[state] / inflow[state]
		}
	}
	return reversed
}

func (c *chain) unavailability() float64 {
	last := len(c.arcs) - 1
	return c.cumulative[0][last] / (c.cumulative[0][last] + c.cumulative[1][last])
}

func (c *chain) rate() (sum float64) {
	for state, exit := range c.exit {
		sum += c.stationary[state] * exit
	}
	return sum
}

func (c *chain) around(p *path, at float64, up bool, random *rand.Rand) bool {
	sums := c.cumulative[index(up)]
	drawn := random.Float64() * sums[len(sums)-1]
	state := sort.Search(len(sums)-1, func(i int) bool { return sums[i] > drawn })
	var sinceStep, untilStep float64
	if c.discrete {
		sinceStep = random.Float64()
		untilStep = 1 - sinceStep
	}
	c.walk(p, c.arcs, state, at-sinceStep, 1, random)
	return !c.down[c.walk(p, c.reversed(), state, at+untilStep, -1, random)]
}

// walk goes forwards or backwards to the edge of the window, and returns the state there.
func (c *chain) walk(p *path, arcs [][]arc, state int, t, direction float64, random *rand.Rand) int {
	for len(arcs[state]) > 0 {
		stay := random.ExpFloat64() / c.exit[state]
		if c.discrete {
			stay = 1 + math.Floor(-random.ExpFloat64()/math.Log1p(-min(1, c.exit[state])))
		}
		if t += direction * stay; t <= p.from || t >= p.to {
			break
		}
		row := arcs[state]
		for drawn := random.Float64()*c.exit[state] - row[0].rate; drawn >= 0 && len(row) > 1; drawn -= row[0].rate {
			row = row[1:]
		}
		if p.events++; c.down[row[0].to] != c.down[state] {
			p.add(t)
		}
		state = int(row[0].to)
	}
	return state
}
