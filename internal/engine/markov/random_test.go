package markov

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/nines/nines/internal/engine"
)

// awkwardChain may be reducible or in discrete time, and has rates of 0.
func awkwardChain(random *rand.Rand) *Chain {
	states := 2 + random.IntN(40)
	c := randomChain(random, states, 1+random.IntN(3*states), random.IntN(3) == 0)
	c.Discrete = random.IntN(3) == 0
	c.Initial = []Start{{random.IntN(states), 0.5}, {random.IntN(states), 0.5}, {random.IntN(states), 0}}
	return c
}

func redrawRates(random *rand.Rand, c *Chain) {
	decades, zeros := 8*random.Float64(), 0.2*float64(random.IntN(2))
	c.Rates = slices.Clone(c.Rates)
	for class := range c.Rates {
		if c.Rates[class] = math.Pow(10, decades*(0.3-random.Float64())); random.Float64() < zeros {
			c.Rates[class] = 0
		}
	}
	for state := 0; c.Discrete && state < c.Graph.states; state++ {
		row := c.Graph.Row(state)
		exit := max(1, exitRate(row, c.Rates))
		for _, arc := range row {
			c.Rates[arc.Class] /= exit
		}
	}
}

func awkwardQuestion(random *rand.Rand, states int) Question {
	q := Question{Kind: Kind(random.IntN(4)), Reward: make([]float64, states), Time: math.Floor(math.Pow(10, 4*random.Float64()) - 1)}
	for range 3 {
		q.Reward[random.IntN(states)] = float64(random.IntN(5) - 1)
	}
	if q.Kind == MeanTime || q.Kind != LongRun && random.IntN(2) == 0 {
		q.Stop = make([]bool, states)
		q.Stop[random.IntN(states)] = true
	}
	return q
}

// One solver keeps what it has learnt through new rates, questions and methods.
// Unless it refuses, it must agree with a new one that solves directly.
func TestAReusedSolverAgreesWithANewOne(t *testing.T) {
	seeds, answered := uint64(40), 0
	if *large {
		seeds = 1000
	}
	const loads, questions = 2, 3
	for seed := range seeds {
		random := rand.New(rand.NewPCG(seed, 4))
		c := awkwardChain(random)
		var s Solver
		for range loads {
			redrawRates(random, c)
			s.Load(c)
			for range questions {
				q := awkwardQuestion(random, c.Graph.states)
				method := []engine.Method{engine.Auto, engine.Iterative}[random.IntN(2)]
				if agreesWithDirect(t, fmt.Sprintf("seed %d, kind %d, %s", seed, q.Kind, method), &s, c, q, optionsOf(method)) {
					answered++
				}
			}
		}
	}
	require.Greater(t, float64(answered), 0.95*loads*questions*float64(seeds))
}

func agreesWithDirect(t *testing.T, what string, s *Solver, c *Chain, q Question, options *engine.Options) (answered bool) {
	got, err := s.Solve(t.Context(), q, options)
	if gaveUp(err) {
		return false
	}
	require.NoError(t, err, what)
	want := solve(t, c, q, engine.Direct).Value
	size := want // of the terms, which may cancel
	if q.Kind != MeanTime {
		unsigned := q
		unsigned.Reward = rewardsOf(q.Reward, math.Abs)
		size = solve(t, c, unsigned, engine.Direct).Value
	}
	if got.Value != want && !(math.Abs(got.Value-want) <= got.Error+1e-11*size+1e-270) {
		t.Errorf("%s: got %+v, want %v", what, got, want)
	}
	var g Gradient
	g.Clear(c)
	if err = s.Differentiate(t.Context(), q, 1, options, &g); gaveUp(err) {
		return false
	}
	require.NoError(t, err, what)
	for class, want := range differentiate(t, c, q, engine.Direct).Rates {
		if rate := c.Rates[class]; rate > 0 && size > 1e-80 && !(math.Abs(g.Rates[class]-want)*rate <= 1e-7*size) {
			t.Errorf("%s by %s, class %d: got %v, want %v, of %v at %v", what, got.Method, class, g.Rates[class], want, size, rate)
			break
		}
	}
	return true
}
