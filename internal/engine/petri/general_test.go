package petri_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mathext"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/engine/srn/srntest"
	"github.com/nines/nines/solver"
)

var phases = solver.Options{Method: engine.PhaseType}

func queue(service string) string {
	return "parameters: {m: 1, k: 3, s: 0.4, load: 0.25}\nplaces: {queue: 0}\ntransitions:\n  arrive: {out: queue, rate: load, inhibit: {queue: 30}}\n" +
		"  serve: {in: queue, delay: " + service + "}"
}

func ageing(crash string) string {
	return `
		parameters: {period: 300, shape: 3, scale: 1000}
		places: {ok: 1, crashed: 0, rejuvenating: 0}
		transitions:
		  crash: {in: ok, out: crashed, delay: ` + crash + `}
		  timer: {in: ok, out: rejuvenating, delay: {dist: deterministic, value: period}}
		  fix: {in: crashed, out: ok, delay: 8}
		  back: {in: rejuvenating, out: ok, delay: 1 / 12}
		up: ok == 1`
}

const weibull = "{dist: weibull, shape: shape, scale: scale}"

// The mean length of an M/G/1 queue depends on two moments only (Pollaczek and Khinchine),
// and its busy period on one.
func TestQueuesWithGeneralService(t *testing.T) {
	for service, variance := range map[string]float64{
		"{dist: erlang, shape: 40, mean: 1}": 1.0 / 40, "{dist: uniform, min: 0.1, max: 1.9}": 0.27,
		"{dist: lognormal, mean: 1, sd: 0.3}": 0.09, "{dist: deterministic, value: 1}": 0,
		"{dist: gamma, shape: 0.7, mean: 1}": 1 / 0.7, "{dist: triangular, min: 0, mode: 1, max: 2}": 1.0 / 6,
		"{dist: empirical, values: [0, 1, 1, 2]}": 0.5, "{dist: poisson, mean: 1, step: 0.1}": 0.1,
		"{dist: geometric, mean: 1, step: 0.5}": 0.5, "{dist: normal, mean: 1, sd: 0.1}": 0.01,
	} {
		want := 0.25 + 0.0625*(1+variance)/1.5
		exact := srntest.Solve(t, solver.Options{}, queue(service)+"\nup: queue == 0", "E(queue)", "throughput(serve)", "mttr")
		assert.Empty(t, exact.Warnings)
		assert.Equal(t, "regenerative, gth", exact.Values[0].Method)
		for i, want := range []float64{want, 0.25, 1 / 0.75} {
			assert.InEpsilon(t, want, exact.Values[i].Value, 1e-10, "measure %d with %s", i, service)
		}
		expanded := srntest.Solve(t, phases, queue(service), "E(queue)")
		assert.InDelta(t, want, expanded.Values[0].Value, expanded.Values[0].Error+1e-10, service)
		assert.Less(t, expanded.Values[0].Error, 0.01*want)
		assert.Equal(t, strings.Contains(service, "erlang"), expanded.Warnings == nil, "only an Erlang delay is exact, at any shape")
	}
}

func TestAgeReplacement(t *testing.T) {
	crashes, upTime := -math.Expm1(-0.027), 1000*math.Gamma(4.0/3)*mathext.GammaIncReg(1.0/3, 0.027)
	downTime := 8*crashes + (1-crashes)/12
	got := srntest.Solve(t, analytic, ageing(weibull), "unavailability", "mttf", "mean_time_to(crashed)", "throughput(crash)")
	for i, want := range []float64{downTime / (upTime + downTime), upTime, (upTime + (1-crashes)/12) / crashes, crashes / (upTime + downTime)} {
		assert.InEpsilon(t, want, got.Values[i].Value, 1e-12)
	}
	assert.InEpsilon(t, 9.864e-4, got.Values[0].Value, 1e-4)
	assert.Equal(t, "semi-markov, gth", got.Values[0].Method)
}

