package simulate_test

import (
	"flag"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/engine/srn/srntest"
	"github.com/nines/nines/internal/testutil/verify"
	"github.com/nines/nines/solver"
)

var nets = flag.Int("nets", 16, "the number of random nets in TestCoverage and TestUnrulyNets")

func simulation(precision float64) solver.Options {
	return solver.Options{Method: engine.Simulation, Precision: precision}
}

// agrees allows twice the interval, which chance exceeds once in 3,000 times.
func agrees(v solver.Value, want float64) bool {
	return v.Simulated && want >= v.Value-2*(v.Value-v.Low)-1e-12 && want <= v.Value+2*(v.High-v.Value)+1e-12
}

func TestCoverage(t *testing.T) {
	measures := []string{
		"net.unavailability", "net.mttf", "net.mttr", "E(p2 + p3)", "throughput(ring1)", "throughput(back)",
		"E(p1) / throughput(ring1)", "P(p0 > 0, 1)", "accumulated(p1, 2)", "mean_time_to(p0 + p1 == 0)", "net.reliability(1)",
	}
	r := rand.New(rand.NewPCG(5, 0))
	covered, total := make([]int, len(measures)), 0
	for seed := range *nets {
		net, options := srntest.Random(r), simulation(0.05)
		options.Seed, options.MaxFirings = uint64(seed), 2_000_000
		exact := srntest.Solve(t, solver.Options{}, net, measures...).Values
		for i, v := range srntest.Solve(t, options, net, measures...).Values {
			if want := exact[i].Value; v.Low <= want && want <= v.High {
				covered[i]++
				total++
			} else if math.Abs(v.Value-want) > 1.5*(v.High-v.Low) {
				t.Errorf("%s = %+v, want %g\n%s", measures[i], v, want, net)
			}
		}
	}
	for i, count := range covered {
		t.Logf("%-28s covered in %d of %d", measures[i], count, *nets)
	}
	if share := float64(total) / float64(*nets*len(measures)); share < 0.9 || share > 0.99 {
		t.Errorf("the 95%% intervals cover %.1f%% of the exact values", 100*share)
	}
}

// These have deadlocks, several closed classes and Erlang delays, which phases solve exactly.
func TestUnrulyNets(t *testing.T) {
	measures := []string{"net.unavailability", "E(p2 - p3)", "throughput(t3)", "P(p0 > 0, 1)", "accumulated(p1, 2)", "net.reliability(1)"}
	r, compared := rand.New(rand.NewPCG(5, 0)), 0
	for seed := range *nets {
		net, options := srntest.Unruly(r, true), simulation(0.1)
		exact, err := srntest.Try(t, solver.Options{Method: engine.PhaseType}, net, measures...)
		if err != nil {
			verify.Error(t, err, "timeless trap")
			continue
		}
		options.Seed, options.MaxFirings = uint64(seed), 500_000
		compared++
		for i, v := range srntest.Solve(t, options, net, measures...).Values {
			assert.True(t, agrees(v, exact.Values[i].Value), "%s = %+v, want %g\n%s", measures[i], v, exact.Values[i].Value, net)
		}
	}
	assert.Greater(t, compared, *nets/2)
}

