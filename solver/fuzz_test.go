package solver_test

import (
	"encoding/json"
	"math"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/model/expr"
	"github.com/nines/nines/solver"
)

const tiny = `
parameters: {p: 0.25, z: 0, k: 2, a: c.availability, r: exp(-p), x: {value: 1 - x * p, start: 0}}
components: {c: {mttf: 9, mttr: 1}, w: {ttf: {dist: weibull, shape: k, mean: 5}, mttr: p}}
services: {s: {up: c or w, predict: a * m.availability}}
models:
  m: {type: ctmc, transitions: {U -> D: p, D -> U: k, D -> L: z}, up: [U], measures: {p: P(D), e: E(p * D)}}
  d: {type: dtmc, transitions: {U -> D: p, D -> U: 1}, up: U}
  n: {type: ctmc, transitions: {U -> D: z, D -> U: 1}, up: [U]}
  b: {type: rbd, blocks: {m: {model: m, count: k}, n: {model: n}, c: {model: c}}, up: any(m) and (n or c)}
`

// FuzzMeasure solves and differentiates any expression. Its value must be a
// number, the same each time, and what its names give when solved one by one.
func FuzzMeasure(f *testing.F) {
	for _, seed := range []string{
		"1 - a * b.availability ^ k", "when(z, 1 - r, log(s.predict) - a)", "m.E(D * m.P(U, p), 2) / d.accumulated(U, k)",
		"b.mttf + b.cut_sets(k) + b.birnbaum(m) + s.reliability(x)", "derivative(m.mean_time_to(D) * m.e, p)",
		"c.mttr / (n.mttf + c.mttr) >= 1 - 0.75", "w.ttf.shape * w.unreliability(1) or not b.m.mttff",
	} {
		f.Add(seed)
	}
	h := compile(f, tiny)
	f.Fuzz(func(t *testing.T, text string) {
		n, err := expr.Parse(text[:min(len(text), 100)], source.Pos{File: "measure"})
		if err != nil {
			return
		}
		p, err := h.Plan(n)
		if err != nil {
			require.ErrorAs(t, err, new(*source.Error))
			return
		}
		solution, err := p.Solve(t.Context(), solver.Options{CheckRounding: true})
		if err != nil {
			return
		}
		value := solution.Values[0]
		require.True(t, value.Value > math.Inf(-1) && value.Error >= 0, "got %#v", value)
		require.NotContains(t, value.String(), "NaN")
		_, err = json.Marshal(value)
		require.NoError(t, err)
		if gradient, err := p.Gradient(t.Context(), solver.Options{}); err == nil {
			require.Equal(t, value, gradient.Values[0])
		}
		if want, smooth := byParts(t, h, n); smooth {
			require.InDelta(t, want, value.Value, 1e-6*max(1, math.Abs(want)))
		}
	})
}

// byParts solves each name in n alone, and does the arithmetic as it is written.
// Smooth is false where rounding the names could change the result.
func byParts(t *testing.T, h *solver.Hierarchy, n *expr.Node) (value float64, smooth bool) {
	var parts []float64
	plain := true
	n.Walk(func(inner *expr.Node) bool {
		plain = plain && !inner.Op.IsComparison() && (inner.Value == 0 || inner.Value > 1e-3 && inner.Value < 1e3)
		return !inner.IsReference()
	})
	program, err := expr.Compile(n, func(name *expr.Node) (expr.Operand, error) {
		solution, err := h.Evaluate(t.Context(), solver.Options{}, name)
		require.NoError(t, err)
		parts = append(parts, solution.Values[0].Value)
		return expr.Input(len(parts) - 1), nil
	})
	require.NoError(t, err)
	value = program.Eval(parts, nil)
	for i, part := range parts {
		for _, factor := range []float64{1 - 1e-12, 1 + 1e-12, 1} {
			parts[i] = part * factor
			plain = plain && math.Abs(program.Eval(parts, nil)-value) <= 1e-8*math.Abs(value)
		}
	}
	return value, plain && len(parts) > 0
}
