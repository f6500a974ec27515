package markov

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const (
	methodUniformization = "uniformization"
	methodImplicit       = "implicit"

	// stepTolerance is the relative error that an implicit step may add to each
	// probability. Later steps only average such errors, so they add up and no more.
	stepTolerance = 4e-12
)

// stepper follows a chain step by step. Steps are uniformized while they are
// short. With a resolvent they turn implicit, and double whenever their error
// allows, so their number grows only with the logarithm of the time.
type stepper struct {
	*transient
	uniform        *uniform
	resolvent      resolvent // may be nil
	time, absolute float64
	budget, spent  float64 // of work; spent leaves out the resolvent's
	maxJumps       float64 // the most jumps in a uniformized step

	checkpoints            []checkpoint // kept only for a gradient
	next, stay, correction []float64
	buffers                [2][]float64
	settled                *ergodic
}

// checkpoint is a step that was taken, and the distribution that it started from.
type checkpoint struct {
	length float64
	from   []float64
}

// stepStiffly advances with implicit steps, within a budget of work.
func (c *transient) stepStiffly(r run, u *uniform, time, absolute, budget float64, a *adjoint) (*outcome, error) {
	fresh := stepper{transient: c, uniform: u, time: time, absolute: absolute, budget: budget}
	// Stepping takes some 30 eliminations and 3,000 solves; by relaxation, 30 sweeps a solve.
	var p *pattern
	err := ErrTooLarge
	if c.chain.Graph.arcs <= manyArcs {
		p, err = planElimination(r, c.chain.Graph, 0, min(budget, 1e5*u.work())/30)
	}
	if gaveUp(err) {
		m := fresh
		m.resolvent, m.maxJumps = &relaxed{transient: c, lost: absolute / 1e7}, 1000
		if o, err := m.run(r, a); !gaveUp(err) {
			return o, err
		}
		p, err = planElimination(r, c.chain.Graph, 0, budget/30)
	}
	if err != nil {
		return nil, err
	}
	m := fresh
	r.held += p.bytes()
	m.resolvent = &eliminated{factor: newFactor(p), rates: c.chain.Rates}
	m.maxJumps = 100 + (p.work/4+2*(phases+corrections)*float64(len(p.later)))/u.work()
	return m.run(r, a)
}

func (m *stepper) run(r run, a *adjoint) (*outcome, error) {
	n := len(m.initial)
	vector := func() []float64 { return make([]float64, n) }
	m.next, m.stay, m.correction, m.buffers = vector(), vector(), vector(), [2][]float64{vector(), vector()}
	if m.resolvent == nil {
		m.maxJumps = min(max(quickWork/m.uniform.work(), 512), 1<<16)
	}
	if a != nil { // the way back keeps every term of a step
		m.maxJumps = max(16, min(m.maxJumps, 4096, float64(r.spare()/int64(48*n))))
	}
	o := &outcome{time: m.time, at: slices.Clone(m.initial), occupancy: vector(), method: methodUniformization}
	if err := m.advance(r, o, a != nil); err != nil || a == nil {
		return o, err
	}
	return o, m.reverse(r, a)
}

// stepSize chooses the lengths of steps. In continuous time they are the whole time
// over powers of two, so that the last ends exactly.
type stepSize struct {
	done, size     float64 // as shares of the whole time; in discrete time, in steps
	unit, end      float64
	taken, patient int // steps at this size, and how many to take before a longer one
}

func (m *stepper) newStepSize() stepSize {
	if m.uniform.discrete {
		return stepSize{size: min(m.time, math.Floor(m.maxJumps)), unit: 1, end: m.time}
	}
	halvings := max(0, math.Ilogb(m.uniform.rate*m.time/m.maxJumps)+1)
	return stepSize{size: math.Ldexp(1, -halvings), unit: m.time, end: 1, patient: 4}
}

func (p *stepSize) accept(mayGrow bool) {
	p.done += p.size
	p.taken++
	if mayGrow && p.taken >= p.patient && math.Mod(p.done, 2*p.size) == 0 && p.size <= p.done/8 {
		p.size, p.taken, p.patient = 2*p.size, 0, max(4, p.patient-1)
	}
	p.size = min(p.size, p.end-p.done)
}

// report passes on progress, with a share of the present step done.
func (p *stepSize) report(r run, share float64) error {
	return r.report("integrating", int(1000*(p.done+share*p.size)/p.end), 1000, "thousandths of the time")
}

func (p *stepSize) reject() { p.size, p.taken, p.patient = p.size/2, 0, min(p.patient+4, 64) }

func (m *stepper) advance(r run, o *outcome, record bool) error {
	for p := m.newStepSize(); p.done < p.end; {
		length := p.size * p.unit
		if err := m.check(r, p); err != nil {
			return err
		}
		accepted, err := m.try(r, o, p)
		if err != nil {
			return err
		}
		if !accepted {
			p.reject()
			continue
		}
		if record {
			m.checkpoints = append(m.checkpoints, checkpoint{length, slices.Clone(o.at)})
		}
		o.at, m.next = m.next, o.at
		floats.Add(o.occupancy, m.stay)
		p.accept(m.resolvent != nil)
		if !record {
			if done, err := m.settle(r, o, (p.end-p.done)*p.unit); done || err != nil {
				return err
			}
		}
	}
	return nil
}

