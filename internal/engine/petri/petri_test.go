package petri_test

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/engine/srn/srntest"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/model/expr"
	"github.com/nines/nines/internal/testutil/verify"
	"github.com/nines/nines/scenarios"
	"github.com/nines/nines/solver"
)

var unruly = flag.Int("nets", 240, "the number of random nets in TestGradientsOfUnrulyNets")

var analytic = solver.Options{Method: engine.Analytic}

func TestClosedForms(t *testing.T) {
	for name, test := range map[string]struct {
		net  string
		want map[string]float64
	}{
		"up and down": {`
			places: {ok: 1, broken: 0}
			transitions:
			  fail: {in: ok, out: broken, delay: 1e15}
			  mend: {in: broken, out: ok, delay: {dist: exponential, rate: 0.5}}
			up: ok`,
			map[string]float64{"net.unavailability": 2 / (1e15 + 2), "net.mttf": 1e15, "net.mttr": 2, "mean_time_to(broken)": 1e15}},
		"two servers": {`
			places: {queue: 0}
			transitions:
			  arrive: {out: queue, inhibit: {queue: 3}, rate: 1}
			  serve: {in: queue, rate: 1, servers: 2}`,
			map[string]float64{"P(queue == 0)": 4.0 / 11, "E(queue)": 1, "throughput(serve)": 10.0 / 11}},
		"servers count whole firings": {`
			places: {a: 5}
			transitions:
			  t: {in: {a: 2}, rate: 1, servers: infinite}`,
			map[string]float64{"mean_time_to(a == 1)": 1.5}},
		"servers from the marking": {`
			places: {a: 3, crew: 2}
			transitions:
			  t: {in: a, rate: 1, servers: crew}`,
			map[string]float64{"mean_time_to(a == 0)": 2}},
		"weights, priorities and a vanishing start": {`
			places: {start: 1, a: 0, b: 0, c: 0}
			transitions:
			  to_a: {in: start, out: a, weight: 1, priority: 2}
			  to_b: {in: start, out: b, weight: 3, priority: 2}
			  to_c: {in: start, out: c, weight: 100}
			  never: {in: start, out: c, weight: 0, priority: 3}`,
			map[string]float64{"P(a)": 0.25, "P(b, 0)": 0.75, "P(c)": 0, "P(start)": 0}},
		"a vanishing loop that is almost never left": {`
			places: {idle: 1, u: 0, v: 0, a: 0}
			transitions:
			  go: {in: idle, out: u, rate: 1}
			  spin: {in: u, out: u, weight: 2}
			  forth: {in: u, out: v}
			  back: {in: v, out: u, weight: 4e15}
			  home: {in: v, out: idle, weight: 3}
			  out: {in: v, out: a}
			  rest: {in: a, out: idle, rate: 0.25}`,
			map[string]float64{"P(a)": 0.5, "throughput(home)": 0.375, "throughput(back)": 0.5e15, "throughput(spin)": 1e15 + 1}},
		"arcs that read the marking before firing": {`
			places: {a: 3, b: 0, n: 0}
			transitions:
			  flush: {in: {a: a}, out: {b: 2 * a}, inhibit: {a: n}, guard: a > 0, rate: 2}`,
			map[string]float64{"E(b)": 6, "mean_time_to(b)": 0.5}},
		"a firing that changes nothing": {`
			places: {a: 1}
			transitions:
			  tick: {in: a, out: a, rate: 3}`,
			map[string]float64{"throughput(tick)": 3}},
		"a rate of 0 bounds a place": {`
			places: {queue: 0}
			transitions:
			  arrive: {out: queue, rate: "when(queue < 700, 1, 0)"}
			  serve: {in: queue, rate: 1}`,
			map[string]float64{"E(queue)": 350}},
		"a guard bounds a place far out": {`
			places: {queue: 0}
			transitions:
			  arrive: {out: queue, rate: 1, guard: queue != 12000}`,
			map[string]float64{"mean_time_to(queue == 12000)": 12000}},
		"an immediate transition bounds a place far out": {`
			places: {queue: 0}
			transitions:
			  arrive: {out: queue, rate: 1}
			  empty: {in: {queue: 300}}`,
			map[string]float64{"throughput(empty)": 1.0 / 300}},
		"markings of several words": {`
			places: {a: 1000000000, b: 1000000000, c: 1000000000, d: 0}
			transitions:
			  take: {in: {a: 400000000, b: 1, c: 2}, out: d, rate: 1}`,
			map[string]float64{"E(c)": 999999996, "E(d)": 2}},
	} {
		t.Run(name, func(t *testing.T) {
			for measure, want := range test.want {
				got := srntest.Solve(t, solver.Options{}, test.net, measure).Values[0]
				if !verify.IsNear(got.Value, want, 1e-10) || got.Simulated {
					t.Errorf("%s = %.15g by %s, want %.15g", measure, got.Value, got.Method, want)
				}
			}
		})
	}
}