func TestKnownValues(t *testing.T) {
	for name, test := range map[string]struct {
		net  string
		want map[string]float64
	}{
		"github.com/nines/nines/D/1": {`
			places: {queue: 0, served: 0}
			transitions:
			  arrive: {out: queue, rate: 0.5}
			  serve: {in: queue, out: served, delay: {dist: deterministic, value: 1}}`,
			map[string]float64{"E(queue)": 0.75, "E(queue) / throughput(serve)": 1.5}},
		"github.com/nines/nines/G/infinity": {`
			places: {busy: 0}
			transitions:
			  arrive: {out: busy, rate: 1}
			  serve: {in: busy, servers: infinite, delay: {dist: lognormal, mean: 2, sd: 3}}`,
			map[string]float64{"E(busy)": 2, "P(busy == 0)": math.Exp(-2)}},
		"a token that is taken away is any of those in service": {`
			places: {busy: 0}
			transitions:
			  arrive: {out: busy, rate: 3}
			  crash: {in: busy, rate: 1, servers: infinite}
			  serve: {in: busy, servers: infinite, delay: {dist: deterministic, value: 1}}`,
			map[string]float64{"throughput(serve)": 3 / math.E}},
		"a delay starts again after a vanishing marking disables it": {`
			places: {armed: 1, hit: 0, fired: 0}
			transitions:
			  timeout: {in: armed, out: fired, delay: {dist: deterministic, value: 1}}
			  poke: {in: armed, out: hit, rate: 1}
			  arm: {in: hit, out: armed}`,
			map[string]float64{"mean_time_to(fired)": math.E - 1}},
		"a delay runs on when its token is put back in the same firing": {`
			places: {armed: 1, fired: 0}
			transitions:
			  timeout: {in: armed, out: fired, delay: {dist: uniform, min: 1, max: 3}}
			  poke: {in: armed, out: armed, rate: 1}`,
			map[string]float64{"mean_time_to(fired)": 2, "P(fired, 1.5)": 0.25}},
		"a delay that reads the marking": {`
			places: {left: 3}
			transitions:
			  step: {in: left, delay: {dist: weibull, shape: 2, mean: left}}`,
			map[string]float64{"mean_time_to(left == 0)": 6}},
		"fixed delays alone": {`
			places: {on: 1, off: 0}
			transitions:
			  stop: {in: on, out: off, delay: {dist: deterministic, value: 3}}
			  start: {in: off, out: on, delay: {dist: deterministic, value: 1}}
			  late: {in: on, delay: {dist: deterministic, value: 3}}`,
			map[string]float64{"P(on)": 0.75, "throughput(stop)": 0.25, "P(off, 3)": 1, "accumulated(on, 9)": 7}},
		"two deadlocks": {`
			places: {alive: 1, won: 0, lost: 0}
			transitions:
			  win: {in: alive, out: won, rate: 1}
			  lose: {in: alive, out: lost, rate: 9}`,
			map[string]float64{"P(won)": 0.1, "mean_time_to(won)": math.Inf(1)}},
		"two closed classes that go on for ever": {`
			places: {start: 1, a: 0, b: 0, on: 0}
			transitions:
			  to_a: {in: start, out: a, weight: 3}
			  to_b: {in: start, out: b}
			  up: {out: on, inhibit: on, rate: a + 3 * b}
			  down: {in: on, rate: 1}`,
			map[string]float64{"P(on)": 0.5625}},
		"a start far from the long run": {`
			places: {queue: 5000}
			transitions:
			  arrive: {out: queue, rate: 1}
			  serve: {in: queue, rate: 2}`,
			map[string]float64{"E(queue)": 1}},
		"a slow switch behind a fast cycle": {`
			places: {on: 0, mode: 0}
			transitions:
			  up: {out: on, inhibit: on, rate: 1 + 8 * mode}
			  down: {in: on, rate: 1}
			  enter: {out: mode, inhibit: mode, rate: 0.001}
			  leave: {in: mode, rate: 0.001}`,
			map[string]float64{"P(on)": 0.7}},
	} {
		t.Run(name, func(t *testing.T) {
			for measure, want := range test.want {
				v := srntest.Solve(t, simulation(0.03), test.net, measure).Values[0]
				if v.Value != want && (!agrees(v, want) || v.High-v.Low > 0.061*v.Value) {
					t.Errorf("%s = %+v, want %g within 3%%", measure, v, want)
				}
			}
		})
	}
}

func machine(ttf, ttr string) string {
	return "places: {ok: 1}\nup: ok\ntransitions:\n  fail: {in: ok, delay: " + ttf + "}\n  mend: {out: ok, inhibit: ok, delay: " + ttr + "}"
}

func TestEveryDistribution(t *testing.T) {
	for _, dist := range []string{
		"erlang, shape: 3, mean: 2", "gamma, shape: 0.5, mean: 2", "weibull, shape: 0.7, mean: 2", "lognormal, mean: 2, sd: 3",
		"normal, mean: 2, sd: 0.2", "pareto, shape: 3, mean: 2", "uniform, min: 1, max: 3", "triangular, min: 0, mode: 1, max: 5",
		"geometric, mean: 2, step: 0.5", "poisson, mean: 2, step: 1", "deterministic, value: 2", "empirical, values: [1, 1, 4]",
	} {
		got := srntest.Solve(t, solver.Options{Method: engine.Simulation}, machine("19998", "{dist: "+dist+"}"), "net.unavailability", "net.availability")
		down, up := got.Values[0], got.Values[1]
		if !agrees(down, 1e-4) || !agrees(up, 1-1e-4) || up.High-up.Low > 0.0201*down.Value {
			t.Errorf("%s: got %+v", dist, got.Values)
		}
	}
}