// Only the mean of an alternating process's times counts, however heavy their tails or
// stiff the chain beside them.
func TestHeavyTailsAndStiffness(t *testing.T) {
	for _, repair := range []string{"pareto, shape: 1.5, mean: 2", "lognormal, mean: 2, sd: 20", "weibull, shape: 0.3, mean: 2", "deterministic, value: 2"} {
		got := srntest.Solve(t, analytic, `
			places: {ok: 1, broken: 0, a: 1, b: 0}
			transitions:
			  fail: {in: ok, out: broken, delay: 1e12}
			  mend: {in: broken, out: ok, delay: {dist: `+repair+`}}
			  flip: {in: a, out: b, rate: 1e6}
			  flop: {in: b, out: a, rate: 3e6}`, "P(broken and b)")
		assert.InEpsilon(t, 0.25*2/(1e12+2), got.Values[0].Value, 1e-9, repair)
	}
}

func TestTheMemoryOfClocks(t *testing.T) {
	const timer = "places: {waiting: 1, away: 0, done: 0}\ntransitions:\n  expire: {in: waiting, out: done, delay: {dist: deterministic, value: 2}}\n"
	for name, c := range map[string]struct {
		more string
		want float64
	}{
		"a token put back keeps the clock":     {"  touch: {in: waiting, out: waiting, rate: 1}", 2},
		"a vanishing marking restarts it":      {"  touch: {in: waiting, out: away, rate: 1}\n  back: {in: away, out: waiting}", math.Expm1(2)},
		"the first written wins a tie":         {"  lose: {in: waiting, out: away, delay: {dist: deterministic, value: 2}}", 2},
		"a tie is only at the values it holds": {"  again: {in: waiting, out: away, delay: {dist: empirical, values: [1, 2]}}\n  back: {in: away, out: waiting}", 3},
	} {
		assert.InEpsilon(t, c.want, srntest.Solve(t, analytic, timer+c.more, "mean_time_to(done)").Values[0].Value, 1e-12, name)
	}
	got := srntest.Solve(t, analytic, "places: {n: 3}\ntransitions:\n  step: {in: n, delay: {dist: uniform, min: 0, max: 2 * n}}", "mean_time_to(n == 0)")
	assert.InEpsilon(t, 3+2+1, got.Values[0].Value, 1e-12, "a delay that depends on the marking")
}

func TestNetsThatDoNotRegenerateAreSimulated(t *testing.T) {
	const fixed = "delay: {dist: deterministic, value: 1}"
	for net, why := range map[string]string{
		"  x: {in: a, out: b, servers: 2, " + fixed + "}\n  y: {in: b, out: a, rate: 1}":                    "several of its servers",
		"  x: {in: a, out: b, " + fixed + "}\n  y: {in: b, out: a, delay: {dist: uniform, min: 0, max: 1}}": "can run on",
	} {
		net = "places: {a: 2, b: 0}\ntransitions:\n" + net
		_, err := srntest.Try(t, analytic, net, "E(a)")
		assert.ErrorContains(t, err, why)
		got := srntest.Solve(t, solver.Options{Precision: 0.1}, net, "E(a)")
		assert.True(t, got.Values[0].Simulated)
		assert.Contains(t, got.Warnings[0], why)
	}
	got := srntest.Solve(t, solver.Options{Precision: 0.1}, ageing(weibull), "unavailability", "reliability(200)")
	assert.False(t, got.Values[0].Simulated)
	assert.True(t, got.Values[1].Simulated)
	_, err := srntest.Try(t, analytic, ageing(weibull), "reliability(200)")
	assert.ErrorContains(t, err, "about a given time")
}

// Phases are exact for Erlang delays, and share no numerics with regeneration periods.
func TestRegenerationAgreesWithErlangPhases(t *testing.T) {
	r, compared := rand.New(rand.NewPCG(19, 0)), map[string]int{}
	for range *unruly {
		net := srntest.Unruly(r, true)
		for _, measure := range []string{"net.unavailability", "net.mttf", "E(p2 + x * p3)", "throughput(t3)", "mean_time_to(p0 + p1 == 0)"} {
			plan, err := srntest.Prepare(net, measure)
			require.NoError(t, err)
			got, err := plan.Gradient(t.Context(), analytic)
			if err != nil || !strings.Contains(net, "erlang") {
				continue
			}
			want, err := plan.Gradient(t.Context(), phases)
			require.NoError(t, err, net)
			method, _, _ := strings.Cut(got.Values[0].Method, ",")
			compared[method]++
			if a, b := want.Values[0].Value, got.Values[0].Value; a != b {
				require.InDelta(t, a, b, 1e-9*math.Abs(a)+1e-14, "%s of\n%s", measure, net)
			}
			for i, d := range got.Derivatives[0] {
				if other := want.Derivatives[0][i]; d.Obstacle == "" && other.Obstacle == "" {
					compared["derivatives"]++
					require.InDelta(t, other.Derivative, d.Derivative, 1e-6*(1+math.Abs(other.Derivative)), "d %s / d %s of\n%s", measure, d.Parameter, net)
				}
			}
		}
	}
	t.Log(compared)
	assert.Greater(t, compared["regenerative"], *unruly/8)
	assert.Greater(t, compared["derivatives"], *unruly)
}

