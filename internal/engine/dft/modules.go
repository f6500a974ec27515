package dft

import (
	"slices"

	"github.com/nines/nines/internal/engine/boolean"
	"github.com/nines/nines/internal/engine/digraph"
	"github.com/nines/nines/internal/model"
)

// splitter cuts a tree into a static top over independent parts (Gulati and Dugan
// 1997). Each part is a basic event, or a module: the dynamic gates that affect
// each other, with all that is under them, up to the one gate that the rest reads.
type splitter struct {
	*tree
	above   [][]int // for a node in a spare: the gates over it, as far as the spare gates
	dynamic map[int]bool
}

// uses returns the nodes that affect n. A spare gate affects its spares.
func (s *splitter) uses(n int) []int { return append(s.nodes[n].reads(), s.above[n]...) }

func newSplitter(t *tree) *splitter {
	t.factor()
	s := &splitter{tree: t, above: make([][]int, len(t.nodes)), dynamic: map[int]bool{}}
	var seeds []int
	for _, gate := range t.underSpareGates() {
		for _, input := range t.nodes[gate].inputs {
			s.above[input] = append(s.above[input], gate)
		}
	}
	for _, i := range reach([]int{t.top}, s.uses) {
		if n := &t.nodes[i]; n.event == nil && !n.isStatic() || len(n.after) > 0 {
			seeds = append(seeds, i)
		}
	}
	for len(seeds) > 0 {
		for _, n := range reach(seeds, s.uses) {
			s.dynamic[n] = true
		}
		seeds = s.enclosingGates()
	}
	return s
}

// underSpareGates returns the spare gates, and all that is under them.
func (t *tree) underSpareGates() []int {
	var gates []int
	for i := range t.nodes {
		if t.nodes[i].kind == model.SpareGate {
			gates = append(gates, i)
		}
	}
	return reach(gates, func(n int) []int { return t.nodes[n].inputs })
}

// enclosingGates returns, for each module that the static top reads in several
// places, the lowest gate over all of those.
func (s *splitter) enclosingGates() (gates []int) {
	relevant, users := reach([]int{s.top}, s.uses), map[int][]int{}
	for _, n := range relevant {
		for _, used := range s.uses(n) {
			users[used] = append(users[used], n)
		}
	}
	isStatic := func(n int) bool { return !s.dynamic[n] }
	dominator, done, known := digraph.Dominators(s.top, s.uses), map[int]bool{}, len(s.nodes)
	for _, first := range relevant {
		if !s.dynamic[first] || done[first] {
			continue
		}
		var outputs []int
		for _, n := range reach([]int{first}, func(n int) []int { return slices.DeleteFunc(append(s.uses(n), users[n]...), isStatic) }) {
			if done[n] = true; slices.ContainsFunc(users[n], isStatic) {
				outputs = append(outputs, n)
			}
		}
		if len(outputs) < 2 {
			continue
		}
		gate, over := commonDominator(outputs, dominator), map[int]bool{}
		for _, n := range reach(outputs, func(n int) []int { return users[n] }) {
			over[n] = true
		}
		// A gate made in this round may share nodes with this module; the next round tells.
		if !slices.ContainsFunc(s.nodes[gate].inputs, func(n int) bool {
			return n >= known && slices.ContainsFunc(s.nodes[n].inputs, func(i int) bool { return over[i] })
		}) {
			gates = append(gates, s.narrow(gate, over))
		}
	}
	return gates
}

func commonDominator(nodes []int, dominator func(int) int) int {
	count := map[int]int{}
	for _, n := range nodes {
		for previous := -1; n != previous; previous, n = n, dominator(n) {
			if count[n]++; count[n] == len(nodes) {
				return n
			}
		}
	}
	panic("the root dominates every node")
}

// narrow moves the wanted inputs of an and or an or gate to a gate of their own,
// so that its other inputs stay out of the module.
func (s *splitter) narrow(gate int, wanted map[int]bool) int {
	outer := s.nodes[gate]
	inner := outer
	inner.inputs = slices.DeleteFunc(slices.Clone(outer.inputs), func(n int) bool { return !wanted[n] })
	if outer.kind != model.AndGate && outer.kind != model.OrGate || len(inner.inputs) == len(outer.inputs) {
		return gate
	}
	outer.inputs = append(slices.DeleteFunc(slices.Clone(outer.inputs), func(n int) bool { return wanted[n] }), len(s.nodes))
	if outer.kind == model.AndGate {
		inner.need, outer.need = len(inner.inputs), len(outer.inputs)
	}
	s.nodes[gate] = outer
	s.nodes, s.above = append(s.nodes, inner), append(s.above, nil)
	return len(s.nodes) - 1
}

// maxUnrolled bounds the gates that a cycle of dependencies is written out to.
const maxUnrolled = 2_000_000

// staticTop returns the top as a circuit whose variables, which are true when
// failed, are the parts. There an event with triggers is failed once it or any of
// them is, and a cycle of such dependencies is unrolled to its least fixed point.
func (s *splitter) staticTop() (c *boolean.Circuit, top boolean.Signal, parts []int, err error) {
	reads := func(n int) []int {
		if s.dynamic[n] {
			return nil
		}
		return s.nodes[n].reads()
	}
	variable, signals := map[int]int{}, make([]boolean.Signal, len(s.nodes))
	for _, n := range reach([]int{s.top}, reads) {
		if signals[n] = boolean.False; s.dynamic[n] || s.nodes[n].event != nil {
			variable[n], parts = len(parts), append(parts, n)
		}
	}
	c = boolean.NewCircuit(len(parts))
	signal := func(n int) boolean.Signal {
		var args []boolean.Signal
		for _, read := range reads(n) {
			args = append(args, signals[read])
		}
		if v, isPart := variable[n]; isPart {
			return c.Or(append(args, c.Variable(v))...)
		}
		return c.AtLeast(s.nodes[n].need, args...)
	}
	unrolled := 0
	for _, group := range digraph.StrongComponents([]int{s.top}, reads) {
		rounds := 1
		if len(group) > 1 {
			group, rounds = s.inputsFirst(group), 1+len(slices.DeleteFunc(slices.Clone(group), func(n int) bool { return s.nodes[n].event == nil }))
			if unrolled += rounds * len(group); unrolled > maxUnrolled {
				return nil, 0, nil, s.nodes[group[0]].pos.Errorf("%s is on a cycle of dependencies that unrolls to more than the limit of %d gates", s.nodes[group[0]].name, maxUnrolled)
			}
		}
		for range rounds {
			for _, n := range group {
				signals[n] = signal(n)
			}
		}
	}
	return c, signals[s.top], parts, nil
}

// inputsFirst sorts some nodes so that each gate comes after its inputs.
func (t *tree) inputsFirst(nodes []int) []int {
	member := map[int]bool{}
	for _, n := range nodes {
		member[n] = true
	}
	return slices.Concat(digraph.StrongComponents(nodes, func(n int) []int {
		return slices.DeleteFunc(slices.Clone(t.nodes[n].inputs), func(input int) bool { return !member[input] })
	})...)
}
