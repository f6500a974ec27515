// Package distributions holds the distributions of times to failure, times to
// repair and delays: their moments, their tails, and random draws from them.
//
// Each distribution is a small value type, safe for concurrent use, whose
// methods assume that its fields are in their documented ranges. A [Builder]
// makes one from the names and keys of a scenario file, and checks the ranges.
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

	scaled(factor float64) Distribution
}

// Scale returns the distribution of factor times a draw from d, for a positive
// factor. The result has the same type as d.
func Scale(d Distribution, factor float64) Distribution { return d.scaled(factor) }
