package interval

import (
	"math/rand/v2"
	"sort"

	"github.com/nines/nines/internal/engine/bdd"
	"github.com/nines/nines/internal/engine/boolean"
)

// maxRemembered bounds the chances that one downStates keeps.
const maxRemembered = 1 << 18

// downStates draws the units' states, given that the system is down. It finds the
// next failed unit by bisection on the decision diagram, and remembers what it has
// worked out, since the same few sets of failures come again and again.
type downStates struct {
	evaluator *boolean.Evaluator
	chances   []float64 // that each unit is down
	root      *failures
	room      int
}

// failures stands for some failed units, of which the last is before first.
type failures struct {
	first int
	// down[k] is the chance that the next k units are up and the system is down,
	// or negative until it is needed.
	down []float64
	next map[int]*failures
}

func newDownStates(f *boolean.Function, chances []float64) *downStates {
	d := &downStates{evaluator: f.NewEvaluator(), chances: chances, room: maxRemembered}
	d.root = d.from(0)
	return d
}

func (d *downStates) from(first int) *failures {
	f := &failures{first: first, down: make([]float64, len(d.chances)-first+1), next: map[int]*failures{}}
	for k := range f.down {
		f.down[k] = -1
	}
	return f
}

// down fills in f.down[k]. up has the states of the units before f.first.
func (d *downStates) down(f *failures, k int, up []bool) float64 {
	if f.down[k] >= 0 {
		return f.down[k]
	}
	allUp := 1.0
	for i, chance := range d.chances {
		switch {
		case i < f.first:
			chance = float64(index(!up[i]))
		case i < f.first+k:
			allUp, chance = allUp*(1-chance), 0
		}
		d.evaluator.Variables[i] = bdd.Chance{True: 1 - chance, False: chance}
	}
	f.down[k] = allUp * d.evaluator.Chance().False
	return f.down[k]
}

func (d *downStates) unavailability() float64 { return d.down(d.root, 0, nil) }

func (d *downStates) draw(up []bool, random *rand.Rand) {
	for i := range up {
		up[i] = true
	}
	for f := d.root; ; {
		drawn := random.Float64() * d.down(f, 0, up)
		failed := f.first + sort.Search(len(up)-f.first, func(k int) bool { return d.down(f, k+1, up) <= drawn })
		if failed == len(up) {
			return
		}
		up[failed] = false
		next := f.next[failed]
		if next == nil {
			if next = d.from(failed + 1); d.room > 0 {
				f.next[failed], d.room = next, d.room-len(next.down)-16
			}
		}
		f = next
	}
}