func TestExamples(t *testing.T) {
	for _, test := range []struct {
		example, measure string
		set              map[string]float64
		want             float64
	}{
		{"kanban", "throughput", map[string]float64{"cards": 1}, 0.0925846346333826},
		{"workstation-cluster", "availability", map[string]float64{"n": 2}, 0.9999615335623628},
		{"mobile-cloud", "availability", nil, 0.995531191758},
		{"eucabomber", "availability", nil, 0.7880016226},
		{"eucabomber", "availability", map[string]float64{"required_vms": 2}, 0.7072844448},
		{"vm-throughput", "utilization", nil, 0.2499858114},
		{"vm-throughput", "completed", nil, 0.9999432458},
		{"vm-throughput", "utilization", map[string]float64{"lifetime": 32}, 0.9971591627},
		{"vm-throughput", "completed", map[string]float64{"lifetime": 32}, 0.2492897907},
	} {
		got, err := srntest.Example(t, test.example, test.measure).Solve(t.Context(), solver.Options{Set: test.set})
		if err != nil || !verify.IsNear(got.Values[0].Value, test.want, 1e-9) {
			t.Errorf("%s of %s at %v = %v, %v; want %v", test.measure, test.example, test.set, got.Values, err, test.want)
		}
	}
}

func TestMistakesNameTheirPlace(t *testing.T) {
	for transitions, want := range map[string]string{
		"t: {in: aa, rate: 1}":                               `no place "aa"`,
		"t: {in: a, rate: 1 - a}":                            "rate of t must be finite and not negative, but is -1 in marking {a: 2}",
		"t: {in: a, out: b, rate: 1 / (a - 1)}":              "but is +Inf in marking {a: 1, b: 1}",
		"t: {in: a, delay: a - 1}":                           "delay of t must be positive, but is 0 in marking {a: 1}",
		"t: {in: a, weight: b - 1}":                          "weight of t must be finite and not negative",
		"t: {in: a, out: {b: a / 4}, rate: 1}":               "must be a whole number from 0 to 1073741823, but is 0.5 in marking {a: 2}",
		"t: {in: {a: b - 1}, rate: 1}":                       "but is -1 in marking {a: 2}",
		"t: {in: a, rate: 1, guard: b / b}":                  "b / b has no finite value in marking {a: 2}",
		"t: {in: {a: b}, rate: 1, servers: infinite}":        "infinite servers and takes no tokens",
		"t: {in: a, priority: b}":                            "priority of t cannot depend on the marking",
		"t: {in: a, out: b}\n  u: {in: {b: 2}, out: {a: 2}}": "timeless trap: from marking {",
		"t: {in: a, out: b, rate: 1}\n  u: {guard: b == 2}":  "timeless trap: from marking {b: 2}, immediate transitions such as u",
	} {
		for _, method := range []engine.Method{engine.Analytic, engine.Simulation} {
			if method == engine.Simulation && strings.HasSuffix(want, "{") {
				continue // Finding a trap by simulation takes a while, so one is enough.
			}
			_, err := srntest.Try(t, solver.Options{Method: method}, "places: {a: 2, b: 0}\ntransitions:\n  "+transitions, "E(a)")
			if at, ok := errors.AsType[*source.Error](err); !ok || at.Pos.Line < 7 || !strings.Contains(err.Error(), want) {
				t.Errorf("%s by %s: got %v, want an error at the transition with %q", transitions, method, err, want)
			}
		}
	}
}

func TestDeadlockIsAWarning(t *testing.T) {
	got := srntest.Solve(t, analytic, "places: {a: 2, b: 0}\ntransitions: {t: {in: a, out: b, rate: 4}}", "mean_time_to(a == 0)")
	if len(got.Warnings) != 1 || !strings.Contains(got.Warnings[0], "deadlock: no transition can fire in marking {b: 2}") || got.Values[0].Value != 0.5 {
		t.Errorf("got %+v", got)
	}
}

