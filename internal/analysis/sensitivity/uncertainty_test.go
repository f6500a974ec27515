package sensitivity

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/nines/nines/internal/testutil/verify"
	"github.com/nines/nines/solver"
)

// gFunction is Sobol's g-function, whose indices have a closed form.
const gFunction = `
parameters:
  a: {dist: uniform, min: 0, max: 1}
  b: {dist: uniform, min: 0, max: 1}
  c: {dist: uniform, min: 0, max: 1}
measures: {y: abs(4*a - 2) * (abs(4*b - 2) + 1) / 2 * (abs(4*c - 2) + 4) / 5}`

// gPartial holds the variance that each of its factors has alone.
var gPartial = map[string]float64{"a": 1.0 / 3, "b": 1.0 / 12, "c": 1.0 / 75}

func gVariance() float64 { return (1+gPartial["a"])*(1+gPartial["b"])*(1+gPartial["c"]) - 1 }

func gTotals() map[string]float64 {
	totals := map[string]float64{}
	for name, partial := range gPartial {
		totals[name] = partial * (gVariance() + 1) / (1 + partial) / gVariance()
	}
	return totals
}

func TestSobolIndicesOfTheGFunction(t *testing.T) {
	r := analyse(t, gFunction, Request{Method: Uncertainty})
	for name, total := range gTotals() {
		e := find(t, r.Ranking, name)
		holds(t, name+"'s total index", e.Estimate, total, 0.03)
		holds(t, name+"'s first-order index", e.FirstOrder, gPartial[name]/gVariance(), 0.03)
	}
	if explained := *r.Prediction.Explained; explained > 0.01 {
		t.Errorf("a line explains %g of a symmetric function", explained)
	}
}

func TestASumOfNormals(t *testing.T) {
	r := analyse(t, `
parameters:
  a: {dist: normal, mean: 100, sd: 1}
  b: {dist: normal, mean: 100, sd: 2}
measures: {y: 3 * a - 2 * b}`, Request{Method: Uncertainty})
	p := r.Prediction
	for want, got := range map[float64]solver.Value{100 - 5*normal975: p.Low, 100: p.Median, 100 + 5*normal975: p.High} {
		assert.InDelta(t, want, got.Value, min(2*got.Error, 0.5), "a quantile")
	}
	assert.InDelta(t, 100, p.Mean.Value, 2*p.Mean.Error, "the mean")
	verify.Near(t, "the deviation", p.Deviation, 5, 0.02)
	verify.Near(t, "R²", *p.Explained, 1, 1e-9)
	for name, rho := range map[string]float64{"a": 0.6, "b": -0.8} {
		e := find(t, r.Ranking, name)
		holds(t, name, e.Estimate, rho*rho, 0.02)
		assert.InDelta(t, rho, *e.Pearson, 0.02, "Pearson")
		assert.InDelta(t, rho, *e.Regression, 0.02, "regression")
		assert.InDelta(t, 6/math.Pi*math.Asin(rho/2), *e.Spearman, 0.02, "Spearman")
	}
}

const repairs = `
parameters:
  repair: {distribution: {dist: uniform, min: 0, max: 10}, value: 2, min: 1, max: 3}
  life: {dist: uniform, min: 1e20, max: 2e20}
components:
  x: {mttf: life, mttr: repair}
measures: {y: x.availability}`

func TestARangeCutsADistributionOffAndNinesKeepTheirDigits(t *testing.T) {
	r := analyse(t, repairs, Request{Method: Uncertainty, Samples: 2000, Confidence: 0.8}, "life=1e20")
	leftOut(t, r, "life", "set to one value")
	verify.Near(t, "low", r.Prediction.Low.Complement, 2.8e-20, 0.03)
	verify.Near(t, "high", r.Prediction.High.Complement, 1.2e-20, 0.03)
	holds(t, "repair", r.Ranking[0].Estimate, 1, 0.1)
	verify.Near(t, "Spearman", *r.Ranking[0].Spearman, -1, 1e-9)
	if r.Prediction.High.Value >= 1 {
		t.Error("an availability was rounded up to 1")
	}
}

func TestAMeasureThatDoesNotVaryHasNoIndices(t *testing.T) {
	r := analyse(t, "\nparameters: {a: {dist: uniform, min: 1, max: 2}}\nmeasures: {y: a * 0.1 / a}", Request{Method: Uncertainty, Samples: 1000})
	leftOut(t, r, "a", "varies too little")
}

func TestALongTailIsWarnedOf(t *testing.T) {
	r := analyse(t, "\nparameters: {a: {dist: uniform, min: 0, max: 1}}\nmeasures: {y: 1 / a ^ 2}", Request{Method: Uncertainty, Samples: 1000})
	says(t, r.Warnings, "one draw makes up")
}

func TestTiesShareTheirRanks(t *testing.T) {
	if got := [4]float64(ranks([]float64{5, 1, 5, 9})); got != [4]float64{1.5, 0, 1.5, 3} {
		t.Errorf("ranks %v", got)
	}
}