// Erlang delays are exactly their phases, so the two methods must agree on the memory policy.
func TestAgainstPhases(t *testing.T) {
	const net = `
		places: {idle: 4, busy: 0, power: 1, blink: 0}
		transitions:
		  take: {in: idle, out: busy, rate: 2}
		  crash: {in: busy, out: idle, rate: 0.5}
		  serve: {in: busy, out: idle, servers: 2, guard: power, delay: {dist: erlang, shape: 3, mean: 1}}
		  cut: {in: power, out: blink, delay: {dist: erlang, shape: 2, mean: 2}}
		  restore: {in: blink, out: power}`
	measures := []string{"E(busy)", "throughput(serve)", "P(busy == 4, 3)"}
	exact := srntest.Solve(t, solver.Options{Method: engine.PhaseType}, net, measures...).Values
	for i, v := range srntest.Solve(t, simulation(0.015), net, measures...).Values {
		if !agrees(v, exact[i].Value) {
			t.Errorf("%s = %+v, but %g by phases", measures[i], v, exact[i].Value)
		}
	}
}

func TestSeedFixesTheAnswers(t *testing.T) {
	net := srntest.Random(rand.New(rand.NewPCG(1, 1)))
	solve := func(seed uint64, workers int) []solver.Value {
		options := simulation(0.03)
		options.Seed, options.Workers = seed, workers
		return srntest.Solve(t, options, net, "E(p1)", "E(p1, 2)", "mean_time_to(p3)").Values
	}
	if one := solve(7, 1); !slices.Equal(one, solve(7, 5)) || slices.Equal(one, solve(8, 1)) {
		t.Errorf("seed 7 gives %v on one core and %v on five; seed 8 gives %v", one, solve(7, 5), solve(8, 1))
	}
}

func TestCommonRandomNumbers(t *testing.T) {
	solve := func(ttr, more string) float64 {
		return srntest.Solve(t, simulation(0.05), machine("10", ttr)+more, "accumulated(not ok, 100)").Values[0].Value
	}
	base := solve("1", "")
	// A change of 0.1% is far inside the interval, and shows all the same.
	if elasticity := (solve("1.001", "")/base - 1) / 0.001; math.Abs(elasticity-0.9) > 0.1 {
		t.Errorf("the elasticity is %g, want about 0.9", elasticity)
	}
	if other := solve("1", "\n  aside: {rate: 1}"); math.Abs(other-base) > 1e-9 {
		t.Errorf("an unrelated transition moved the value from %g to %g", base, other)
	}
}

func TestRareEvents(t *testing.T) {
	const net = "places: {queue: 0}\nup: queue < 40\ntransitions:\n  arrive: {out: queue, rate: 1}\n  serve: {in: queue, rate: 3}"
	options := simulation(0.01)
	options.MaxFirings = 1_000_000
	for _, measure := range []string{"P(queue > 40, 5)", "accumulated(queue > 40, 5)"} {
		got := srntest.Solve(t, options, net, measure)
		if v := got.Values[0]; v.Value != 0 || v.High <= 0 || !strings.Contains(strings.Join(got.Warnings, "\n"), "rare or impossible") {
			t.Errorf("%s: got %+v", measure, got)
		}
	}
	got := srntest.Solve(t, options, net, "net.unavailability")
	if v := got.Values[0]; !agrees(v, math.Pow(3, -40)) || !strings.Contains(strings.Join(got.Warnings, "\n"), "known only to") {
		t.Errorf("got %+v", got)
	}
}

// A mean that a few runs in a thousand move is precise at once, and skewed.
func TestFewEventsAreCovered(t *testing.T) {
	const rate, seeds = 0.002, 60
	want, covered := 1-(rate/(1+rate))*(1+math.Expm1(-1-rate)/(1+rate)), 0
	for seed := range uint64(seeds) {
		options := simulation(0.01)
		options.Seed = seed
		if v := srntest.Solve(t, options, machine("1 / 0.002", "1"), "accumulated(ok, 1)").Values[0]; v.Low <= want && want <= v.High {
			covered++
		}
	}
	if covered < 0.9*seeds {
		t.Errorf("%d of %d intervals cover the value", covered, seeds)
	}
}

// Half the downtime comes from one failure in 30,000, and the other half is known
// to ±5% long before the first of those.
func TestARareBranchIsWaitedFor(t *testing.T) {
	const net = `
		parameters: {miss: 3e-5}
		places: {ok: 1, hit: 0, mild: 0, severe: 0}
		transitions:
		  fail: {in: ok, out: hit, delay: 1}
		  covered: {in: hit, out: mild, weight: 1 - miss}
		  missed: {in: hit, out: severe, weight: miss}
		  restart: {in: mild, out: ok, delay: 3e-5}
		  rebuild: {in: severe, out: ok, delay: 1}`
	for _, measure := range []string{"P(not ok)", "accumulated(not ok, 100)"} {
		options := simulation(0.05)
		options.MaxFirings = 2_000_000
		want := srntest.Solve(t, solver.Options{}, net, measure).Values[0].Value
		if v := srntest.Solve(t, options, net, measure).Values[0]; !agrees(v, want) {
			t.Errorf("%s = %+v, want %g", measure, v, want)
		}
		options.Set = map[string]float64{"net.miss": 1e-12}
		verify.Text(t, strings.Join(srntest.Solve(t, options, net, measure).Warnings, "\n"), "missed won only 0 of the")
	}
}

