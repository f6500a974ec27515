package optimize_test

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nines/nines/internal/analysis/optimize"
	"github.com/nines/nines/internal/testutil/verify"
	"github.com/nines/nines/scenarios"
)

var study = flag.Bool("study", false, "run the long comparisons of search methods")

func needsStudy(t *testing.T) {
	if !*study {
		t.Skip("needs -study")
	}
}

// mashup is the problem of Matos 2016, table 5.23.
func mashup() *scenarios.Scenario {
	return verify.Must(scenarios.Parse("mashup", verify.Must(scenarios.FindExample("sensitive-grasp")).Source, nil, nil))
}

// drawnMashup is that problem with providers drawn as the source draws them.
func drawnMashup(instance uint64, providers int) *scenarios.Scenario {
	s, random := mashup(), rand.New(rand.NewPCG(instance, 2016))
	for i := range s.Problem.Choices {
		options := make([]optimize.Option, providers)
		for k := range options {
			options[k] = optimize.Option{Provider: fmt.Sprint("p", k), Values: []float64{0.85 + 0.14*random.Float64(), 1 + 4*random.Float64()}}
		}
		s.Problem.Choices[i].Options = options
	}
	return s
}

// minTheta is a mashup's true optimum, with neither the solver nor the search.
// Theta rises with each time and falls with each reliability, so it enumerates, in
// closed form, the providers that no other beats on both.
func minTheta(s *scenarios.Scenario) float64 {
	type stage struct{ reliability, time float64 }
	var fronts [][]stage
	for _, c := range s.Problem.Choices {
		var front []stage
		for _, o := range c.Options {
			if !slices.ContainsFunc(c.Options, func(p optimize.Option) bool { return p.Values[0] > o.Values[0] && p.Values[1] < o.Values[1] }) {
				front = append(front, stage{o.Values[0], o.Values[1]})
			}
		}
		fronts = append(fronts, front)
	}
	concurrent := func(first, second []stage) (pairs []stage) {
		for _, a := range first {
			for _, b := range second {
				pairs = append(pairs, stage{1 - (1-a.reliability)*(1-b.reliability), a.time + b.time - 1/(1/a.time+1/b.time)})
			}
		}
		return pairs
	}
	least, last := math.Inf(1), concurrent(fronts[3], fronts[4])
	for _, a := range fronts[0] {
		for _, b := range concurrent(fronts[1], fronts[2]) {
			for _, c := range last {
				least = min(least, (1-a.reliability*b.reliability*c.reliability)*(a.time+b.time+c.time))
			}
		}
	}
	return least
}

// budgeted is a series of slots whose better providers cost more, under a budget
// that binds: a multiple-choice knapsack.
func budgeted(instance uint64, slots, providers int) *scenarios.Scenario {
	random := rand.New(rand.NewPCG(instance, 7))
	var parameters, availabilities, costs, choices []string
	for i := range slots {
		var offers []string
		for k := range providers {
			nines := 1 + 3*random.Float64()
			offers = append(offers, fmt.Sprintf("p%d: {up: %.6f, cost: %.1f}", k, 1-math.Pow(10, -nines), 10*nines*nines*(0.7+0.6*random.Float64())))
		}
		slot := fmt.Sprint("s", i)
		parameters, choices = append(parameters, slot+"_up: 1", slot+"_cost: 0"), append(choices, slot+": {providers: {"+strings.Join(offers, ", ")+"}}")
		availabilities, costs = append(availabilities, slot+"_up"), append(costs, slot+"_cost")
	}
	return read(fmt.Sprintf("parameters: {%s}\noptimize: {minimize: 1 - %s, constraints: [%s <= %d.05], choose: {%s}}",
		strings.Join(parameters, ", "), strings.Join(availabilities, " * "), strings.Join(costs, " + "), 60*slots, strings.Join(choices, ", ")))
}

