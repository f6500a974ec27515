package risk

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nines/nines/distributions"
	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/engine/interval"
	"github.com/nines/nines/internal/slo"
	"github.com/nines/nines/scenarios"
	"github.com/nines/nines/solver"
)

const month = 720 * time.Hour

func parse(t testing.TB, text string) *scenarios.Scenario {
	t.Helper()
	s, err := scenarios.Parse("risk.yaml", []byte("version: 1\n"+text), nil, nil)
	require.NoError(t, err)
	return s
}

func assess(t testing.TB, text string, terms Terms, options solver.Options) Service {
	t.Helper()
	result, err := Assess(t.Context(), Request{Scenario: parse(t, text), Measures: []string{"s"}, Terms: terms, Solver: options})
	require.NoError(t, err)
	return result.Services[0]
}

var simulated = solver.Options{Method: engine.Simulation, Precision: 0.02}

// holds allows for the one interval in twenty that misses.
func holds(t *testing.T, c interval.Chance, want float64, what string) {
	t.Helper()
	assert.InDelta(t, want, c.Probability, 0.9*(c.High-c.Low)+1e-9*want, "%s: %+v", what, c)
}

// takacs is the chance that one exponential component is down for more than x of
// a time (Takács 1957): the repairs that an uptime of T - x calls for take over x.
func takacs(mttf, mttr, time, x float64) (sum float64) {
	down := mttr / (mttf + mttr)
	for n := 0.0; n < 200; n++ {
		over := func(repairs float64) float64 {
			if repairs == 0 {
				return 0
			}
			return distuv.Gamma{Alpha: repairs, Beta: 1 / mttr}.Survival(x)
		}
		sum += distuv.Poisson{Lambda: (time - x) / mttf}.Prob(n) * ((1-down)*over(n) + down*over(n+1))
	}
	return sum
}

func TestOneComponentAgainstTheClosedForm(t *testing.T) {
	for _, c := range []struct{ mttf, mttr, objective float64 }{{2000, 1, 0.999}, {100, 0.1, 0.995}, {1e7, 2, 0.99}, {50, 50, 0.4}, {100, 1, 0.9999}} {
		text := fmt.Sprintf("components: {a: {mttf: %g, mttr: %g}}\nservices: {s: {up: a}}", c.mttf, c.mttr)
		x := (1 - c.objective) * 720
		terms := Terms{Objective: c.objective, Elapsed: 120 * time.Hour, Spent: time.Duration(x / 2 * float64(time.Hour)), Tiers: []Tier{{c.objective / 2, 0.3}, {c.objective, 0.1}}}
		want := takacs(c.mttf, c.mttr, 720, x)
		exact := assess(t, text, terms, solver.Options{})
		assert.Equal(t, interval.Uniformisation, exact.Method)
		assert.InEpsilon(t, want, exact.Breach.Probability, 1e-8, text)
		assert.InEpsilon(t, takacs(c.mttf, c.mttr, 300, x/2), exact.Budget.By[1].Probability, 1e-8, text)
		assert.InEpsilon(t, 0.1*want+0.2*takacs(c.mttf, c.mttr, 720, 720*(1-c.objective/2)), exact.Credit.Expected, 1e-8, text)
		estimate := assess(t, text, terms, simulated)
		holds(t, estimate.Breach, want, text)
		holds(t, estimate.Budget.RunsOut, exact.Budget.RunsOut.Probability, text)
		for i, q := range exact.Quantiles {
			if q.DowntimeS > 0 {
				assert.InEpsilon(t, 1-q.P, takacs(c.mttf, c.mttr, 720, q.DowntimeS/3600), 1e-4, text)
				assert.InEpsilon(t, q.DowntimeS, estimate.Quantiles[i].DowntimeS, 0.05, text)
			}
		}
	}
}

const cycle = `
  c:
    type: ctmc
    transitions: {Up -> Worn: 0.01, Worn -> Down: 0.05, Down -> Boot: 1, Boot -> Up: 4, Worn -> Up: 0.02}
    up: [Up, Worn]
`

var markovian = map[string]string{
	"redundancy":   "components: {a: {count: 3, mttf: 100, mttr: 3, depends_on: p}, p: {mttf: 5000, mttr: 1}}\nservices: {s: {up: 'atleast(2, a)'}}",
	"not coherent": "components: {a: {mttf: 300, mttr: 2}, b: {mttf: 5, mttr: 5}}\nservices: {s: {up: a or not b}}",
	"a chain":      "services: {s: {predict: c.availability}}\nmodels:" + cycle,
	"a hierarchy":  "models:\n  s: {type: fault_tree, events: {x: {model: c, count: 2}, y: {mttf: 3000, mttr: 1}}, down: all(x) or y}" + cycle,
	"a net": `models:
  s:
    type: spn
    places: {up: 3, down: 0}
    transitions: {fail: {in: up, out: down, rate: 0.01, servers: infinite}, mend: {in: down, out: up, rate: 0.5}}
    up: up >= 2`,
}

