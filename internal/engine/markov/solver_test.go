package markov

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/testutil/verify"
)

// randomQuestion asks about one state of a small stiff chain, which is
// reducible every other time.
func randomQuestion(seed uint64, kind Kind) (*Chain, Question) {
	random := rand.New(rand.NewPCG(seed, uint64(kind)))
	states := 3 + random.IntN(4)
	c := randomChain(random, states, states+random.IntN(3), seed%2 == 0)
	c.Initial = []Start{{0, 0.75}, {1, 0.25}}
	state := random.IntN(states)
	q := Question{Kind: kind, Reward: indicator(states, state), Time: math.Pow(10, 7*random.Float64()-3)}
	if kind == MeanTime || kind == Instant && seed%3 == 0 {
		q.Stop = make([]bool, states)
		q.Stop[state] = true
	}
	return c, q
}

func TestSmallStiffChainsMatchTheReference(t *testing.T) {
	for kind := range MeanTime + 1 {
		for seed := range uint64(16) {
			c, q := randomQuestion(seed, kind)
			got, want := solve(t, c, q, engine.Direct), referenceValue(c, q)
			if !verify.IsNear(got.Value, want, 1e-12) && want > minProbability {
				t.Errorf("kind %d, seed %d: got %+v, want %v", kind, seed, got, want)
			}
		}
	}
}

func TestGradientsMatchTheReference(t *testing.T) {
	for kind := range MeanTime + 1 {
		for seed := range uint64(8) {
			c, q := randomQuestion(seed, kind)
			value := solve(t, c, q, engine.Direct).Value
			if math.IsInf(value, 1) {
				continue
			}
			g := differentiate(t, c, q, engine.Direct)
			for class := int(seed % 3); class < len(c.Rates); class += 3 {
				got, want := g.Rates[class], referenceDerivative(c, q, class)
				if !verify.IsNear(got, want, 1e-9) && math.Abs(got-want)*c.Rates[class] > 1e-14*value {
					t.Errorf("kind %d, seed %d, class %d: got %v, want %v", kind, seed, class, got, want)
				}
			}
			checkLinearDerivatives(t, c, q, g, value)
		}
	}
}

// An answer is linear in the initial distribution and in the rewards.
func checkLinearDerivatives(t *testing.T, c *Chain, q Question, g *Gradient, value float64) {
	t.Helper()
	var from [2]float64
	for state := range from {
		from[state] = solve(t, &Chain{c.Graph, c.Rates, []Start{{state, 1}}, false}, q, engine.Direct).Value
	}
	if got, want := g.Initial[0]-g.Initial[1], from[0]-from[1]; math.Abs(got-want) > 1e-9*value {
		t.Errorf("kind %d: by the initial state: got %v, want %v", q.Kind, got, want)
	}
	if got := dot(g.Reward, q.Reward); q.Kind != MeanTime && !verify.IsNear(got, value, 1e-9) {
		t.Errorf("kind %d: the derivatives by rewards sum to %v, want %v", q.Kind, got, value)
	}
}

// queue is a birth-death chain.
func queue(states int, up, down func(i int) float64) *Chain {
	var edges []edge
	for i := range states - 1 {
		edges = append(edges, edge{i, i + 1, up(i)}, edge{i + 1, i, down(i)})
	}
	return chainOf(states, edges)
}

func constant(rate float64) func(int) float64 { return func(int) float64 { return rate } }

