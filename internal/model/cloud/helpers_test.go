package cloud_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/model/expr"
	"github.com/nines/nines/internal/testutil/verify"
	"github.com/nines/nines/scenarios"
	"github.com/nines/nines/solver"
)

// read compiles a scenario, whose first line it supplies.
func read(t testing.TB, text string, sets ...string) *solver.Hierarchy {
	t.Helper()
	scenario, err := scenarios.Parse("f.yaml", []byte("version: 1"+text), nil, sets)
	require.NoError(t, err)
	return scenario.Solver
}

func example(t testing.TB, name string, sets ...string) *solver.Hierarchy {
	t.Helper()
	found, err := scenarios.FindExample(name)
	require.NoError(t, err)
	scenario, err := scenarios.Parse(name, found.Source, nil, sets)
	require.NoError(t, err)
	return scenario.Solver
}

func plan(t testing.TB, h *solver.Hierarchy, measures ...string) *solver.Plan {
	t.Helper()
	var nodes []*expr.Node
	for _, text := range measures {
		n, err := expr.Parse(text, source.Pos{File: "measure"})
		require.NoError(t, err)
		nodes = append(nodes, n)
	}
	p, err := h.Plan(nodes...)
	require.NoError(t, err)
	return p
}

func solve(t testing.TB, h *solver.Hierarchy, options solver.Options, measures ...string) solver.Solution {
	t.Helper()
	solution, err := plan(t, h, measures...).Solve(t.Context(), options)
	require.NoError(t, err)
	return solution
}

func value(t testing.TB, h *solver.Hierarchy, measure string) float64 {
	t.Helper()
	return solve(t, h, solver.Options{}, measure).Values[0].Value
}

// expect checks measures to 9 digits, and that they come with no warning.
func expect(t *testing.T, h *solver.Hierarchy, want map[string]float64) {
	t.Helper()
	for measure, number := range want {
		solution := solve(t, h, solver.Options{}, measure)
		verify.Near(t, measure, solution.Values[0].Value, number, 1e-9)
		if len(solution.Warnings) > 0 {
			t.Errorf("%s: %q", measure, solution.Warnings)
		}
	}
}

// checkDerivatives compares a measure's derivatives with central differences.
func checkDerivatives(t *testing.T, h *solver.Hierarchy, measure string, parameters ...string) {
	t.Helper()
	p := plan(t, h, measure)
	gradient, err := p.Gradient(t.Context(), solver.Options{})
	require.NoError(t, err)
	byName := map[string]solver.Derivative{}
	for _, d := range gradient.Derivatives[0] {
		byName[d.Parameter] = d
	}
	for _, name := range parameters {
		d, ok := byName[name]
		if !ok || d.Obstacle != "" || d.Derivative == 0 {
			t.Errorf("%s by %s: %+v", measure, name, d)
			continue
		}
		at := func(factor float64) float64 {
			solution, err := p.Solve(t.Context(), solver.Options{Set: map[string]float64{name: d.At * factor}})
			require.NoError(t, err)
			return solution.Values[0].Value
		}
		verify.Near(t, measure+" by "+name, d.Derivative, (at(1.0001)-at(0.9999))/(0.0002*d.At), 1e-4)
	}
}
