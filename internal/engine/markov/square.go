package markov

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
)

const (
	methodSquaring = "squaring"

	// baseTerms makes a step of at most one expected jump exact to 1 / 24!.
	baseTerms = 24
)

// dense is a square matrix.
type dense struct{ blas64.General }

func newDense(n int) dense {
	return dense{blas64.General{Rows: n, Cols: n, Stride: n, Data: make([]float64, n*n)}}
}

func (m dense) row(i int) []float64 { return m.Data[i*m.Stride:][:m.Cols] }

// left returns the row x times m.
func (m dense) left(x []float64) []float64 {
	product := make([]float64, len(x))
	for i, v := range x {
		addScaled(product, v, m.row(i))
	}
	return product
}

// right returns m times the column u.
func (m dense) right(u []float64) []float64 {
	product := make([]float64, len(u))
	for i := range u {
		product[i] = floats.Dot(m.row(i), u)
	}
	return product
}

// addOuter adds the column x times the row u.
func (m dense) addOuter(x, u []float64) {
	for i, v := range x {
		addScaled(m.row(i), v, u)
	}
}

// addProduct adds a times b, either of which may be transposed. It takes a band
// of rows at a time, so that it can be cancelled.
func (m dense) addProduct(r run, formA, formB blas.Transpose, a, b dense) error {
	const band = 128
	for from := 0; from < m.Rows && r.ctx.Err() == nil; from += band {
		sum, left := m.General, a.General
		sum.Rows, sum.Data = min(band, m.Rows-from), m.Data[from*m.Stride:]
		if formA == blas.Trans {
			left.Cols, left.Data = sum.Rows, a.Data[from:]
		} else {
			left.Rows, left.Data = sum.Rows, a.Data[from*a.Stride:]
		}
		blas64.Gemm(formA, formB, 1, left, b.General, 1, sum)
	}
	return r.ctx.Err()
}

// makeStochastic scales each row to sum to 1. Otherwise every squaring would
// double the error in the sums, and a stiff chain would lose half its digits.
func (m dense) makeStochastic() {
	for i := range m.Rows {
		normalize(m.row(i))
	}
	for i, v := range m.Data {
		if v < flushed {
			m.Data[i] = 0
		}
	}
}

// baseSteps returns how many short steps make up a time. A continuous chain
// gets a power of two, with room for a path through every state at one jump a step.
func (u *uniform) baseSteps(time float64) (count float64, doublings int) {
	if u.discrete {
		return time, math.Ilogb(time)
	}
	doublings = math.Ilogb(max(u.rate*time, float64(u.graph.states))) + 1
	return math.Ldexp(1, doublings), doublings
}

func (u *uniform) squaringCost(time float64, gradient bool) (work float64, bytes int64) {
	_, doublings := u.baseSteps(time)
	n, matrices := float64(u.graph.states), 2.0
	if gradient {
		matrices += float64(doublings + 1)
	}
	return float64(doublings)*n*n*(n/4+8) + baseTerms*n*u.work(), int64(min(8*n*n*matrices, 1e18))
}

// power is the transition matrix over 2^k base steps, with what the way back needs.
type power struct {
	matrix        dense
	spent         []float64 // the time in each state over those steps, from the initial distribution
	used          bool      // the count of steps has this bit
	at, occupancy []float64 // before it was used
}

// square follows the chain by squaring the transition matrix of a short step.
// The cost grows only with the logarithm of the time, and nothing is subtracted.
func (c *transient) square(r run, u *uniform, time float64, a *adjoint) (*outcome, error) {
	n := len(c.initial)
	count, doublings := u.baseSteps(time)
	base := u.step(time/count, 1, baseTerms)
	p, err := c.basePower(r, base)
	if err != nil {
		return nil, err
	}
	o := &outcome{time: time, at: c.initial, occupancy: make([]float64, n), method: methodSquaring}
	var powers []power
	spare := newDense(n)
	for k := 0; ; k++ {
		p.used, p.at, p.occupancy = math.Mod(math.Floor(math.Ldexp(count, -k)), 2) == 1, o.at, o.occupancy
		if p.used {
			o.at, o.occupancy = p.matrix.left(o.at), p.matrix.left(o.occupancy)
			floats.Add(o.occupancy, p.spent)
		}
		if a != nil {
			powers, spare = append(powers, p), newDense(n)
		}
		if k == doublings {
			break
		}
		if err := r.report("squaring", k, doublings, "matrices"); err != nil {
			return nil, err
		}
		spent := p.matrix.left(p.spent)
		floats.Add(spent, p.spent)
		clear(spare.Data)
		if err := spare.addProduct(r, blas.NoTrans, blas.NoTrans, p.matrix, p.matrix); err != nil {
			return nil, err
		}
		spare.makeStochastic()
		p, spare = power{matrix: spare, spent: spent}, p.matrix
	}
	if a != nil {
		err = c.unsquare(r, base, powers, a)
	}
	return o, err
}

func (c *transient) basePower(r run, base *step) (power, error) {
	n := len(c.initial)
	p := power{matrix: newDense(n), spent: make([]float64, n)}
	buffers, unit := [2][]float64{make([]float64, n), make([]float64, n)}, make([]float64, n)
	for i := range n {
		unit[i] = 1
		if err := base.advance(r, p.matrix.row(i), nil, unit, &buffers, nil); err != nil {
			return p, err
		}
		unit[i] = 0
	}
	p.matrix.makeStochastic()
	return p, base.advance(r, unit, p.spent, c.initial, &buffers, nil)
}

// unsquare is the adjoint of square.
func (c *transient) unsquare(r run, base *step, powers []power, a *adjoint) error {
	n := len(c.initial)
	byAt, byOccupancy, bySpent := make([]float64, n), make([]float64, n), make([]float64, n)
	copy(byAt, a.at)
	copy(byOccupancy, a.occupancy)
	byMatrix, bySquare := newDense(n), newDense(n)
	for k, p := range slices.Backward(powers) {
		if err := r.report("differentiating", len(powers)-k, len(powers), "matrices"); err != nil {
			return err
		}
		byMatrix, bySquare = bySquare, byMatrix
		clear(byMatrix.Data)
		if err := cmp.Or(byMatrix.addProduct(r, blas.NoTrans, blas.Trans, bySquare, p.matrix),
			byMatrix.addProduct(r, blas.Trans, blas.NoTrans, p.matrix, bySquare)); err != nil {
			return err
		}
		byMatrix.addOuter(p.spent, bySpent)
		floats.Add(bySpent, p.matrix.right(bySpent))
		if p.used {
			byMatrix.addOuter(p.at, byAt)
			byMatrix.addOuter(p.occupancy, byOccupancy)
			floats.Add(bySpent, byOccupancy)
			byAt, byOccupancy = p.matrix.right(byAt), p.matrix.right(byOccupancy)
		}
		// A row sums to 1 whatever the rates, so a constant in its derivative
		// counts for nothing. Left in, it would double at every level and bury the rest.
		for i := range n {
			floats.AddConst(-floats.Dot(p.matrix.row(i), byMatrix.row(i)), byMatrix.row(i))
		}
	}
	v, unit := newReverser(n), make([]float64, n)
	for i := range n {
		unit[i] = 1
		if _, err := v.reverse(r, base, unit, byMatrix.row(i), nil, a.byRate); err != nil {
			return err
		}
		unit[i] = 0
	}
	byInitial, err := v.reverse(r, base, c.initial, nil, bySpent, a.byRate)
	a.byInitial = floats.AddTo(byInitial, byInitial, byAt)
	return err
}
