package solver

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/nines/nines/internal/engine"
)

// propagation is one origin of uncertainty: a simulated or iterated answer, or a
// fixed point. It is carried upwards by moving it to each end of its range and
// solving what lies above it again, which needs no derivatives and sees steps.
type propagation struct {
	instance *instance
	index    int
	answer   engine.Answer
	slot     int
	cycle    *cycle // in place of an answer; index is then that of a cut

	lower, higher moves // at each end
}

// moves says how far the slots of the roots moved.
type moves map[int]float64

// spread is the uncertainty of one slot.
type spread struct {
	below, above float64 // the distances to the ends of its 95% interval
	bound        float64 // of its numerical error
}

// doubts returns the origins of uncertainty in the latest solution.
func (g *graph) doubts() []*propagation {
	var doubts []*propagation
	for _, in := range g.models {
		for i := range in.answers {
			if result := &in.answers[i]; g.live[in.slot] && (result.Simulated || result.Error > 0) && in.isSmaller(i) {
				d := &propagation{instance: in, index: i, answer: *result, slot: in.slot}
				d.answer.Replicates = slices.Clone(result.Replicates)
				doubts = append(doubts, d)
			}
		}
	}
	for _, s := range g.steps {
		if s.cycle == nil {
			continue
		}
		for i, cut := range s.cycle.cuts {
			if s.cycle.errors[i] > 0 && g.iterates(cut) {
				doubts = append(doubts, &propagation{cycle: s.cycle, index: i, slot: cut, answer: engine.Answer{Error: s.cycle.errors[i]}})
			}
		}
	}
	return doubts
}

// carry finds how far each doubt moves the roots. It leaves the values and
// answers as they were, but not the models' inner state.
func (g *graph) carry(doubts []*propagation) error {
	g.probing = true
	defer func() { g.probing = false }()
	for _, d := range doubts {
		down, up := -d.answer.Error, d.answer.Error
		if d.answer.Simulated {
			down, up = d.answer.Low-d.answer.Value, d.answer.High-d.answer.Value
		}
		var lowErr, highErr error
		d.higher, highErr = g.probe(d, up)
		if d.answer.Simulated || highErr != nil {
			d.lower, lowErr = g.probe(d, down)
		}
		if err := g.ctx.Err(); err != nil {
			return err
		}
		// An end at which a value is impossible mirrors the other.
		switch {
		case lowErr != nil && highErr != nil:
			return fmt.Errorf("cannot carry the uncertainty of a sub-model upwards: %s", highErr.Error())
		case d.lower == nil:
			d.lower = d.higher.scaled(down / cmp.Or(up, 1))
		case d.higher == nil:
			d.higher = d.lower.scaled(up / cmp.Or(down, -1))
		}
	}
	return nil
}

func (m moves) scaled(factor float64) moves {
	scaled := moves{}
	for slot, move := range m {
		scaled[slot] = move * factor
	}
	return scaled
}

// probe returns how far the roots move when a doubt is shifted.
func (g *graph) probe(d *propagation, shift float64) (moves, error) {
	solved := slices.Clone(g.values)
	answers := make([][]engine.Answer, len(g.models))
	for i, in := range g.models {
		answers[i] = slices.Clone(in.answers)
	}
	defer func() {
		copy(g.values, solved)
		for i, in := range g.models {
			copy(in.answers, answers[i])
			clear(in.shifts)
		}
	}()
	if d.cycle != nil {
		g.values[d.slot] += shift
	} else if d.instance.shifts[d.index] = shift; d.instance.partner[d.index] >= 0 {
		d.instance.shifts[d.instance.partner[d.index]] = -shift
	}
	if err := g.recompute(d, solved); err != nil {
		return nil, err
	}
	moved := moves{}
	for _, r := range g.roots {
		for _, slot := range r.slots() {
			if g.values[slot] != solved[slot] {
				moved[slot] = g.values[slot] - solved[slot]
			}
		}
	}
	return moved, nil
}

// recompute computes again what a shifted doubt changes.
func (g *graph) recompute(d *propagation, solved []float64) error {
	fresh := map[int]bool{d.slot: true} // models whose answers may have changed
	stale := func(slot int) bool {
		return slices.ContainsFunc(g.needs(slot), func(input int) bool { return fresh[input] || g.values[input] != solved[input] })
	}
	update := func(slot int) error {
		if !stale(slot) {
			return nil
		}
		_, fresh[slot] = g.nodes[slot].op.(*instance)
		return g.compute(slot)
	}
	for _, s := range g.steps {
		var err error
		switch c := s.cycle; {
		case c == nil:
			err = update(s.slot)
		case c == d.cycle:
			for _, slot := range c.body {
				err = cmp.Or(err, update(slot))
			}
		case slices.ContainsFunc(c.body, stale) || slices.ContainsFunc(c.cuts, stale):
			err = c.follow(g)
			for _, in := range c.models(g) {
				fresh[in.slot] = true
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// spreadOf combines what the doubts do to a slot. Error bounds add up.
// Simulations of different models are independent, and the answers of one are
// correlated as their replicates are.
func spreadOf(slot int, doubts []*propagation) spread {
	var s spread
	for _, d := range doubts {
		if !d.answer.Simulated {
			s.bound += max(math.Abs(d.lower[slot]), math.Abs(d.higher[slot]))
			continue
		}
		below, above := d.reach(slot)
		for _, other := range doubts {
			if below+above > 0 && other.instance == d.instance && other.answer.Simulated {
				otherBelow, otherAbove := other.reach(slot)
				alike := d.agreement(other, slot)
				s.below += alike * below * otherBelow
				s.above += alike * above * otherAbove
			}
		}
	}
	s.below, s.above = math.Sqrt(max(0, s.below)), math.Sqrt(max(0, s.above))
	return s
}

func (d *propagation) reach(slot int) (below, above float64) {
	return max(0, -d.lower[slot], -d.higher[slot]), max(0, d.lower[slot], d.higher[slot])
}

// agreement is the correlation between what two answers do to a slot. Where
// their replicates do not tell, it is the worst case.
func (d *propagation) agreement(other *propagation, slot int) float64 {
	x, y := d.answer.Replicates, other.answer.Replicates
	if d == other || len(x) < 2 || len(x) != len(y) {
		return 1
	}
	correlation := stat.Correlation(x, y, nil)
	if math.IsNaN(correlation) {
		return 1
	}
	if (d.higher[slot] > d.lower[slot]) != (other.higher[slot] > other.lower[slot]) {
		return -correlation
	}
	return correlation
}
