package markov

import (
	"math"

	"github.com/nines/nines/internal/engine/hugepage"
)

// segment is a part of an iterate, before and after one step of an iteration.
type segment struct{ before, after []float64 }

// anderson accelerates a fixed-point iteration (Anderson's method, as Walker
// and Ni give it). The next iterate is the combination of the last few whose
// changes cancel best.
//
// The history holds differences, which shrink as the iteration converges, so
// single precision costs no accuracy and halves the memory and its traffic.
type anderson struct {
	depth   int
	history []memory // of each segment
	steps   int      // since the last restart
	scale   float64  // brings the history into the range of a float32
	gram    [maxDepth][maxDepth]float64
}

const (
	maxDepth = 10
	chunk    = 512 // elements that stay in the first cache between loops
)

// memory is one segment's share of the history, and of the sums over it.
type memory struct {
	changes, results       [maxDepth][]float32 // differences between successive steps
	withNewest, withChange [maxDepth]float64
	change, size           float64 // the largest magnitudes
}

// andersonDepth returns how many steps to remember. Each costs 8 bytes an unknown.
func andersonDepth(unknowns int) int { return min(max(4_000_000/unknowns, 4), maxDepth) }

func newAnderson(segments []segment) *anderson {
	unknowns := 0
	for _, s := range segments {
		unknowns += len(s.before)
	}
	depth := andersonDepth(unknowns)
	a := &anderson{depth: depth, history: make([]memory, len(segments))}
	for i, s := range segments {
		for slot := range depth {
			a.history[i].changes[slot] = hugepage.Make[float32](len(s.before))
			a.history[i].results[slot] = hugepage.Make[float32](len(s.before))
		}
	}
	return a
}

func (a *anderson) restart() { a.steps = 0 }

// mix sets each segment's before to the next iterate. It returns the largest
// magnitudes of after - before and of after.
func (a *anderson) mix(segments []segment) (change, size float64) {
	used, newest := min(a.steps, a.depth), (a.steps+a.depth-1)%a.depth
	inParallel(len(segments), func(i int) { a.history[i].measure(segments[i], used, newest, a.scale) })
	var target, column [maxDepth]float64
	for i := range a.history {
		m := &a.history[i]
		change, size = max(change, m.change), max(size, m.size)
		addScaled(target[:], 1, m.withChange[:])
		addScaled(column[:], 1, m.withNewest[:])
	}
	for slot := range used {
		a.gram[slot][newest], a.gram[newest][slot] = column[slot], column[slot]
	}
	if a.steps == 0 {
		a.scale = 1 / max(change, minProbability)
	}
	weights := a.leastSquares(target, used, newest)
	inParallel(len(segments), func(i int) { a.history[i].combine(segments[i], weights[:used], a.steps%a.depth, a.scale) })
	a.steps++
	return change, size
}

// measure completes the newest differences, which combine began, and takes the
// products that the least-squares problem needs.
func (m *memory) measure(s segment, used, newest int, scale float64) {
	m.withNewest, m.withChange = [maxDepth]float64{}, [maxDepth]float64{}
	var largest, size float64
	var changes, differences [chunk]float64
	for from := 0; from < len(s.before); from += chunk {
		before := s.before[from:min(from+chunk, len(s.before))]
		after := s.after[from:][:len(before)]
		newChange, newResult := m.changes[newest][from:][:len(before)], m.results[newest][from:][:len(before)]
		for i, x := range after {
			change := x - before[i]
			if !(math.Abs(change) <= largest) {
				largest = max(largest, math.Abs(change))
			}
			if math.Abs(x) > size {
				size = math.Abs(x)
			}
			change *= scale
			newChange[i] += float32(change)
			newResult[i] += float32(change)
			changes[i%chunk], differences[i%chunk] = change, float64(newChange[i])
		}
		for slot := range used {
			withChange, withNewest := twoDots(m.changes[slot][from:][:len(before)], &changes, &differences)
			m.withChange[slot] += withChange
			m.withNewest[slot] += withNewest
		}
	}
	m.change, m.size = largest, size
}

func twoDots(x []float32, y, z *[chunk]float64) (xy, xz float64) {
	var xy2, xz2 float64 // a second chain of additions hides the latency of the first
	i := 0
	for ; i < len(x)-1 && i < chunk-1; i += 2 {
		a, b := float64(x[i]), float64(x[i+1])
		xy, xz, xy2, xz2 = xy+a*y[i], xz+a*z[i], xy2+b*y[i+1], xz2+b*z[i+1]
	}
	if i < len(x) {
		xy, xz = xy+float64(x[i])*y[i], xz+float64(x[i])*z[i]
	}
	return xy + xy2, xz + xz2
}

// combine writes the next iterate, and begins the differences in slot next.
func (m *memory) combine(s segment, weights []float64, next int, scale float64) {
	var buffer [chunk]float64
	for from := 0; from < len(s.before); from += chunk {
		before := s.before[from:min(from+chunk, len(s.before))]
		after, shift := s.after[from:][:len(before)], buffer[:len(before)]
		clear(shift)
		for slot, weight := range weights {
			for i, result := range m.results[slot][from:][:len(shift)] {
				shift[i] -= weight * float64(result)
			}
		}
		changes, results, unscale := m.changes[next][from:][:len(before)], m.results[next][from:][:len(before)], 1/scale
		for i, x := range after {
			changes[i], results[i] = float32((before[i]-x)*scale), float32(shift[i])
			before[i] = x + shift[i]*unscale
		}
	}
}

// leastSquares solves the normal equations by elimination, newest difference
// first. It leaves out those that add next to nothing to the newer ones.
func (a *anderson) leastSquares(target [maxDepth]float64, used, newest int) (weights [maxDepth]float64) {
	gram := a.gram
	var kept [maxDepth]bool
	slot := func(age int) int { return (newest - age + a.depth) % a.depth }
	for age := range used {
		k := slot(age)
		kept[k] = gram[k][k] > 1e-10*a.gram[k][k]
		for older := age + 1; older < used && kept[k]; older++ {
			i := slot(older)
			ratio := gram[i][k] / gram[k][k]
			addScaled(gram[i][:used], -ratio, gram[k][:used])
			target[i] -= ratio * target[k]
		}
	}
	for age := used - 1; age >= 0; age-- {
		if k := slot(age); kept[k] {
			weights[k] = (target[k] - dot(gram[k][:used], weights[:used])) / gram[k][k]
		}
	}
	return weights
}
