package distspec

import (
	"github.com/nines/nines/distributions"

	"math"

	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat/distuv"
)

const (
	maxKeys = 3
	// maxSteps keeps a count of steps exact in a float64.
	maxSteps = 1e15
)

// values holds one number for each key of a form, in the form's order.
type values [maxKeys]float64

// form is one way to write a distribution in a scenario file.
type form struct {
	name         string
	keys         []string
	check        func(a values) error // what checkRanges does not cover; may be nil
	build        func(a values) distributions.Distribution
	meanGradient func(a values) values
	byKeys       func(a, byFields values) values // nil where the keys are the fields
}

var forms = []form{
	{
		name: "exponential", keys: []string{"mean"}, meanGradient: meanIsFirst,
		build: func(a values) distributions.Distribution { return distributions.Exponential{Scale: a[0]} },
	},
	{
		name: "exponential", keys: []string{"rate"}, byKeys: byRate,
		build:        func(a values) distributions.Distribution { return distributions.Exponential{Scale: 1 / a[0]} },
		meanGradient: func(a values) values { return values{-1 / (a[0] * a[0])} },
	},
	{
		name: "erlang", keys: []string{"shape", "mean"}, check: checkErlang,
		build: buildGamma, meanGradient: meanIsSecond, byKeys: byGammaMean,
	},
	{
		name: "gamma", keys: []string{"shape", "mean"},
		build: buildGamma, meanGradient: meanIsSecond, byKeys: byGammaMean,
	},
	{
		name: "weibull", keys: []string{"shape", "scale"},
		build: func(a values) distributions.Distribution { return distributions.Weibull{Shape: a[0], Scale: a[1]} },
		meanGradient: func(a values) values {
			mean := distributions.Weibull{Shape: a[0], Scale: a[1]}.Mean()
			return values{-mean * mathext.Digamma(1+1/a[0]) / (a[0] * a[0]), mean / a[1]}
		},
	},
	{
		name: "weibull", keys: []string{"shape", "mean"}, byKeys: byWeibullMean, meanGradient: meanIsSecond,
		build: func(a values) distributions.Distribution {
			return distributions.Weibull{Shape: a[0], Scale: a[1] / math.Gamma(1+1/a[0])}
		},
	},
	{
		name: "lognormal", keys: []string{"mean", "sd"}, byKeys: byLogNormalMoments, meanGradient: meanIsFirst,
		build: func(a values) distributions.Distribution {
			d := logNormalWith(a[0], a[1])
			return unlessFixed(d.Sigma == 0, a[0], d)
		},
	},
	{
		name: "normal", keys: []string{"mean", "sd"}, meanGradient: normalMeanGradient,
		build: func(a values) distributions.Distribution {
			return unlessFixed(a[1] == 0, a[0], distributions.Normal{Mu: a[0], Sigma: a[1]})
		},
	},
	{
		name: "pareto", keys: []string{"shape", "scale"}, check: checkPareto,
		build: func(a values) distributions.Distribution { return distributions.Pareto{Shape: a[0], Scale: a[1]} },
		meanGradient: func(a values) values {
			return values{-a[1] / ((a[0] - 1) * (a[0] - 1)), a[0] / (a[0] - 1)}
		},
	},
	{
		name: "pareto", keys: []string{"shape", "mean"}, byKeys: byParetoMean, check: checkPareto, meanGradient: meanIsSecond,
		build: func(a values) distributions.Distribution {
			return distributions.Pareto{Shape: a[0], Scale: a[1] * (a[0] - 1) / a[0]}
		},
	},
	{
		name: "uniform", keys: []string{"min", "max"},
		check: func(a values) error { return checkBounds(a[0], a[0], a[1]) },
		build: func(a values) distributions.Distribution {
			return unlessFixed(a[0] == a[1], a[0], distributions.Uniform{Min: a[0], Max: a[1]})
		},
		meanGradient: func(values) values { return values{0.5, 0.5} },
	},
	{
		name: "triangular", keys: []string{"min", "mode", "max"},
		check: func(a values) error { return checkBounds(a[0], a[1], a[2]) },
		build: func(a values) distributions.Distribution {
			return unlessFixed(a[0] == a[2], a[0], distributions.Triangular{Min: a[0], Mode: a[1], Max: a[2]})
		},
		meanGradient: func(values) values { return values{1.0 / 3, 1.0 / 3, 1.0 / 3} },
	},
	{
		name: "geometric", keys: []string{"mean", "step"}, check: checkGeometric, meanGradient: meanIsFirst,
		build: func(a values) distributions.Distribution {
			return distributions.Geometric{Steps: a[0] / a[1], Step: a[1]}
		},
	},
	{
		name: "poisson", keys: []string{"mean", "step"}, check: checkSteps, meanGradient: meanIsFirst,
		build: func(a values) distributions.Distribution {
			return distributions.Poisson{Steps: a[0] / a[1], Step: a[1]}
		},
	},
	{
		name: "deterministic", keys: []string{"value"}, meanGradient: meanIsFirst,
		build: func(a values) distributions.Distribution { return distributions.Deterministic{Value: a[0]} },
	},
	{name: "empirical", keys: []string{"values"}},
}

