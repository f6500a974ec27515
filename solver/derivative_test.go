package solver_test

import (
	"math"
	"strings"
	"testing"

	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/solver"
)

func TestDerivativeFunction(t *testing.T) {
	h := compile(t, `
parameters: {fail: 1, n: 1, unused: 2}
components: {disk: {mttf: 3, mttr: 1}}
models:
  m:
    type: spn
    parameters: {mend: 3}
    places: {p: n}
    transitions: {f: {in: p, rate: fail}, r: {out: p, inhibit: p, rate: mend}}
    measures: {by_mend: "derivative(P(p), mend)"}
`)
	solve := func(text string) (float64, error) {
		n, err := h.Measure(text, source.Pos{})
		if err != nil {
			return 0, err
		}
		solution, err := h.Evaluate(t.Context(), solver.Options{Set: map[string]float64{"fail": 2}}, n)
		if err != nil {
			return 0, err
		}
		return solution.Values[0].Value, nil
	}
	for text, want := range map[string]float64{
		"m.by_mend": 2.0 / 25, "derivative(m.P(p), fail)": -3.0 / 25, "derivative(m.P(p), unused)": 0,
		"derivative(fail ^ 3, fail)": 12, "derivative(disk.availability, disk.mttr)": -3.0 / 16,
	} {
		if got, err := solve(text); err != nil || math.Abs(got-want) > 1e-12 {
			t.Errorf("%s = %g, %v; want %g", text, got, err, want)
		}
	}
	for text, want := range map[string]string{
		"derivative(m.P(p), n)": "structural", "derivative(m.by_mend, fail)": "second derivatives",
		"derivative(m.P(p), fial)": "no parameter", "derivative(fail, 2)": "write derivative(",
	} {
		if _, err := solve(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}
