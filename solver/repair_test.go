package solver_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nines/nines/solver"
)

// The chain whole is the diagram system, written out by the states in which it is up.
const repairable = `
parameters: {life: 100, fix: 2, t: 300}
components:
  box: {mttf: life, mttr: fix, count: 2}
  app: {mttf: 2 * life, mttr: fix, count: 2, depends_on: [box]}
  worn: {ttf: {dist: weibull, shape: 2, scale: 1000}, mttr: 1}
services:
  paired: {up: any(app)}
models:
  pair:
    type: ctmc
    transitions: {Two -> One: 2 / life, One -> Two: 1 / fix, One -> None: 1 / life, None -> One: 2 / fix}
    repairs: [One->Two]
    up: [Two, One]
  net:
    type: spn
    places: {ok: 2, broken: 0}
    transitions:
      fail: {in: ok, out: broken, delay: life, servers: infinite}
      mend: {in: broken, out: ok, delay: fix, servers: infinite}
    repairs: [mend]
    up: ok
  unlisted: {type: ctmc, transitions: {A -> B: 1, B -> A: 1, B -> C: 1}, up: [A, B]}
  stages: {type: ctmc, transitions: {Two -> One: 2 / life, One -> None: 1 / life, None -> Two: 1}, up: [Two, One]}
  blocks: {type: rbd, blocks: {b: {model: box, count: 2}}, up: any(b)}
  tree: {type: fault_tree, events: {a: {model: box}, b: {model: box}}, gates: {both: a and b}, down: both}
  system: {type: rbd, blocks: {b: {model: box, count: 2}, n: {model: net, count: 2}, w: {model: worn}}, up: any(b) and all(n) and w}
  spares: {type: rbd, blocks: {s: {model: stages, count: 2}}, up: any(s)}
  vague: {type: rbd, blocks: {u: {model: unlisted}}, up: u}
  aged: {type: rbd, blocks: {w: {model: worn, count: 2}}, up: any(w)}
  four:
    type: spn
    places: {a1: 1, a2: 1, b1: 1, b2: 1}
    transitions:
      {fa1: {in: a1, delay: 2 * life}, fa2: {in: a2, delay: 2 * life}, fb1: {in: b1, delay: life}, fb2: {in: b2, delay: life},
       ra1: {out: a1, inhibit: a1, delay: fix}, ra2: {out: a2, inhibit: a2, delay: fix}, rb1: {out: b1, inhibit: b1, delay: fix}, rb2: {out: b2, inhibit: b2, delay: fix}}
    up: a1 and b1 or a2 and b2
`

func TestBothMeaningsOfReliability(t *testing.T) {
	h := compile(t, repairable)
	// A repaired pair survives as a sum of two exponentials, whose rates solve a quadratic.
	sum, product := 3/100.0+1/2.0, 2/100.0/100
	fast := (sum + math.Sqrt(sum*sum-4*product)) / 2
	slow := product / fast
	with := (fast*math.Exp(-slow*300) - slow*math.Exp(-fast*300)) / (fast - slow)
	without, worn := 1-math.Pow(-math.Expm1(-3), 2), math.Exp(-0.09)
	want := map[string]float64{
		"system.reliability_with_repair(t)": with * with * with * worn, "system.unreliability_with_repair(t)": 1 - with*with*with*worn,
		"system.reliability_without_repair(t)": without * without * without * worn, "system.reliability(t)": with * with * with * worn,
		"spares.reliability(t)": 1 - (1-without)*(1-without), "blocks.reliability(t)": without, "pair.reliability(t)": with,
		"paired.reliability_with_repair(t) / four.reliability(t)": 1, "paired.mttff_with_repair / four.mttff": 1,
		"paired.unavailability(3) / four.unavailability(3)": 1,
	}
	for _, m := range []string{"pair", "net", "blocks", "tree"} {
		want[m+".reliability_with_repair(t)"], want[m+".reliability_without_repair(t)"] = with, without
		want[m+".mttff_with_repair"], want[m+".mttff_without_repair"] = sum/product, 150
		down := 2.0 / 102 * -math.Expm1(-0.51*3)
		want[m+".unavailability(3)"], want[m+".availability(3)"], want[m+".availability(0)"] = down*down, 1-down*down, 1
	}
	for measure, value := range want {
		got, err := h.Solve(t.Context(), solver.Options{}, measure)
		require.NoError(t, err, measure)
		assert.InEpsilon(t, value, got.Values[0].Value, 1e-9, measure)
		assert.Equal(t, measure == "system.reliability(t)", got.Warnings != nil, "%s warns %q", measure, got.Warnings)
	}
}

func TestAFirstFailureThatCannotBeExactSaysSo(t *testing.T) {
	h := compile(t, repairable)
	for measure, want := range map[string]string{
		"vague.reliability_without_repair(1)": "list them under its key repairs",
		"aged.reliability_with_repair(1)":     "needs exponential times for worn",
	} {
		_, err := h.Solve(t.Context(), solver.Options{}, measure)
		assert.ErrorContains(t, err, want)
	}
	got, err := h.Solve(t.Context(), solver.Options{}, "spares.reliability_with_repair(1)")
	require.NoError(t, err)
	require.Len(t, got.Warnings, 1)
	assert.Contains(t, got.Warnings[0], "is approximate")
}

func TestDerivativesOfFirstFailuresAndOfAvailabilityAtATime(t *testing.T) {
	for _, measure := range []string{
		"system.reliability_with_repair(t)", "system.unreliability_with_repair(t / 1000)", "system.reliability_without_repair(t)",
		"paired.mttff_with_repair", "paired.unavailability(t / 100)", "blocks.availability(t / 100)", "box.availability(t / 100)",
	} {
		plan, err := compile(t, repairable).Prepare(measure)
		require.NoError(t, err)
		gradient, err := plan.Gradient(t.Context(), solver.Options{})
		require.NoError(t, err)
		for _, d := range gradient.Derivatives[0] {
			at := func(factor float64) float64 {
				moved, err := plan.Solve(t.Context(), solver.Options{Set: map[string]float64{d.Parameter: d.At * factor}})
				require.NoError(t, err)
				return moved.Values[0].Value
			}
			want := (at(1+1e-5) - at(1-1e-5)) / 2e-5
			assert.InDelta(t, want, d.Derivative*d.At, 1e-6*math.Abs(want)+1e-9*at(1), "d %s / d %s", measure, d.Parameter)
		}
	}
}
