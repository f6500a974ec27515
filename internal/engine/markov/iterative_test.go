package markov

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/testutil/verify"
)

var large = flag.Bool("large", false, "test on chains of 100,000 states and more")

// checkWithin checks that a result has nine digits, and that its error is no understatement.
func checkWithin(t *testing.T, what string, got Result, want float64) {
	t.Helper()
	if gap := math.Abs(got.Value - want); got.Value != want && !(gap <= got.Error+1e-13*want && got.Error <= 1e-9*want) {
		t.Errorf("%s: got %+v, want %v", what, got, want)
	}
}

// blockChain is a random chain whose blocks are joined by rates as low as 1e-14.
func blockChain(random *rand.Rand, states int) *Chain {
	blocks, spread := 1+random.IntN(5), 4*random.Float64()
	var edges []edge
	add := func(from, to int) {
		rate := math.Pow(10, spread*(random.Float64()-0.5))
		if from*blocks/states != to*blocks/states {
			rate *= math.Pow(10, -6-8*random.Float64())
		}
		edges = append(edges, edge{from, to, rate})
	}
	for i := range states {
		add(i, (i+1)%states)
		for range random.IntN(4) {
			add(i, (i+states+random.IntN(41)-20)%states)
		}
	}
	return chainOf(states, edges)
}

func TestIterationAgreesWithElimination(t *testing.T) {
	for seed := range uint64(40) {
		random := rand.New(rand.NewPCG(seed, 1))
		states := 30 + random.IntN(300)
		c := blockChain(random, states)
		if seed%2 == 1 {
			c = randomChain(random, states, 2*states, seed%4 == 1)
		}
		q := Question{Kind: LongRun, Reward: indicator(states, random.IntN(states), random.IntN(states))}
		if seed%3 == 0 {
			q.Kind, q.Stop = MeanTime, make([]bool, states)
			q.Stop[1+random.IntN(states-1)] = true
		}
		checkWithin(t, fmt.Sprint("seed ", seed), solve(t, c, q, engine.Iterative), solve(t, c, q, engine.Direct).Value)
	}
}

func TestIteratedGradientsAgreeWithElimination(t *testing.T) {
	for seed := range uint64(12) {
		random := rand.New(rand.NewPCG(seed, 2))
		c := blockChain(random, 200)
		q := Question{Kind: LongRun, Reward: indicator(200, random.IntN(200))}
		value := solve(t, c, q, engine.Direct).Value
		got := differentiate(t, c, q, engine.Iterative)
		for class, want := range differentiate(t, c, q, engine.Direct).Rates {
			if math.Abs(got.Rates[class]-want)*c.Rates[class] > 1e-8*value {
				t.Errorf("seed %d, class %d: got %v, want %v", seed, class, got.Rates[class], want)
			}
		}
	}
}

func TestAGradientReusesTheLastSolve(t *testing.T) {
	c, reward := cluster(4)
	q := Question{Kind: LongRun, Reward: reward}
	want := differentiate(t, c, q, engine.Direct)
	for _, solved := range [][]float64{reward, indicator(len(reward), 1)} {
		var s Solver
		var got Gradient
		s.Load(c)
		got.Clear(c)
		_, err := s.Solve(t.Context(), Question{Kind: LongRun, Reward: solved}, optionsOf(engine.Iterative))
		if err = cmp.Or(err, s.Differentiate(t.Context(), q, 1, optionsOf(engine.Iterative), &got)); err != nil {
			t.Fatal(err)
		}
		if !floats.EqualFunc(got.Rates, want.Rates, func(a, b float64) bool { return verify.IsNear(a, b, 1e-7) }) {
			t.Errorf("got %v, want %v", got.Rates, want.Rates)
		}
	}
}

func TestPublishedNets(t *testing.T) {
	c, reward := kanban(2)
	q := Question{Kind: LongRun, Reward: reward}
	checkWithin(t, "kanban", solve(t, c, q, engine.Iterative), solve(t, c, q, engine.Auto).Value)

	// Large enough for two goroutines.
	c, q.Reward = kanban(3)
	if got := solve(t, c, q, engine.Auto); math.Abs(got.Value-0.233071166010) > got.Error+1e-12 || got.Method != methodSweeps {
		t.Errorf("kanban with 3 cards: got %+v", got)
	}
	c, q.Reward = cluster(2)
	for _, method := range []engine.Method{engine.Direct, engine.Iterative} {
		if got := solve(t, c, q, method); !verify.IsNear(got.Value, 1-0.9999615335623628, 1e-10) {
			t.Errorf("cluster by %s: got %+v", method, got)
		}
	}
}

// switching is a birth-death chain of modes, with components that fail and are
// repaired at a stepSize that depends on the mode. The modes do not depend on the
// components, so their probabilities are known, but no solver is told so.
func switching(components int, up, down []float64) (c *Chain, upperHalf []float64, want float64) {
	type state struct{ mode, failed int }
	c, states := explore(state{}, func(s state, arc func(state, float64)) {
		for k := range components {
			rate := []float64{1 + float64((k+s.mode)%3), 2 + float64(k%4)}[s.failed>>k&1]
			arc(state{s.mode, s.failed ^ 1<<k}, rate)
		}
		if s.mode < len(up) {
			arc(state{s.mode + 1, s.failed}, up[s.mode])
		}
		if s.mode > 0 {
			arc(state{s.mode - 1, s.failed}, down[s.mode-1])
		}
	})
	weight, total := 1.0, 1.0
	for mode := range up {
		weight *= up[mode] / down[mode]
		if total += weight; 2*(mode+1) > len(up) {
			want += weight
		}
	}
	return c, rewardsOf(states, func(s state) float64 { return float64(min(1, max(0, 2*s.mode-len(up)))) }), want / total
}

