package distspec

import (
	"github.com/nines/nines/distributions"

	"math"

	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat/distuv"
)

// CDFGradient returns the derivative of CDF(t) by each of args. It reports
// false for args that New refuses, and for a distribution whose CDF rises in
// steps, where a derivative would miss the movement of the steps.
func (b Builder) CDFGradient(args []float64, t float64) ([]float64, bool) {
	d, err := b.New(args)
	if err != nil {
		return nil, false
	}
	g, smooth := byFields(d, t)
	if !smooth {
		return nil, false
	}
	if d.CDF(t) == 0 || d.Survival(t) == 0 {
		return b.restore(values{}), true
	}
	if b.form.byKeys != nil {
		g = b.form.byKeys(b.arrange(args), g)
	}
	return b.restore(g), true
}

// byFields gives the derivatives by the type's fields, which hold at a time where
// the CDF is neither 0 nor 1. A form's byKeys carries them over to its keys.
func byFields(d distributions.Distribution, t float64) (_ values, smooth bool) {
	switch d := d.(type) {
	case distributions.Exponential:
		return exponentialGradient(d, t), true
	case distributions.Weibull:
		return weibullGradient(d, t), true
	case distributions.Pareto:
		return paretoGradient(d, t), true
	case distributions.LogNormal:
		return logNormalGradient(d, t), true
	case distributions.Normal:
		return normalGradient(d, t), true
	case distributions.Uniform:
		return uniformGradient(d, t), true
	case distributions.Triangular:
		return triangularGradient(d, t), true
	case distributions.Gamma:
		return gammaGradient(d, t), true
	}
	return values{}, false
}

func exponentialGradient(d distributions.Exponential, t float64) values {
	return values{-d.Survival(t) * t / (d.Scale * d.Scale)}
}

func weibullGradient(d distributions.Weibull, t float64) values {
	byLogHazard := d.Survival(t) * math.Pow(t/d.Scale, d.Shape)
	return values{byLogHazard * math.Log(t/d.Scale), -byLogHazard * d.Shape / d.Scale}
}

func paretoGradient(d distributions.Pareto, t float64) values {
	return values{d.Survival(t) * math.Log(t/d.Scale), -d.Survival(t) * d.Shape / d.Scale}
}

func logNormalGradient(d distributions.LogNormal, t float64) values {
	score := (math.Log(t) - d.Mu) / d.Sigma
	byMu := -distuv.UnitNormal.Prob(score) / d.Sigma
	return values{byMu, byMu * score}
}

func normalGradient(d distributions.Normal, t float64) values {
	z, cut := (t-d.Mu)/d.Sigma, -d.Mu/d.Sigma
	atTime, atCut := distuv.UnitNormal.Prob(z)/distuv.UnitNormal.CDF(-cut), d.Survival(t)*truncationShift(-cut)
	return values{(atCut - atTime) / d.Sigma, (cut*atCut - z*atTime) / d.Sigma}
}

func uniformGradient(d distributions.Uniform, t float64) values {
	return values{-d.Survival(t) / (d.Max - d.Min), -d.CDF(t) / (d.Max - d.Min)}
}

func triangularGradient(d distributions.Triangular, t float64) values {
	width, rise, fall := d.Max-d.Min, d.Mode-d.Min, d.Max-d.Mode
	if t <= d.Mode {
		p := d.CDF(t)
		return values{p * (1/width + 1/rise - 2/(t-d.Min)), -p / rise, -p / width}
	}
	q := d.Survival(t)
	return values{-q / width, -q / fall, q * (1/width + 1/fall - 2/(d.Max-t))}
}

func gammaGradient(d distributions.Gamma, t float64) values {
	if d.CDF(t) == 0 || d.Survival(t) == 0 {
		return values{}
	}
	x := t / d.Scale
	byScale := -distuv.Gamma{Alpha: d.Shape, Beta: 1}.Prob(x) * x / d.Scale
	terms := 200 + 10*math.Ceil(math.Sqrt(d.Shape))
	if x < d.Shape+1 {
		// Differentiate the power series of the lower incomplete gamma function.
		sum, slope := 1.0, 0.0
		for n := terms; n > 0; n-- {
			ratio := x / (d.Shape + n)
			sum, slope = 1+ratio*sum, ratio*(slope-sum/(d.Shape+n))
		}
		return values{d.CDF(t) * (math.Log(x) - mathext.Digamma(d.Shape+1) + slope/sum), byScale}
	}
	// Differentiate Legendre's continued fraction for the upper one.
	fraction, slope := x+2*terms+1-d.Shape, -1.0
	for n := terms; n > 0; n-- {
		part := n * (d.Shape - n) / fraction
		fraction, slope = x+2*n-1-d.Shape+part, (n-part*slope)/fraction-1
	}
	return values{-d.Survival(t) * (math.Log(x) - mathext.Digamma(d.Shape) - slope/fraction), byScale}
}

func byRate(a, g values) values { return values{-g[0] / (a[0] * a[0])} }

func byGammaMean(a, g values) values { return values{g[0] - g[1]*a[1]/(a[0]*a[0]), g[1] / a[0]} }

func byWeibullMean(a, g values) values {
	byMean := g[1] / math.Gamma(1+1/a[0])
	return values{g[0] + byMean*a[1]*mathext.Digamma(1+1/a[0])/(a[0]*a[0]), byMean}
}

func byParetoMean(a, g values) values {
	return values{g[0] + g[1]*a[1]/(a[0]*a[0]), g[1] * (a[0] - 1) / a[0]}
}

func byLogNormalMoments(a, g values) values {
	mean, sd := a[0], a[1]
	bySD := (g[1]/logNormalWith(mean, sd).Sigma - g[0]) * sd / (mean*mean + sd*sd)
	return values{(g[0] - bySD*sd) / mean, bySD}
}