func (f *form) checkRanges(a values) error {
	for k, key := range f.keys {
		mayBeZero := key == "sd" || key == "min" || key == "mode"
		switch v := a[k]; {
		case math.IsNaN(v) || math.IsInf(v, 0):
			return keyErrorf(key, "must be a finite number, not %g", v)
		case v < 0 && mayBeZero:
			return keyErrorf(key, "must be at least 0, not %g", v)
		case v <= 0 && !mayBeZero:
			return keyErrorf(key, "must be over 0, not %g", v)
		}
	}
	if f.check == nil {
		return nil
	}
	return f.check(a)
}

func checkErlang(a values) error {
	if a[0] != math.Floor(a[0]) {
		return keyErrorf("shape", "must be a whole number of phases, not %g; the gamma distribution takes any shape", a[0])
	}
	return nil
}

func checkPareto(a values) error {
	if a[0] <= 1 {
		return keyErrorf("shape", "must be over 1, not %g, or the mean is infinite", a[0])
	}
	return nil
}

func checkBounds(low, mode, high float64) error {
	switch {
	case high < low:
		return keyErrorf("max", "must be at least min (%g), not %g", low, high)
	case mode < low || mode > high:
		return keyErrorf("mode", "must be from min (%g) to max (%g), not %g", low, high, mode)
	}
	return nil
}

func checkGeometric(a values) error {
	if a[0] < a[1] {
		return keyErrorf("mean", "must be at least one step (%g), not %g", a[1], a[0])
	}
	return checkSteps(a)
}

func checkSteps(a values) error {
	if a[0]/a[1] > maxSteps {
		return keyErrorf("step", "is too short at %g: the mean may be at most %g steps", a[1], maxSteps)
	}
	return nil
}

func buildGamma(a values) distributions.Distribution {
	return distributions.Gamma{Shape: a[0], Scale: a[1] / a[0]}
}

func unlessFixed(fixed bool, value float64, d distributions.Distribution) distributions.Distribution {
	if fixed {
		return distributions.Deterministic{Value: value}
	}
	return d
}

func meanIsFirst(values) values  { return values{1} }
func meanIsSecond(values) values { return values{0, 1} }

func normalMeanGradient(a values) values {
	z, shift := a[0]/a[1], truncationShift(a[0]/a[1])
	if shift == 0 {
		return values{1}
	}
	slope := -shift * (z + shift) // of the shift by z
	return values{1 + slope, shift - z*slope}
}

// logNormalWith returns the LogNormal whose times have the given mean and
// standard deviation.
func logNormalWith(mean, sd float64) distributions.LogNormal {
	variance := math.Log1p(sd / mean * sd / mean)
	return distributions.LogNormal{Mu: math.Log(mean) - variance/2, Sigma: math.Sqrt(variance)}
}

// truncationShift is how far, in standard deviations, the mean of a normal
// distribution moves when it is cut off z standard deviations below it.
func truncationShift(z float64) float64 { return distuv.UnitNormal.Prob(z) / distuv.UnitNormal.CDF(z) }