const cells = `
	parameters: {n: 24}
	places: {a: n, b: 0, c: 0, d: 0, v: 0}
	transitions:
	  ab: {in: a, out: b, rate: a}
	  bv: {in: b, out: v, rate: 1, servers: infinite}
	  vc: {in: v, out: c, weight: 2}
	  vd: {in: v, out: d}
	  cd: {in: c, out: d, rate: 1, servers: infinite}
	  da: {in: d, out: a, rate: 1, servers: infinite}`

func TestLimits(t *testing.T) {
	const open = "places: {queue: 0}\ntransitions:\n  arrive: {out: queue, rate: 1}\n  serve: {in: queue, rate: 2}"
	const batches = "places: {queue: 0, batch: 0}\ntransitions:\n  arrive: {out: batch, rate: 0.1, inhibit: queue}\n" +
		"  more: {in: batch, out: [batch, queue]}\n  stop: {in: batch}\n  serve: {in: queue, rate: 2}"
	for _, test := range []struct {
		net, measure, reason string
		options              solver.Options
		want                 float64
	}{
		{open, "E(queue)", "unbounded: queue can gather", solver.Options{}, 1},
		{batches, "throughput(serve) / throughput(arrive)", "unbounded: queue can gather", solver.Options{}, 1},
		{open + "\n  never: {guard: queue < 0}", "E(queue)", "queue grows through more than the limit of 100000", solver.Options{MaxStates: 100_000}, 1},
		{cells, "E(a)", "more than the limit of 100 tangible markings", solver.Options{MaxStates: 100}, 24 * 3.0 / 11},
		{cells, "E(a)", "memory limit", solver.Options{MaxMemory: 50_000}, 24 * 3.0 / 11},
	} {
		test.options.Precision = 0.03
		got := srntest.Solve(t, test.options, test.net, test.measure)
		if v := got.Values[0]; !v.Simulated || !verify.IsNear(v.Value, test.want, 0.06) || !strings.Contains(strings.Join(got.Warnings, "\n"), test.reason) {
			t.Errorf("got %+v, want about %g by simulation because of %q", got, test.want, test.reason)
		}
		test.options.Method = engine.Analytic
		if _, err := srntest.Try(t, test.options, test.net, test.measure); err == nil || !strings.Contains(err.Error(), test.reason) {
			t.Errorf("forced to be analytic: got %v, want %q", err, test.reason)
		}
	}
}

func TestAHugeNetIsRefusedEarly(t *testing.T) {
	var places, transitions []string
	for i := range 40 {
		places = append(places, fmt.Sprintf("p%d: 0", i))
		transitions = append(transitions, fmt.Sprintf("on%d: {out: p%[1]d, inhibit: p%[1]d, rate: 1}, off%[1]d: {in: p%[1]d, rate: 1}", i))
	}
	var explored int64
	options := solver.Options{Method: engine.Analytic, MaxStates: 1_000_000, Progress: func(p engine.Progress) { explored = p.Done }}
	_, err := srntest.Try(t, options, fmt.Sprintf("places: {%s}\ntransitions: {%s}", strings.Join(places, ", "), strings.Join(transitions, ", ")), "E(p0)")
	if err == nil || !strings.Contains(err.Error(), "more than the limit of 1000000") || explored > 100_000 {
		t.Errorf("got %v after %d markings", err, explored)
	}
}

func TestSameDigitsOnAnyCores(t *testing.T) {
	one := srntest.Solve(t, solver.Options{Workers: 1}, cells, "E(a, 0.5)").Values[0]
	many := srntest.Solve(t, solver.Options{Workers: 4}, cells, "E(a, 0.5)").Values[0]
	if !verify.IsNear(one.Value, many.Value, 1e-14) || one.Value < 24*math.Exp(-0.5) {
		t.Errorf("got %v on one core and %v on four", one, many)
	}
}

func TestProgressAndCancellation(t *testing.T) {
	plan, err := srntest.Prepare(cells, "E(a)")
	require.NoError(t, err)
	for method, stage := range map[engine.Method]string{engine.Auto: "exploring", engine.Simulation: "simulating"} {
		ctx, cancel := context.WithCancel(t.Context())
		var stages []string
		_, err = plan.Solve(ctx, solver.Options{Method: method, Set: map[string]float64{"net.n": 1000}, Progress: func(p engine.Progress) {
			stages = append(stages, p.Stage)
			cancel()
		}})
		cancel()
		if !errors.Is(err, context.Canceled) || !slices.Contains(stages, stage) {
			t.Errorf("got %v after %v", err, stages)
		}
	}
}

