package fit

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nines/nines/internal/stats"
)

// Mean is the time spent in a state divided by the times it was seen to end. In
// the long run that is the mean of any distribution, censored periods and all.
type Mean struct {
	// ValueS is null if no period ended, and HighS if nothing bounds the mean.
	ValueS *float64 `json:"value_s"`
	LowS   float64  `json:"low_s"`
	HighS  *float64 `json:"high_s"`
	// Method is that of the interval: "bootstrap", "machine bootstrap",
	// "exponential" or "none".
	Method string `json:"method"`
}

const (
	// minResampled periods are needed for a bootstrap.
	minResampled = 10
	// minClusters machines are resampled whole, which allows for some failing
	// more often than others.
	minClusters = 20
)

func meanOf(records [][]period, alpha float64) Mean {
	times, ends, method := unitsOf(records)
	total, n := floats.Sum(times), floats.Sum(ends)
	switch {
	case total == 0 && n == 0:
		return Mean{Method: "none"}
	case total == 0:
		return Mean{ValueS: new(0.0), Method: "none"}
	case n == 0:
		return Mean{LowS: total / -math.Log(alpha), Method: "exponential"}
	}
	// For exponential times watched for a set time, these bounds are Garwood's.
	low, high := 2*n/distuv.ChiSquared{K: 2*n + 2}.Quantile(1-alpha/2), 2*n/distuv.ChiSquared{K: 2 * n}.Quantile(alpha/2)
	switch {
	case n >= minResampled:
		low, high = stats.RatioOfSums(times, ends, alpha)
	case n > 2:
		// Few times may show that they are more spread than exponential ones.
		spread := studentFactor(times, ends, alpha)
		low, high, method = min(low, 1/spread), max(high, spread), "exponential"
	default:
		method = "exponential"
	}
	mean := Mean{ValueS: new(total / n), LowS: low * total / n, Method: method}
	if high *= total / n; !math.IsInf(high, 0) {
		mean.HighS = &high
	}
	return mean
}

// unitsOf returns the time and the number of endings in each unit that can be
// taken as independent: a machine among many, and otherwise a period.
func unitsOf(records [][]period) (times, ends []float64, method string) {
	var machineTimes, machineEnds []float64
	for _, periods := range records {
		if len(periods) == 0 {
			continue
		}
		first, unended := len(times), 0.0
		for _, p := range periods {
			if unended += p.length.Seconds(); p.ended {
				times, ends, unended = append(times, unended), append(ends, 1), 0
			}
		}
		if len(times) == first {
			times, ends = append(times, 0), append(ends, 0)
		}
		times[first] += unended // the last period, cut short, joins the first
		machineTimes, machineEnds = append(machineTimes, floats.Sum(times[first:])), append(machineEnds, floats.Sum(ends[first:]))
	}
	if len(machineTimes) < minClusters {
		return times, ends, "bootstrap"
	}
	// The order of machines means nothing, and must not look like a correlation.
	rand.New(rand.NewPCG(1, 2)).Shuffle(len(machineTimes), func(i, j int) {
		machineTimes[i], machineTimes[j] = machineTimes[j], machineTimes[i]
		machineEnds[i], machineEnds[j] = machineEnds[j], machineEnds[i]
	})
	return machineTimes, machineEnds, "machine bootstrap"
}

// studentFactor is how far Student's interval for the logarithm of the mean
// reaches, by the delta method.
func studentFactor(times, ends []float64, alpha float64) float64 {
	total, count, n := floats.Sum(times), floats.Sum(ends), float64(len(times))
	var squares float64
	for i := range times {
		residual := times[i]/total - ends[i]/count
		squares += residual * residual
	}
	return math.Exp(distuv.StudentsT{Sigma: 1, Nu: n - 1}.Quantile(1-alpha/2) * math.Sqrt(squares*n/(n-1)))
}
