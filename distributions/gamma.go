package distributions

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat/distuv"
)

// Exponential is the memoryless distribution. Scale, its mean, is positive.
type Exponential struct{ Scale float64 }

func (d Exponential) Mean() float64               { return d.Scale }
func (d Exponential) Variance() float64           { return d.Scale * d.Scale }
func (d Exponential) CDF(t float64) float64       { return -math.Expm1(-max(t, 0) / d.Scale) }
func (d Exponential) Survival(t float64) float64  { return math.Exp(-max(t, 0) / d.Scale) }
func (d Exponential) Quantile(p float64) float64  { return -math.Log1p(-p) * d.Scale }
func (d Exponential) Sample(r *rand.Rand) float64 { return r.ExpFloat64() * d.Scale }

func (d Exponential) scaled(factor float64) Distribution { return Exponential{d.Scale * factor} }

// Gamma has a positive Shape and Scale. With a whole Shape it is the Erlang
// distribution: the sum of that many exponential phases, each of mean Scale.
type Gamma struct{ Shape, Scale float64 }

func (d Gamma) Mean() float64     { return d.Shape * d.Scale }
func (d Gamma) Variance() float64 { return d.Shape * d.Scale * d.Scale }

func (d Gamma) CDF(t float64) float64 {
	if math.IsInf(t/d.Scale, 1) {
		return 1
	}
	return mathext.GammaIncReg(d.Shape, max(t, 0)/d.Scale)
}

func (d Gamma) Survival(t float64) float64 {
	if math.IsInf(t/d.Scale, 1) {
		return 0
	}
	return mathext.GammaIncRegComp(d.Shape, max(t, 0)/d.Scale)
}

func (d Gamma) Quantile(p float64) float64 { return mathext.GammaIncRegInv(d.Shape, p) * d.Scale }

func (d Gamma) Sample(r *rand.Rand) float64 {
	return distuv.Gamma{Alpha: d.Shape, Beta: 1, Src: r}.Rand() * d.Scale
}

func (d Gamma) scaled(factor float64) Distribution { return Gamma{d.Shape, d.Scale * factor} }
