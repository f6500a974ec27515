package markov

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/floats"

	"github.com/nines/nines/internal/engine"
)

// Deadline is a random time that is independent of a chain. It has finitely many
// values, and one of several causes.
type Deadline struct {
	Times   []float64   // rising, and the last is over 0
	Chances [][]float64 // by cause, then by time
}

// Period is what a chain does from one state until a deadline. Its slices are by state.
type Period struct {
	Ended [][]float64 // by cause: the probability that the deadline comes there
	Spent []float64   // the mean time spent there
}

// NewPeriod returns a Period of zeros.
func NewPeriod(causes, states int) Period {
	p := Period{Spent: make([]float64, states)}
	for range causes {
		p.Ended = append(p.Ended, make([]float64, states))
	}
	return p
}

// Periods follows a chain from several states until a deadline.
//
// Time is cut into equal windows. Within one, all the deadline's values are a single
// polynomial in the uniformized chain. Empty windows are crossed one by one or, where
// that is cheaper, by powers of the window's matrix. Nothing is subtracted.
type Periods struct {
	Of   []Period // by start
	Work float64  // in operations of about a nanosecond

	starts []int
	window *step
	powers []windowPower
	moves  []move
}

// windowPower holds, by initial state, the distribution after 2^k windows and the
// time spent in each state meanwhile.
type windowPower struct{ at, spent dense }

// move crosses windows, or collects the deadlines of one cause in the present window.
type move struct {
	collect *step // nil to cross
	cause   int
	power   int     // crosses 2^power windows
	pending float64 // the probability that the deadline is still to come
}

// The mean jumps in a window, and the Poisson tail that a step leaves out.
const (
	squaredWindow = 4
	steppedWindow = 512
	windowTail    = 1e-32
)

// Until follows c from each start, ignoring its initial distribution. It returns
// ErrTooLarge rather than spend more work than budget.
func Until(ctx context.Context, c *Chain, starts []int, d Deadline, budget float64, options *engine.Options) (*Periods, error) {
	r := run{ctx: ctx, options: options}
	t, err := newTransient(r, c, nil)
	if err != nil {
		return nil, err
	}
	if floats.HasNaN(d.Times) {
		return nil, fmt.Errorf("%w: a delay's quantiles cannot be computed", ErrTooLarge)
	}
	last := d.Times[len(d.Times)-1]
	u, n := t.uniformize(last), c.Graph.states
	p := &Periods{starts: starts}
	jumps, powers := p.choose(r, u, d)
	if !(p.Work <= budget) {
		return nil, fmt.Errorf("%w: following %d states with rates of up to %.3g for a time of %.3g would take too long", ErrTooLarge, n, t.fastest, last)
	}
	p.window = u.step(jumps/u.rate, windowTail, baseTerms)
	p.plan(u, d, jumps/u.rate, powers > 0)
	if err := p.square(r, n, powers); err != nil {
		return nil, err
	}
	for _, start := range starts {
		period := NewPeriod(len(d.Chances), n)
		if _, err := p.follow(r, start, period); err != nil {
			return nil, err
		}
		p.Of = append(p.Of, period)
	}
	return p, nil
}

// choose returns the jumps in a window and the number of its powers, and sets the work.
func (p *Periods) choose(r run, u *uniform, d Deadline) (jumps float64, powers int) {
	total, n := u.rate*d.Times[len(d.Times)-1], float64(u.graph.states)
	starts, causes := float64(len(p.starts)), float64(len(d.Chances))
	collecting := func(window float64) float64 {
		window = min(window, total)
		terms := window + 12*math.Sqrt(window) + baseTerms
		return terms * (8*float64(len(d.Times)) + starts*causes*min(float64(len(d.Times)), total/window)*u.work())
	}
	p.Work = collecting(steppedWindow) + 1.6*total*starts*u.work()
	if total <= squaredWindow || total > maxTotalJumps {
		return min(steppedWindow, 2*total), 0
	}
	powers = math.Ilogb(total/squaredWindow) + 1
	crossings := min(float64(len(d.Times)), total/squaredWindow) * float64(min(powers, 53)) / 2
	squaring := collecting(squaredWindow) + 50*n*u.work() + float64(powers)*n*n*(n/2+16) + starts*crossings*n*n
	if squaring >= p.Work || 32*n*n*float64(powers) > float64(r.spare()) {
		return min(steppedWindow, 2*total), 0
	}
	p.Work = squaring
	return squaredWindow, powers
}

func (p *Periods) plan(u *uniform, d Deadline, window float64, squared bool) {
	pending := make([]float64, len(d.Times)+1)
	for i := len(d.Times) - 1; i >= 0; i-- {
		pending[i] = pending[i+1]
		for _, chances := range d.Chances {
			pending[i] += chances[i]
		}
	}
	crossed := 0.0
	for i := 0; i < len(d.Times); {
		index := math.Floor(d.Times[i] / window)
		for left := index - crossed; left >= 1; {
			power := 0
			if squared {
				power = math.Ilogb(left)
			}
			p.moves = append(p.moves, move{power: power, pending: pending[i]})
			left -= math.Ldexp(1, power)
		}
		crossed = index
		sums := make([]step, len(d.Chances))
		for ; i < len(d.Times) && math.Floor(d.Times[i]/window) == index; i++ {
			// Far out, the remainder is lost in rounding, and must stay within a window.
			s := u.step(min(window, max(0, d.Times[i]-index*window)), windowTail, baseTerms)
			for cause := range sums {
				sums[cause].add(d.Chances[cause][i], s)
			}
		}
		for cause := range sums {
			if sums[cause].operator != nil {
				p.moves = append(p.moves, move{collect: &sums[cause], cause: cause})
			}
		}
	}
}

