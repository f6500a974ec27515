package survey

import (
	"math"
	"slices"
	"sync"

	"github.com/nines/nines/internal/stats"
)

// amount is an estimate with its margins, in any unit.
type amount struct {
	value float64
	// below and above are sampling errors, which add in quadrature.
	below, above float64
	// under and over are what more of the same samples would not narrow.
	under, over float64
}

func (a amount) plus(b amount) amount {
	return amount{a.value + b.value, math.Hypot(a.below, b.below), math.Hypot(a.above, b.above), a.under + b.under, a.over + b.over}
}

func (a amount) low() float64  { return max(0, a.value-a.below-a.under) }
func (a amount) high() float64 { return a.value + a.above + a.over }

// stratum is the samples of one quantity, with its weight in a sum.
type stratum struct {
	weight float64
	values []float64
}

func mean(values []float64) (sum float64) {
	for _, v := range values {
		sum += v / float64(len(values))
	}
	return sum
}

// weightedMean estimates the weighted sum of the strata's means, for values that
// are never negative. A stratum with no sample takes the mean of the others.
//
// Student's interval alone fails on gaps, which are mostly zero or all alike. So
// each side also allows for further samples past the extremes that were seen: on
// the upper side as many as a Poisson count of zero leaves room for, of at least
// a given floor.
func weightedMean(strata []stratum, floor, alpha float64) amount {
	var all []float64
	for _, s := range strata {
		all = append(all, s.values...)
	}
	if len(all) == 0 {
		return amount{}
	}
	n, overall := float64(len(all)), mean(all)
	var result amount
	var weight, spread, squares, freedom float64
	for _, s := range strata {
		own := overall
		if len(s.values) > 0 {
			own, freedom = mean(s.values), freedom+float64(len(s.values)-1)
		}
		for _, v := range s.values {
			squares += (v - own) * (v - own)
		}
		result.value, weight = result.value+s.weight*own, weight+s.weight
		spread += s.weight * s.weight / float64(max(1, len(s.values)))
	}
	if freedom < 3 { // too few repeats to tell the strata apart
		squares, freedom = 0, n-1
		for _, v := range all {
			squares += (v - overall) * (v - overall)
		}
	}
	var student float64
	if freedom > 0 {
		student = studentQuantile(alpha, int(max(freedom, 2))) * math.Sqrt(squares/freedom*spread)
	}
	unseen := weight * -math.Log(alpha/2) / (n + 1)
	highest, lowest := slices.Max(all), slices.Min(all)
	result.above = math.Hypot(student, unseen*max(floor, highest/2))
	result.below = min(result.value, math.Hypot(student, unseen*lowest/4))
	return result
}

// quantiles remembers Student's quantiles, which take most of a survey's arithmetic.
var quantiles sync.Map

func studentQuantile(alpha float64, freedom int) float64 {
	type key struct {
		alpha   float64
		freedom int
	}
	known, ok := quantiles.Load(key{alpha, freedom})
	if !ok {
		known = stats.StudentQuantile(alpha, freedom)
		quantiles.Store(key{alpha, freedom}, known)
	}
	return known.(float64)
}
