package structure_test

import (
	"math"
	"testing"

	"github.com/nines/nines/distributions"
	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/engine/enginetest"
	"github.com/nines/nines/internal/engine/structure"
	"github.com/nines/nines/internal/testutil/verify"
)

// exponential is a lifetime whose mean is in this slot.
type exponential int

func (slot exponential) Bind(inputs []float64) (func(float64) (float64, float64), error) {
	d := distributions.Exponential{Scale: inputs[slot]}
	return func(t float64) (float64, float64) { return d.Survival(t), d.CDF(t) }, nil
}

func (slot exponential) Backward(inputs []float64, t, weight float64, gradient []float64) error {
	mean := inputs[slot]
	gradient[slot] -= weight * t / (mean * mean) * math.Exp(-t/mean)
	return nil
}

func TestFirstFailureAndItsGradient(t *testing.T) {
	const a, b = 100.0, 1e9
	body, scope := diagram("a*2 b", "any(a) and b")
	slotA, slotB := scope.Set("a.mttf", a), scope.Set("b.mttf", b)
	scope.Lifetimes = map[string]engine.Lifetime{"a": exponential(slotA), "b": exponential(slotB)}
	m := compileRBD(t, body, scope, "mttff")
	one, both := 1/a+1/b, 2/a+1/b
	verify.Near(t, "mttff", solve(t, m, scope.Inputs, 1)[0], 2/one-1/both, 1e-12)

	gradient := make([]float64, len(scope.Inputs))
	if err := m.(engine.Differentiable).Backward(t.Context(), scope.Inputs, []float64{1}, enginetest.Options(), gradient); err != nil {
		t.Fatal(err)
	}
	verify.Near(t, "by a", gradient[slotA], (2/(one*one)-2/(both*both))/(a*a), 1e-10)
	verify.Near(t, "by b", gradient[slotB], (2/(one*one)-1/(both*both))/(b*b), 1e-10)
}

func TestUnreliabilityKeepsItsDigits(t *testing.T) {
	body, scope := diagram("a*3", "any(a)")
	scope.Set("a.reliability(1)", 1-1e-9)
	failed := scope.Set("a.unreliability(1)", 1e-9)
	m, err := structure.CompileRBD(body, scope, []engine.Query{{Kind: engine.Unreliability, Time: enginetest.Parse("1")}})
	if err != nil {
		t.Fatal(err)
	}
	verify.Near(t, "unreliability", solve(t, m, scope.Inputs, 1)[0], 1e-27, 1e-14)

	gradient := make([]float64, len(scope.Inputs))
	if err := m.(engine.Differentiable).Backward(t.Context(), scope.Inputs, []float64{1}, enginetest.Options(), gradient); err != nil {
		t.Fatal(err)
	}
	verify.Near(t, "derivative", gradient[failed], 3e-18, 1e-14)
}