// A plan keeps its state space, and must still agree with a fresh one.
func TestSolvingAgain(t *testing.T) {
	const net = `
		parameters: {n: 2, cover: 0.9, lambda: 1}
		places: {ok: n, hit: 0, mild: 0, severe: 0}
		transitions:
		  fail: {in: ok, out: hit, rate: lambda * ok}
		  covered: {in: hit, out: mild, weight: cover}
		  uncovered: {in: hit, out: severe, weight: 1 - cover}
		  quick: {in: mild, out: ok, rate: 10}
		  slow: {in: severe, out: ok, rate: 1}`
	plan, err := srntest.Prepare(net, "E(ok)")
	require.NoError(t, err)
	for _, set := range []map[string]float64{
		nil, {"net.cover": 0.5}, {"net.cover": 1}, {"net.cover": 0.7}, {"net.n": 3}, {"net.lambda": 0}, {"net.lambda": -1}, {"net.lambda": 2},
	} {
		again, err := plan.Solve(t.Context(), solver.Options{Set: set})
		fresh, freshErr := srntest.Try(t, solver.Options{Set: set}, net, "E(ok)")
		if (err == nil) != (freshErr == nil) || !slices.Equal(again.Values, fresh.Values) {
			t.Errorf("at %v: got %v, %v; a fresh plan gives %v, %v", set, again.Values, err, fresh.Values, freshErr)
		}
	}
}

func TestARateThatIsNeverUsedIsCheckedEachTime(t *testing.T) {
	plan := verify.Must(srntest.Prepare("parameters: {x: 1}\nplaces: {a: 1, b: 0}\ntransitions: {t: {in: b, rate: x}}", "E(a)"))
	verify.Must(plan.Solve(t.Context(), analytic))
	_, err := plan.Solve(t.Context(), solver.Options{Method: engine.Analytic, Set: map[string]float64{"net.x": -1}})
	verify.Error(t, err, "rate of t must be finite and not negative")
}

// checkGradient compares exact derivatives with differences towards smaller values.
func checkGradient(t *testing.T, options solver.Options, net string, measures ...string) solver.Gradient {
	t.Helper()
	plan, err := srntest.Prepare(net, measures...)
	require.NoError(t, err)
	gradient, err := plan.Gradient(t.Context(), options)
	if err != nil {
		t.Fatalf("%v\n%s", err, net)
	}
	for i, row := range gradient.Derivatives {
		for _, d := range row {
			if d.Obstacle != "" {
				continue
			}
			const step = 1e-5
			value := func(steps float64) float64 {
				options.Set = map[string]float64{d.Parameter: d.At - steps*step}
				moved, err := plan.Solve(t.Context(), options)
				require.NoError(t, err)
				return moved.Values[i].Value
			}
			if want := (3*value(0) - 4*value(1) + value(2)) / (2 * step); math.Abs(d.Derivative-want) > 1e-6*(1+math.Abs(want)) {
				t.Errorf("d %s / d %s = %g, want %g\n%s", measures[i], d.Parameter, d.Derivative, want, net)
			}
		}
	}
	return gradient
}

func obstacles(gradient solver.Gradient) (names []string) {
	for _, row := range gradient.Derivatives {
		for _, d := range row {
			if name := d.Parameter + " " + string(d.Obstacle); d.Obstacle != "" && !slices.Contains(names, name) {
				names = append(names, name)
			}
		}
	}
	return names
}

func TestGradientsOfRandomNets(t *testing.T) {
	r := rand.New(rand.NewPCG(6, 0))
	for range 15 {
		gradient := checkGradient(t, analytic, srntest.Random(r), "net.availability", "net.mttf", "E(x * p2 + p3)", "throughput(ring1)",
			"throughput(back)", "P(p0 > 0, y)", "accumulated(p1, 2)", "mean_time_to(p0 + p1 + p2 == 0)")
		if blocked := obstacles(gradient); blocked != nil || len(gradient.Derivatives[0]) != 2 {
			t.Fatalf("obstacles %v in %v", blocked, gradient.Derivatives)
		}
	}
}

