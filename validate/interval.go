package validate

import (
	"math"
	"time"

	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat/distuv"
)

// bounds is an estimate with its confidence interval.
type bounds struct{ estimate, low, high float64 }

// probability keeps bounds between 0 and 1.
func (b bounds) probability() bounds {
	clip := func(p float64) float64 { return min(1, max(0, p)) }
	return bounds{clip(b.estimate), clip(b.low), clip(b.high)}
}

// A cycle is an outage with the uptime before it, in seconds.
type cycle struct {
	end      time.Duration
	up, down float64
	// expected is the downtime that the control expects. Only pairing sets it.
	expected float64
}

func sumCycles(cycles []cycle) (total cycle) {
	for _, c := range cycles {
		total.add(c)
	}
	return total
}

func (c *cycle) add(other cycle) {
	c.end, c.up, c.down, c.expected = other.end, c.up+other.up, c.down+other.down, c.expected+other.expected
}

// fInterval is the published interval (Silva 2016, 3.5.1), for unavailability.
// With n outages, downtime over uptime divided by its true value is F(2n, 2n)
// when both times are exponential.
func fInterval(outages int, up, down, alpha float64) bounds {
	n := float64(outages)
	var q float64 // the upper quantile; the lower one is its inverse
	if outages < 10_000 {
		p := mathext.InvRegIncBeta(n, n, alpha/2)
		q = (1 - p) / p
	} else {
		q = math.Exp(normalQuantile(alpha) * math.Sqrt(2*(1/n+1/(2*n*n))))
	}
	return bounds{down / (up + down), down / (up*q + down), down * q / (up + down*q)}
}

// unbrokenBound bounds the long-run share of a state that was never seen, in
// the time that the other state was. Visits to it come at no more than the
// Poisson limit for a count of zero, and are taken to last stay seconds.
//
// With no idea of their length, all that can be said is that the system began
// in the other state, whose share is therefore at least alpha/2.
func unbrokenBound(observed, stay, alpha float64) float64 {
	if stay <= 0 {
		return 1 - alpha/2
	}
	unseen := -math.Log(alpha/2) * stay
	return unseen / (observed + unseen)
}

// normalQuantile and studentQuantile give the critical value of a two-sided test.
func normalQuantile(alpha float64) float64 { return -distuv.UnitNormal.Quantile(alpha / 2) }

func studentQuantile(alpha float64, freedom int) float64 {
	z, n := normalQuantile(alpha), float64(max(1, freedom))
	if n < max(5, 2*z*z) {
		return -distuv.StudentsT{Sigma: 1, Nu: n}.Quantile(alpha / 2)
	}
	// Fisher's expansion (Abramowitz and Stegun, 26.7.5) is good to 0.03% here.
	s := z * z
	return z * (1 + ((s+1)/4+(((5*s+16)*s+3)/96+(((3*s+19)*s+17)*s-15)/384/n)/n)/n)
}

// sequentialAlpha is the level to use after n outages so that, over all looks
// together, the interval misses with probability alpha. It is Robbins's
// normal-mixture boundary, which a random walk ever crosses with that
// probability, set to be tightest at some 50 outages.
func sequentialAlpha(alpha float64, outages int) float64 {
	const mixing = 6
	n := float64(max(outages, mixing))
	z := math.Sqrt((1 + mixing/n) * (math.Log1p(n/mixing) - 2*math.Log(alpha)))
	return 2 * distuv.UnitNormal.Survival(z)
}

// poissonTail is the probability of at least count events, where mean are expected.
func poissonTail(count int, mean float64) float64 {
	if count <= 0 {
		return 1
	}
	return mathext.GammaIncReg(float64(count), mean)
}

// batchSize returns how many neighbouring residuals to add up so that the sums
// are not correlated and there are at most limit of them.
func batchSize(residuals []float64, limit int) int {
	const fewestBatches = 12
	size := (len(residuals) + limit - 1) / limit
	for len(residuals)/(2*size) >= fewestBatches && correlated(batchSums(residuals, size)) {
		size *= 2
	}
	return size
}

// batchSums adds up runs of size values. Those left over join the last run.
func batchSums(values []float64, size int) []float64 {
	if size == 1 {
		return values
	}
	sums := make([]float64, len(values)/size)
	for i, value := range values {
		sums[min(i/size, len(sums)-1)] += value
	}
	return sums
}

// correlated tests residuals of mean zero for a positive lag-1 autocorrelation.
func correlated(residuals []float64) bool {
	var squares, products float64
	for i, r := range residuals {
		squares += r * r
		if i > 0 {
			products += r * residuals[i-1]
		}
	}
	return products > 1.645*squares/math.Sqrt(float64(len(residuals)))
}

// leastSpread is what to allow for when the residuals show less.
type leastSpread struct {
	variance float64
	// shortfall and excess are the sizes of a low and of a high term.
	shortfall, excess float64
}

// margins returns how far the mean of a sum may lie below and above it, from
// the residuals of its terms. A few large terms make a sum skewed, so each side
// allows for one more term like the largest seen on that side, and takes the
// quantile of a gamma law in place of a normal one. That is Fay and Feuer's
// interval for a weighted sum of Poisson counts, to the first Cornish-Fisher term.
func margins(residuals []float64, least leastSpread, alpha float64) (below, above float64) {
	var squares float64
	for _, r := range residuals {
		squares += r * r
		least.shortfall, least.excess = max(least.shortfall, -r), max(least.excess, r)
	}
	n := float64(len(residuals))
	variance := max(least.variance, squares*n/max(1, n-1))
	t, z := studentQuantile(alpha, len(residuals)-1), normalQuantile(alpha)
	margin := func(term float64) float64 { return term*(z*z+2)/3 + t*math.Sqrt(variance+term*term) }
	return margin(least.shortfall), margin(least.excess)
}

// complement is 1 − p, but never 1 for a p above 0.
func complement(p float64) float64 {
	if p > 0 {
		return min(1-p, math.Nextafter(1, 0))
	}
	return 1
}