func TestEachMethodAgreesWithTheOther(t *testing.T) {
	for name, text := range markovian {
		terms := Terms{Objective: 0.995}
		exact, estimate := assess(t, text, terms, solver.Options{Method: engine.Analytic}), assess(t, text, terms, simulated)
		holds(t, estimate.Breach, exact.Breach.Probability, name)
		holds(t, estimate.Budget.By[0].Chance, exact.Budget.By[0].Probability, name)
		solved, err := parse(t, text).Solver.Solve(t.Context(), solver.Options{}, "s.unavailability")
		require.NoError(t, err)
		assert.InEpsilon(t, solved.Values[0].Value*month.Seconds(), exact.MeanDowntimeS, 1e-9, name)
	}
}

// A long path, cut into windows, needs no long-run start and no weights.
func longPath(ttf, ttr distributions.Distribution, limit float64) (share, margin float64) {
	const windows = 200_000
	random, down := rand.New(rand.NewPCG(5, 6)), make([]float64, windows)
	for t := ttf.Sample(random); t < 720*windows; t += ttf.Sample(random) {
		for end := min(t+ttr.Sample(random), 720*windows); t < end; {
			edge := min(end, 720*(math.Floor(t/720)+1))
			down[int(t/720)], t = down[int(t/720)]+edge-t, edge
		}
	}
	for _, d := range down {
		if d > limit {
			share += 1.0 / windows
		}
	}
	return share, 4 * math.Sqrt(share*(1-share)/windows)
}

func TestAnyDistributionAgainstALongPath(t *testing.T) {
	for _, times := range []string{
		"ttf: {dist: weibull, shape: 0.6, mean: 900}, ttr: {dist: lognormal, mean: 2, sd: 6}",
		"ttf: {dist: weibull, shape: 3, mean: 600}, ttr: {dist: deterministic, value: 2}",
		"ttf: {dist: gamma, shape: 0.4, mean: 500}, ttr: {dist: pareto, shape: 2.5, mean: 2}",
		"ttf: {dist: uniform, min: 0, max: 900}, ttr: {dist: empirical, values: [0.1, 0.2, 1, 9]}",
		"ttf: {dist: lognormal, mean: 2000, sd: 3000}, ttr: {dist: normal, mean: 300, sd: 200}",
	} {
		text := "components: {a: {" + times + "}}\nservices: {s: {up: a}}"
		components, err := parse(t, text).Solver.Components(t.Context(), solver.Options{})
		require.NoError(t, err)
		want, margin := longPath(components[0].TTF, components[0].TTR, 3.6)
		got := assess(t, text, Terms{Objective: 0.995}, solver.Options{Precision: 0.02}).Breach
		assert.InDelta(t, want, got.Probability, margin+got.High-got.Low, times)
	}
}

func TestANetWithAFixedDelayIsLikeItsComponent(t *testing.T) {
	terms, options := Terms{Objective: 0.995}, solver.Options{Precision: 0.02}
	component := assess(t, "components: {a: {mttf: 500, ttr: {dist: deterministic, value: 1.5}}}\nservices: {s: {up: a}}", terms, options)
	net := assess(t, `models:
  s:
    type: spn
    places: {up: 1, down: 0}
    transitions: {fail: {in: up, out: down, rate: 1/500}, mend: {in: down, out: up, delay: {dist: deterministic, value: 1.5}}}
    up: up > 0`, terms, options)
	// Three outages breach, and about a Poisson number come.
	want := distuv.Poisson{Lambda: 720 / 501.5}.Survival(2)
	assert.InEpsilon(t, want, component.Breach.Probability, 0.04)
	assert.InEpsilon(t, want, net.Breach.Probability, 0.04)
}

func TestStepsOfADiscreteChainAreTimeUnits(t *testing.T) {
	s := assess(t, "models: {s: {type: dtmc, transitions: {Up -> Down: 0.001, Down -> Up: 1}, up: [Up]}}", Terms{Objective: 1 - 1.5/720}, solver.Options{Precision: 0.02})
	assert.InEpsilon(t, distuv.Poisson{Lambda: 0.72}.Survival(1), s.Breach.Probability, 0.04)
}

func TestGapsCount(t *testing.T) {
	const text = `
components: {db: {count: 2, mttf: 360, mttr: 0.001}, cache: {mttf: 720, mttr: 0.001}, lb: {mttf: 720, mttr: 0.00001}}
services: {s: {up: any(db) and lb, gaps: {db: {failover: 1min}, cache: {failback: 1min}, lb: {recovery: 1min}}}}`
	// Six gaps of a minute come in a month, and the budget holds eight.
	s := assess(t, text, Terms{Objective: 1 - 8.64/60/720}, solver.Options{Precision: 0.02})
	holds(t, s.Breach, distuv.Poisson{Lambda: 6}.Survival(8), "gaps")
	assert.InEpsilon(t, 360, s.MeanDowntimeS, 0.01)
}

