package validate

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/nines/nines/history"
)

const (
	resamples = 999
	// mostBatches bounds the cost of a resample. More would narrow the interval
	// by under 1%.
	mostBatches = 200
)

// cyclesOf cuts a timeline into cycles. Unknown time is left out, and the
// uptime after the last outage joins the first cycle, which began part-way.
func cyclesOf(timeline history.Timeline, window history.Span) []cycle {
	cycles := make([]cycle, 0, len(timeline.Changes)/2+1)
	var up float64
	for span, state := range timeline.Spans(window) {
		switch state {
		case history.Up:
			up += span.Length().Seconds()
		case history.Down:
			if up > 0 || len(cycles) == 0 {
				cycles = append(cycles, cycle{})
			}
			cycles[len(cycles)-1].add(cycle{end: span.To, up: up, down: span.Length().Seconds()})
			up = 0
		}
	}
	if len(cycles) > 0 {
		cycles[0].up += up
	}
	return cycles
}

// ratioInterval is a studentised bootstrap of log(downtime/uptime) over cycles,
// which must hold some of both. Under ten cycles are too few to resample, and
// get the wider of Student's interval and the F interval.
func ratioInterval(cycles []cycle, alpha float64) bounds {
	total := sumCycles(cycles)
	ups, downs := batchShares(cycles, total)
	var sample logRatio
	for i := range ups {
		sample.add(ups[i], downs[i])
	}
	// The window cuts a cycle short even when all cycles are alike.
	leastError := 0.5 / float64(len(cycles))
	_, standardError := sample.estimate(len(ups), leastError)
	t := studentQuantile(alpha, len(ups)-1)
	below, above := t, t
	if len(cycles) >= fewestOutages {
		below, above = bootstrapQuantiles(ups, downs, leastError, alpha)
	}
	above = max(above, t*tailAllowance(downs, standardError))
	odds := math.Log(total.down / total.up)
	interval := bounds{total.down / (total.up + total.down), logistic(odds - below*standardError), logistic(odds + above*standardError)}
	if len(cycles) < fewestOutages {
		f := fInterval(len(cycles), total.up, total.down, alpha)
		interval.low, interval.high = min(interval.low, f.low), max(interval.high, f.high)
	}
	return interval
}

func logistic(odds float64) float64 { return 1 / (1 + math.Exp(-odds)) }

// batchShares returns each batch's share of all the uptime and of all the downtime.
func batchShares(cycles []cycle, total cycle) (ups, downs []float64) {
	ups, downs = make([]float64, len(cycles)), make([]float64, len(cycles))
	residuals := make([]float64, len(cycles))
	for i, c := range cycles {
		ups[i], downs[i] = c.up/total.up, c.down/total.down
		residuals[i] = downs[i] - ups[i]
	}
	size := batchSize(residuals, mostBatches)
	return batchSums(ups, size), batchSums(downs, size)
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
func bootstrapQuantiles(ups, downs []float64, leastError, alpha float64) (below, above float64) {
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
			estimate, standardError := sample.estimate(n, leastError)
			pivots = append(pivots, estimate/standardError)
		}
	}
	slices.Sort(pivots)
	counted := max(alpha, 0.02)
	rank := max(0, int(counted/2*float64(len(pivots)+1))-1)
	stretch := studentQuantile(alpha, n-1) / studentQuantile(counted, n-1)
	least := normalQuantile(alpha) / 2 // identical cycles give pivots of 0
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
func (s *logRatio) estimate(n int, leastError float64) (estimate, standardError float64) {
	squares := s.downSquares/(s.down*s.down) + s.upSquares/(s.up*s.up) - 2*s.products/(s.up*s.down)
	variance := squares * float64(n) / float64(max(1, n-1))
	return math.Log(s.down / s.up), math.Sqrt(max(variance, leastError*leastError))
}

// heavyTailed reports whether the outages' lengths are plainly more spread than
// exponential ones, by their coefficient of variation or, since a short sample
// seldom holds the longest, by how far their mean is above their median.
func heavyTailed(cycles []cycle) (variation float64, heavy bool) {
	if len(cycles) < fewestPaired {
		return 0, false
	}
	n, lengths := float64(len(cycles)), make([]float64, len(cycles))
	for i, c := range cycles {
		lengths[i] = c.down
	}
	slices.Sort(lengths)
	average, deviation := stat.MeanStdDev(lengths, nil)
	chance := max(0.15, 1.8/math.Sqrt(n))
	return deviation / average, deviation/average > 1+chance || average*math.Ln2/lengths[len(lengths)/2] > 1+chance
}

// RatioOfSums bounds the ratio of two sums over ten or more pairs, by the
// bootstrap of the ratio method. The bounds are factors of the estimate. Both
// sums must be positive; the numerators may have a heavy tail.
func RatioOfSums(numerators, denominators []float64, alpha float64) (low, high float64) {
	cycles := make([]cycle, len(numerators))
	for i := range cycles {
		cycles[i] = cycle{up: denominators[i], down: numerators[i]}
	}
	total := sumCycles(cycles)
	for i := range cycles {
		cycles[i].up, cycles[i].down = cycles[i].up/total.up, cycles[i].down/total.down
	}
	b := ratioInterval(cycles, alpha)
	return b.low / (1 - b.low), b.high / (1 - b.high)
}
