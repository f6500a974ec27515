package distributions

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sort"

	"gonum.org/v1/gonum/stat"
)

// Empirical draws one of a list of observed times, each as likely as another.
// Make one with [NewEmpirical].
type Empirical struct {
	sorted []float64
	mean   float64
}

// NewEmpirical returns the distribution of a copy of times. None may be
// negative, and at least one must be positive.
func NewEmpirical(times []float64) (Empirical, error) {
	for _, t := range times {
		if !(t >= 0) || math.IsInf(t, 1) {
			return Empirical{}, fmt.Errorf("values must be finite and not negative, but one is %g", t)
		}
	}
	if len(times) == 0 || slices.Max(times) == 0 {
		return Empirical{}, errors.New("values must include a time over 0")
	}
	sorted := slices.Clone(times)
	slices.Sort(sorted)
	return Empirical{sorted: sorted, mean: stat.Mean(sorted, nil)}, nil
}

func (d Empirical) Mean() float64               { return d.mean }
func (d Empirical) Variance() float64           { return stat.MomentAbout(2, d.sorted, d.mean, nil) }
func (d Empirical) CDF(t float64) float64       { return d.share(d.atMost(t)) }
func (d Empirical) Survival(t float64) float64  { return d.share(len(d.sorted) - d.atMost(t)) }
func (d Empirical) Sample(r *rand.Rand) float64 { return d.sorted[r.Uint64N(uint64(len(d.sorted)))] }

func (d Empirical) Quantile(p float64) float64 {
	return d.sorted[sort.Search(len(d.sorted)-1, func(i int) bool { return d.share(i+1) >= p })]
}

func (d Empirical) atMost(t float64) int {
	return sort.Search(len(d.sorted), func(i int) bool { return d.sorted[i] > t })
}

func (d Empirical) share(count int) float64 { return float64(count) / float64(len(d.sorted)) }

func (d Empirical) scaled(factor float64) Distribution {
	sorted := make([]float64, len(d.sorted))
	for i, t := range d.sorted {
		sorted[i] = t * factor
	}
	return Empirical{sorted: sorted, mean: d.mean * factor}
}
