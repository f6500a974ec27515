package distributions

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat/distuv"
)

// normalTail is the probability that a standard normal variable exceeds z.
// Gonum's Survival subtracts from 1, which leaves nothing beyond z = 8.
func normalTail(z float64) float64 { return math.Erfc(z/math.Sqrt2) / 2 }

// LogNormal is the distribution of a time whose logarithm is normal, with mean
// Mu and a positive standard deviation Sigma.
type LogNormal struct{ Mu, Sigma float64 }

func (d LogNormal) Mean() float64              { return math.Exp(d.Mu + d.Sigma*d.Sigma/2) }
func (d LogNormal) Variance() float64          { return d.Mean() * d.Mean() * math.Expm1(d.Sigma*d.Sigma) }
func (d LogNormal) CDF(t float64) float64      { return normalTail(-d.score(t)) }
func (d LogNormal) Survival(t float64) float64 { return normalTail(d.score(t)) }
func (d LogNormal) Quantile(p float64) float64 {
	return math.Exp(d.Mu + d.Sigma*mathext.NormalQuantile(p))
}
func (d LogNormal) Sample(r *rand.Rand) float64 { return math.Exp(d.Mu + d.Sigma*r.NormFloat64()) }

func (d LogNormal) score(t float64) float64 { return (math.Log(max(t, 0)) - d.Mu) / d.Sigma }

func (d LogNormal) scaled(factor float64) Distribution {
	return LogNormal{d.Mu + math.Log(factor), d.Sigma}
}

// Normal is a normal distribution whose negative draws are drawn again. Mu and
// Sigma, both positive, are the mean and standard deviation before that
// truncation; Mean and Variance are those after it.
type Normal struct{ Mu, Sigma float64 }

// kept is the probability that a draw is not negative.
func (d Normal) kept() float64 { return normalTail(-d.Mu / d.Sigma) }

// shift is how far the truncation moves the mean, in units of Sigma: the
// inverse Mills ratio.
func (d Normal) shift() float64 { return distuv.UnitNormal.Prob(d.Mu/d.Sigma) / d.kept() }

func (d Normal) Mean() float64 { return d.Mu + d.Sigma*d.shift() }

func (d Normal) Variance() float64 {
	shift := d.shift()
	return d.Sigma * d.Sigma * (1 - shift*(shift+d.Mu/d.Sigma))
}

func (d Normal) CDF(t float64) float64 {
	t = max(t, 0)
	if width := t / d.Sigma; width*(1+d.Mu/d.Sigma) < 1e-3 {
		// The two tails below would cancel. Expand about the midpoint instead.
		z := (t/2 - d.Mu) / d.Sigma
		return distuv.UnitNormal.Prob(z) * width * (1 + (z*z-1)*width*width/24) / d.kept()
	}
	return min(1, (normalTail((d.Mu-t)/d.Sigma)-normalTail(d.Mu/d.Sigma))/d.kept())
}

func (d Normal) Survival(t float64) float64 { return normalTail((max(t, 0)-d.Mu)/d.Sigma) / d.kept() }

func (d Normal) Quantile(p float64) float64 {
	if p > 0.5 {
		return d.Mu - d.Sigma*mathext.NormalQuantile((1-p)*d.kept())
	}
	return max(0, d.Mu+d.Sigma*mathext.NormalQuantile(normalTail(d.Mu/d.Sigma)+p*d.kept()))
}

func (d Normal) Sample(r *rand.Rand) float64 {
	for {
		if t := d.Mu + d.Sigma*r.NormFloat64(); t >= 0 {
			return t
		}
	}
}

func (d Normal) scaled(factor float64) Distribution { return Normal{d.Mu * factor, d.Sigma * factor} }
