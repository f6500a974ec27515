package optimize_test

import (
	"context"
	"errors"
	"math"
	"reflect"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/nines/nines/internal/analysis/optimize"
	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/model/expr"
	"github.com/nines/nines/internal/testutil/verify"
	"github.com/nines/nines/scenarios"
	"github.com/nines/nines/solver"
)

func read(text string) *scenarios.Scenario {
	return verify.Must(scenarios.Parse("f", []byte("version: 1\n"+text), nil, nil))
}

func search(t testing.TB, s *scenarios.Scenario, seed uint64, settings optimize.Settings) *optimize.Result {
	return verify.Must(optimize.Run(t.Context(), s.Solver, solver.Options{Seed: seed}, s.Problem, settings))
}

func by(method optimize.Method) optimize.Settings {
	settings := optimize.Defaults()
	settings.Method = method
	return settings
}

func chosen(d optimize.Design) string {
	var labels []string
	for _, option := range d.Picked {
		labels = append(labels, option.String())
	}
	return strings.Join(labels, " ")
}

const replicas = `
parameters: {n: 1, x: 1, y: 1}
components: {web: {mttf: 9, mttr: 1, count: n}}
services: {s: {up: any(web)}}
`

func TestWhatASearchClaims(t *testing.T) {
	for _, c := range []struct {
		name, problem string
		status        optimize.Status
		best, warning string
	}{
		{"the least that meets a bound exactly", "{minimize: n, constraints: [s.availability >= 0.999], choose: {n: {min: 1, max: 9, step: 1}}}", optimize.Optimal, "3", ""},
		{"availabilities that round to 1", "{maximize: s.availability, choose: {n: {values: [20, 30, 25]}}}", optimize.Optimal, "30", ""},
		{"a bound past sixteen nines", "{minimize: n, constraints: [s.unavailability < 2e-25], choose: {n: {min: 1, max: 40, step: 1}}}", optimize.Optimal, "25", ""},
		{"the file's requirements", "{maximize: n, choose: {n: {values: [1, 2, 3]}}}\nrequirements: [n < 3]", optimize.Optimal, "2", ""},
		{"a tie goes to more slack", "{minimize: n, constraints: [x >= 1], choose: {n: {values: [1]}, x: {values: [1, 3, 2]}}}", optimize.Optimal, "1 3", ""},
		{"infeasible, with the nearest", "{minimize: n, constraints: [s.availability > 0.9999], choose: {n: {values: [1, 3, 2]}}}", optimize.Infeasible, "3", ""},
		{"a range proves nothing", "{minimize: x, constraints: [x > 2], choose: {x: {min: 0, max: 1}}}", optimize.NotFound, "1", ""},
		{"nor does a failure", "{maximize: s.availability, choose: {n: {values: [1, 2, 2.5]}}}", optimize.Feasible, "2", "1 of the designs could not be solved"},
		{"a choice of no effect", "{minimize: n, choose: {n: {values: [1]}, x: {values: [1, 2]}}}", optimize.Optimal, "1 1", "refers to x"},
		{"the end of a range", "{maximize: x - y, choose: {x: {min: 0, max: 7}, y: {min: 1e-6, max: 1, log: true}}}", optimize.Feasible, "7 1e-06", ""},
	} {
		r := search(t, read(replicas+"optimize: "+c.problem), 1, optimize.Defaults())
		warnings := strings.Join(r.Warnings, "; ")
		if r.Status != c.status || chosen(r.Best) != c.best || !strings.Contains(warnings, c.warning) || c.warning == "" && warnings != "" {
			t.Errorf("%s: %s at %s, with warnings %q", c.name, r.Status, chosen(r.Best), warnings)
		}
	}
}

