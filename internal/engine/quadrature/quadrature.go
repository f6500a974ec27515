// Package quadrature integrates a survival function over all time.
package quadrature

import (
	"context"
	"errors"
	"math"
)

const (
	// Times outside exp(±logRange) are taken as 0 and as never.
	logRange  = 690
	maxPanels = 300_000
	// minPanelWidth is the half-width at which a panel has a step in it, and is not halved again.
	minPanelWidth = 1e-13
	// negligible is the share of the whole under which a tail is left out.
	negligible = 1e-16
	// immortal is the survival at exp(logRange) above which something never fails.
	immortal = 1e-100
)

// The seven-point Kronrod extension of the four-point Gauss-Lobatto rule on
// [-1, 1] (Gander and Gautschi 2000). It includes the ends, so it cannot miss a
// step, as a Gauss rule can. Gonum has no adaptive rule.
var (
	abscissas = [7]float64{-1, -math.Sqrt(2.0 / 3), -1 / math.Sqrt(5), 0, 1 / math.Sqrt(5), math.Sqrt(2.0 / 3), 1}
	kronrod   = [7]float64{77.0 / 1470, 432.0 / 1470, 625.0 / 1470, 672.0 / 1470, 625.0 / 1470, 432.0 / 1470, 77.0 / 1470}
	lobatto   = [7]float64{1.0 / 6, 0, 5.0 / 6, 0, 5.0 / 6, 0, 1.0 / 6}
)

// Area is the integral of a survival function over all time: a mean time.
type Area struct {
	Sum, Bound float64
	Points     []Point // Sum is the weighted sum of the function at these

	survival   func(float64) float64
	lowerBound float64 // a lower bound on the integral
	panels     int
	tolerance  float64
}

// Point is a time at which the function was evaluated.
type Point struct{ Time, Weight float64 }

// MeanTime integrates a survival function. Each panel may be off by a share
// tolerance of the whole. It works on the logarithm of time, outwards from the median, since a
// lifetime may have any scale and a tail of many decades.
func MeanTime(ctx context.Context, tolerance float64, survival func(float64) float64) (*Area, error) {
	a := &Area{survival: survival, tolerance: tolerance}
	at := func(logTime float64) float64 { return survival(math.Exp(logTime)) }
	start := at(-logRange)
	if start == 0 {
		return a, nil
	}
	if at(logRange) > immortal {
		a.Sum = math.Inf(1)
		return a, nil
	}
	median := -float64(logRange)
	for step := 1024.0; step >= 1; step /= 2 {
		if median+step < logRange && at(median+step) > start/2 {
			median += step
		}
	}
	a.lowerBound = math.Exp(median) * start / 2
	for from := median; math.Exp(from)*at(from) > negligible*max(a.lowerBound, a.Sum); from++ {
		if from >= logRange {
			return nil, errors.New("the mean time to first failure does not converge: a lifetime's tail is too heavy")
		}
		if err := a.add(ctx, from, from+1); err != nil {
			return nil, err
		}
	}
	for to, width := median, 1.0; math.Exp(to) > 10*negligible*a.Sum && to > -logRange; to, width = to-width, 2*width {
		if err := a.add(ctx, to-width, to); err != nil {
			return nil, err
		}
	}
	return a, nil
}

// add adds one panel, halving it until the two rules agree.
func (a *Area) add(ctx context.Context, from, to float64) error {
	if a.panels++; a.panels > maxPanels {
		return errors.New("the mean time to first failure does not converge: the lifetimes have too many steps")
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	middle, half := (from+to)/2, (to-from)/2
	var points [7]Point
	var fine, coarse float64
	for i, x := range abscissas {
		t := math.Exp(middle + half*x)
		value := a.survival(t) * t * half
		fine, coarse = fine+kronrod[i]*value, coarse+lobatto[i]*value
		points[i] = Point{t, kronrod[i] * t * half}
	}
	if gap := math.Abs(fine - coarse); gap <= a.tolerance*max(a.lowerBound, a.Sum) || half < minPanelWidth {
		a.Sum, a.Bound, a.Points = a.Sum+fine, a.Bound+gap, append(a.Points, points[:]...)
		return nil
	}
	if err := a.add(ctx, from, middle); err != nil {
		return err
	}
	return a.add(ctx, middle, to)
}
