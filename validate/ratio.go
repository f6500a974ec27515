package validate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/stats"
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

// ratioInterval is a studentised bootstrap of downtime over uptime, of which the
// cycles must hold some of both. Under ten cycles get the wider of Student's
// interval and the F interval.
func ratioInterval(cycles []cycle, alpha float64) bounds {
	total := sumCycles(cycles)
	ups, downs := make([]float64, len(cycles)), make([]float64, len(cycles))
	for i, c := range cycles {
		ups[i], downs[i] = c.up, c.down
	}
	low, high := stats.RatioOfSums(downs, ups, alpha)
	shareAt := func(factor float64) float64 { return 1 / (1 + total.up/(total.down*factor)) }
	interval := bounds{total.down / (total.up + total.down), shareAt(low), shareAt(high)}
	if len(cycles) < minOutages {
		f := fInterval(len(cycles), total.up, total.down, alpha)
		interval.low, interval.high = min(interval.low, f.low), max(interval.high, f.high)
	}
	return interval
}

// heavyTailed reports whether the outages' lengths are plainly more spread than
// exponential ones, by their coefficient of variation or, since a short sample
// seldom holds the longest, by how far their mean is above their median.
func heavyTailed(cycles []cycle) (variation float64, heavy bool) {
	if len(cycles) < minPaired {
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