func TestIntervalsCover(t *testing.T) {
	const runs = 200
	m, _, err := ModelOf(t.Context(), parse(t, markovian["redundancy"]).Solver, "s", solver.Options{})
	require.NoError(t, err)
	chance := func(m Model) interval.Chance {
		s, err := new(Result).Add(t.Context(), "s", m, Terms{Objective: 0.985, Window: month})
		require.NoError(t, err)
		return s.Breach
	}
	exact, covered := chance(m).Probability, 0
	for m.Options.Seed = range uint64(runs) {
		m.Options.Method, m.Options.MaxFirings = engine.Simulation, 100_000
		if c := chance(m); c.Low <= exact && exact <= c.High {
			covered++
		}
	}
	t.Logf("%d of %d intervals hold %.3g", covered, runs, exact)
	assert.GreaterOrEqual(t, covered, 183) // 190, less two standard errors and a half
}

func TestWhatCannotBeAssessedIsRefused(t *testing.T) {
	const one = "components: {a: {mttf: 9, ttr: {dist: deterministic, value: 1}}}\nservices: {s: {up: a}}"
	for want, c := range map[string]struct {
		text    string
		request Request
	}{
		"a probability does not say": {"models: {s: {type: rbd, blocks: {a: {availability: 0.9}}, up: a}}", Request{Terms: Terms{Objective: 0.9}}},
		"has no up":                  {"services: {s: {predict: 0.99}}", Request{Measures: []string{"s"}, Terms: Terms{Objective: 0.9}}},
		"there is no objective":      {one, Request{}},
		`did you mean "s"`:           {one, Request{Measures: []string{"S"}, Terms: Terms{Objective: 0.9}}},
		"there is no exact method":   {one, Request{Terms: Terms{Objective: 0.9}, Solver: solver.Options{Method: engine.Analytic}}},
		"less than the window":       {one, Request{Terms: Terms{Objective: 0.9, Elapsed: month}}},
	} {
		c.request.Scenario = parse(t, c.text)
		_, err := Assess(t.Context(), c.request)
		require.ErrorContains(t, err, want)
	}
}

func TestSLOsFindTheirServices(t *testing.T) {
	result, err := Assess(t.Context(), Request{
		Scenario: parse(t, "components: {a: {mttf: 900, mttr: 1}}\nservices: {web_shop: {up: a}, mail: {up: a}}"),
		SLOs:     []slo.Objective{{Name: "up", Service: "web-shop", Target: 0.999, Window: 168 * time.Hour}, {Name: "lost", Service: "dns", Target: 0.9}},
	})
	require.NoError(t, err)
	require.Len(t, result.Services, 1)
	assert.InEpsilon(t, takacs(900, 1, 168, 0.168), result.Services[0].Breach.Probability, 1e-8)
	assert.Contains(t, result.Warnings[0], `the SLO "lost" is left out`)
}

// thirty has 30 unlike components: ten tiers that each need two of three, or all in series.
func thirty(distribution bool, series bool) string {
	var text strings.Builder
	var tiers []string
	text.WriteString("components:\n")
	for i := range 30 {
		if mttf, mttr := 700+40*i, 1+float64(i%4)/2; distribution {
			fmt.Fprintf(&text, "  c%d: {ttf: {dist: weibull, shape: 1.4, mean: %d}, ttr: {dist: lognormal, mean: %g, sd: 1}}\n", i, mttf, mttr)
		} else {
			fmt.Fprintf(&text, "  c%d: {mttf: %d, mttr: %g}\n", i, mttf, mttr)
		}
		if series {
			tiers = append(tiers, fmt.Sprint("c", i))
		} else if i%3 == 2 {
			tiers = append(tiers, fmt.Sprintf("atleast(2, c%d, c%d, c%d)", i-2, i-1, i))
		}
	}
	return text.String() + "services:\n  s:\n    up: " + strings.Join(tiers, " and ") + "\n"
}

// Each objective gives a chance near 1e-3.
func BenchmarkThirtyComponents(b *testing.B) {
	gaps := "    gaps:\n"
	for i := range 30 {
		gaps += fmt.Sprintf("      c%d: {failover: 10min}\n", i)
	}
	for name, c := range map[string]struct {
		text      string
		objective float64
	}{
		"redundant": {thirty(false, false), 0.9945}, "redundant, Weibull": {thirty(true, false), 0.9966},
		"series": {thirty(false, true), 0.902}, "series, Weibull": {thirty(true, true), 0.921}, "gaps": {thirty(false, false) + gaps, 0.99},
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				breach := assess(b, c.text, Terms{Objective: c.objective}, solver.Options{}).Breach
				b.ReportMetric(1000*breach.Probability, "chance/1e-3")
				b.ReportMetric(50*(breach.High-breach.Low)/breach.Probability, "±%")
			}
		})
	}
}
