package validate

import (
	"math"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/stats"
)

const (
	// minSteps gives each of the fewest batches some ten changes.
	minSteps = 100
	// The batches are halved in number, from maxBatches, while they are correlated.
	maxBatches, minBatches = 20, 10
)

// step is a stretch of known time between two changes of a series, with the
// amount of the measure in it.
type step struct {
	from            time.Duration
	seconds, amount float64
}

func sumSteps(steps []step) (total step) {
	for _, s := range steps {
		total.seconds, total.amount = total.seconds+s.seconds, total.amount+s.amount
	}
	return total
}

// apportion shares a step out evenly over the bins, each 1 wide, that lie between
// from and to. The last of count bins takes what rounding leaves beyond it.
func apportion(from, to float64, count int, add func(bin int, share float64)) {
	for bin := math.Floor(from); bin < to; bin++ {
		add(min(int(bin), count-1), (min(to, bin+1)-max(from, bin))/(to-from))
	}
}

// stepsOf gives a level's integral over each step, or a counter's rise at its end.
func stepsOf(series history.Series, window history.Span, counter bool) (steps []step) {
	for i, point := range series.Points {
		next := history.Point{At: window.To}
		if i+1 < len(series.Points) && series.Points[i+1].At < window.To {
			next = series.Points[i+1]
		}
		seconds := (next.At - point.At).Seconds()
		switch {
		case !point.Known || seconds <= 0:
		case !counter:
			steps = append(steps, step{point.At, seconds, point.Value * seconds})
		case next.Known:
			steps = append(steps, step{point.At, seconds, max(0, next.Value-point.Value)})
		default:
			steps = append(steps, step{point.At, seconds, 0})
		}
	}
	return steps
}

// batchMeans returns the amount in a second, and its interval by the method of
// batch means (Law and Kelton, 9.5.3) on the logarithmic scale, which suits a
// positive figure whose batches are skewed. It reports false when there is too
// little to give an interval.
func batchMeans(steps []step, alpha float64) (found bounds, enough bool) {
	total := sumSteps(steps)
	if found.estimate = total.amount / total.seconds; len(steps) <= minSteps || !(found.estimate > 0) {
		return found, false
	}
	// Each batch is an equal share of the known time.
	residuals := make([]float64, maxBatches)
	width, at := total.seconds/maxBatches, 0.0
	for _, s := range steps {
		apportion(at/width, (at+s.seconds)/width, maxBatches, func(batch int, share float64) {
			residuals[batch] += share * s.amount / total.amount
		})
		at += s.seconds
	}
	for i := range residuals {
		residuals[i] -= 1.0 / maxBatches
	}
	if len(steps) < 2*minSteps || stats.Correlated(residuals) {
		residuals = stats.BatchSums(residuals, maxBatches/minBatches)
	}
	n := len(residuals)
	margin := stats.StudentQuantile(alpha, n-1) * stat.StdDev(residuals, nil) * math.Sqrt(float64(n))
	found.low, found.high = found.estimate*math.Exp(-margin), found.estimate*math.Exp(margin)
	return found, true
}
