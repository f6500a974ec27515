package solver_test

import (
	"os"
	"testing"

	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/model/expr"
	"github.com/nines/nines/internal/testutil/verify"
	"github.com/nines/nines/scenarios"
	"github.com/nines/nines/solver"
)

// read compiles a scenario, whose first line it supplies: so text that begins
// with a line break has its own line numbers.
func read(text string, sets ...string) (*solver.Hierarchy, error) {
	return readFile([]byte("version: 1"+text), sets)
}

func readFile(text []byte, sets []string) (*solver.Hierarchy, error) {
	scenario, err := scenarios.Parse("f.yaml", text, nil, sets)
	if err != nil {
		return nil, err
	}
	return scenario.Solver, nil
}

func compile(t testing.TB, text string, sets ...string) *solver.Hierarchy {
	t.Helper()
	return verify.Must(read(text, sets...))
}

func example(t testing.TB, name string, sets ...string) *solver.Hierarchy {
	t.Helper()
	return verify.Must(readFile(verify.Must(os.ReadFile("../scenarios/examples/"+name+".yaml")), sets))
}

func plan(t testing.TB, h *solver.Hierarchy, measures ...string) *solver.Plan {
	t.Helper()
	var nodes []*expr.Node
	for _, text := range measures {
		nodes = append(nodes, verify.Must(expr.Parse(text, source.Pos{File: "measure"})))
	}
	return verify.Must(h.Plan(nodes...))
}

func solve(t testing.TB, h *solver.Hierarchy, options solver.Options, measure string) solver.Value {
	t.Helper()
	return verify.Must(plan(t, h, measure).Solve(t.Context(), options)).Values[0]
}

// expect checks measures to 12 digits.
func expect(t *testing.T, h *solver.Hierarchy, options solver.Options, want map[string]float64) {
	t.Helper()
	for measure, value := range want {
		verify.Near(t, measure, solve(t, h, options, measure).Value, value, 1e-12)
	}
}
