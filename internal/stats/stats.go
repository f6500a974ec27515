// Package stats holds the confidence intervals and tests that judging and
// fitting share. An alpha is that of a two-sided interval.
package stats

import (
	"math"

	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat/distuv"
)

// NormalQuantile gives the critical value of a two-sided test.
func NormalQuantile(alpha float64) float64 { return -distuv.UnitNormal.Quantile(alpha / 2) }

// StudentQuantile is the same for a variance that was estimated.
func StudentQuantile(alpha float64, freedom int) float64 {
	z, n := NormalQuantile(alpha), float64(max(1, freedom))
	if n < max(5, 2*z*z) {
		return -distuv.StudentsT{Sigma: 1, Nu: n}.Quantile(alpha / 2)
	}
	// Fisher's expansion (Abramowitz and Stegun, 26.7.5) is good to 0.03% here.
	s := z * z
	return z * (1 + ((s+1)/4+(((5*s+16)*s+3)/96+(((3*s+19)*s+17)*s-15)/384/n)/n)/n)
}

// SequentialAlpha is the level to use after n outages so that, over all interim
// analyses together, the interval misses with probability alpha. It is Robbins's
// normal-mixture boundary, which a random walk ever crosses with that
// probability, set to be tightest at some 50 outages.
func SequentialAlpha(alpha float64, outages int) float64 {
	const mixing = 6
	n := float64(max(outages, mixing))
	z := math.Sqrt((1 + mixing/n) * (math.Log1p(n/mixing) - 2*math.Log(alpha)))
	return 2 * distuv.UnitNormal.Survival(z)
}

// PoissonTail is the probability of at least count events, where mean are expected.
func PoissonTail(count int, mean float64) float64 {
	if count <= 0 {
		return 1
	}
	return mathext.GammaIncReg(float64(count), mean)
}

// BatchSize returns how many neighbouring residuals to add up so that the sums
// are not correlated and there are at most limit of them.
func BatchSize(residuals []float64, limit int) int {
	const minBatches = 12
	size := (len(residuals) + limit - 1) / limit
	for len(residuals)/(2*size) >= minBatches && Correlated(BatchSums(residuals, size)) {
		size *= 2
	}
	return size
}

// BatchSums adds up runs of size values. Those left over join the last run.
func BatchSums(values []float64, size int) []float64 {
	if size == 1 {
		return values
	}
	sums := make([]float64, len(values)/size)
	for i, value := range values {
		sums[min(i/size, len(sums)-1)] += value
	}
	return sums
}

// Correlated tests residuals of mean zero for a positive lag-1 autocorrelation.
func Correlated(residuals []float64) bool {
	var squares, products float64
	for i, r := range residuals {
		squares += r * r
		if i > 0 {
			products += r * residuals[i-1]
		}
	}
	return products > 1.645*squares/math.Sqrt(float64(len(residuals)))
}

// MinSpread is what to allow for when the residuals show less.
type MinSpread struct {
	Variance float64
	// Shortfall and Excess are the sizes of a low and of a high term.
	Shortfall, Excess float64
}

// Margins returns how far the mean of a sum may lie below and above it, from
// the residuals of its terms. A few large terms make a sum skewed, so each side
// allows for one more term like the largest seen on that side, and takes the
// quantile of a gamma law in place of a normal one. That is Fay and Feuer's
// interval for a weighted sum of Poisson counts, to the first Cornish-Fisher term.
func Margins(residuals []float64, least MinSpread, alpha float64) (below, above float64) {
	var squares float64
	for _, r := range residuals {
		squares += r * r
		least.Shortfall, least.Excess = max(least.Shortfall, -r), max(least.Excess, r)
	}
	n := float64(len(residuals))
	variance := max(least.Variance, squares*n/max(1, n-1))
	t, z := StudentQuantile(alpha, len(residuals)-1), NormalQuantile(alpha)
	margin := func(term float64) float64 { return term*(z*z+2)/3 + t*math.Sqrt(variance+term*term) }
	return margin(least.Shortfall), margin(least.Excess)
}

// F is the published interval (Silva 2016, 3.5.1), for unavailability.
// With n outages, downtime over uptime divided by its true value is F(2n, 2n)
// when both times are exponential.
func F(outages int, up, down, alpha float64) (low, high float64) {
	n := float64(outages)
	var q float64 // the upper quantile; the lower one is its inverse
	if outages < 10_000 {
		p := mathext.InvRegIncBeta(n, n, alpha/2)
		q = (1 - p) / p
	} else {
		q = math.Exp(NormalQuantile(alpha) * math.Sqrt(2*(1/n+1/(2*n*n))))
	}
	return down / (up*q + down), down * q / (up + down*q)
}

// TrialsToExclude is how many trials must pass to exclude a defect that strikes a
// share of them: so many that it would have struck, at a confidence. It is 0 for a
// share of 0.
func TrialsToExclude(share, confidence float64) int {
	if share == 0 {
		return 0
	}
	return int(min(math.MaxInt32, math.Ceil(math.Log(1-confidence)/math.Log1p(-share))))
}