func TestGradientsThroughGeneralDelays(t *testing.T) {
	assert.Empty(t, obstacles(checkGradient(t, analytic, ageing(weibull), "mttf", "1000 * unavailability", "log(mean_time_to(crashed))")))
	assert.Empty(t, obstacles(checkGradient(t, analytic, queue("{dist: uniform, min: s, max: m}"), "E(queue)", "throughput(serve)")))
	for _, options := range []solver.Options{analytic, phases} {
		assert.Equal(t, []string{"net.k structural"}, obstacles(checkGradient(t, options, queue("{dist: erlang, shape: k, mean: m}"), "E(queue)")))
	}
	assert.Empty(t, obstacles(checkGradient(t, phases, queue("{dist: deterministic, value: m}"), "E(queue)")))
	// A thousand jumps in a period are crossed by squaring, and a weight of 0 is one-sided.
	assert.Empty(t, obstacles(checkGradient(t, analytic, `
		parameters: {cover: 1, period: 5, fast: 200, slow: 0.3}
		places: {ok: 1, hit: 0, mild: 0, hidden: 0, due: 0}
		transitions:
		  fail: {in: ok, out: hit, rate: slow}
		  covered: {in: hit, out: mild, weight: cover}
		  missed: {in: hit, out: hidden, weight: 1 - cover}
		  quick: {in: mild, out: ok, rate: fast}
		  inspect: {out: due, delay: {dist: deterministic, value: period}}
		  found: {in: [due, hidden], out: ok, priority: 2}
		  fine: {in: due}`, "P(ok)", "throughput(found)")))
	tie := checkGradient(t, analytic, ageing("{dist: deterministic, value: scale * 0.3}"), "unavailability")
	assert.ElementsMatch(t, []string{"net.period not differentiable", "net.scale not differentiable"}, obstacles(tie))
}

func TestPhaseTypeStatesItsErrorOrRefuses(t *testing.T) {
	exact := srntest.Solve(t, analytic, ageing(weibull), "unavailability").Values[0].Value
	got := srntest.Solve(t, solver.Options{Method: engine.PhaseType, Precision: 0.05}, ageing(weibull), "unavailability").Values[0]
	assert.InDelta(t, exact, got.Value, got.Error)
	assert.Less(t, got.Error, 0.05*exact)
	_, err := srntest.Try(t, solver.Options{Method: engine.PhaseType, MaxStates: 1000}, ageing(weibull), "unavailability")
	assert.ErrorContains(t, err, "cannot be made finer")
	_, err = srntest.Try(t, phases, queue("{dist: erlang, shape: 2, mean: queue}"), "E(queue)")
	assert.ErrorContains(t, err, "depends on the marking")
}

func TestAConditionThatHoldsOnlyWhileNoTimePasses(t *testing.T) {
	for _, delay := range []string{"1", "{dist: deterministic, value: 1}"} {
		net := fmt.Sprintf("places: {ok: 1, hit: 0}\nup: ok\ntransitions:\n  fail: {in: ok, out: hit, delay: %s}\n  mask: {in: hit, out: ok}", delay)
		for _, measure := range []string{"mean_time_to(hit)", "P(hit)", "mttff", "availability"} {
			got := srntest.Solve(t, analytic, net, measure)
			require.Len(t, got.Warnings, 1, measure)
			assert.Contains(t, got.Warnings[0], "holds only in vanishing markings, such as the marking {hit: 1}")
		}
		assert.Empty(t, srntest.Solve(t, analytic, net, "mean_time_to(hit > 1)").Warnings)
	}
}