// minUnavailability solves a budgeted problem by dynamic programming over tenths.
func minUnavailability(s *scenarios.Scenario) float64 {
	best := slices.Repeat([]float64{1}, 600*len(s.Problem.Choices)+1) // by what may be spent
	for _, c := range s.Problem.Choices {
		next := make([]float64, len(best))
		for _, option := range c.Options {
			cost := int(math.Round(10 * option.Values[1]))
			for spent := cost; spent < len(best); spent++ {
				next[spent] = max(next[spent], best[spent-cost]*option.Values[0])
			}
		}
		best = next
	}
	return 1 - best[len(best)-1]
}

func gap(r *optimize.Result, optimum float64) float64 {
	if !r.Best.Feasible() {
		return math.Inf(1)
	}
	return r.Best.Objective.Value/optimum - 1
}

const exact = 1e-9

func TestGRASPFindsTheOptimumOfThePublishedProviders(t *testing.T) {
	s := mashup()
	for seed, method := range []optimize.Method{optimize.Auto, optimize.SensitiveGRASP, optimize.GRASP} {
		if r := search(t, s, uint64(seed), by(method)); math.Abs(gap(r, minTheta(s))) > exact || r.Status != optimize.Feasible {
			t.Errorf("%s: %s, %s at %s; the optimum is %v", method, r.Status, r.Best.Objective, chosen(r.Best), minTheta(s))
		}
	}
}

func TestEnumerationAgreesWithDynamicProgramming(t *testing.T) {
	for instance := range uint64(5) {
		s := budgeted(instance, 4, 7)
		if r := search(t, s, 0, optimize.Defaults()); math.Abs(gap(r, minUnavailability(s))) > exact || r.Status != optimize.Optimal || r.Solutions != 7*7*7*7 {
			t.Errorf("instance %d: %s, %s; want %v", instance, r.Status, r.Best.Objective, minUnavailability(s))
		}
	}
}

// The first design that a search records is its construction's. With all the
// greediness, the choice that matters most must be at its best there.
func TestTheSensitiveConstructionImprovesWhatMattersMost(t *testing.T) {
	for _, objective := range []string{"minimize: x + 1000 * y", "maximize: x - 1000 * y", "minimize: x / 1e30 + s.availability"} {
		limit := map[bool]int{false: 1, true: 2}[strings.Contains(objective, "s.")] // a count has no derivative
		s := read(replicas + "optimize: {" + objective + ", choose: {x: {min: 1, max: 99, step: 1}, y: {min: 1, max: 99, step: 1}, n: {min: 1, max: 9, step: 1}}}")
		settings := by(optimize.SensitiveGRASP)
		settings.Greediness, settings.Target = 1, new(1e9)
		if s.Problem.Maximize {
			settings.Target = new(-1e9)
		}
		for seed := range uint64(10) {
			if r := search(t, s, seed, settings); r.Best.Picked[limit].Values[0] != 1 || r.Solutions > 3 {
				t.Errorf("%s: began at %s, after %d solutions", objective, chosen(r.Best), r.Solutions)
			}
		}
	}
}

func TestStudyEnumeratesThePublishedProviders(t *testing.T) {
	needsStudy(t)
	s := mashup()
	r := search(t, s, 0, by(optimize.Enumerate))
	if t.Logf("%s at %s", r.Best.Objective, chosen(r.Best)); math.Abs(gap(r, minTheta(s))) > exact || r.Status != optimize.Optimal {
		t.Errorf("%s; in closed form the optimum is %v", r.Status, minTheta(s))
	}
}

// TestStudyDefaults counts how often the default search finds the true optimum.
func TestStudyDefaults(t *testing.T) {
	needsStudy(t)
	for _, c := range []struct {
		name    string
		runs    uint64
		problem func(uint64) *scenarios.Scenario
		optimum func(*scenarios.Scenario) float64
	}{
		{"table 5.23", 50, func(uint64) *scenarios.Scenario { return mashup() }, minTheta},
		{"5 x 500", 50, func(i uint64) *scenarios.Scenario { return drawnMashup(i, 500) }, minTheta},
		{"5 x 100 under a budget", 30, func(i uint64) *scenarios.Scenario { return budgeted(i, 5, 100) }, minUnavailability},
		{"15 x 10 under a budget", 30, func(i uint64) *scenarios.Scenario { return budgeted(i, 15, 10) }, minUnavailability},
	} {
		hits, worst, solutions := 0, 0.0, int64(0)
		for run := range c.runs {
			s := c.problem(run)
			r := search(t, s, run, optimize.Defaults())
			missed := gap(r, c.optimum(s))
			if worst, solutions = max(worst, missed), solutions+r.Solutions; missed < -exact {
				t.Errorf("%s, run %d: better than the optimum by %g", c.name, run, -missed)
			} else if missed <= exact {
				hits++
			}
		}
		t.Logf("%s: the optimum in %d of %d runs, at worst %.2f%% over; %d solutions a run", c.name, hits, c.runs, 100*worst, solutions/int64(c.runs))
	}
}