// The greatest x y n under x + 2 y + n <= 10 is 3.5 × 1.75 × 3, by Lagrange's method.
func TestRangesFollowTheEdgeOfABudget(t *testing.T) {
	s := read(replicas + `optimize:
  maximize: x * y * n
  constraints: [x + 2 * y + n <= 10]
  choose: {x: {min: 0, max: 10}, y: {min: 0.01, max: 10, log: true}, n: {min: 1, max: 5, step: 1}}`)
	for seed, method := range []optimize.Method{optimize.Auto, optimize.Auto, optimize.SensitiveGRASP, optimize.GRASP} {
		r := search(t, s, uint64(seed), by(method))
		x, y, n := r.Best.Picked[0].Values[0], r.Best.Picked[1].Values[0], r.Best.Picked[2].Values[0]
		if math.Abs(r.Best.Objective.Value/18.375-1) > 1e-5 || x+2*y+n > 10+1e-12 || r.Best.Objective.Value != x*y*n {
			t.Errorf("%s: %s at %s", method, r.Best.Objective, chosen(r.Best))
		}
	}
	if _, err := optimize.Run(t.Context(), s.Solver, solver.Options{}, s.Problem, by(optimize.Enumerate)); err == nil {
		t.Error("a range was enumerated")
	}
}

const simulated = `
parameters: {repair: 1}
models:
  m:
    type: spn
    places: {up: 1}
    transitions:
      fail: {in: up, delay: {dist: weibull, shape: 2, mean: 4}}
      mend: {out: up, inhibit: up, delay: {dist: lognormal, mean: repair, sd: 1}}
    up: up
optimize: {maximize: m.availability, choose: {repair: {values: [4, 1, 2]}}}`

func TestASimulatedWinnerIsNotProvenAndIsSimulatedAgain(t *testing.T) {
	s := read(simulated)
	options := solver.Options{Seed: 1, Method: engine.Simulation, Precision: 0.05}
	r := verify.Must(optimize.Run(t.Context(), s.Solver, options, s.Problem, optimize.Defaults()))
	options.Set = map[string]float64{"repair": 1}
	won := verify.Must(s.Solver.Evaluate(t.Context(), options, s.Problem.Objective)).Values[0]
	if got := r.Best.Objective; r.Status != optimize.Feasible || chosen(r.Best) != "1" || got.Value == won.Value || math.Abs(got.Value-0.8) > 0.08 {
		t.Errorf("%s at %s is %v, and won with %v", r.Status, chosen(r.Best), got, won)
	}
}

func TestASearchDependsOnItsSeedAlone(t *testing.T) {
	s := budgeted(1, 5, 12)
	for _, method := range []optimize.Method{optimize.SensitiveGRASP, optimize.GRASP} {
		settings := by(method)
		settings.Iterations = 6
		one := verify.Must(optimize.Run(t.Context(), s.Solver, solver.Options{Workers: 1}, s.Problem, settings))
		many := verify.Must(optimize.Run(t.Context(), s.Solver, solver.Options{Workers: 5}, s.Problem, settings))
		if !reflect.DeepEqual(one, many) {
			t.Errorf("%s: %s in %d solutions, but with more cores %s in %d", method, chosen(one.Best), one.Solutions, chosen(many.Best), many.Solutions)
		}
	}
}

// after returns options that call stop once some solutions are done.
func after(solutions int64, stop func()) solver.Options {
	return solver.Options{Workers: 1, Progress: func(p engine.Progress) {
		if p.Done >= solutions {
			stop()
		}
	}}
}

