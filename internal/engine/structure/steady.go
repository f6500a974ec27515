package structure

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/engine/bdd"
	"github.com/nines/nines/internal/engine/boolean"
)

// tiniest is the least probability or frequency that underflow cannot have spoilt.
const tiniest = 1e-290

// steadyState returns the long-run chance of being up. Where a question needs
// it, the Slope is how often the system fails.
func (m *Model) steadyState(ctx context.Context, inputs []float64, options *engine.Options) (steady bdd.Chance, err error) {
	if m.times == nil {
		m.load(inputs, m.steady)
		steady = m.evaluator.Chance()
	} else if steady, err = m.frequency(ctx, inputs); err != nil {
		return steady, err
	}
	if steady.False < tiniest && m.certainlyVaries() {
		options.Warnf("the unavailability is not 0, but it is under %g, where digits are lost", tiniest)
	}
	return steady, nil
}

// certainlyVaries reports whether, at the loaded chances, the system is known
// to be sometimes up and sometimes down, whatever the arithmetic says.
func (m *Model) certainlyVaries() bool {
	fixed := func(c bdd.Chance) bool { return c.True == 0 || c.False == 0 }
	return m.function.Monotone() && m.wiring.up > boolean.False && !slices.ContainsFunc(m.evaluator.Variables, fixed)
}

// frequency returns the long-run chance of being up, with how often the system
// fails as its Slope. That is the sum, over the blocks, of how often each
// fails times the chance that it is then critical (Birnbaum's formula), and it
// holds for any distributions of the times.
func (m *Model) frequency(ctx context.Context, inputs []float64) (bdd.Chance, error) {
	for _, i := range m.used {
		cycle := inputs[m.times[i].up] + inputs[m.times[i].down]
		if b := &m.logic.blocks[i]; !(cycle > 0) {
			return bdd.Chance{}, b.Pos.Errorf("the mttf and the mttr of %q add up to %g, which must be over 0", b.Name, cycle)
		}
		m.set(i, bdd.Chance{True: inputs[m.steady[i].up], False: inputs[m.steady[i].down], Slope: 1 / cycle})
	}
	return m.evaluator.Frequency(ctx)
}

func (m *Model) meanTime(ctx context.Context, q *question, inputs []float64, steady bdd.Chance) (float64, error) {
	share := steady.True
	if q.Kind == engine.MTTR {
		share = steady.False
	}
	if steady.Slope >= tiniest {
		return share / steady.Slope, nil
	}
	switch changes, err := m.everChanges(ctx, inputs); {
	case err != nil:
		return 0, err
	case changes:
		return 0, q.Pos.Errorf("%s cannot be computed: the system changes state less than %g times in a unit of time", q.Kind, tiniest)
	case share == 0:
		return 0, nil
	}
	return math.Inf(1), nil
}

// everChanges tells a frequency that is 0 from one that has underflowed.
func (m *Model) everChanges(ctx context.Context, inputs []float64) (bool, error) {
	if _, err := m.frequency(ctx, inputs); err != nil {
		return false, err
	}
	still := func(c bdd.Chance) bool { return c.Slope == 0 }
	if m.certainlyVaries() && !slices.ContainsFunc(m.evaluator.Variables, still) {
		return true, nil
	}
	for v, c := range m.evaluator.Variables {
		if !still(c) {
			m.evaluator.Variables[v] = bdd.Chance{True: 0.5, False: 0.5, Slope: 1}
		}
	}
	even, err := m.evaluator.Frequency(ctx)
	return even.Slope > 0, err
}

func (m *Model) meanTimeBackward(ctx context.Context, inputs []float64, byMTTF, byMTTR float64, gradient []float64) error {
	steady, err := m.frequency(ctx, inputs)
	if err != nil {
		return err
	}
	if steady.Slope == 0 {
		return fmt.Errorf("a system that never changes state has a mean time with %w", engine.ErrNoDerivative)
	}
	// The times are the chances divided by the frequency. Each derivative is
	// divided by the frequency before it is weighted, so that nothing overflows.
	byLogFrequency := -(byMTTF*steady.True + byMTTR*steady.False) / steady.Slope
	byVariable, err := m.evaluator.Gradient(ctx)
	if err != nil {
		return err
	}
	for _, i := range m.used {
		if m.wiring.copies(i) == 0 {
			continue
		}
		birnbaum := m.total(byVariable, i)
		byRate, byChance := birnbaum.Value, birnbaum.Slope // of the frequency
		if !m.function.Monotone() {
			if byRate, byChance, err = m.probeFrequency(ctx, i); err != nil {
				return err
			}
		}
		m.steady[i].add((byMTTF-byMTTR)*(birnbaum.Value/steady.Slope)+byLogFrequency*(byChance/steady.Slope), inputs, gradient)
		rate := m.evaluator.Variables[m.wiring.first[i]].Slope
		byCycle := -byLogFrequency * (byRate / steady.Slope) * rate * rate
		gradient[m.times[i].up] += byCycle
		gradient[m.times[i].down] += byCycle
	}
	return nil
}

// probeFrequency returns the derivatives of the system's frequency by a block's
// frequency and by its availability, where the system is not coherent. The
// frequency is linear in both for one copy.
func (m *Model) probeFrequency(ctx context.Context, block int) (byRate, byChance float64, err error) {
	variables := m.evaluator.Variables
	saved := slices.Clone(variables)
	from, to := m.wiring.distinct(block)
	for v := from; v < to; v++ {
		at := func(c bdd.Chance) float64 {
			variables[v] = c
			result, failure := m.evaluator.Frequency(ctx)
			if failure != nil {
				err = failure
			}
			return result.Slope * float64(m.wiring.copies(block)) / float64(to-from)
		}
		byChance += at(bdd.Chance{True: 1}) - at(bdd.Chance{False: 1})
		for other := range variables {
			variables[other].Slope = 0
		}
		byRate += at(bdd.Chance{True: 1, Slope: 1})
		copy(variables, saved)
	}
	return byRate, byChance, err
}