// check reports progress, and ends a solution that is past its limits.
func (m *stepper) check(r run, p stepSize) error {
	spent := m.spent
	if m.resolvent != nil {
		spent += m.resolvent.work()
	} else if spent > maxWork/400 && p.done*p.unit*m.uniform.rate > 1e4 {
		// A chain that settles early would have done so by now.
		spent *= p.end / p.done
	}
	if spent > m.budget {
		return fmt.Errorf("%w: following its %d states for a time of %g, with rates of up to %g, would take over %.0g operations",
			ErrTooLarge, len(m.exit), m.time, m.fastest, m.budget)
	}
	if kept := len(m.checkpoints); kept > 0 {
		if _, err := r.hold("a transient's derivatives", 8*int64(len(m.exit))*int64(kept+2*int(m.maxJumps)+100)); err != nil {
			return err
		}
	}
	return p.report(r, 0)
}

func (m *stepper) implicit(length float64) bool {
	return m.resolvent != nil && m.uniform.rate*length > m.maxJumps
}

func (m *stepper) step(r run, length float64) (*step, error) {
	if !m.implicit(length) {
		return m.uniform.step(length, m.tail(length), 0), nil
	}
	return implicitStep(m.resolvent, phases/length), m.resolvent.setRate(r, phases/length)
}

func (m *stepper) tail(length float64) float64 { return max(1e-14*m.absolute*length/m.time, flushed) }

// try leaves the result of a step in m.next and m.stay, and reports whether it
// is exact enough. The last two corrections of an implicit step gauge its error.
func (m *stepper) try(r run, o *outcome, p stepSize) (bool, error) {
	length := p.size * p.unit
	s, err := m.step(r, length)
	if err != nil {
		return false, err
	}
	clear(m.next)
	clear(m.stay)
	if !m.implicit(length) {
		m.spent += float64(len(s.end)) * m.uniform.work()
		o.relative += 4 * epsilon * float64(len(s.end))
		o.absolute += m.tail(length)
		every := 1 + int(1e7/m.uniform.work())
		return true, s.advance(r, m.next, m.stay, o.at, &m.buffers, func(k int, _ []float64) {
			if k%every == 0 {
				_ = p.report(r, float64(k)/float64(len(s.end))) // the next term notices a cancellation
			}
		})
	}
	clear(m.correction)
	err = s.advance(r, m.next, m.stay, o.at, &m.buffers, func(k int, term []float64) {
		if k >= len(s.end)-2 {
			for i, p := range term {
				m.correction[i] += math.Abs(s.end[k] * p)
			}
		}
	})
	if err != nil {
		return false, err
	}
	return m.accept(o, s), nil
}

// accept reports whether an implicit step is exact enough, and if so adds its
// error to the outcome's.
func (m *stepper) accept(o *outcome, s *step) bool {
	var relative, absolute float64
	for i, p := range m.next {
		if p > 0 && m.correction[i] <= stepTolerance*p {
			relative = max(relative, m.correction[i]/p)
		} else {
			absolute += m.correction[i] + max(0, -p)
			m.next[i] = max(0, p)
		}
	}
	if !(absolute <= m.absolute/1000) {
		return false
	}
	normalize(m.next)
	o.method, o.relative, o.absolute = methodImplicit, o.relative+relative, o.absolute+absolute
	if relaxed, ok := m.resolvent.(*relaxed); ok {
		o.absolute += relaxed.lost * floats.Norm(s.end, 1)
	}
	return true
}

// settle skips the time that is left if the chain has reached its stationary
// distribution. That it has stopped changing only prompts the comparison: a
// stiff chain can seem to stand still far from the end.
func (m *stepper) settle(r run, o *outcome, left float64) (bool, error) {
	if _, quick := m.resolvent.(*eliminated); quick || left*m.uniform.rate*m.uniform.work() < 4*m.spent+quickWork {
		return false, nil
	}
	if _, absolute := distance(o.at, m.next); absolute > 1e-9 {
		return false, nil
	}
	if m.settled == nil {
		m.settled = &ergodic{graph: m.chain.Graph, rates: m.chain.Rates}
		if irreducible(m.chain.Graph, m.chain.Rates) {
			if _, err := m.settled.distribution(r, forValue); err != nil && !gaveUp(err) {
				return false, err
			}
		}
	}
	if m.settled.method == "" {
		return false, nil
	}
	relative, absolute := distance(o.at, m.settled.pi)
	if absolute > m.absolute {
		return false, nil
	}
	o.at = m.settled.pi
	addScaled(o.occupancy, left, o.at)
	o.relative, o.absolute = o.relative+relative+m.settled.spread, o.absolute+absolute
	return true, nil
}

// distance returns the greatest relative difference between x and y that is
// within the tolerance, and the sum of the other differences.
func distance(x, y []float64) (relative, absolute float64) {
	for i, p := range x {
		if gap := math.Abs(p - y[i]); gap < tolerance*y[i] {
			relative = max(relative, gap/y[i])
		} else {
			absolute += gap
		}
	}
	return relative, absolute
}

func (m *stepper) reverse(r run, a *adjoint) error {
	v, byAt, byRate := newReverser(len(m.initial)), a.at, make([]float64, len(a.byRate))
	for k, checkpoint := range slices.Backward(m.checkpoints) {
		if err := r.report("differentiating", len(m.checkpoints)-k, len(m.checkpoints), "steps"); err != nil {
			return err
		}
		s, err := m.step(r, checkpoint.length)
		if err != nil {
			return err
		}
		if byAt, err = v.reverse(r, s, checkpoint.from, byAt, a.occupancy, byRate); err != nil {
			return err
		}
		// A constant changes no derivative, but would take their digits.
		floats.AddConst(-dot(checkpoint.from, byAt), byAt)
	}
	a.byRate, a.byInitial = byRate, byAt
	return nil
}