// compareConstructions runs the published algorithms, with no polish, on 10 drawn
// problems with some seeds each, and logs the geometric mean of what a run costs.
// Greediness 0 makes the sensitivity step a random draw, and so is its control.
func compareConstructions(t *testing.T, providers int, seeds uint64, cost func(*scenarios.Scenario, uint64, optimize.Settings) float64) {
	const instances = 10
	var control []float64
	for _, arm := range []optimize.Settings{
		{Method: optimize.SensitiveGRASP}, {Method: optimize.SensitiveGRASP, Greediness: 0.9},
		{Method: optimize.SensitiveGRASP, Greediness: 0.95}, {Method: optimize.GRASP, Greediness: 0.9},
	} {
		var logs []float64
		for instance := range uint64(instances) {
			s := drawnMashup(instance, providers)
			for seed := range seeds {
				logs = append(logs, math.Log(cost(s, instance*seeds+seed, arm)))
			}
		}
		if control == nil {
			control = logs
		}
		mean, deviation := stat.MeanStdDev(floats.SubTo(make([]float64, len(logs)), logs, control), nil)
		half := distuv.StudentsT{Sigma: 1, Nu: float64(len(logs) - 1)}.Quantile(0.975) * stat.StdErr(deviation, float64(len(logs)))
		t.Logf("%d providers, %s at %v: %.5g, which is %.3f of the control's (%.3f to %.3f)",
			providers, arm.Method, arm.Greediness, math.Exp(stat.Mean(logs, nil)), math.Exp(mean), math.Exp(mean-half), math.Exp(mean+half))
	}
}

// The cost is the solutions that it takes to come within 5% of the optimum.
func TestStudySensitivityStepToATarget(t *testing.T) {
	needsStudy(t)
	for _, providers := range []int{20, 100} {
		compareConstructions(t, providers, 10, func(s *scenarios.Scenario, seed uint64, arm optimize.Settings) float64 {
			arm.Iterations, arm.Target = 5000, new(1.05*minTheta(s))
			r := search(t, s, seed, arm)
			if r.Ending != optimize.TargetReached {
				t.Errorf("%s at %v missed the target", arm.Method, arm.Greediness)
			}
			return float64(r.Solutions)
		})
	}
}

// With 500 providers some runs never come within 5%, so the cost is the result of
// the default number of iterations, over the optimum.
func TestStudySensitivityStepOnABudget(t *testing.T) {
	needsStudy(t)
	compareConstructions(t, 500, 3, func(s *scenarios.Scenario, seed uint64, arm optimize.Settings) float64 {
		arm.Iterations = optimize.Defaults().Iterations
		missed := gap(search(t, s, seed, arm), minTheta(s))
		if missed < -exact {
			t.Errorf("%s beat the optimum by %g", arm.Method, -missed)
		}
		return 1 + missed
	})
}

// BenchmarkProviders500 is a whole default search, with a new seed each time.
func BenchmarkProviders500(b *testing.B) {
	s, worst, seed := drawnMashup(0, 500), 0.0, uint64(0)
	optimum := minTheta(s)
	for b.Loop() {
		seed++
		worst = max(worst, gap(search(b, s, seed, optimize.Defaults()), optimum))
	}
	if b.ReportMetric(100*worst, "worst-%-over-optimum"); worst > 0.05 {
		b.Errorf("a search ended %.1f%% over the optimum", 100*worst)
	}
}
