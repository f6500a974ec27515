package distributions

import (
	"math"
	"math/rand/v2"
)

// Weibull has a positive Shape and Scale. Its hazard falls with age for a
// Shape under 1, and rises for one over 1.
type Weibull struct{ Shape, Scale float64 }

func (d Weibull) Mean() float64 { return d.Scale * math.Gamma(1+1/d.Shape) }

func (d Weibull) Variance() float64 {
	first, _ := math.Lgamma(1 + 1/d.Shape)
	second, _ := math.Lgamma(1 + 2/d.Shape)
	return d.Mean() * d.Mean() * math.Expm1(second-2*first)
}

func (d Weibull) CDF(t float64) float64      { return -math.Expm1(-d.cumulativeHazard(t)) }
func (d Weibull) Survival(t float64) float64 { return math.Exp(-d.cumulativeHazard(t)) }
func (d Weibull) Quantile(p float64) float64 { return d.Scale * math.Pow(-math.Log1p(-p), 1/d.Shape) }
func (d Weibull) Sample(r *rand.Rand) float64 {
	return d.Scale * math.Exp(math.Log(r.ExpFloat64())/d.Shape)
}

func (d Weibull) cumulativeHazard(t float64) float64 { return math.Pow(max(t, 0)/d.Scale, d.Shape) }

func (d Weibull) scaled(factor float64) Distribution { return Weibull{d.Shape, d.Scale * factor} }
