package fit

import (
	"math"

	"gonum.org/v1/gonum/optimize"

	"github.com/nines/nines/distributions"
)

// logLikelihood is that of an alternating renewal process which was already
// running when the watch began. A period with no end adds its survival. One with
// no start is the rest of a period met at a random moment, whose density is the
// survival over the mean; to count it as whole would bias the shape.
func (s *sample) logLikelihood(d distributions.Distribution) float64 {
	sum := s.exact.logDensity(d)
	for _, t := range s.short {
		low, high := s.cell(t.length)
		chance := d.CDF(high) - d.CDF(low)
		if chance < 1e-6 && d.CDF(low) > 0.5 {
			chance = d.Survival(low) - d.Survival(high)
		}
		sum += t.count * (logChance(chance) - math.Log(s.grain))
	}
	for _, t := range s.unended {
		sum += t.count * logSurvival(d, t.length)
	}
	logMean := math.Log(d.Mean())
	for _, t := range s.unstarted {
		sum += t.count * (logSurvival(d, t.length) - logMean)
	}
	for _, t := range s.unbounded {
		sum += t.count * logOutlasting(d, t.length)
	}
	return sum
}

// The logarithm of the spread stays within these. At the upper one, the times
// are too wild for the family to have a mean worth the name.
const minSpread, maxSpread = -9.0, 2.5

// search says how hard to look for a maximum.
type search struct {
	// step is the size of the first steps, and gain the least rise of the
	// log-likelihood that is worth so many more iterations.
	step, gain float64
	patience   int
}

// climb finds the greatest likelihood near a point, by Nelder and Mead's method,
// since the incomplete gamma function has no handy derivative by its shape.
func (s *sample) climb(f family, from point, how search) (best point, logLikelihood float64, ok bool) {
	// A narrow distribution's size is known that much more closely.
	narrow := min(1, math.Exp(from[1]))
	if f.parameters == 1 {
		narrow = 1
	}
	place := func(x []float64) point {
		if f.parameters == 1 {
			return point{from[0] + x[0], 0}
		}
		return point{from[0] + x[0]*narrow, from[1] + x[1]}
	}
	problem := optimize.Problem{Func: func(x []float64) float64 {
		p := place(x)
		if p[1] < minSpread || p[1] > maxSpread || math.Abs(p[0]) > 100 {
			return math.MaxFloat64
		}
		if loss := -s.logLikelihood(f.at(p)); loss < math.MaxFloat64 {
			return loss
		}
		return math.MaxFloat64
	}}
	settings := &optimize.Settings{FuncEvaluations: 5000, Converger: &optimize.FunctionConverge{Absolute: how.gain, Iterations: how.patience}}
	result, err := optimize.Minimize(problem, make([]float64, f.parameters), settings, &optimize.NelderMead{SimplexSize: how.step})
	if err != nil || result.Status.Early() {
		return from, 0, false
	}
	return place(result.X), -result.F, result.F < -impossible/2
}

// maximise fits a family, and reports whether it has a maximum.
func (s *sample) maximise(f family) (best point, logLikelihood float64, ok bool) {
	best = point{math.Log(s.total / s.ends), math.Log(s.variation())}
	start := best
	if best, logLikelihood, ok = s.newton(f, start, 1e-7); !ok {
		// A second climb mends a simplex that collapsed too soon.
		best, _, _ = s.climb(f, start, search{0.5, 1e-7, 20})
		best, logLikelihood, ok = s.climb(f, best, search{0.05, 1e-7, 20})
	}
	// A normal distribution that is cut off near its peak is normal only in name.
	return best, logLikelihood, ok && best[1] < maxSpread-0.01 && (f.name != "normal" || best[1] < 0)
}
