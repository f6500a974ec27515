package solver_test

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/testutil/verify"
	"github.com/nines/nines/solver"
)

func TestTheMostLocalNameWins(t *testing.T) {
	h := compile(t, `
parameters: {rate: 1, Down: 100, scale: 2, min: 3, P: 4, tokens: 2, web-1: 5}
components:
  web: {mttf: 90, mttr: 10}
models:
  chain:
    type: ctmc
    parameters: {rate: 3, scale: scale * 10}
    transitions: {Up -> Down: rate, Down -> Up: 1}
    up: not Down
    measures: {down: P(Down), weighed: P * P(Down), twice: 2 * down, own: 1 - availability, outer: half}
  net:
    type: spn
    places: {tokens: tokens}
    transitions: {turn: {in: tokens, out: tokens, rate: tokens}}
    measures: {turns: throughput(turn)}
  diagram:
    type: rbd
    blocks:
      web: {mttf: web.mttf * 2, mttr: web.mttr}
      disk: {ttf: {dist: weibull, shape: 2, mean: 30}, mttr: disk.mttf / 3}
      part: {model: chain}
    up: web and disk and part
measures: {half: rate / 2, down: 42}
`)
	expect(t, h, solver.Options{}, map[string]float64{
		"chain.rate": 3, "rate": 1, "chain.scale": 20, "min(min, 7)": 3, "`web-1`": 5,
		"chain.down": 0.75, "chain.weighed": 3, "chain.twice": 1.5, "chain.own": 0.75, "chain.outer": 0.5, "down": 42,
		"chain.P(Up)": 0.25, "net.turns": 2,
		"web.availability": 0.9, "web.unavailability": 0.1, "web.mttf": 90, "web.mttr": 10,
		"diagram.web.mttf": 180, "diagram.disk.mttr": 10, "diagram.disk.ttf.shape": 2, "diagram.part.mttf": 1.0 / 3,
		"diagram.availability": 180.0 / 190 * 0.75 * 0.25,
	})
}

func TestExtendsCopiesWithSeparateParameters(t *testing.T) {
	const text = `
models:
  last: {extends: middle, parameters: {mu: 4}, measures: {idle: 7}}
  middle: {extends: base, parameters: {lambda: 2}}
  base:
    type: ctmc
    parameters: {lambda: {value: 1, min: 0.5, max: 3}, mu: 9 * lambda}
    transitions: {Up -> Down: lambda, Down -> Up: mu}
    up: [Up]
    measures: {idle: P(Down)}
`
	expect(t, compile(t, text), solver.Options{}, map[string]float64{
		"base.mttf": 1, "middle.mttf": 0.5, "middle.mu": 18, "middle.idle": 0.1, "last.availability": 4.0 / 6, "last.idle": 7,
	})
	h := compile(t, text, "base.mu=1", "last.lambda=4")
	expect(t, h, solver.Options{}, map[string]float64{"base.idle": 0.5, "middle.idle": 0.1, "last.availability": 0.5})
	if p := verify.Must(plan(t, h, "last.lambda").Parameters(t.Context(), solver.Options{}))[0]; *p.Min != 0.5 || *p.Max != 3 {
		t.Errorf("the range was not inherited: %+v", p)
	}
}

func TestQueriesWrittenAlikeKeepTheirOwnNames(t *testing.T) {
	h := compile(t, `
parameters: {cost: 100, size: 40, t: 0.1}
models:
  m:
    type: ctmc
    parameters: {early: "m.P(Down, t)"}
    transitions: {Up -> Down: 1, Down -> Up: 3}
    measures:
      cost: 8
      loss: E(cost * Down)
      size: E(size * Down)
      again: E(size * Down)
      t: accumulated(1, t) * 50
      late: P(Down, t)
  copy: {extends: m}
`)
	down := func(t float64) float64 { return -math.Expm1(-4*t) / 4 }
	measures := []string{"m.loss", "copy.loss", "m.E(cost * Down)", "m.size", "m.again", "m.t", "m.late", "m.early"}
	values := verify.Must(plan(t, h, measures...).Solve(t.Context(), solver.Options{})).Values
	for i, want := range []float64{2, 2, 25, 10, 2.5, 5, down(5), down(0.1)} {
		verify.Near(t, measures[i], values[i].Value, want, 1e-12)
	}
}

func TestOneQueryMayUseAnothersAnswer(t *testing.T) {
	h := compile(t, `
models:
  m:
    type: ctmc
    transitions: {Up -> Down: 2, Down -> Up: 6}
    measures: {variance: E((Down - E(Down)) ^ 2), typical: "accumulated(1, mean_time_to(Down))"}
`)
	verify.Near(t, "variance", solve(t, h, solver.Options{}, "m.variance").Value, 0.25*0.75, 1e-12)
	verify.Near(t, "typical", solve(t, h, solver.Options{}, "m.typical").Value, 0.5, 1e-9)
}

func TestAParameterThatHidesAFigureIsPointedOut(t *testing.T) {
	h := compile(t, `
models:
  m: {type: rbd, parameters: {mttf: 10}, blocks: {a: {mttf: mttf, mttr: 1, count: 2}}, up: all(a)}
`)
	solution := verify.Must(plan(t, h, "m.mttf", "m.mttf()").Solve(t.Context(), solver.Options{}))
	verify.Near(t, "the parameter", solution.Values[0].Value, 10, 0)
	verify.Near(t, "the figure", solution.Values[1].Value, 5, 1e-14)
	if len(solution.Warnings) != 1 || !strings.Contains(solution.Warnings[0], "m.mttf()") {
		t.Errorf("warnings: %q", solution.Warnings)
	}
}

