package markov

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/testutil/verify"
)

const year = 8760

// steppers are the ways to follow a chain that are not the first choice for a small one.
var steppers = map[string]func(c *transient, m *stepper){
	"uniformization": func(*transient, *stepper) {},
	"elimination": func(c *transient, m *stepper) {
		p, _ := planElimination(run{options: optionsOf(engine.Auto)}, c.chain.Graph, 0, math.Inf(1))
		m.resolvent, m.maxJumps = &eliminated{factor: newFactor(p), rates: c.chain.Rates}, 100
	},
	"relaxation": func(c *transient, m *stepper) {
		m.resolvent, m.maxJumps = &relaxed{transient: c, lost: m.absolute / 1e7}, 100
	},
}

// machines has components that fail at rates of 1e-6 to 1e-3 and are repaired at
// rates of 1e-2 to 1e3, on their own. The reward is 1 while the first down are all down.
func machines(components, down int, time float64) (c *Chain, reward []float64, want float64) {
	rates := func(k int) [2]float64 {
		return [2]float64{math.Pow(10, float64(k%4-6)), math.Pow(10, float64(k*5%6-2))}
	}
	c, states := explore(0, func(s int, arc func(int, float64)) {
		for k := range components {
			arc(s^1<<k, rates(k)[s>>k&1])
		}
	})
	want = 1
	for k := range down {
		total := rates(k)[0] + rates(k)[1]
		want *= -math.Expm1(-total*time) * rates(k)[0] / total
	}
	return c, rewardsOf(states, func(s int) float64 { return float64(1 - min(1, ^s&(1<<down-1))) }), want
}

func TestEveryStepperAgreesWithSquaring(t *testing.T) {
	for name, equip := range steppers {
		for _, kind := range []Kind{Instant, Accumulated} {
			q := Question{Kind: kind, Time: map[string]float64{"uniformization": 3, "elimination": year, "relaxation": 100}[name]}
			var c *Chain
			c, q.Reward, _ = machines(4, 2, q.Time)
			r := run{t.Context(), optionsOf(engine.Auto), 0}
			transient, _ := newTransient(r, c, nil)
			m := &stepper{transient: transient, uniform: transient.uniformize(q.Time), time: q.Time, absolute: 1e-26, budget: maxWork}
			equip(transient, m)
			a := &adjoint{at: q.Reward, byRate: make([]float64, len(c.Rates))}
			if kind == Accumulated {
				a.at, a.occupancy = nil, q.Reward
			}
			o, err := m.run(r, a)
			if err != nil {
				t.Fatal(name, err)
			}
			weights, _ := o.weights(kind)
			value, want := dot(weights, q.Reward), solve(t, c, q, engine.Direct).Value
			checkWithin(t, fmt.Sprint(name, kind), Result{value, o.relative * value, o.method}, want)
			for class, derivative := range differentiate(t, c, q, engine.Direct).Rates {
				if math.Abs(a.byRate[class]-derivative)*c.Rates[class] > 1e-8*want {
					t.Errorf("%s, kind %d, class %d: got %v, want %v", name, kind, class, a.byRate[class], derivative)
				}
			}
		}
	}
}

func TestSteppingAgreesWithSquaringOnRandomStiffChains(t *testing.T) {
	for seed := range uint64(12) {
		random := rand.New(rand.NewPCG(seed, 3))
		states := 10 + random.IntN(20)
		c := randomChain(random, states, 2*states, seed%2 == 0)
		q := Question{Kind: Instant + Kind(seed/2%2), Reward: indicator(states, random.IntN(states)), Time: year}
		got, want := solve(t, c, q, engine.Iterative), solve(t, c, q, engine.Direct).Value
		if max(got.Value, want) > 1e-270 {
			checkWithin(t, fmt.Sprint("seed ", seed), got, want)
		}
	}
}

func TestStiffTransientsBeyondDenseSize(t *testing.T) {
	components := 8
	if *large {
		components = 14
	}
	c, reward, want := machines(components, 2, year)
	got := solve(t, c, Question{Kind: Instant, Reward: reward, Time: year}, engine.Iterative)
	if checkWithin(t, "two down", got, want); got.Method != methodImplicit {
		t.Errorf("solved by %s", got.Method)
	}
}

// Long implicit steps would smooth away a timer's slowly fading rhythm.
func TestImplicitStepsFollowAnOscillation(t *testing.T) {
	const ticks = 100
	edges := []edge{{0, ticks, 1e-3}, {ticks, 0, 1e3}}
	for i := range ticks {
		edges = append(edges, edge{i, (i + 1) % ticks, ticks / 168.0})
	}
	c, q := chainOf(ticks+1, edges), Question{Kind: Instant, Reward: indicator(ticks+1, 7), Time: year / 2}
	got := solve(t, c, q, engine.Iterative)
	if want := solve(t, c, q, engine.Direct).Value; !verify.IsNear(got.Value, want, 1e-9) || math.Abs(got.Value-want) > got.Error {
		t.Errorf("got %+v, want %v", got, want)
	}
}

func TestTinyTransientProbabilitiesKeepTheirDigits(t *testing.T) {
	// The chance of exactly 40 events of a Poisson process is about 1e-128.
	c := queue(42, constant(1), constant(0))
	q := Question{Kind: Instant, Reward: indicator(42, 40), Time: 0.01}
	for _, method := range []engine.Method{engine.Direct, engine.Iterative} {
		got := solve(t, c, q, method)
		if want := math.Exp(-0.01) * 1e-80 / math.Gamma(41); !verify.IsNear(got.Value, want, 1e-12) {
			t.Errorf("got %+v, want %v", got, want)
		}
	}
}

func TestDiscreteStepsAgreeWithSquaring(t *testing.T) {
	c := queue(9, constant(0.25), constant(0.75))
	c.Discrete = true
	for _, kind := range []Kind{Instant, Accumulated} {
		q := Question{Kind: kind, Reward: indicator(9, 8), Time: 4099}
		checkWithin(t, "value", solve(t, c, q, engine.Iterative), solve(t, c, q, engine.Direct).Value)
		got, want := differentiate(t, c, q, engine.Iterative), differentiate(t, c, q, engine.Direct)
		if !verify.IsNear(got.Rates[3], want.Rates[3], 1e-9) {
			t.Errorf("kind %d: got %v, want %v", kind, got.Rates[3], want.Rates[3])
		}
	}
}

func TestASettledChainSkipsToTheEnd(t *testing.T) {
	c, reward := kanban(2)
	got := solve(t, c, Question{Kind: Instant, Reward: reward, Time: 1e9}, engine.Auto)
	if want := solve(t, c, Question{Kind: LongRun, Reward: reward}, engine.Auto); math.Abs(got.Value-want.Value) > got.Error+want.Error {
		t.Errorf("got %+v, want %+v", got, want)
	}
}
