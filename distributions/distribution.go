// Package distributions holds the distributions of times to failure, times to
// repair and delays: their moments, their tails, and random draws from them.
//
// Each distribution is a small value type, safe for concurrent use, whose
// methods assume that its fields are in their documented ranges. Any type
// with the methods of [Distribution] can be used wherever one of these can.
//
// The draws for a given seed are part of the contract, because a stored run's
// schedule is made again from its seed.
package distributions

import "math/rand/v2"

// Distribution is the distribution of a time that is never negative.
type Distribution interface {
	// Mean is the expected time.
	Mean() float64
	// Variance is the variance, which is +Inf for a heavy enough tail.
	Variance() float64
	// CDF is the probability of a time of at most t.
	CDF(t float64) float64
	// Survival is the probability of a time over t. It is not computed as
	// 1 - CDF, so it keeps its digits far into the tail.
	Survival(t float64) float64
	// Quantile is the least time whose CDF reaches p, for p in [0, 1].
	Quantile(p float64) float64
	// Sample draws a time.
	Sample(r *rand.Rand) float64
}

// Scale returns the distribution of factor times a draw from d, for a positive
// factor. For this package's distributions, the result has the same type as d.
func Scale(d Distribution, factor float64) Distribution {
	switch d.(type) { // by exact type: a caller's type may embed one of these and override its methods
	case Exponential, Gamma, Weibull, LogNormal, Normal, Pareto, Uniform, Triangular, Geometric, Poisson, Deterministic, Empirical:
		return d.(scalable).scaled(factor)
	}
	return scaled{d, factor}
}

type scalable interface {
	scaled(factor float64) Distribution
}

// scaled is a caller's distribution on another scale.
type scaled struct {
	base   Distribution
	factor float64
}

func (d scaled) Mean() float64               { return d.factor * d.base.Mean() }
func (d scaled) Variance() float64           { return d.factor * d.factor * d.base.Variance() }
func (d scaled) CDF(t float64) float64       { return d.base.CDF(t / d.factor) }
func (d scaled) Survival(t float64) float64  { return d.base.Survival(t / d.factor) }
func (d scaled) Quantile(p float64) float64  { return d.factor * d.base.Quantile(p) }
func (d scaled) Sample(r *rand.Rand) float64 { return d.factor * d.base.Sample(r) }
