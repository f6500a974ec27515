package markov

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"
)

const (
	// faint is the least probability that an iteration finds to full relative
	// accuracy, safely above the floor.
	faint = 1e-150

	// maxSpread is the greatest estimated relative error of a probability that
	// an iteration may leave.
	maxSpread = 5e-10

	// The relative changes a step at which an iteration ends: when it gains no
	// more, and when it comes back from being shaken.
	stuckChange  = 1e-12
	shakenChange = 1e-11
	// nearChange is the relative change that is small beside a shake.
	nearChange = 1e-3
	// roughChange is the relative change above which the iteration is far from linear.
	roughChange = 0.2
)

// stationary finds a stationary distribution by iteration, with every
// probability to the same relative accuracy.
type stationary struct {
	top        *level
	multilevel bool    // otherwise only the top level is swept
	twoCores   bool    // are worth using
	patience   int     // steps without a tenfold gain
	leeway     float64 // 1 for a value; a factor on every tolerance
	steps      int

	accelerator    *anderson
	scale          []float64 // the accelerator sees x / scale
	before, after  []float64
	regroupings    int
	keepsHierarchy bool
}

// solve leaves the distribution in s.top.x, and returns an estimate of the
// greatest relative error in it.
//
// A small change from step to step proves nothing: a nearly decomposable chain
// barely changes however wrong it is. So the answer is shaken at random, and
// must come back. How far off it still is, when its steps have become small,
// shows how much larger than a step the error can be.
func (s *stationary) solve(r run) (spread float64, err error) {
	n := s.top.graph.states
	bytes := int64(n) * int64(56+8*andersonDepth(n))
	if r, err = r.hold("iteration", bytes); err != nil {
		return 0, err
	}
	s.begin(slices.Repeat([]float64{1 / float64(n)}, n))
	iterate := s.inTurn
	if s.twoCores && !s.multilevel && bytes <= r.spare() {
		iterate = s.sideBySide
	}
	settled, back, err := iterate(r)
	if err != nil {
		return 0, err
	}
	spread = relativeChange(settled.x, back.x)*max(0.1, 10*settled.change/max(settled.change, back.change, epsilon)) + 1e-13
	if !(spread <= maxSpread*s.leeway) {
		return 0, fmt.Errorf("%w: the iteration stands still, but its error may be %.1g", errNotConverged, spread)
	}
	s.top.x = settled.x
	if s.multilevel {
		err = s.step(r) // so that the levels below match it
	}
	return spread, err
}

func (s *stationary) begin(x []float64) {
	n := len(x)
	s.top.x, s.scale, s.before, s.after = x, make([]float64, n), make([]float64, n), make([]float64, n)
	s.accelerator = newAnderson([]segment{{s.before, s.after}})
}

// ending is where an iteration ended, and its last relative change.
type ending struct {
	x      []float64
	change float64
}

// inTurn settles the distribution, and then shakes it.
func (s *stationary) inTurn(r run) (settled, back ending, err error) {
	if settled, err = s.settle(r); err == nil {
		back, err = s.comeBack(r)
	}
	return settled, back, err
}

// sideBySide shakes a copy as soon as the error is small beside a shake, and
// lets that come back on another core while the distribution settles.
func (s *stationary) sideBySide(r run) (settled, back ending, err error) {
	if _, err := s.converge(r, nearChange, 0); err != nil {
		return settled, back, err
	}
	twin := stationary{top: &level{graph: s.top.graph, rates: s.top.rates, backward: s.top.backward}, patience: s.patience, leeway: s.leeway}
	twin.begin(slices.Clone(s.top.x))
	var twinErr error
	var group sync.WaitGroup
	group.Go(func() { back, twinErr = twin.comeBack(r.quiet()) })
	settled, err = s.settle(r)
	group.Wait()
	return settled, back, cmp.Or(err, twinErr)
}

func (s *stationary) settle(r run) (ending, error) {
	change, err := s.converge(r, spentChange*s.leeway, stuckChange*s.leeway)
	if err == nil && !connected(s.top, s.top.x) {
		err = fmt.Errorf("%w: likely states are joined only through states less likely than %g", errNotConverged, faint)
	}
	return ending{slices.Clone(s.top.x), change}, err
}

func (s *stationary) comeBack(r run) (ending, error) {
	s.keepsHierarchy = true
	shake(s.top, rand.New(rand.NewPCG(5, 6)))
	change, err := s.converge(r, shakenChange*s.leeway, 0)
	return ending{s.top.x, change}, err
}

func (s *stationary) step(r run) error {
	if s.steps++; s.multilevel {
		if err := s.top.cycle(r); err != nil {
			return err
		}
	} else {
		s.top.relax(2*sweepsPerStep, 1)
	}
	return r.report("iterating", s.steps, 0, "steps")
}

