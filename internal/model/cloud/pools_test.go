package cloud_test

import (
	"flag"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/testutil/verify"
	"github.com/nines/nines/solver"
)

var largest = flag.Int("machines", 2, "the largest pools at which the two forms are compared")

// bothForms has the models whole and split, with one repairer for each pool or
// some for all. The hot machines' mttf is life.
func bothForms(shared bool) string {
	station := ""
	if shared {
		station = "shared_station: {repairers: repairers},"
	}
	return strings.ReplaceAll(`
parameters: {n: 2, required: n, life: 1000, repairers: 1}
models:
  whole: {type: pools, STATION
    hot: &hot {machines: n, required: required, mttf: life, mttr: 3},
    warm: &warm {machines: n, mttf: 1.75 * life, mttr: 3, move: 10min},
    cold: &cold {machines: n, mttf: 10 * life, mttr: 3, move: 30min}}
  split: {type: pools, form: interacting, STATION hot: *hot, warm: *warm, cold: *cold}`, "STATION", station)
}

func TestAHotPoolAloneIsTheMachineRepairModel(t *testing.T) {
	// Three machines and two repairers, at a ratio of 0.1.
	weights := [...]float64{1, 0.3, 0.3 * 0.1, 0.3 * 0.1 * 0.05}
	total := weights[0] + weights[1] + weights[2] + weights[3]
	for _, keys := range []string{"repairers: 2}", "}, shared_station: {repairers: 2}"} {
		for _, form := range []string{"monolithic", "interacting"} {
			h := read(t, "\nmodels: {p: {type: pools, form: "+form+", hot: {machines: 3, required: 2, mttf: 10, mttr: 1, "+keys+"}}")
			verify.Near(t, form+" size", value(t, h, "p.hot.size"), (3+2*weights[1]+weights[2])/total, 1e-9)
			verify.Near(t, form+" unavailability", value(t, h, "p.unavailability"), (weights[2]+weights[3])/total, 1e-9)
			verify.Near(t, form+" warm", value(t, h, "p.warm.size"), 0, 0)
		}
	}
}

func TestOneSpareMatchesAChainWrittenOut(t *testing.T) {
	h := read(t, `
parameters: {fail: 1 / 10, idle_fail: 1 / 20, mend: 1 / 2, idle_mend: 1 / 3, move: 2}
models:
  p:
    type: pools
    hot: {machines: 1, required: 1, mttf: 10, mttr: 2}
    warm: {machines: 1, mttf: 20, mttr: 3, move: 0.5}
  chain:   # the hot place (Hot, Moving, Empty), then the other machine
    type: ctmc
    transitions:
      HotWarm -> MovingOwed: fail
      HotWarm -> HotBroken: idle_fail
      MovingOwed -> HotOwed: move
      MovingOwed -> MovingBack: mend
      HotOwed -> HotBack: mend
      HotOwed -> EmptyOwed: fail
      EmptyOwed -> HotOwed: mend
      HotBack -> HotWarm: move
      HotBack -> EmptyBack: fail
      MovingBack -> HotBack: move
      MovingBack -> MovingWarm: move
      MovingWarm -> HotWarm: move
      MovingWarm -> MovingBroken: idle_fail
      MovingBroken -> HotBroken: move
      MovingBroken -> MovingWarm: idle_mend
      HotBroken -> HotWarm: idle_mend
      HotBroken -> EmptyBroken: fail
      EmptyBroken -> HotBroken: mend
      EmptyBroken -> EmptyWarm: idle_mend
      EmptyBack -> HotBack: mend
      EmptyBack -> EmptyWarm: move
      EmptyWarm -> HotWarm: mend
      EmptyWarm -> EmptyBroken: idle_fail
    up: [HotWarm, HotBroken, HotOwed, HotBack]`)
	expect(t, h, map[string]float64{
		"p.unavailability": value(t, h, "chain.unavailability"),
		"p.warm.size":      value(t, h, "chain.P(HotWarm or MovingWarm or EmptyWarm)"),
	})
}

func TestTheSharedStationPrefersHotMachinesAndInterruptsNothing(t *testing.T) {
	h := read(t, bothForms(true), "n=1", "life=10")
	v := solve(t, h, solver.Options{}, "whole.P(hot_failed and cold_repairing)", "whole.P(hot_failed and repairers_idle)",
		"whole.E(hot_failed) / whole.throughput(hot_repair)", "whole.E(warm_failed) / whole.throughput(warm_repair)",
		"whole.E(cold_repairing) / whole.throughput(cold_begin_repair)").Values
	if v[0].Value == 0 || v[1].Value != 0 {
		t.Errorf("a hot machine waits for a cold one %g of the time, and for nothing %g", v[0].Value, v[1].Value)
	}
	verify.Near(t, "the length of a cold repair", v[4].Value, 3, 1e-9)
	// With both kinds waiting, the next repair to begin is always a hot one.
	const both = "hot_failed == 1 and warm_failed == 1 and cold_repairing"
	if value(t, h, "whole.P("+both+")") == 0 {
		t.Fatal("hot and warm machines never wait together")
	}
	h = read(t, bothForms(true), "n=2", "life=10")
	v = solve(t, h, solver.Options{}, "whole.E(hot_failed) / whole.throughput(hot_repair)", "whole.E(warm_failed) / whole.throughput(warm_repair)",
		"whole.E(cold_failed) / whole.throughput(cold_repair)").Values
	if !(v[0].Value < v[1].Value && v[1].Value < v[2].Value) {
		t.Errorf("the mean waits are %g, %g and %g", v[0].Value, v[1].Value, v[2].Value)
	}
}

