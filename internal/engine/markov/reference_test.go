package markov

import (
	"context"
	"math"
	"math/big"
	"math/rand/v2"
	"testing"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/engine/enginetest"
)

type edge struct {
	from, to int
	rate     float64
}

// chainOf returns a chain that starts in state 0. Each edge is a class.
func chainOf(states int, edges []edge) *Chain {
	c := &Chain{Initial: []Start{{0, 1}}}
	rows := make([][]Arc, states)
	for class, e := range edges {
		rows[e.from] = append(rows[e.from], Arc{uint32(e.to), uint32(class)})
		c.Rates = append(c.Rates, e.rate)
	}
	var b Builder
	for _, row := range rows {
		for _, arc := range row {
			b.Add(arc.To, arc.Class)
		}
		b.EndState()
	}
	c.Graph = b.Graph()
	return c
}

// randomChain has rates from 1e-6 to 1e3. A ring makes it irreducible.
func randomChain(random *rand.Rand, states, arcs int, ring bool) *Chain {
	rate := func() float64 { return math.Pow(10, 9*random.Float64()-6) }
	var edges []edge
	for i := 0; ring && i < states; i++ {
		edges = append(edges, edge{i, (i + 1) % states, rate()})
	}
	for range arcs {
		from := random.IntN(states)
		edges = append(edges, edge{from, (from + 1 + random.IntN(states-1)) % states, rate()})
	}
	return chainOf(states, edges)
}

func indicator(states int, members ...int) []float64 {
	reward := make([]float64, states)
	for _, state := range members {
		reward[state] = 1
	}
	return reward
}

func optionsOf(method engine.Method) *engine.Options {
	options := enginetest.Options()
	options.Method = method
	return options
}

func solve(t testing.TB, c *Chain, q Question, method engine.Method) Result {
	t.Helper()
	var s Solver
	s.Load(c)
	result, err := s.Solve(context.Background(), q, optionsOf(method))
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func differentiate(t testing.TB, c *Chain, q Question, method engine.Method) *Gradient {
	t.Helper()
	var s Solver
	var g Gradient
	s.Load(c)
	g.Clear(c)
	if err := s.Differentiate(context.Background(), q, 1, optionsOf(method), &g); err != nil {
		t.Fatal(err)
	}
	return &g
}

// The reference solves small chains in 512 bits, by a method that shares
// nothing with the package's: Euler steps of 2^-200 at most, squared.

func exact(x float64) *big.Float { return new(big.Float).SetPrec(512).SetFloat64(x) }

type exactMatrix [][]*big.Float

func newExactMatrix(n int) exactMatrix {
	m := make(exactMatrix, n)
	for i := range m {
		for range n {
			m[i] = append(m[i], exact(0))
		}
	}
	return m
}

func (m exactMatrix) squared() exactMatrix {
	product, term := newExactMatrix(len(m)), exact(0)
	for i := range m {
		for k := range m {
			for j := 0; j < len(m) && m[i][k].Sign() != 0; j++ {
				if term.Mul(m[i][k], m[k][j]); term.MantExp(nil) > -5000 {
					product[i][j].Add(product[i][j], term)
				}
			}
		}
	}
	return product
}

// reference answers q with the rate of one class raised by a step.
func reference(c *Chain, q Question, class int, step float64) *big.Float {
	n, squarings := c.Graph.States(), 140
	if q.Kind == LongRun || q.Kind == MeanTime {
		q.Time, squarings = 0x1p190, 210 // any short step gives the right limit
	}
	length := exact(math.Ldexp(q.Time, -squarings))
	m := newExactMatrix(n + 1) // the last column accumulates the reward
	m[n][n] = exact(1)
	for i := range n {
		m[i][i] = exact(1)
		stops := q.Stop != nil && q.Stop[i]
		if q.Kind == Accumulated {
			m[i][n].Mul(length, exact(q.Reward[i]))
		} else if q.Kind == MeanTime && !stops {
			m[i][n].Set(length)
		}
		for _, arc := range c.Graph.Row(i) {
			rate := exact(c.Rates[arc.Class])
			if int(arc.Class) == class {
				rate.Add(rate, exact(step))
			}
			if rate.Mul(rate, length); !stops {
				m[i][arc.To].Add(m[i][arc.To], rate)
				m[i][i].Sub(m[i][i], rate)
			}
		}
	}
	for range squarings {
		m = m.squared()
	}
	sum := exact(0)
	for _, start := range c.Initial {
		sum.Add(sum, exact(0).Mul(exact(start.Probability), m[start.State][n]))
		for j := 0; j < n && (q.Kind == LongRun || q.Kind == Instant); j++ {
			term := exact(0).Mul(exact(start.Probability), m[start.State][j])
			sum.Add(sum, term.Mul(term, exact(q.Reward[j])))
		}
	}
	return sum
}

func referenceValue(c *Chain, q Question) float64 {
	value, _ := reference(c, q, -1, 0).Float64()
	if q.Kind == MeanTime && value > 0x1p120 {
		return math.Inf(1)
	}
	return value
}

func referenceDerivative(c *Chain, q Question, class int) float64 {
	const step = 0x1p-100
	change := reference(c, q, class, step)
	derivative, _ := change.Sub(change, reference(c, q, -1, 0)).Float64()
	return derivative / step
}
