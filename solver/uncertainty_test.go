package solver_test

import (
	"math"
	"testing"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/testutil/verify"
	"github.com/nines/nines/solver"
)

// Two fixed times that overlap make node a simulation. It is down for 1/5 of the time.
const simulatedNode = `
models:
  node:
    type: spn
    places: {up: 1, down: 0}
    transitions:
      fail: {in: up, out: down, delay: 4}
      repair: {in: down, out: up, delay: {dist: deterministic, value: 1}}
      tick: {delay: {dist: deterministic, value: 7}}
    up: up > 0
    measures: {repair_time: E(down) / throughput(repair), cycle: 1 / throughput(fail)}
  trio: {type: rbd, blocks: {n: {model: node, count: 3}}, up: any(n)}
`

func TestIntervalsCarriedToTheTopCover(t *testing.T) {
	measures := []string{"trio.unavailability", "trio.availability", "node.cycle * node.availability"}
	truths := []float64{0.008, 0.992, 4}
	p := plan(t, compile(t, simulatedNode), measures...)
	const runs = 100
	covered := make([]int, len(truths))
	for seed := range uint64(runs) {
		solution := verify.Must(p.Solve(t.Context(), solver.Options{Seed: seed, Precision: 0.05, Method: engine.Simulation}))
		for i, v := range solution.Values {
			if !v.Simulated || v.Method != "simulation" || !(v.Low < v.Value && v.Value < v.High) || (v.High-v.Low)/2 > 0.0501*v.Value {
				t.Fatalf("%s: got %#v", measures[i], v)
			}
			if v.Low <= truths[i] && truths[i] <= v.High {
				covered[i]++
			}
		}
	}
	for i, count := range covered {
		if count < 88 { // a true 95% falls below this once in 700 sets of seeds
			t.Errorf("%s: %d of %d intervals cover", measures[i], count, runs)
		}
	}
}

func TestCorrelatedAnswersNarrowTheirRatio(t *testing.T) {
	p := plan(t, compile(t, simulatedNode), "node.repair_time", "node.unavailability")
	values := verify.Must(p.Solve(t.Context(), solver.Options{Method: engine.Simulation})).Values
	verify.Near(t, "repair time", values[0].Value, 1, 0.002)
	if width := func(v solver.Value) float64 { return (v.High - v.Low) / v.Value }; width(values[0]) > width(values[1])/3 {
		t.Errorf("got %#v", values)
	}
}

func TestFixedPointThroughASimulation(t *testing.T) {
	want := (5 - math.Sqrt(25-12.8)) / 6.4
	value := solve(t, compile(t, coupled), solver.Options{Method: engine.Simulation, Precision: 0.02}, "left.unavailability")
	if half := (value.High - value.Low) / 2; !value.Simulated || math.Abs(value.Value-want) > 2*half || half > 0.1*want {
		t.Errorf("got %#v, want %v", value, want)
	}
}

func TestRequirements(t *testing.T) {
	for condition, want := range map[string]solver.Status{
		"c.availability >= 0.999":                           solver.Met,
		"c.availability > 0.999":                            solver.NotMet,
		"c.unavailability <= 0.001":                         solver.Met,
		"c.availability >= 0.9990000001":                    solver.NotMet,
		"solid.availability >= 1":                           solver.NotMet,
		"solid.availability > 0.9999999999999999":           solver.Met,
		"not c.mttr > 2 and (c.mttf < 5 or c.mttf == 999)":  solver.Met,
		"trio.availability >= 0.99":                         solver.Met,
		"trio.availability >= 0.995":                        solver.NotMet,
		"node.availability >= 0.8":                          solver.Undecided,
		"not node.availability >= 0.8":                      solver.Undecided,
		"node.availability >= 0.8 or c.mttr == 1":           solver.Met,
		"node.availability >= 0.8 and c.mttr == 2":          solver.NotMet,
		"node.unavailability * 1.001 > node.unavailability": solver.Met,
	} {
		h := compile(t, simulatedNode+"components: {c: {mttf: 999, mttr: 1}, solid: {mttf: 1e20, mttr: 1}}\nrequirements: ['"+condition+"']")
		_, results, err := h.Check(t.Context(), solver.Options{Method: engine.Simulation, Precision: 0.02})
		if err != nil || results[0].Status != want {
			t.Errorf("%s: got %+v, %v; want %s", condition, results, err, want)
		}
	}
}
