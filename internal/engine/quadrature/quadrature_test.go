package quadrature

import (
	"math"
	"testing"

	"github.com/nines/nines/distributions"
)

func TestIntegralOfSurvivalIsTheMean(t *testing.T) {
	var times []float64
	for i := range 300 {
		times = append(times, float64(i))
	}
	evenSteps, err := distributions.NewEmpirical(times)
	if err != nil {
		t.Fatal(err)
	}
	for _, d := range []distributions.Distribution{
		distributions.Exponential{Scale: 1e-9},
		distributions.Exponential{Scale: 1e12},
		distributions.Weibull{Shape: 0.2, Scale: 5},
		distributions.Weibull{Shape: 80, Scale: 5},
		distributions.Gamma{Shape: 0.1, Scale: 5},
		distributions.LogNormal{Mu: 3, Sigma: 4},
		distributions.Normal{Mu: 1000, Sigma: 0.01},
		distributions.Pareto{Shape: 1.1, Scale: 2},
		distributions.Uniform{Min: 3, Max: 4},
		distributions.Deterministic{Value: 7},
		distributions.Geometric{Steps: 20, Step: 0.5},
		distributions.Poisson{Steps: 0.2, Step: 3},
		evenSteps,
	} {
		a, err := MeanTime(t.Context(), 1e-13, d.Survival)
		if err != nil {
			t.Fatalf("%#v: %v", d, err)
		}
		if off := math.Abs(a.Sum - d.Mean()); !(off <= 1e-10*d.Mean() && off <= 3*a.Bound+1e-13*d.Mean()) {
			t.Errorf("%#v: %.15g ± %g, want %.15g", d, a.Sum, a.Bound, d.Mean())
		}
	}
}

func TestIntegralThatDoesNotEnd(t *testing.T) {
	if a, err := MeanTime(t.Context(), 1e-13, func(float64) float64 { return 1 }); err != nil || !math.IsInf(a.Sum, 1) {
		t.Errorf("what never fails gives %v, %v", a, err)
	}
	if a, err := MeanTime(t.Context(), 1e-13, distributions.Pareto{Shape: 1.001, Scale: 1}.Survival); err == nil {
		t.Errorf("a tail that floating point cannot reach gives %g", a.Sum)
	}
}