// add adds a multiple of a step by uniformization.
func (s *step) add(weight float64, other *step) {
	if weight == 0 {
		return
	}
	more := make([]float64, max(0, len(other.end)-len(s.end)))
	s.operator, s.end, s.stay = other.operator, append(s.end, more...), append(s.stay, more...)
	s.plain = len(s.end)
	addScaled(s.end[:len(other.end)], weight, other.end)
	addScaled(s.stay[:len(other.stay)], weight, other.stay)
}

func (p *Periods) square(r run, n, powers int) error {
	buffers := [2][]float64{make([]float64, n), make([]float64, n)}
	for k := range powers {
		next := windowPower{newDense(n), newDense(n)}
		var err error
		if k > 0 {
			half := p.powers[k-1]
			copy(next.spent.Data, half.spent.Data)
			err = cmp.Or(next.at.addProduct(r, blas.NoTrans, blas.NoTrans, half.at, half.at),
				next.spent.addProduct(r, blas.NoTrans, blas.NoTrans, half.at, half.spent))
		}
		for i := 0; k == 0 && i < n && err == nil; i++ {
			err = p.window.advance(r, next.at.row(i), next.spent.row(i), unitVector(n, i), &buffers, nil)
		}
		if err != nil {
			return err
		}
		next.at.makeStochastic()
		p.powers = append(p.powers, next)
	}
	return nil
}

func unitVector(n, i int) []float64 {
	unit := make([]float64, n)
	unit[i] = 1
	return unit
}

// follow adds the period from a start to sum, and returns the distribution before each move.
func (p *Periods) follow(r run, start int, sum Period) (before [][]float64, err error) {
	n := len(sum.Spent)
	x, buffers := unitVector(n, start), [2][]float64{make([]float64, n), make([]float64, n)}
	for _, m := range p.moves {
		before = append(before, x)
		switch {
		case m.collect != nil:
			err = m.collect.advance(r, sum.Ended[m.cause], sum.Spent, x, &buffers, nil)
		case p.powers != nil:
			addScaled(sum.Spent, m.pending, p.powers[m.power].spent.left(x))
			x = p.powers[m.power].at.left(x)
		default:
			next, spent := make([]float64, n), make([]float64, n)
			err = p.window.advance(r, next, spent, x, &buffers, nil)
			addScaled(sum.Spent, m.pending, spent)
			x = next
		}
		if err != nil {
			return nil, err
		}
	}
	return before, nil
}

// Backward takes the derivatives of an answer by each period, and adds those by the
// chain's rates to byRate.
func (p *Periods) Backward(ctx context.Context, by []Period, byRate []float64, options *engine.Options) error {
	r, n := run{ctx: ctx, options: options}, len(p.Of[0].Spent)
	v := newReverser(n)
	byPower := make([]windowPower, len(p.powers))
	for k := range byPower {
		byPower[k] = windowPower{newDense(n), newDense(n)}
	}
	for s, start := range p.starts {
		before, err := p.follow(r, start, NewPeriod(len(by[s].Ended), n))
		if err != nil {
			return err
		}
		byAt, bySpent := make([]float64, n), make([]float64, n)
		for i, m := range slices.Backward(p.moves) {
			floats.ScaleTo(bySpent, m.pending, by[s].Spent)
			switch x := before[i]; {
			case m.collect != nil:
				var part []float64
				part, err = v.reverse(r, m.collect, x, by[s].Ended[m.cause], by[s].Spent, byRate)
				floats.Add(byAt, part)
			case p.powers != nil:
				byPower[m.power].at.addOuter(x, byAt)
				byPower[m.power].spent.addOuter(x, bySpent)
				byAt = p.powers[m.power].at.right(byAt)
				floats.Add(byAt, p.powers[m.power].spent.right(bySpent))
			default:
				byAt, err = v.reverse(r, p.window, x, byAt, bySpent, byRate)
			}
			if err != nil {
				return err
			}
		}
	}
	return p.unsquare(r, v, byPower, byRate)
}

// unsquare is the adjoint of square.
func (p *Periods) unsquare(r run, v *reverser, by []windowPower, byRate []float64) (err error) {
	for k, whole := range slices.Backward(by) {
		n := whole.at.Rows
		// A row sums to 1, so a constant in its derivative would only bury the rest.
		for i := range n {
			floats.AddConst(-floats.Dot(p.powers[k].at.row(i), whole.at.row(i)), whole.at.row(i))
		}
		if k > 0 {
			half, to := p.powers[k-1], by[k-1]
			floats.Add(to.spent.Data, whole.spent.Data)
			err = cmp.Or(to.at.addProduct(r, blas.NoTrans, blas.Trans, whole.at, half.at),
				to.at.addProduct(r, blas.Trans, blas.NoTrans, half.at, whole.at),
				to.at.addProduct(r, blas.NoTrans, blas.Trans, whole.spent, half.spent),
				to.spent.addProduct(r, blas.Trans, blas.NoTrans, half.at, whole.spent))
		}
		for i := 0; k == 0 && i < n && err == nil; i++ {
			_, err = v.reverse(r, p.window, unitVector(n, i), whole.at.row(i), whole.spent.row(i), byRate)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
