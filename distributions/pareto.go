package distributions

import (
	"math"
	"math/rand/v2"
)

// Pareto is the type I Pareto distribution. Shape is over 1, so that it has a
// mean, and Scale, its least value, is positive.
type Pareto struct{ Shape, Scale float64 }

func (d Pareto) Mean() float64 { return d.Scale * d.Shape / (d.Shape - 1) }

func (d Pareto) Variance() float64 {
	if d.Shape <= 2 {
		return math.Inf(1)
	}
	return d.Mean() * d.Mean() / (d.Shape * (d.Shape - 2))
}

func (d Pareto) CDF(t float64) float64       { return -math.Expm1(-d.cumulativeHazard(t)) }
func (d Pareto) Survival(t float64) float64  { return math.Exp(-d.cumulativeHazard(t)) }
func (d Pareto) Quantile(p float64) float64  { return d.Scale * math.Exp(-math.Log1p(-p)/d.Shape) }
func (d Pareto) Sample(r *rand.Rand) float64 { return d.Scale * math.Exp(r.ExpFloat64()/d.Shape) }

func (d Pareto) cumulativeHazard(t float64) float64 {
	return d.Shape * math.Log1p(max(t-d.Scale, 0)/d.Scale)
}

func (d Pareto) scaled(factor float64) Distribution { return Pareto{d.Shape, d.Scale * factor} }
