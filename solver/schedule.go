package solver

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/nines/nines/internal/input/source"
)

// step is one node to evaluate, or a whole cycle of them.
type step struct {
	slot  int
	cycle *cycle
}

// schedule orders the nodes that the roots need. If some form a cycle that has
// no start, it returns the slots around that cycle.
func (g *graph) schedule() (loop []int) {
	var from []int
	for _, r := range g.roots {
		from = append(from, r.slots()...)
	}
	inputs := func(slot int) []int { return g.nodes[slot].inputs }
	for _, group := range strongComponents(from, inputs) {
		if !isCyclic(group, inputs) {
			g.steps = append(g.steps, step{slot: group[0]})
			continue
		}
		c, loop := g.newCycle(group)
		if loop != nil {
			return loop
		}
		g.steps = append(g.steps, step{slot: c.cuts[0], cycle: c})
	}
	return nil
}

// newCycle cuts a strongly connected group at its parameters that have a start.
func (g *graph) newCycle(group []int) (c *cycle, loop []int) {
	c = &cycle{}
	member := map[int]bool{}
	for _, slot := range group {
		member[slot] = true
	}
	for _, slot := range group {
		if start := g.nodes[slot].start; start != 0 && !member[start] {
			c.cuts = append(c.cuts, slot)
		}
	}
	for _, slot := range c.cuts {
		delete(member, slot)
	}
	within := func(slot int) []int {
		return slices.DeleteFunc(slices.Clone(g.nodes[slot].inputs), func(input int) bool { return !member[input] })
	}
	rest := slices.DeleteFunc(slices.Clone(group), func(slot int) bool { return !member[slot] })
	for _, inner := range strongComponents(rest, within) {
		if isCyclic(inner, within) {
			return nil, loopIn(inner, within)
		}
		c.body = append(c.body, inner[0])
	}
	return c, nil
}

func isCyclic(group []int, inputs func(int) []int) bool {
	return len(group) > 1 || slices.Contains(inputs(group[0]), group[0])
}

// loopIn follows references inside a cyclic group until they come back.
func loopIn(group []int, inputs func(int) []int) []int {
	slices.Sort(group)
	visited := map[int]int{}
	var path []int
	for slot := group[0]; ; {
		if first, ok := visited[slot]; ok {
			return path[first:]
		}
		visited[slot], path = len(path), append(path, slot)
		for _, input := range inputs(slot) {
			if _, ok := slices.BinarySearch(group, input); ok {
				slot = input
				break
			}
		}
	}
}

func (g *graph) cycleError(loop []int) error {
	var names []string
	var pos source.Pos
	for _, slot := range loop {
		if d := g.nodes[slot].def; d != nil {
			names, pos = append(names, d.name), cmp.Or(pos, d.pos)
		} else if a, ok := g.nodes[slot].op.(*answer); ok {
			names, pos = append(names, a.instance.owner.name+"."+a.question.Kind.String()), cmp.Or(pos, a.question.Pos)
		}
	}
	return pos.Errorf("a cycle of references: %s; to solve it by iteration, give a parameter on it a start value",
		strings.Join(append(names, names[:min(1, len(names))]...), " -> "))
}

// strongComponents returns the strongly connected components that can be reached from
// some slots, each after those that it needs (Tarjan 1972).
func strongComponents(from []int, inputs func(int) []int) [][]int {
	const finished = math.MaxInt
	var groups [][]int
	var stack []int
	depth := map[int]int{}
	var visit func(slot int) int
	visit = func(slot int) int {
		if known, ok := depth[slot]; ok {
			return known
		}
		own := len(stack)
		depth[slot], stack = own, append(stack, slot)
		lowest := own
		for _, input := range inputs(slot) {
			lowest = min(lowest, visit(input))
		}
		if lowest < own {
			return lowest
		}
		group := slices.Clone(stack[own:])
		for _, member := range group {
			depth[member] = finished
		}
		groups, stack = append(groups, group), stack[:own]
		return finished
	}
	for _, slot := range from {
		visit(slot)
	}
	return groups
}