// With -v and -machines 4, this prints the figures in docs/cloud-models.md.
func TestTheTwoFormsAgree(t *testing.T) {
	measures := []string{
		"split.hot.size / whole.hot.size", "split.warm.size / whole.warm.size", "split.cold.size / whole.cold.size",
		"split.unavailability / whole.unavailability",
	}
	lives := []float64{1000, 100, 30}
	for _, shared := range []bool{false, true} {
		for n := 1; n <= *largest; n++ {
			p := plan(t, read(t, bothForms(shared), fmt.Sprint("n=", n)), measures...)
			for _, life := range lives {
				for _, required := range []int{n, n - 1}[:min(n, 2)] {
					solution, err := p.Solve(t.Context(), solver.Options{Set: map[string]float64{"life": life, "required": float64(required)}})
					require.NoError(t, err)
					v := solution.Values
					worst := max(math.Abs(v[0].Value-1), math.Abs(v[1].Value-1), math.Abs(v[2].Value-1))
					t.Logf("shared %-5v  %d of %d  mttf %4g: sizes off by %.4f%%, downtime by %+.2f%%", shared, required, n, life, 100*worst, 100*(v[3].Value-1))
					if worst > 0.01 || math.Abs(v[3].Value-1) > 0.05 {
						t.Errorf("the sizes differ by %.2f%%, and the downtimes by %.2f%%", 100*worst, 100*(v[3].Value-1))
					}
				}
			}
		}
	}
}

func TestOnlyTheSubmodelsWarnOfTheirError(t *testing.T) {
	h := read(t, bothForms(true)+"\n  copy: {extends: split}", "n=1")
	for measure, want := range map[string]int{"whole.availability": 0, "split.availability": 1, "split.cold.size": 1} {
		warnings := solve(t, h, solver.Options{}, measure).Warnings
		if len(warnings) != want || want > 0 && !strings.Contains(warnings[0], "downtime") {
			t.Errorf("%s: %q", measure, warnings)
		}
	}
	if warnings := solve(t, h, solver.Options{}, "copy.availability").Warnings; len(warnings) != 1 || !strings.Contains(warnings[0], "copy") {
		t.Errorf("a copy warns %q", warnings)
	}
}

// Means alone make this downtime 150,000 times too low.
func TestTheJointNetSeesALongRepairAtASharedStation(t *testing.T) {
	h := read(t, `
models:
  whole: &pools {type: pools, shared_station: {repairers: 1},
    hot: {machines: 3, required: 1, mttf: 300, mttr: 6min}, cold: {machines: 1, mttf: 300, mttr: 3, move: 1s}}
  split: {<<: *pools, form: interacting}`)
	ratio := solve(t, h, solver.Options{}, "whole.unavailability / split.unavailability")
	verify.Near(t, "the ratio of downtimes", ratio.Values[0].Value, 1, 0.01)
	verify.Text(t, strings.Join(ratio.Warnings, "\n"), "orders of magnitude")
}

func TestPoolsHaveDerivatives(t *testing.T) {
	h := read(t, bothForms(true), "n=1", "life=100")
	for _, m := range []string{"whole", "split"} {
		checkDerivatives(t, h, m+".unavailability", "life", m+".hot.mttr", m+".warm.move", m+".cold.mttr")
		checkDerivatives(t, h, m+".cold.size", m+".hot.mttf", m+".warm.mttr", m+".cold.move")
	}
}

func TestSimulatedPoolsAgreeWithTheChain(t *testing.T) {
	h := read(t, bothForms(true), "life=20")
	v := solve(t, h, solver.Options{Method: engine.Simulation, Seed: 1, Precision: 0.03}, "whole.unavailability").Values[0]
	verify.Near(t, "unavailability", v.Value, value(t, h, "whole.unavailability"), 0.06)
}

// An overloaded station repairs as many hot machines as fail, whatever the spares.
func TestTheSubmodelsConvergeUnderOverload(t *testing.T) {
	for _, shared := range []bool{false, true} {
		verify.Near(t, "hot machines", value(t, read(t, bothForms(shared), "n=100", "life=60"), "split.hot.size"), 60.0/3, 1e-6)
	}
}

func TestALargePoolIsNeverCertainToBeUp(t *testing.T) {
	v := solve(t, read(t, bothForms(true), "n=100", "required=60"), solver.Options{}, "split.availability").Values[0]
	if v.Value == 1 || !(v.Complement > 0 && v.Complement < 1e-20) {
		t.Errorf("%+v", v)
	}
}

func BenchmarkThousandMachinesAPool(b *testing.B) {
	for _, repairers := range []string{"2", "5", "10"} {
		b.Run(repairers+" repairers", func(b *testing.B) {
			for b.Loop() {
				h := example(b, "machine-pools", "machines=1000", "split.hot.required=995", "repairers="+repairers)
				v := solve(b, h, solver.Options{}, "split.hot.size", "split.warm.size", "split.cold.size", "split.unavailability").Values
				b.Log(v[0].Value, v[1].Value, v[2].Value, v[3].Value, v[3].Method)
			}
		})
	}
}