// barrier gives two likely modes, with no rate below 0.02 but a way between
// them whose probability is 0.02^height.
func barrier(height int) (up, down []float64) {
	for mode := range 2 * height {
		rates := [2]float64{0.02, 1}
		up, down = append(up, rates[mode/height]), append(down, rates[1-mode/height])
	}
	up[height] = 3
	return up, down
}

func TestNearlyDecomposableChains(t *testing.T) {
	weak, far := 9, 6 // components
	if *large {
		weak, far = 15, 12 // 131,072 and 102,400 states
	}
	c, reward, want := switching(weak, []float64{1000, 1e-12, 1000}, []float64{1000, 1e-10, 1000})
	checkWithin(t, "a weak link", solve(t, c, Question{Kind: LongRun, Reward: reward}, engine.Iterative), want)
	up, down := barrier(12)
	c, reward, want = switching(far, up, down)
	checkWithin(t, "a barrier", solve(t, c, Question{Kind: LongRun, Reward: reward}, engine.Iterative), want)
}

func TestSweepsAloneAreNotFooledByABarrier(t *testing.T) {
	up, down := barrier(12)
	c, reward, _ := switching(4, up, down)
	r := run{t.Context(), optionsOf(engine.Iterative), 0}
	it := newIterative(r, c.Graph, c.Rates)
	if got, err := it.mean(r, reward, briefPatience); !errors.Is(err, errNotConverged) {
		t.Errorf("mean: got %+v, %v; want a refusal", got, err)
	}
	if _, err := it.distribution(r, reward, false, briefPatience, forGradient); !errors.Is(err, errNotConverged) {
		t.Errorf("distribution: got %v, want a refusal", err)
	}
}

// Sweeps alone must refuse many of these chains, and be right about the rest.
func TestShakingOnASecondCoreIsAsStrict(t *testing.T) {
	seeds, answered := uint64(30), 0
	if *large {
		seeds = 1500
	}
	for seed := range seeds {
		random := rand.New(rand.NewPCG(seed, 5))
		c := blockChain(random, 30+random.IntN(100))
		if seed%3 == 0 {
			up, down := barrier(1 + random.IntN(12))
			c, _, _ = switching(1+random.IntN(3), up, down)
		}
		r := run{t.Context(), optionsOf(engine.Direct), 0}
		want := verify.Must((&ergodic{graph: c.Graph, rates: c.Rates}).distribution(r, forValue))
		s := stationary{top: &level{graph: c.Graph, rates: c.Rates}, twoCores: true, patience: briefPatience / 2, leeway: forGradient}
		spread, err := s.solve(r)
		if gaveUp(err) {
			continue
		}
		answered++
		if off := relativeChange(want, s.top.x); err != nil || off > max(spread, maxSpread) {
			t.Errorf("seed %d: off by %g, with an estimate of %g, %v", seed, off, spread, err)
		}
	}
	if answered == 0 || answered == int(seeds) {
		t.Errorf("%d of %d chains were answered", answered, seeds)
	}
}

func TestIterationRefusesABarrierBelowItsFloor(t *testing.T) {
	up, down := barrier(130)
	c, reward, want := switching(1, up, down)
	q := Question{Kind: LongRun, Reward: reward}
	var s Solver
	s.Load(c)
	if got, err := s.Solve(t.Context(), q, optionsOf(engine.Iterative)); !errors.Is(err, errNotConverged) {
		t.Errorf("got %+v, %v; want a refusal", got, err)
	}
	checkWithin(t, "elimination", solve(t, c, q, engine.Auto), want)
}

func TestTinyProbabilitiesKeepTheirDigitsInIteration(t *testing.T) {
	for _, states := range []int{6, 20, 45} {
		c := queue(states, constant(1e-3), constant(1))
		q := Question{Kind: LongRun, Reward: indicator(states, states-1)}
		got := solve(t, c, q, engine.Iterative)
		want := math.Pow(1e-3, float64(states-1)) * (1 - 1e-3)
		checkWithin(t, got.Method, got, want)
		// The last state's probability is in proportion to the rate into it.
		if byRate := differentiate(t, c, q, engine.Iterative).Rates[2*(states-2)]; !verify.IsNear(byRate, want/1e-3*(1-want), 1e-8) {
			t.Errorf("%d states: the derivative is %v, want %v", states, byRate, want/1e-3)
		}
	}
}

func TestLimitsAndCancellation(t *testing.T) {
	c, reward := kanban(2)
	for _, q := range []Question{{Kind: LongRun, Reward: reward}, {Kind: Instant, Reward: reward, Time: 1e3}} {
		for _, method := range []engine.Method{engine.Direct, engine.Iterative} {
			var s Solver
			s.Load(c)
			ctx, cancel := context.WithCancel(t.Context())
			options := optionsOf(method)
			options.Progress = func(engine.Progress) { cancel() }
			if _, err := s.Solve(ctx, q, options); !errors.Is(err, context.Canceled) {
				t.Errorf("kind %d by %s: got %v after cancelling", q.Kind, method, err)
			}
			s = Solver{}
			s.Load(c)
			options.MaxMemory = c.Graph.Bytes() + 1e5
			if _, err := s.Solve(t.Context(), q, options); !errors.Is(err, ErrTooLarge) {
				t.Errorf("kind %d by %s: got %v with too little memory", q.Kind, method, err)
			}
			cancel()
		}
	}
}
