// Package nines is the short way into the library behind the nines command. It
// loads a scenario, solves its models, runs an experiment on the real system, and
// judges measurements.
//
// The packages beside it each do one of those jobs, with more choices.
package nines

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/nines/nines/injector"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/monitor"
	"github.com/nines/nines/scenarios"
	"github.com/nines/nines/solver"
)

// Scenario is a checked scenario file. It is safe for concurrent use.
type Scenario struct{ file *scenarios.Scenario }

// Load reads a scenario file. Each of sets overrides a parameter as --set does,
// such as "web.mttr=30min". An error in the file names its line and column.
func Load(path string, sets ...string) (*Scenario, error) { return Kinds{}.Load(path, sets...) }

// Parse is Load for a scenario in memory. The name is for messages.
func Parse(name string, text []byte, sets ...string) (*Scenario, error) {
	return Kinds{}.Parse(name, text, sets...)
}

// Kinds are a program's own kinds of fault and probe, which its scenarios may name
// beside the built-in ones. See [scenarios.Reader] for how their keys are read.
type Kinds struct {
	Faults map[string]func() injector.Fault
	Probes map[string]func() monitor.Probe
}

// Load is the package's [Load] with these kinds.
func (k Kinds) Load(path string, sets ...string) (*Scenario, error) {
	return wrap(scenarios.Reader(k).Load(path, sets))
}

// Parse is the package's [Parse] with these kinds.
func (k Kinds) Parse(name string, text []byte, sets ...string) (*Scenario, error) {
	return wrap(scenarios.Reader(k).Parse(name, text, nil, sets))
}

func wrap(scenario *scenarios.Scenario, err error) (*Scenario, error) {
	if err != nil {
		return nil, err
	}
	return &Scenario{scenario}, nil
}

// Solution is the real-world value of a measure.
type Solution struct {
	Value float64
	// Low and High are the 95% interval of a simulated value, and otherwise Value
	// less and plus the error that iteration may have left.
	Low, High float64
	// Method names how it was found.
	Method   string
	Warnings []string
}

// Solve returns one of the file's measures, or any expression such as
// "shop.unavailability * 8760". Where no method can vouch for an answer, it
// returns an error.
func (s *Scenario) Solve(ctx context.Context, measure string) (Solution, error) {
	plan, err := s.plan(measure)
	if err != nil {
		return Solution{}, err
	}
	solved, err := plan.Solve(ctx, solver.Options{})
	if err != nil {
		return Solution{}, err
	}
	v := solved.Values[0]
	if !v.Simulated {
		v.Low, v.High = v.Value-v.Error, v.Value+v.Error
	}
	return Solution{Value: v.Value, Low: v.Low, High: v.High, Method: v.Method, Warnings: solved.Warnings}, nil
}

// Derivative is the exact derivative of a measure by a parameter.
type Derivative struct {
	Parameter string
	// At is the parameter's value, and Slope the derivative there.
	At, Slope float64
}

// Derivatives ranks the parameters that a measure depends on, by the size of
// At × Slope. It leaves out those that have no derivative: counts, and what acts
// through a simulated model.
func (s *Scenario) Derivatives(ctx context.Context, measure string) ([]Derivative, error) {
	plan, err := s.plan(measure)
	if err != nil {
		return nil, err
	}
	gradient, err := plan.Gradient(ctx, solver.Options{})
	if err != nil {
		return nil, err
	}
	var ranking []Derivative
	for _, d := range gradient.Derivatives[0] {
		if d.Obstacle == "" {
			ranking = append(ranking, Derivative{d.Parameter, d.At, d.Derivative})
		}
	}
	slices.SortStableFunc(ranking, func(a, b Derivative) int { return cmp.Compare(math.Abs(b.At*b.Slope), math.Abs(a.At*a.Slope)) })
	return ranking, nil
}

func (s *Scenario) plan(measure string) (*solver.Plan, error) {
	node, err := s.file.Solver.Measure(measure, source.Pos{File: "the measure"})
	if err != nil {
		return nil, err
	}
	return s.file.Solver.Plan(node)
}
