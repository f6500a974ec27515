package fit

import (
	"math"

	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nines/nines/distributions"
)

// point is a member of a family: the logarithm of its size, and that of its
// spread, which is near the coefficient of variation.
type point [2]float64

// family is a kind of distribution that can be fitted. Those whose range is a
// parameter, such as the uniform and Pareto's, have no regular likelihood.
type family struct {
	name       string
	parameters int
	build      func(size, spread float64) distributions.Distribution
}

func (f family) at(p point) distributions.Distribution {
	return f.build(math.Exp(p[0]), math.Exp(p[1]))
}

var families = []family{
	{"exponential", 1, func(size, _ float64) distributions.Distribution { return distributions.Exponential{Scale: size} }},
	{"weibull", 2, func(size, spread float64) distributions.Distribution {
		return distributions.Weibull{Shape: 1 / spread, Scale: size}
	}},
	{"lognormal", 2, func(size, spread float64) distributions.Distribution {
		return distributions.LogNormal{Mu: math.Log(size), Sigma: spread}
	}},
	{"gamma", 2, func(size, spread float64) distributions.Distribution {
		return distributions.Gamma{Shape: 1 / (spread * spread), Scale: size * spread * spread}
	}},
	{"normal", 2, func(size, spread float64) distributions.Distribution {
		return distributions.Normal{Mu: size, Sigma: size * spread}
	}},
}

// logDensity is the sum of the logarithms of the density at the exact times.
func (e *exactTimes) logDensity(d distributions.Distribution) float64 {
	const logRootTwoPi = 0.9189385332046728
	normal := func(mean, squares, mu, sigma float64) float64 {
		return -e.n*(math.Log(sigma)+logRootTwoPi) - (squares+e.n*(mean-mu)*(mean-mu))/(2*sigma*sigma)
	}
	switch d := d.(type) {
	case distributions.Exponential:
		return -e.n * (math.Log(d.Scale) + e.mean/d.Scale)
	case distributions.Weibull:
		logScale, hazard := math.Log(d.Scale), 0.0
		for _, t := range e.logs {
			hazard += t.count * math.Exp(d.Shape*(t.length-logScale))
		}
		return e.n*(math.Log(d.Shape)-logScale+(d.Shape-1)*(e.meanLog-logScale)) - hazard
	case distributions.LogNormal:
		return normal(e.meanLog, e.logSquares, d.Mu, d.Sigma) - e.n*e.meanLog
	case distributions.Gamma:
		logGamma, _ := math.Lgamma(d.Shape)
		return e.n * ((d.Shape-1)*e.meanLog - e.mean/d.Scale - d.Shape*math.Log(d.Scale) - logGamma)
	case distributions.Normal:
		return normal(e.mean, e.squares, d.Mu, d.Sigma) - e.n*math.Log(distuv.UnitNormal.CDF(d.Mu/d.Sigma))
	}
	return math.NaN()
}

// logSurvival keeps going where the survival itself would underflow, if it can.
func logSurvival(d distributions.Distribution, t float64) float64 {
	switch d := d.(type) {
	case distributions.Exponential:
		return -t / d.Scale
	case distributions.Weibull:
		return -math.Pow(t/d.Scale, d.Shape)
	}
	return logChance(d.Survival(t))
}

// logOutlasting is the logarithm of the chance that a period met at a random
// moment goes on for t more: the survival's integral from t, over the mean.
func logOutlasting(d distributions.Distribution, t float64) float64 {
	below := distuv.UnitNormal.CDF
	switch d := d.(type) {
	case distributions.Weibull:
		return logChance(mathext.GammaIncRegComp(1/d.Shape, min(math.Pow(t/d.Scale, d.Shape), 1e100)))
	case distributions.LogNormal:
		z := (d.Mu - math.Log(t)) / d.Sigma
		return logChance(below(z+d.Sigma) - t/d.Mean()*below(z))
	case distributions.Gamma:
		return logChance(mathext.GammaIncRegComp(d.Shape+1, t/d.Scale) - t/d.Mean()*d.Survival(t))
	case distributions.Normal:
		z := (t - d.Mu) / d.Sigma
		return logChance(d.Sigma * (distuv.UnitNormal.Prob(z) - z*below(-z)) / below(d.Mu/d.Sigma) / d.Mean())
	}
	return logSurvival(d, t) // it has no memory
}

// impossible stands for the logarithm of a chance too small to compute. It is
// finite, so that a search can still prefer fewer such times to more.
const impossible = -1e10

func logChance(chance float64) float64 {
	if !(chance > 0) {
		return impossible
	}
	return math.Log(chance)
}
