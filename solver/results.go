package solver

import (
	"math"
	"slices"
	"strings"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/model"
)

// results returns the roots' values after an evaluation.
func (g *graph) results() ([]Value, error) {
	doubts := g.doubts()
	if err := g.carry(doubts); err != nil {
		return nil, err
	}
	values := make([]Value, len(g.roots))
	for i := range g.roots {
		values[i] = g.result(&g.roots[i], doubts)
	}
	return values, nil
}

func (g *graph) result(r *root, doubts []*propagation) Value {
	v := Value{Value: g.values[r.slot] + 0, IsTime: g.isTime(r.slot)} // adding 0 makes 0 of -0
	v.Method, v.Simulated = g.method(r)
	complement := g.values[r.complement]
	if r.complement == 0 || !probability.admits(v.Value) || !(complement >= 0) {
		return v.within(spreadOf(r.slot, doubts))
	}
	v.IsProbability, v.Complement, v.Value = true, complement, underOne(v.Value, complement)
	if v.Value <= complement {
		return v.within(spreadOf(r.slot, doubts))
	}
	s := spreadOf(r.complement, doubts)
	return v.within(spread{below: s.above, above: s.below, bound: s.bound})
}

// isTime reports whether a slot is a mean time, or another name for one.
func (g *graph) isTime(slot int) bool {
	n := &g.nodes[slot]
	switch op := n.op.(type) {
	case *partTime:
		return true
	case *answer:
		_, inSteps := op.instance.owner.body.(*model.DTMC)
		if body, ok := op.instance.owner.body.(*model.PRISM); ok {
			inSteps = body.Discrete
		}
		return !inSteps && slices.Contains([]engine.Kind{engine.MTTF, engine.MTTR, engine.MTTFF, engine.MeanTimeTo}, op.question.Kind)
	case *formula:
		if op.written.IsReference() && n.start == 0 && g.isTime(n.inputs[0]) {
			return true
		}
	}
	return n.def != nil && n.def.isTime
}

// within returns v with the error and the interval of a spread.
func (v Value) within(s spread) Value {
	v.Error = s.bound
	if !v.Simulated {
		return v
	}
	v.Low, v.High = v.Value-s.below-s.bound, v.Value+s.above+s.bound
	if v.IsProbability {
		v.below, v.above = min(s.below+s.bound, v.Value), min(s.above+s.bound, v.Complement)
		v.Low, v.High = max(0, v.Low), underOne(min(1, v.High), v.Complement-v.above)
	}
	return v
}

// underOne keeps a probability from being 1 unless its complement is 0.
func underOne(p, complement float64) float64 {
	if p == 1 && complement > 0 {
		return math.Nextafter(1, 0)
	}
	return p
}

// findMethods lists, for each root, what its method is made of.
func (g *graph) findMethods() {
	cuts := map[int]bool{}
	for _, s := range g.steps {
		if s.cycle != nil {
			for _, cut := range s.cycle.cuts {
				cuts[cut] = true
			}
		}
	}
	for i := range g.roots {
		r := &g.roots[i]
		seen := map[int]bool{r.slot: true}
		for queue := []int{r.slot}; len(queue) > 0; queue = queue[1:] {
			n := &g.nodes[queue[0]]
			if a, ok := n.op.(*answer); ok {
				r.answers = append(r.answers, a)
			}
			r.cycles = r.cycles || cuts[queue[0]]
			for _, input := range n.inputs {
				if !seen[input] {
					seen[input], queue = true, append(queue, input)
				}
			}
		}
	}
}

func (g *graph) method(r *root) (method string, simulated bool) {
	methods := make([]string, 0, 8)
	if r.cycles {
		methods = append(methods, "fixed point")
	}
	for _, a := range r.answers {
		switch result := a.result(); {
		case !g.live[a.instance.slot]:
		case result.Simulated:
			return "simulation", true
		case !slices.Contains(methods, result.Method):
			methods = append(methods, result.Method)
		}
	}
	if len(methods) == 0 {
		return engine.ClosedForm, false
	}
	return strings.Join(methods, ", "), false
}

// sizes lists the state spaces of the latest solution: the largest, for a model that was
// solved more than once.
func (g *graph) sizes() (sizes []Size) {
	index := map[*owner]int{}
	for _, in := range g.models {
		sized, ok := in.model.(engine.Sized)
		if !g.options.CountStates || !ok || !g.live[in.slot] {
			continue
		}
		states, transitions := sized.Size()
		if i, listed := index[in.owner]; listed && states > sizes[i].States {
			sizes[i] = Size{in.owner.name, states, transitions}
		} else if !listed && states > 0 {
			index[in.owner], sizes = len(sizes), append(sizes, Size{in.owner.name, states, transitions})
		}
	}
	return sizes
}
