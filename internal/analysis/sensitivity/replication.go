package sensitivity

import (
	"math"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nines/nines/solver"
)

// replications is how often each point is solved.
func (s *study) replications() int {
	if s.base.Simulated {
		return s.Replications
	}
	return 1
}

// coarsest is the precision of a simulation that only has to succeed.
const coarsest = 0.5

// replication returns the options of one replication. Its random numbers are
// common to all points, and the mean of all replications is about as precise as
// was asked for.
func (s *study) replication(options solver.Options, number int) solver.Options {
	options.Precision = min(coarsest, options.Precision*math.Sqrt(float64(s.replications())))
	return reseeded(options, number)
}

func reseeded(options solver.Options, number int) solver.Options {
	options.Seed = options.Seed*(maxSolutions+1) + uint64(number) + 1
	return options
}

// estimate returns the mean of an index's independent replications, with
// Student's interval if there are several. If the index was picked as the
// largest of some choices, the interval allows for that (Bonferroni).
func estimate(replicates []float64, numericalError float64, choices int) Estimate {
	if len(replicates) == 1 {
		if math.Abs(replicates[0]) <= numericalError {
			return Estimate{Error: numericalError}
		}
		return Estimate{Index: replicates[0], Error: numericalError}
	}
	count := float64(len(replicates))
	mean, deviation := stat.MeanStdDev(replicates, nil)
	half := distuv.StudentsT{Sigma: 1, Nu: count - 1}.Quantile(1-0.025/float64(choices))*deviation/math.Sqrt(count) + numericalError
	return Estimate{Index: unsigned(mean), Interval: &Interval{unsigned(mean - half), unsigned(mean + half)}}
}

// ratio returns replicates of the ratio of two means, by the delta method: their
// mean is the ratio, and their spread is that of its estimate.
func ratio(numerators, denominators []float64) []float64 {
	denominator := stat.Mean(denominators, nil)
	whole := stat.Mean(numerators, nil) / denominator
	if len(numerators) == 1 {
		return []float64{whole}
	}
	replicates := make([]float64, len(numerators))
	for i := range replicates {
		replicates[i] = whole + (numerators[i]-whole*denominators[i])/denominator
	}
	return replicates
}
