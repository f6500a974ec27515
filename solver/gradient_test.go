package solver_test

import (
	"math"
	"testing"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/testutil/verify"
	"github.com/nines/nines/solver"
)

func differentiate(t *testing.T, h *solver.Hierarchy, options solver.Options, measure string) (float64, map[string]solver.Derivative) {
	t.Helper()
	gradient := verify.Must(plan(t, h, measure).Gradient(t.Context(), options))
	return gradient.Values[0].Value, gradient.ByName(0)
}

const everyLevel = `
parameters: {base: 2, life: 10 * base, horizon: 1.5, cover: 0.7, copies: 2, sure: tree.availability}
components:
  disk: {ttf: {dist: weibull, shape: 1.7, scale: life}, ttr: {dist: normal, mean: 1, sd: 0.8}}
  host: {ttf: {dist: lognormal, mean: 30, sd: life}, mttr: base}
  fan: {ttf: {dist: exponential, rate: 0.1}, mttr: 1, depends_on: [host]}
services:
  store: {up: disk or fan}
models:
  chain:
    type: ctmc
    parameters: {lambda: 1 / store.mttf, mu: 1 / store.mttr}
    transitions: {Up -> Weak: cover * lambda, Up -> Down: (1 - cover) * lambda, Weak -> Down: lambda, Weak -> Up: mu, Down -> Up: mu / base}
    up: [Up, Weak]
    measures:
      early: P(Down, horizon)
      cost: accumulated(base * Down + Weak, horizon)
      first: mean_time_to(Down)
  net:
    type: spn
    places: {idle: copies, choice: 0, slow: 0, fast: 0}
    transitions:
      arrive: {in: idle, out: choice, delay: disk.mttr, servers: infinite}
      hit: {in: choice, out: fast, weight: cover}
      miss: {in: choice, out: slow, weight: 1 - sure}
      serve: {in: fast, out: idle, rate: base * fast}
      fetch: {in: slow, out: idle, delay: horizon}
    up: idle > 0
    measures: {served: throughput(serve), hits: throughput(hit)}
  tree:
    type: fault_tree
    events: {a: {probability: 0.2}, b: {model: chain}, c: {availability: cover}}
    down: a or (b and c)
  top:
    type: rbd
    blocks: {n: {model: net, count: copies}, c: {model: chain}, own: {mttf: life, mttr: 3}}
    up: any(n) and (c or own)
`

func TestGradientsMatchDifferences(t *testing.T) {
	for text, measures := range map[string][]string{
		everyLevel: {
			"store.availability", "store.mttr", "store.reliability(horizon)", "store.mttff", "disk.unreliability(life)",
			"chain.early", "chain.cost", "chain.first", "net.served", "net.hits", "1 - sure * top.availability", "top.mttf",
		},
		coupled: {"left.availability * right.mttr + right.other"},
		"\nparameters: {a: 0.3, b: 2, x: {value: b * exp(-y), start: 1}, y: {value: a * x + a * y, start: 0}}": {"x * y + a"},
	} {
		h := compile(t, text)
		for _, measure := range measures {
			compareWithDifferences(t, h, measure)
		}
	}
}

func compareWithDifferences(t *testing.T, h *solver.Hierarchy, measure string) {
	const step = 1e-4
	options := solver.Options{Acceleration: solver.Acceleration{Failure: 2, Repair: 1.5}}
	value, derivatives := differentiate(t, h, options, measure)
	p := plan(t, h, measure)
	for name, d := range derivatives {
		if name == "copies" || name == "x" || name == "y" || name == "left.other" || name == "right.other" {
			continue // whole, or on a cycle, which setting it would cut
		}
		at := func(factor float64) float64 {
			options.Set = map[string]float64{name: d.At * factor}
			return verify.Must(p.Solve(t.Context(), options)).Values[0].Value
		}
		got, want := d.Derivative*d.At/value, (at(1+step)-at(1-step))/(2*step)/value
		if d.Obstacle != "" || !(math.Abs(got-want) < 1e-6*(1+math.Abs(want))) {
			t.Errorf("%s by %s: got a scaled %v %s, want %v", measure, name, got, d.Obstacle, want)
		}
	}
	if len(derivatives) < 3 {
		t.Errorf("%s has only the parameters %v", measure, derivatives)
	}
}

func TestParametersWithNoDerivativeAreFlagged(t *testing.T) {
	for _, c := range []struct {
		h                  *solver.Hierarchy
		method             engine.Method
		measure, parameter string
		want               solver.Obstacle
	}{
		{example(t, "private-cloud"), engine.Auto, "availability", "clusters", solver.Structural},
		{example(t, "kanban", "cards=1"), engine.Auto, "throughput", "cards", solver.Structural},
		{example(t, "queue"), engine.Simulation, "full", "lambda", solver.Simulated},
		{compile(t, "\nparameters: {x: 0, y: 1}"), engine.Auto, "sqrt(x) + y", "x", solver.NotSmooth},
		{compile(t, "\nparameters: {x: {value: y * sqrt(x), start: 0}, y: 1}"), engine.Auto, "x", "y", solver.NotSmooth},
		{compile(t, "\nparameters: {x: {value: y * x, start: 2}, y: 1}"), engine.Auto, "x", "y", solver.NotSmooth},
		{compile(t, "\nparameters: {x: 0, y: 1}"), engine.Auto, "sqrt(x) + y", "y", ""},
	} {
		_, derivatives := differentiate(t, c.h, solver.Options{Method: c.method, Precision: 0.1}, c.measure)
		if d := derivatives[c.parameter]; d.Obstacle != c.want || (d.Derivative == 0) != (c.want != "") {
			t.Errorf("%s: got %+v, want %q", c.measure, d, c.want)
		}
	}
}
