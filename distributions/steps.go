package distributions

import (
	"math"
	"math/rand/v2"
	"sort"

	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat/distuv"
)

// wholeSteps is the number of steps that fit in t. It forgives the rounding
// that makes 0.3 / 0.1 fall short of 3.
func wholeSteps(t, step float64) float64 { return math.Floor(t / step * (1 + 0x1p-50)) }

// Geometric is a whole number of steps, from 1, each of which is the last with
// the same probability. Steps, the mean number, is at least 1, and Step, the
// length of each, is positive.
type Geometric struct{ Steps, Step float64 }

func (d Geometric) Mean() float64              { return d.Steps * d.Step }
func (d Geometric) Variance() float64          { return d.Steps * (d.Steps - 1) * d.Step * d.Step }
func (d Geometric) CDF(t float64) float64      { return -math.Expm1(-d.cumulativeHazard(t)) }
func (d Geometric) Survival(t float64) float64 { return math.Exp(-d.cumulativeHazard(t)) }

func (d Geometric) Quantile(p float64) float64 {
	return d.reach(-math.Log1p(-p) * (1 - 0x1p-50))
}

func (d Geometric) Sample(r *rand.Rand) float64 { return d.reach(r.ExpFloat64()) }

// hazard is what each step adds to the cumulative hazard.
func (d Geometric) hazard() float64 { return -math.Log1p(-1 / d.Steps) }

func (d Geometric) cumulativeHazard(t float64) float64 {
	if steps := wholeSteps(t, d.Step); steps > 0 {
		return steps * d.hazard()
	}
	return 0
}

// reach returns the first time at which the cumulative hazard is reached.
func (d Geometric) reach(cumulativeHazard float64) float64 {
	if d.Steps == 1 {
		return d.Step
	}
	return max(1, math.Ceil(cumulativeHazard/d.hazard())) * d.Step
}

func (d Geometric) scaled(factor float64) Distribution { return Geometric{d.Steps, d.Step * factor} }

// Poisson is a Poisson number of steps, from 0. Steps, the mean number, and
// Step, the length of each, are positive.
type Poisson struct{ Steps, Step float64 }

func (d Poisson) Mean() float64     { return d.Steps * d.Step }
func (d Poisson) Variance() float64 { return d.Steps * d.Step * d.Step }

func (d Poisson) CDF(t float64) float64 {
	switch steps := wholeSteps(t, d.Step); {
	case steps < 0:
		return 0
	case math.IsInf(steps, 1):
		return 1
	default:
		return mathext.GammaIncRegComp(steps+1, d.Steps)
	}
}

func (d Poisson) Survival(t float64) float64 {
	steps := wholeSteps(t, d.Step)
	if steps < 0 || math.IsInf(steps, 1) {
		return 1 - d.CDF(t)
	}
	return mathext.GammaIncReg(steps+1, d.Steps)
}

func (d Poisson) Quantile(p float64) float64 {
	if p >= 1 {
		return math.Inf(1)
	}
	beyond := int(d.Steps + 10*math.Sqrt(d.Steps) + 40) // the tail past this is under 1e-16
	return d.Step * float64(sort.Search(beyond, func(steps int) bool {
		return mathext.GammaIncRegComp(float64(steps)+1, d.Steps) >= p
	}))
}

func (d Poisson) Sample(r *rand.Rand) float64 {
	return distuv.Poisson{Lambda: d.Steps, Src: r}.Rand() * d.Step
}

func (d Poisson) scaled(factor float64) Distribution { return Poisson{d.Steps, d.Step * factor} }