func TestALongChainOfReferencesIsRefused(t *testing.T) {
	var text strings.Builder
	for i := range 10_001 {
		fmt.Fprintf(&text, "\n  p%d: p%d", i, i+1)
	}
	if _, err := read("\nparameters:" + text.String() + "\n  p10001: 1"); err == nil || !strings.Contains(err.Error(), "more than 10000 references") {
		t.Errorf("got %v", err)
	}
}

func TestCompileFindsMistakes(t *testing.T) {
	const (
		web   = "\ncomponents: {web: {mttf: 10, mttr: 1}}"
		chain = "\nmodels:\n  m:\n    type: ctmc\n    parameters: {lambda: 1}\n    transitions: {Up -> Down: lambda, Down -> Up: 2}"
	)
	for _, c := range []struct{ text, set, want string }{
		{"\nparameters: {rate: 1, x: 2 * rat}", "", `2:30: undefined name "rat"; did you mean "rate"?`},
		{"\nparameters: {x: sqr(2)}", "", `2:17: unknown function "sqr"; did you mean "sqrt"?`},
		{"\nparameters: {x: {value: 1, max: top}}", "", `2:33: undefined name "top"`},
		{web + "\nmeasures: {x: wbe.mttf}", "", `3:15: no component, service or model is named "wbe"; did you mean "web"?`},
		{web + "\nmeasures: {x: web.avilability}", "", `web has no "avilability"; did you mean "availability"?`},
		{web + "\nmeasures: {x: web}", "", "web is a component, not a number; write web.availability"},
		{web + "\nmeasures: {x: any(web)}", "", "any belongs in the up"},
		{web + "\nservices: {s: {up: wbe}}", "", `did you mean "web"?`},
		{web + "\nservices: {s: {up: web, predict: web.mttf * 2}}", "", "3:34: s.predict must be from 0 to 1, not 20"},
		{chain + "\nmeasures: {x: lambda}", "", `undefined name "lambda"; did you mean "m.lambda"?`},
		{chain + "\nmeasures: {x: m.availability}", "", "7:15: model m has no availability, because it has no up"},
		{chain + "\n    up: not Dwon", "", `7:13: undefined name "Dwon"; did you mean "Down"?`},
		{chain + "\n    up: [Upp]", "", `did you mean "Up"?`},
		{"\nmodels: {n: {type: spn, places: {on: 1}, transitions: {t: {in: on, rate: 1}}, up: onn}}", "", `did you mean "on"?`},
		{chain + "\nmeasures: {x: P(Up)}", "", "write MODEL.P(Up)"},
		{chain + "\n    measures: {x: P(Dwon)}", "", `7:21: undefined name "Dwon"; did you mean "Down"?`},
		{chain + "\n    measures: {x: 1 - P(Dwon)}", "", `did you mean "Down"?`},
		{chain + "\n    measures: {x: accumulated(Up)}", "", "write accumulated(expression, t)"},
		{chain + "\n    measures: {x: \"P(Up, -1)\"}", "", "a time must be finite and at least 0, not -1"},
		{chain, "m.lambda=-1", "6:31: the rate of Up -> Down must be at least 0, but lambda is -1"},
		{chain, "m.lamda=1", `no parameter is named "m.lamda"; did you mean "m.lambda"?`},
		{chain, "lambda=1", `did you mean "m.lambda"?`},
		{chain + "\n  n: {extends: m, parameters: {lamda: 2}}", "", `7:32: model m has no parameter "lamda" to override, and nothing uses n.lamda; did you mean "lambda"?`},
		{chain + "\n  n: {extends: o}\n  o: {extends: n}", "", "n -> o -> n"},
		{"\nmodels: {r: {type: rbd, blocks: {a: {model: s}}, up: a}}", "", `2:45: no component, service or model is named "s"`},
		{"\nmodels: {r: {type: rbd, blocks: {a: {model: r}}, up: a}}", "", "a cycle of references: r.availability -> r.availability"},
		{"\nmodels: {r: {type: rbd, blocks: {a: {availability: 0.9}}, up: a}}\nmeasures: {x: r.mttf}", "", "r.a has no mttf"},
		{"\nmodels: {r: {type: rbd, blocks: {a: {availability: 0.9}}, up: a}}", "r.a.availability=1.5", "must be from 0 to 1, not 1.5"},
		{"\nparameters: {a: b + 1, b: a / 2}", "", "2:14: a cycle of references: a -> b -> a; to solve it by iteration, give a parameter on it a start"},
		{"\nparameters: {a: 1, b: 1 / a}", "a=0", "2:23: 1 / a is infinite"},
		{"\nparameters: {a: 1, b: log(a)}", "a=-1", "2:23: log(a) has no value"},
		{"\nparameters: {a: 1, b: {value: 1, min: a, max: 2}}", "a=3", "the max of b is 2, which is less than its min of 3"},
		{web, "web.mttr=0", "web.mttr must be over 0, not 0"},
		{"\nparameters: {k: 2}\ncomponents: {c: {ttf: {dist: pareto, shape: k, mean: 1}, mttr: 1}}", "k=1", "3:45: c.ttf: shape must be over 1"},
	} {
		_, err := read(c.text, strings.Fields(c.set)...)
		if _, positioned := errors.AsType[*source.Error](err); !positioned || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s\n--set %s\ngot  %v\nwant %s", c.text, c.set, err, c.want)
		}
	}
}
