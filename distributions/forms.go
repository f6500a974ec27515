package distributions

import (
	"math"

	"gonum.org/v1/gonum/mathext"
)

const (
	mostKeys = 3
	// mostSteps keeps a count of steps exact in a float64.
	mostSteps = 1e15
)

// values holds one number for each key of a form, in the form's order.
type values [mostKeys]float64

// form is one way to write a distribution in a scenario file.
type form struct {
	name         string
	keys         []string
	check        func(a values) error // what checkRanges does not cover; may be nil
	build        func(a values) Distribution
	meanGradient func(a values) values
	byKeys       func(a, byFields values) values // nil where the keys are the fields
}

var forms = []form{
	{
		name: "exponential", keys: []string{"mean"}, meanGradient: meanIsFirst,
		build: func(a values) Distribution { return Exponential{a[0]} },
	},
	{
		name: "exponential", keys: []string{"rate"}, byKeys: byRate,
		build:        func(a values) Distribution { return Exponential{1 / a[0]} },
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
		build: func(a values) Distribution { return Weibull{a[0], a[1]} },
		meanGradient: func(a values) values {
			mean := Weibull{a[0], a[1]}.Mean()
			return values{-mean * mathext.Digamma(1+1/a[0]) / (a[0] * a[0]), mean / a[1]}
		},
	},
	{
		name: "weibull", keys: []string{"shape", "mean"}, byKeys: byWeibullMean, meanGradient: meanIsSecond,
		build: func(a values) Distribution { return Weibull{a[0], a[1] / math.Gamma(1+1/a[0])} },
	},
	{
		name: "lognormal", keys: []string{"mean", "sd"}, byKeys: byLogNormalMoments, meanGradient: meanIsFirst,
		build: func(a values) Distribution {
			d := logNormalWith(a[0], a[1])
			return unlessFixed(d.Sigma == 0, a[0], d)
		},
	},
	{
		name: "normal", keys: []string{"mean", "sd"}, meanGradient: normalMeanGradient,
		build: func(a values) Distribution { return unlessFixed(a[1] == 0, a[0], Normal{a[0], a[1]}) },
	},
	{
		name: "pareto", keys: []string{"shape", "scale"}, check: checkPareto,
		build: func(a values) Distribution { return Pareto{a[0], a[1]} },
		meanGradient: func(a values) values {
			return values{-a[1] / ((a[0] - 1) * (a[0] - 1)), a[0] / (a[0] - 1)}
		},
	},
	{
		name: "pareto", keys: []string{"shape", "mean"}, byKeys: byParetoMean, check: checkPareto, meanGradient: meanIsSecond,
		build: func(a values) Distribution { return Pareto{a[0], a[1] * (a[0] - 1) / a[0]} },
	},
	{
		name: "uniform", keys: []string{"min", "max"},
		check:        func(a values) error { return checkBounds(a[0], a[0], a[1]) },
		build:        func(a values) Distribution { return unlessFixed(a[0] == a[1], a[0], Uniform{a[0], a[1]}) },
		meanGradient: func(values) values { return values{0.5, 0.5} },
	},
	{
		name: "triangular", keys: []string{"min", "mode", "max"},
		check:        func(a values) error { return checkBounds(a[0], a[1], a[2]) },
		build:        func(a values) Distribution { return unlessFixed(a[0] == a[2], a[0], Triangular{a[0], a[1], a[2]}) },
		meanGradient: func(values) values { return values{1.0 / 3, 1.0 / 3, 1.0 / 3} },
	},
	{
		name: "geometric", keys: []string{"mean", "step"}, check: checkGeometric, meanGradient: meanIsFirst,
		build: func(a values) Distribution { return Geometric{a[0] / a[1], a[1]} },
	},
	{
		name: "poisson", keys: []string{"mean", "step"}, check: checkSteps, meanGradient: meanIsFirst,
		build: func(a values) Distribution { return Poisson{a[0] / a[1], a[1]} },
	},
	{
		name: "deterministic", keys: []string{"value"}, meanGradient: meanIsFirst,
		build: func(a values) Distribution { return Deterministic{a[0]} },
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

func checkBounds(least, mode, most float64) error {
	switch {
	case most < least:
		return keyErrorf("max", "must be at least min (%g), not %g", least, most)
	case mode < least || mode > most:
		return keyErrorf("mode", "must be from min (%g) to max (%g), not %g", least, most, mode)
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
	if a[0]/a[1] > mostSteps {
		return keyErrorf("step", "is too short at %g: the mean may be at most %g steps", a[1], mostSteps)
	}
	return nil
}

func buildGamma(a values) Distribution { return Gamma{a[0], a[1] / a[0]} }

func unlessFixed(fixed bool, value float64, d Distribution) Distribution {
	if fixed {
		return Deterministic{value}
	}
	return d
}

func meanIsFirst(values) values  { return values{1} }
func meanIsSecond(values) values { return values{0, 1} }

func normalMeanGradient(a values) values {
	z, shift := a[0]/a[1], Normal{a[0], a[1]}.shift()
	if shift == 0 {
		return values{1}
	}
	slope := -shift * (z + shift) // of the shift by z
	return values{1 + slope, shift - z*slope}
}
