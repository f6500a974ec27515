package fit

import "math"

// newton finds the greatest likelihood near a point by Newton's method, with
// central differences. It takes a tenth of the time of climb, and gives up wherever
// the likelihood is not plainly smooth.
func (s *sample) newton(f family, from point, gain float64) (best point, logLikelihood float64, ok bool) {
	const maxSteps, maxHalvings, h = 25, 8, 1e-3
	at := func(p point) float64 {
		if p[1] < minSpread || p[1] > maxSpread || math.Abs(p[0]) > 100 {
			return math.Inf(-1)
		}
		return s.logLikelihood(f.at(p))
	}
	best, logLikelihood = from, at(from)
	for range maxSteps {
		// A narrow distribution's size is known that much more closely.
		unit := point{min(1, math.Exp(best[1])), 1}
		if f.parameters == 1 {
			unit = point{1, 0}
		}
		move := func(x, y float64) point { return point{best[0] + x*unit[0], best[1] + y*unit[1]} }
		right, left := at(move(h, 0)), at(move(-h, 0))
		// gx and gy are the gradient, and xx, yy and xy the negated Hessian.
		gx, xx, gy, yy, xy := (right-left)/(2*h), (2*logLikelihood-right-left)/(h*h), 0.0, 1.0, 0.0
		if f.parameters == 2 {
			above, below := at(move(0, h)), at(move(0, -h))
			gy, yy = (above-below)/(2*h), (2*logLikelihood-above-below)/(h*h)
			xy = (right + above - logLikelihood - at(move(h, h))) / (h * h)
		}
		determinant := xx*yy - xy*xy
		concave := xx > 0 && determinant > 0
		x, y := (yy*gx-xy*gy)/determinant, (xx*gy-xy*gx)/determinant
		if !concave {
			x, y = gx/math.Abs(xx), gy/math.Abs(yy)
		}
		rise := (x*gx + y*gy) / 2
		if !(rise >= 0 && logLikelihood > impossible/2) {
			break
		}
		length, next := min(1, 1/math.Hypot(x, y)), math.Inf(-1)
		for range maxHalvings {
			if next = at(move(length*x, length*y)); next >= logLikelihood || rise < gain {
				break
			}
			length /= 2
		}
		improved := next >= logLikelihood
		if improved {
			best, logLikelihood = move(length*x, length*y), next
		}
		if rise < gain || !improved {
			return best, logLikelihood, concave && rise < gain
		}
	}
	return best, logLikelihood, false
}