// converge iterates until no probability changes by more than target, or by
// more than enough if it gets no further. It returns the last change.
func (s *stationary) converge(r run, target, enough float64) (float64, error) {
	x, old := s.top.x, make([]float64, len(s.scale))
	watch := progress{patience: s.patience}
	s.accelerator.restart()
	for rough := 0; ; {
		copy(old, x)
		if err := s.step(r); err != nil {
			return 0, err
		}
		change := relativeChange(old, x)
		if change <= target || change <= enough && watch.steps-watch.since > 10 {
			return change, nil
		}
		if change > roughChange && rough < 20*s.patience {
			// The groups are soon out of date, and are made again at each power of two.
			if rough++; rough&(rough-1) == 0 && !s.keepsHierarchy {
				s.top.coarse = nil
			}
			s.accelerator.restart()
			continue
		}
		if watch.stalled(change) {
			if s.regroupings++; !s.multilevel || s.regroupings > 3 || math.IsNaN(change) {
				return 0, fmt.Errorf("%w: the iteration stalled, with probabilities still changing by %.1g a step", errNotConverged, change)
			}
			s.top.coarse, watch = nil, progress{patience: s.patience}
			s.accelerator.restart()
			continue
		}
		s.accelerate(old, x)
	}
}

// accelerate replaces x, which came from old, by a better mixture of iterates.
func (s *stationary) accelerate(old, x []float64) {
	for i, p := range x {
		if s.accelerator.steps == 0 {
			s.scale[i] = p + faint
		}
		s.before[i], s.after[i] = old[i]/s.scale[i], p/s.scale[i]
	}
	s.accelerator.mix([]segment{{s.before, s.after}})
	for i, mixed := range s.before {
		if mixed > s.after[i]/4 && mixed < 4*s.after[i] {
			x[i] = mixed * s.scale[i]
		}
		if s.after[i] > 8 || s.after[i] < 0.125 && x[i] > faint {
			s.accelerator.restart()
		}
	}
	normalizeAboveFloor(x)
}

func relativeChange(x, y []float64) (change float64) {
	for i, p := range x {
		if gap := math.Abs(p-y[i]) / (p + faint); !(gap <= change) {
			change = max(change, gap)
		}
	}
	return change
}

// shake multiplies each probability by a random factor, and also each run of
// states and each group of every level by one, so that any set of states that
// holds together is moved as a whole.
func shake(l *level, random *rand.Rand) {
	for i, factor := range shakes(l, random) {
		l.x[i] *= math.Exp(factor / 10)
	}
	normalizeAboveFloor(l.x)
}

func shakes(l *level, random *rand.Rand) []float64 {
	factors := make([]float64, l.graph.states)
	for length := 1; length < len(factors); length *= 64 {
		for states := range slices.Chunk(factors, length) {
			floats.AddConst(random.Float64()-0.5, states)
		}
	}
	if l.coarse != nil {
		coarse := shakes(l.coarse, random)
		for i, group := range l.group {
			factors[i] += coarse[group]
		}
	}
	return factors
}

// connected reports whether each state that is not faint can be reached from
// the likeliest one through states that are well above the floor.
func connected(l *level, pi []float64) bool {
	if slices.Min(pi) > 1e30*floor {
		return true
	}
	fed := make([]bool, len(pi))
	queue := []uint32{uint32(floats.MaxIdx(pi))}
	fed[queue[0]] = true
	for at := 0; at < len(queue); at++ {
		for _, arc := range l.graph.Row(int(queue[at])) {
			if !fed[arc.To] && pi[arc.To] > 1e20*floor && l.rates[arc.Class] > 0 {
				fed[arc.To], queue = true, append(queue, arc.To)
			}
		}
	}
	for i, p := range pi {
		if p > faint && !fed[i] {
			return false
		}
	}
	return true
}

// corrector is the improver that uses the levels of a stationary distribution.
type corrector struct {
	top    *level
	h      []float64
	mean   float64
	anchor int // the likeliest state, where h is 0
}

func (c *corrector) begin(reward, h []float64) []segment {
	top := c.top
	c.h, c.mean, c.anchor = h, dot(top.x, reward), floats.MaxIdx(top.x)
	top.reward, top.h = append(top.reward[:0], reward...), zeroed(top.h, len(h))
	floats.AddConst(-c.mean, top.reward)
	return []segment{{h, top.h}}
}

func (c *corrector) retreats(float64) bool { return false }

func (c *corrector) improve(r run) (mean, residual float64, err error) {
	copy(c.top.h, c.h)
	residual, err = c.top.correct(r)
	floats.AddConst(-c.top.h[c.anchor], c.top.h)
	return c.mean, residual, err
}
