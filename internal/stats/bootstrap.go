package stats

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const (
	resamples = 999
	// maxBatches bounds the cost of a resample. More would narrow the interval
	// by under 1%.
	maxBatches = 200
	// minCycles are needed to resample.
	minCycles = 10
)

// RatioOfSums bounds the ratio of two sums over pairs, by a studentised bootstrap
// of its logarithm. The bounds are factors of the estimate. Both sums must be
// positive; the numerators may have a heavy tail. Under ten pairs are too few to
// resample, and get Student's interval.
func RatioOfSums(numerators, denominators []float64, alpha float64) (low, high float64) {
	ups, downs := batchShares(denominators, numerators)
	var sample logRatio
	for i := range ups {
		sample.add(ups[i], downs[i])
	}
	// The window cuts a cycle short even when all cycles are alike.
	minError := 0.5 / float64(len(numerators))
	_, standardError := sample.estimate(len(ups), minError)
	t := StudentQuantile(alpha, len(ups)-1)
	below, above := t, t
	if len(numerators) >= minCycles {
		below, above = bootstrapQuantiles(ups, downs, minError, alpha)
	}
	above = max(above, t*tailAllowance(downs, standardError))
	return math.Exp(-below * standardError), math.Exp(above * standardError)
}

// batchShares returns each batch's share of all the uptime and of all the downtime.
func batchShares(up, down []float64) (ups, downs []float64) {
	ups, downs = slices.Clone(up), slices.Clone(down)
	floats.Scale(1/floats.Sum(up), ups)
	floats.Scale(1/floats.Sum(down), downs)
	size := BatchSize(floats.SubTo(make([]float64, len(ups)), downs, ups), maxBatches)
	return BatchSums(ups, size), BatchSums(downs, size)
}

// tailAllowance widens the upper side for long outages that a short sample has
// not met. No resample holds an outage longer than the longest seen, so the
// bootstrap alone misses mostly on that side. The factor allows for one more
// outage like the longest, and fades in samples large enough to show their tail.
func tailAllowance(downs []float64, standardError float64) float64 {
	const short = 30
	n := float64(len(downs))
	return 1 + (slices.Max(downs)-1/n)*min(1, short/n)/standardError
}

// bootstrapQuantiles returns how many standard errors the interval reaches below
// and above the estimate. Past the 1% tails there are too few resamples to
// count, so the quantiles there are stretched as Student's would be.
func bootstrapQuantiles(ups, downs []float64, minError, alpha float64) (below, above float64) {
	n := len(ups)
	random := rand.NewPCG(uint64(n), resamples) // fixed, so that a history has one verdict
	pivots := make([]float64, 0, resamples)
	for range resamples {
		var sample logRatio
		for range n {
			i := (random.Uint64() >> 32) * uint64(n) >> 32
			sample.add(ups[i], downs[i])
		}
		if sample.up > 0 && sample.down > 0 {
			estimate, standardError := sample.estimate(n, minError)
			pivots = append(pivots, estimate/standardError)
		}
	}
	slices.Sort(pivots)
	counted := max(alpha, 0.02)
	rank := max(0, int(counted/2*float64(len(pivots)+1))-1)
	stretch := StudentQuantile(alpha, n-1) / StudentQuantile(counted, n-1)
	least := NormalQuantile(alpha) / 2 // identical cycles give pivots of 0
	return max(least, pivots[len(pivots)-1-rank]*stretch), max(least, -pivots[rank]*stretch)
}

// logRatio gathers the sums that log(down/up) and its standard error need.
type logRatio struct{ up, down, upSquares, downSquares, products float64 }

func (s *logRatio) add(up, down float64) {
	s.up += up
	s.down += down
	s.upSquares += up * up
	s.downSquares += down * down
	s.products += up * down
}

// estimate uses the delta method.
func (s *logRatio) estimate(n int, minError float64) (estimate, standardError float64) {
	squares := s.downSquares/(s.down*s.down) + s.upSquares/(s.up*s.up) - 2*s.products/(s.up*s.down)
	variance := squares * float64(n) / float64(max(1, n-1))
	return math.Log(s.down / s.up), math.Sqrt(max(variance, minError*minError))
}