func TestSeveralClosedClassesTakeShortRunsUnlessTheStartLingers(t *testing.T) {
	const net = `
		parameters: {waiting: 0}
		places: {start: 1, a: 0, b: 0, queue: waiting}
		transitions:
		  to_a: {in: start, out: a}
		  to_b: {in: start, out: b}
		  arrive: {out: queue, inhibit: {queue: 100}, rate: 0.2 * a + 0.7 * b}
		  serve: {in: queue, rate: 1}`
	for waiting, maxFirings := range map[float64]int64{0: 3_000_000, 100: 30_000_000} {
		var firings int64
		options := simulation(0.05)
		options.Set, options.Progress = map[string]float64{"net.waiting": waiting}, func(p engine.Progress) { firings = p.Done }
		v := srntest.Solve(t, options, net, "E(queue)").Values[0]
		if want := (0.2/0.8 + 0.7/0.3) / 2; !agrees(v, want) || v.High-v.Low > 0.101*v.Value || firings > maxFirings {
			t.Errorf("from %g waiting: %+v after %d firings, want %g", waiting, v, firings, want)
		}
	}
}

func TestRefusals(t *testing.T) {
	queue := func(arrivals string) string {
		return "places: {queue: 0}\nup: queue < 90\ntransitions:\n  arrive: {out: queue, rate: " + arrivals + "}\n  serve: {in: queue, rate: 1}"
	}
	const timer = "\n  tick: {delay: {dist: deterministic, value: 5}}" // which always runs, and so rules out importance sampling
	for _, test := range []struct{ net, measure, want string }{
		{queue("3"), "P(queue > 0)", "tokens in queue keep growing"},
		{queue("1.05"), "E(queue)", "tokens in queue keep growing"},
		{queue("1"), "P(queue > 0)", "tokens in queue keep growing"},
		{queue("0.3") + timer, "net.mttf", "cannot be estimated from the 0 outages"},
		{queue("0.3") + timer, "mean_time_to(queue > 90)", "very long or infinite"},
		{queue("0.3"), "E(queue, 1e12)", "too far off"},
		{queue("0.3"), "E(1 / queue)", "no finite value in marking {}"},
		{"places: {queue: 0, dead: 0}\ntransitions:\n  arrive: {out: queue, rate: 1, inhibit: dead}\n  serve: {in: queue, rate: 2}\n" +
			"  burst: {in: {queue: 14}, out: dead}", "P(dead)", "still coming to a deadlock"},
		{queue("0.3") + "\n  flood: {out: {queue: 50}, rate: 1e-12}", "E(queue)", "flood is often enabled"},
	} {
		options := simulation(0.01)
		options.MaxFirings = 2_000_000
		if got, err := srntest.Try(t, options, test.net, test.measure); err == nil || !strings.Contains(err.Error(), test.want) {
			t.Errorf("%s: got %+v, %v; want %q", test.measure, got, err, test.want)
		}
	}
}

func TestExamples(t *testing.T) {
	for example, want := range map[string]map[string]float64{
		"queue":       {"full": 0.09926470588, "full_at_2": 0.09811635322, "cost_until_2": 5.455390857, "first_full": 3.037037037},
		"autoscaling": {"response_time": 9.03, "queue_length": 0.433, "busy_vms": 1.72, "idle_vms": 2.75},
	} {
		for measure, value := range want {
			options := simulation(0.02)
			if example == "autoscaling" {
				options.Method = engine.Auto
			}
			got, err := srntest.Example(t, example, measure).Solve(t.Context(), options)
			// The reference values of autoscaling are simulated too, to three digits.
			if err != nil || !got.Values[0].Simulated || math.Abs(got.Values[0].Value/value-1) > 0.03 {
				t.Errorf("%s of %s: got %+v, %v; want %g", measure, example, got.Values, err, value)
			}
		}
	}
}

func TestSumsOfManyPlaces(t *testing.T) {
	measures := []string{"net.unavailability", "throughput(job)", "E(down0 or down1 or down2 or down3 or down4 or down5 or not ok6)"}
	got := srntest.Solve(t, simulation(0.02), farm(7), measures...).Values
	for i, want := range []float64{1 - math.Pow(0.9, 7) - 0.7*math.Pow(0.9, 6), 0.9, 1 - math.Pow(0.9, 7)} {
		if !agrees(got[i], want) {
			t.Errorf("%s = %+v, want %g", measures[i], got[i], want)
		}
	}
}