// Where such a net has a derivative, it is the one towards greater values. A step
// from 0 may leave a measure with no value.
func TestGradientsOfUnrulyNets(t *testing.T) {
	const step = 1e-6
	r, checked := rand.New(rand.NewPCG(5, 0)), 0
	for i := range *unruly {
		net := srntest.Unruly(r, i%4 == 0)
		for _, measure := range []string{
			"net.unavailability", "net.mttf", "net.mttr", "E(p2 + x * p3)", "throughput(t3)", "P(p0 > 0, y)", "accumulated(p1, 2)", "mean_time_to(p0 + p1 == 0)",
		} {
			plan := verify.Must(srntest.Prepare(net, measure))
			value := func(set map[string]float64) float64 {
				solution, err := plan.Solve(t.Context(), solver.Options{Method: engine.PhaseType, Set: set})
				if err != nil || math.IsInf(solution.Values[0].Value, 0) {
					return math.NaN()
				}
				return solution.Values[0].Value
			}
			here := value(nil)
			if math.IsNaN(here) {
				continue
			}
			gradient, err := plan.Gradient(t.Context(), solver.Options{Method: engine.PhaseType})
			require.NoError(t, err, net)
			for _, d := range gradient.Derivatives[0] {
				at := func(steps float64) float64 { return value(map[string]float64{d.Parameter: d.At + steps*step}) }
				if want := (4*at(1) - at(2) - 3*here) / (2 * step); d.Obstacle == "" && !math.IsNaN(want) {
					checked++
					assert.InDelta(t, want, d.Derivative, 1e-3*(1+math.Abs(want)), "d %s / d %s of\n%s", measure, d.Parameter, net)
				}
			}
		}
	}
	assert.Greater(t, checked, 5**unruly)
}

func TestGradientAtFullCoverage(t *testing.T) {
	gradient := checkGradient(t, analytic, `
		parameters: {cover: 1, n: 2, crews: 1, limit: 5, batch: 1}
		places: {ok: n, hit: 0, mild: 0, severe: 0}
		transitions:
		  fail: {in: ok, out: hit, rate: ok, guard: mild < limit}
		  covered: {in: hit, out: mild, weight: cover}
		  uncovered: {in: hit, out: severe, weight: 1 - cover}
		  quick: {in: {mild: batch}, out: {ok: batch}, rate: 10, servers: crews}
		  slow: {in: severe, out: ok, rate: 1}`, "E(ok)", "throughput(uncovered)")
	want := []string{"net.n structural", "net.crews structural", "net.limit structural", "net.batch structural"}
	if got := obstacles(gradient); !slices.Equal(got, want) || gradient.Derivatives[0][0].Derivative < 0.5 {
		t.Errorf("obstacles %q, want %q, in %v", got, want, gradient.Derivatives)
	}
}

func TestATrapBehindARateOfZeroOnlyTakesItsDerivative(t *testing.T) {
	gradient := checkGradient(t, analytic, `
		parameters: {off: 0}
		places: {a: 1, b: 0}
		transitions:
		  enter: {in: a, out: b, rate: off}
		  spin: {in: b, out: b}`, "P(a, 1)")
	assert.Equal(t, []string{"net.off " + string(solver.NotSmooth)}, obstacles(gradient))
}

// A run holds a component up by making its mttf infinite.
func TestADelayThatNeverEnds(t *testing.T) {
	file := srntest.File(`
		places: {ok: 2}
		transitions:
		  wear: {in: ok, delay: {dist: weibull, shape: 2, mean: disk.mttf}}
		  break: {in: ok, delay: disk.mttf}
		  retire: {in: ok, rate: 1}`, "mean_time_to(ok == 0)") + "components: {disk: {mttf: 1, mttr: 1}}"
	s, err := scenarios.Parse("net.yaml", []byte(file), nil, nil)
	require.NoError(t, err)
	plan, err := s.Solver.Plan(expr.NewName(source.Pos{}, "net", "m0"))
	require.NoError(t, err)
	for _, method := range []engine.Method{engine.PhaseType, engine.Simulation} {
		for _, held := range [][]string{{"disk"}, nil, {"disk"}} {
			got, err := plan.Solve(t.Context(), solver.Options{Method: method, AlwaysUp: held})
			if err != nil || verify.IsNear(got.Values[0].Value, 2, 0.03) != (held != nil) {
				t.Errorf("by %s with %v held up: got %+v, %v", method, held, got, err)
			}
		}
	}
}

func BenchmarkSolveMobileCloudAgain(b *testing.B) {
	plan := srntest.Example(b, "mobile-cloud", "availability")
	options := solver.Options{Set: map[string]float64{}}
	for i := 0; b.Loop(); i++ {
		options.Set["battery.replace"] = 60 + float64(i%10)
		if _, err := plan.Solve(b.Context(), options); err != nil {
			b.Fatal(err)
		}
	}
}