func TestAvailabilityNearOneHasExactDerivatives(t *testing.T) {
	// The last of 6 states has the probability rho^5 (1 - rho) / (1 - rho^6).
	const rho = 1e-6
	c := queue(6, constant(rho), constant(1))
	g := differentiate(t, c, Question{Kind: LongRun, Reward: indicator(6, 0, 1, 2, 3, 4)}, engine.Auto)
	if got, want := g.Rates[8], -math.Pow(rho, 4)*(1-rho); !verify.IsNear(got, want, 1e-12) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestGradientKeepsItsDigitsFromAnUnlikelyFirstState(t *testing.T) {
	c := queue(5, constant(1e3), constant(1e-3))
	q := Question{Kind: LongRun, Reward: indicator(5, 3)}
	g := differentiate(t, c, q, engine.Auto)
	for _, class := range []int{0, 1, 2} {
		if want := referenceDerivative(c, q, class); !verify.IsNear(g.Rates[class], want, 1e-9) {
			t.Errorf("class %d: got %v, want %v", class, g.Rates[class], want)
		}
	}
}

func TestWellsBeyondTheRangeOfAFloat(t *testing.T) {
	// The way between the ends has a probability of 1e-600; the far one is twice as likely.
	const states = 401
	c := queue(states, func(i int) float64 { return []float64{1e-3, 1}[i/200] }, func(i int) float64 { return []float64{1, 1e-3}[i/200] })
	c.Rates[2*200] *= 2
	reward := make([]float64, states)
	for i := 200; i < states; i++ {
		reward[i] = 1
	}
	if got := solve(t, c, Question{Kind: LongRun, Reward: reward}, engine.Auto); !verify.IsNear(got.Value, 2.0/3, 1e-12) {
		t.Errorf("got %+v, want 2/3", got)
	}
}

func TestRatesOfZeroHaveOneSidedDerivatives(t *testing.T) {
	// State 2 is an uncovered failure, which a coverage of 1 never reaches.
	c := chainOf(3, []edge{{0, 1, 0.01}, {1, 0, 2}, {0, 2, 0}, {2, 0, 0.1}})
	for _, q := range []Question{
		{Kind: LongRun, Reward: indicator(3, 0)},
		{Kind: Instant, Reward: indicator(3, 0), Time: 7},
		{Kind: MeanTime, Stop: []bool{false, true, false}},
	} {
		g := differentiate(t, c, q, engine.Auto)
		for class, got := range g.Rates {
			if want := referenceDerivative(c, q, class); math.Abs(got-want) > 1e-11*math.Abs(want)+1e-15 {
				t.Errorf("kind %d, class %d: got %v, want %v", q.Kind, class, got, want)
			}
		}
	}
}

func TestAJumpAtARateOfZeroHasNoDerivative(t *testing.T) {
	c := chainOf(3, []edge{{0, 1, 1}, {1, 0, 1}, {1, 2, 0}})
	g := differentiate(t, c, Question{Kind: LongRun, Reward: indicator(3, 0)}, engine.Auto)
	if !slices.Equal(g.Rates[:2], []float64{-0.25, 0.25}) || !math.IsNaN(g.Rates[2]) {
		t.Errorf("got %v, want -0.25, 0.25 and NaN", g.Rates)
	}
}

// The reward is 0 wherever the chain ends, but a reward that grew with the rate
// would be earned in state 0 only while that rate is 0.
func TestAJumpOfTheDistributionHasNoDerivative(t *testing.T) {
	g := differentiate(t, chainOf(2, []edge{{0, 1, 0}}), Question{Kind: LongRun, Reward: indicator(2)}, engine.Auto)
	if !math.IsNaN(g.Rates[0]) {
		t.Errorf("got %v, want NaN", g.Rates)
	}
}

func TestASolverFollowsARateToZeroAndBack(t *testing.T) {
	c := chainOf(2, []edge{{0, 1, 1}, {1, 0, 3}})
	var s Solver
	for _, repair := range []float64{3, 0, 1} {
		c.Rates[1] = repair
		s.Load(c)
		got, err := s.Solve(t.Context(), Question{Kind: LongRun, Reward: indicator(2, 0)}, optionsOf(engine.Auto))
		if want := repair / (1 + repair); err != nil || !verify.IsNear(got.Value, want, 1e-15) {
			t.Errorf("repair %v: got %+v, %v; want %v", repair, got, err, want)
		}
	}
}

func TestClosedClassesMatchTheTransitiveClosure(t *testing.T) {
	for seed := range uint64(300) {
		random := rand.New(rand.NewPCG(seed, 0))
		states := 2 + random.IntN(12)
		c := randomChain(random, states, random.IntN(3*states), false)
		leads := make([][]bool, states)
		for i := range leads {
			leads[i] = reachable(&Chain{Graph: c.Graph, Rates: c.Rates, Initial: []Start{{i, 1}}}, nil)
		}
		var want []int32
		for i := range states {
			recurs := leads[0][i]
			for j := range states {
				recurs = recurs && (!leads[i][j] || leads[j][i])
			}
			if recurs {
				want = append(want, int32(i))
			}
		}
		classes := closedClasses(c, leads[0])
		got := slices.Sorted(slices.Values(slices.Concat(classes...)))
		if whole := len(classes) == 1 && len(want) == states; !slices.Equal(got, want) || irreducible(c.Graph, c.Rates) != whole {
			t.Errorf("seed %d: got the classes %v, want the states %v", seed, classes, want)
		}
	}
}
