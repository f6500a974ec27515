package regen

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/nines/nines/distributions"
	"github.com/nines/nines/internal/engine/markov"
)

const (
	// negligibleTail is the share of a delay's probability, and of its mean, that is left out.
	negligibleTail = 1e-30
	maxTimes       = 200_000
	// The quadrature's variable runs over ±maxAbscissa, which reaches probabilities of 1e-275.
	maxAbscissa = 6
	minShare    = 1e-100
)

// race is the delays of clocks that start together. In a tie, the first wins.
type race []distributions.Distribution

// finish is one way for a race to end.
type finish struct {
	time, chance float64
	winner       int
}

// isDiscrete reports whether the race's deadline is the same at every level.
func (r race) isDiscrete() bool {
	return !slices.ContainsFunc(r, func(d distributions.Distribution) bool { return !IsDiscrete(d) })
}

// IsDiscrete reports whether a delay has only isolated values.
func IsDiscrete(d distributions.Distribution) bool {
	switch d.(type) {
	case distributions.Deterministic, distributions.Empirical, distributions.Geometric, distributions.Poisson:
		return true
	}
	return false
}

// deadline returns when the race ends, and who wins. A continuous delay is replaced by
// the nodes of a quadrature rule, which are twice as many at each level.
func (r race) deadline(level int) (markov.Deadline, error) {
	var finishes []finish
	for k := range r {
		own, err := r.values(k, level)
		if err != nil {
			return markov.Deadline{}, err
		}
		for _, f := range own {
			if f.chance *= r.othersOutlast(k, f.time); f.chance > 0 {
				finishes = append(finishes, finish{f.time, f.chance, k})
			}
		}
	}
	slices.SortStableFunc(finishes, func(a, b finish) int { return cmp.Compare(a.time, b.time) })
	d := markov.Deadline{Times: make([]float64, len(finishes)), Chances: make([][]float64, len(r))}
	for k := range r {
		d.Chances[k] = make([]float64, len(finishes))
	}
	for i, f := range finishes {
		d.Times[i], d.Chances[f.winner][i] = f.time, f.chance
	}
	return d, nil
}

func (r race) othersOutlast(k int, time float64) float64 {
	chance := 1.0
	for other, d := range r {
		switch {
		case other == k:
		case other < k || !IsDiscrete(d) || !IsDiscrete(r[k]):
			chance *= d.Survival(time)
		default:
			chance *= d.Survival(justBefore(time))
		}
	}
	return chance
}

// justBefore is far enough before a time to get past the rounding of whole steps.
func justBefore(time float64) float64 { return time*(1-0x1p-48) - math.SmallestNonzeroFloat64 }

// values returns the times of one delay, with their probabilities.
func (r race) values(k, level int) ([]finish, error) {
	d := r[k]
	if IsDiscrete(d) {
		return atoms(d)
	}
	edges, err := r.edges(k)
	if err != nil {
		return nil, err
	}
	var all []finish
	for i := 1; i < len(edges) && r.othersOutlast(k, edges[i-1]) > 0; i++ {
		piece, err := tanhSinh(d, edges[i-1], edges[i], level)
		if all = append(all, piece...); err != nil {
			return nil, err
		}
		if len(all) > maxTimes {
			return nil, errTooManyTimes
		}
	}
	return all, nil
}

var errTooManyTimes = fmt.Errorf("%w: its delays have more than %d values", markov.ErrTooLarge, maxTimes)

func atoms(d distributions.Distribution) (all []finish, err error) {
	next := func(time float64) float64 { return d.Quantile(math.Nextafter(d.CDF(time), 1)) }
	time := d.Quantile(0)
	switch d := d.(type) {
	case distributions.Geometric:
		next = func(time float64) float64 { return (math.Round(time/d.Step) + 1) * d.Step }
	case distributions.Poisson:
		next = func(time float64) float64 { return (math.Round(time/d.Step) + 1) * d.Step }
	}
	for before := -1.0; d.Survival(before) > negligibleTail; before, time = time, next(time) {
		if len(all) == maxTimes {
			return nil, errTooManyTimes
		}
		all = append(all, finish{time: time, chance: between(d, before, time)})
	}
	return all, nil
}

// between returns the probability of a time over from and at most to, from the nearer tail.
func between(d distributions.Distribution, from, to float64) float64 {
	if d.CDF(to) < 0.5 {
		return d.CDF(to) - d.CDF(from)
	}
	return d.Survival(from) - d.Survival(to)
}

// edges cuts time into pieces on which the chance that clock k wins is smooth.
func (r race) edges(k int) ([]float64, error) {
	edges := []float64{0, math.Inf(1)}
	for other, d := range r {
		switch d := d.(type) {
		case distributions.Uniform:
			edges = append(edges, d.Min, d.Max)
		case distributions.Triangular:
			edges = append(edges, d.Min, d.Mode, d.Max)
		case distributions.Pareto:
			edges = append(edges, d.Scale)
		}
		if other == k {
			continue
		}
		edges = append(edges, d.Mean())
		if IsDiscrete(d) {
			all, err := atoms(d)
			if err != nil {
				return nil, err
			}
			for _, atom := range all {
				edges = append(edges, atom.time)
			}
		}
	}
	slices.Sort(edges)
	return slices.Compact(edges), nil
}

// tanhSinh is the double-exponential rule (Takahasi and Mori 1974) over the probability
// between two times. It needs no density, and suits an infinite one and a heavy tail.
func tanhSinh(d distributions.Distribution, from, to float64, level int) (nodes []finish, err error) {
	below, above, mass := d.CDF(from), d.Survival(to), between(d, from, to)
	step := math.Ldexp(1, -level)
	for s := -float64(maxAbscissa); s <= maxAbscissa && mass > 0; s += step {
		growth := math.Exp(math.Pi * math.Sinh(s))
		share, rest := 1/(1+1/growth), 1/(1+growth)
		if share < minShare {
			continue
		}
		time := min(max(quantile(d, below+mass*share, above+mass*rest), from), to)
		if rest*max(1, time/max(from, d.Mean())) < negligibleTail {
			return nodes, nil
		}
		nodes = append(nodes, finish{time: time, chance: mass * step * math.Pi * math.Cosh(s) * share * rest})
	}
	if mass > 0 {
		return nil, fmt.Errorf("%w: the tail of a delay is too heavy", markov.ErrTooLarge)
	}
	return nil, nil
}

// quantile returns the time with the given probabilities below and above it.
func quantile(d distributions.Distribution, below, above float64) float64 {
	if min(below, above) > 1e-3 {
		return d.Quantile(below)
	}
	// Quantile is not accurate in the tails, so bisect. Floats are ordered as their bits are.
	low, high := uint64(0), math.Float64bits(math.MaxFloat64)
	for low < high {
		middle := low + (high-low)/2
		if t := math.Float64frombits(middle); below < above && d.CDF(t) < below || below >= above && d.Survival(t) > above {
			low = middle + 1
		} else {
			high = middle
		}
	}
	return math.Float64frombits(low)
}