func TestASearchThatIsStoppedKeepsItsBest(t *testing.T) {
	s := mashup()
	for _, method := range []optimize.Method{optimize.Enumerate, optimize.SensitiveGRASP, optimize.GRASP} {
		ctx, cancel := context.WithCancel(t.Context())
		r, err := optimize.Run(ctx, s.Solver, after(50, cancel), s.Problem, by(method))
		if !errors.Is(err, context.Canceled) || r.Ending != optimize.Interrupted || r.Status != optimize.Feasible || r.Solutions > 52 || r.Failures > 0 {
			t.Errorf("%s: %+v, %v", method, r, err)
		}
	}
	settings := by(optimize.Enumerate)
	settings.TimeLimit = time.Second
	synctest.Test(t, func(t *testing.T) {
		r := verify.Must(optimize.Run(t.Context(), s.Solver, after(50, func() { time.Sleep(time.Minute) }), s.Problem, settings))
		if r.Ending != optimize.OutOfTime || r.Status != optimize.Feasible {
			t.Errorf("out of time: %+v", r)
		}
	})
	settings = optimize.Defaults()
	settings.Target = new(0.3)
	if r := search(t, s, 1, settings); r.Ending != optimize.TargetReached || r.Best.Objective.Value > 0.3 || r.Solutions > 500 {
		t.Errorf("with a target: %+v", r)
	}
}

func sweep(ctx context.Context, options solver.Options, measure string, vary ...string) (*optimize.Grid, error) {
	s := read(replicas + "requirements: [x < 0.25]")
	return optimize.Sweep(ctx, s.Solver, options, verify.Must(s.Vary(vary)), []*expr.Node{verify.Must(expr.Parse(measure, source.Pos{}))})
}

func TestASweepSolvesEveryPointInOrder(t *testing.T) {
	grid := verify.Must(sweep(t.Context(), solver.Options{}, "x * s.unavailability", "n=2,-1,3", "x=0.1..0.3:step=0.1"))
	for i, row := range grid.Rows {
		n, x := []float64{2, -1, 3}[i/3], []float64{0.1, 0.2, 0.3}[i%3]
		switch {
		case row.Picked[0].Values[0] != n || row.Picked[1].Values[0] != x || (row.Err != nil) != (n < 0):
			t.Errorf("row %d is %+v", i, row)
		case n > 0 && (math.Abs(row.Values[0].Value/(x*math.Pow(0.1, n))-1) > 1e-12 || (row.Requirements == solver.Met) != (x < 0.25)):
			t.Errorf("at %v, %v: %+v", n, x, row)
		}
	}
	if len(grid.Rows) != 9 {
		t.Errorf("%d rows", len(grid.Rows))
	}
}

func TestTheValuesOfARange(t *testing.T) {
	for vary, want := range map[string]string{
		"x=1e-6..1:log:points=4":   "1e-06 0.0001 0.01 1",
		"x=-0.3..0.1:step=0.1":     "-0.3 -0.2 -0.1 0 0.1",
		"x=1..10:step=4":           "1 5 9",
		"x=0.0..1":                 "0 0.1 0.2 0.3 0.4 0.5 0.6 0.7 0.8 0.9 1",
		"x=0.99999..1:points=3":    "0.99999 0.999995 1",
		"x=20min..1h:step=20min":   "0.3333333333 0.6666666667 1",
		"x=0.9999999..1:step=5e-8": "0.9999999 0.99999995 1",
		"x=5..5":                   "5",
	} {
		grid := verify.Must(sweep(t.Context(), solver.Options{}, "x", vary))
		if got := chosen(optimize.Design{Picked: grid.Choices[0].Options}); got != want {
			t.Errorf("%s: got %s, want %s", vary, got, want)
		}
	}
	for _, vary := range [][]string{{"x=1..2000", "y=1..2000"}, {"x"}, {"x=1,2", "x=3"}, {"z=1"}} {
		if _, err := sweep(t.Context(), solver.Options{}, "x", vary...); !errors.As(err, new(*source.Error)) {
			t.Errorf("%v: %v", vary, err)
		}
	}
}

func TestAnInterruptedSweepKeepsWhatItSolved(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	grid, err := sweep(ctx, after(3, cancel), "x", "x=1..100")
	if !errors.Is(err, context.Canceled) || grid.Rows[2].Values[0].Value != 3 || grid.Rows[3].Values != nil || grid.Rows[3].Err != nil {
		t.Errorf("%+v, %v", grid.Rows[:4], err)
	}
}
