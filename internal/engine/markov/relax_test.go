package markov

import (
	"slices"
	"testing"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/testutil/verify"
)

func TestSweepsRecoverFromTooMuchRelaxation(t *testing.T) {
	c, reward := kanban(2)
	r := run{t.Context(), optionsOf(engine.Iterative), 0}
	it := newIterative(r, c.Graph, c.Rates)
	s := newSweeper(it, 1)
	for i := range s.relaxed.factors {
		s.relaxed.factors[i] = 1.9
	}
	mean, bound, err := newPoisson(it.graph, c.Rates, it.inward(reward), 1).solve(r, s, briefPatience, tolerances{relative: tolerance})
	if err != nil || !s.relaxed.plain {
		t.Fatalf("got %v, with plain sweeps: %t", err, s.relaxed.plain)
	}
	want := solve(t, c, Question{Kind: LongRun, Reward: reward}, engine.Iterative).Value
	if !verify.IsNear(mean, want, 2*tolerance) || bound > 2*tolerance*want {
		t.Errorf("got %v ± %v, want %v", mean, bound, want)
	}
}

func TestTurnedStatesKeepTheAnswer(t *testing.T) {
	c, reward := cluster(4)
	c.Rates = slices.Clone(c.Rates)
	for class, rate := range c.Rates {
		if rate < 0.1 {
			c.Rates[class] *= 30 // failures now outpace the slow repairs
		}
	}
	it := &iterative{rates: c.Rates}
	if it.graph, it.order, it.turned = hoist(c.Graph, c.Rates); !slices.Contains(it.turned, true) {
		t.Fatal("no state was turned")
	}
	got, err := it.mean(run{t.Context(), optionsOf(engine.Iterative), 0}, reward, briefPatience)
	if err != nil {
		t.Fatal(err)
	}
	checkWithin(t, "turned", got, solve(t, c, Question{Kind: LongRun, Reward: reward}, engine.Direct).Value)
}
