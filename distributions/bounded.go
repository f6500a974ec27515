package distributions

import (
	"math"
	"math/rand/v2"
)

// Uniform is even over a range, with 0 <= Min < Max.
type Uniform struct{ Min, Max float64 }

func (d Uniform) Mean() float64               { return (d.Min + d.Max) / 2 }
func (d Uniform) Variance() float64           { return (d.Max - d.Min) * (d.Max - d.Min) / 12 }
func (d Uniform) CDF(t float64) float64       { return min(1, max(0, (t-d.Min)/(d.Max-d.Min))) }
func (d Uniform) Survival(t float64) float64  { return min(1, max(0, (d.Max-t)/(d.Max-d.Min))) }
func (d Uniform) Quantile(p float64) float64  { return d.Min + p*(d.Max-d.Min) }
func (d Uniform) Sample(r *rand.Rand) float64 { return d.Quantile(r.Float64()) }

func (d Uniform) scaled(factor float64) Distribution { return Uniform{d.Min * factor, d.Max * factor} }

// Triangular has a density that peaks at Mode, with 0 <= Min <= Mode <= Max
// and Min < Max.
type Triangular struct{ Min, Mode, Max float64 }

func (d Triangular) Mean() float64 { return (d.Min + d.Mode + d.Max) / 3 }

func (d Triangular) Variance() float64 {
	rise, fall := d.Mode-d.Min, d.Max-d.Mode
	return (rise*rise + rise*fall + fall*fall) / 18
}

func (d Triangular) CDF(t float64) float64 {
	width := d.Max - d.Min
	switch {
	case t <= d.Min:
		return 0
	case t >= d.Max:
		return 1
	case t <= d.Mode:
		return (t - d.Min) * (t - d.Min) / (width * (d.Mode - d.Min))
	}
	return (d.Mode - d.Min + (t-d.Mode)*(1+(d.Max-t)/(d.Max-d.Mode))) / width
}

func (d Triangular) Survival(t float64) float64 {
	return Triangular{Min: -d.Max, Mode: -d.Mode, Max: -d.Min}.CDF(-t)
}

func (d Triangular) Quantile(p float64) float64 {
	width := d.Max - d.Min
	if p*width < d.Mode-d.Min {
		return d.Min + math.Sqrt(p*width*(d.Mode-d.Min))
	}
	return max(d.Mode, d.Max-math.Sqrt((1-p)*width*(d.Max-d.Mode)))
}

func (d Triangular) Sample(r *rand.Rand) float64 { return d.Quantile(r.Float64()) }

func (d Triangular) scaled(factor float64) Distribution {
	return Triangular{d.Min * factor, d.Mode * factor, d.Max * factor}
}

// Deterministic always takes its positive Value.
type Deterministic struct{ Value float64 }

func (d Deterministic) Mean() float64              { return d.Value }
func (d Deterministic) Variance() float64          { return 0 }
func (d Deterministic) Survival(t float64) float64 { return 1 - d.CDF(t) }
func (d Deterministic) Quantile(float64) float64   { return d.Value }
func (d Deterministic) Sample(*rand.Rand) float64  { return d.Value }

func (d Deterministic) CDF(t float64) float64 {
	if t < d.Value {
		return 0
	}
	return 1
}

func (d Deterministic) scaled(factor float64) Distribution { return Deterministic{d.Value * factor} }
