package solver

import (
	"cmp"
	"slices"
	"strings"

	"github.com/nines/nines/internal/engine/digraph"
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
	for _, group := range digraph.StrongComponents(from, inputs) {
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
	for _, inner := range digraph.StrongComponents(rest, within) {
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
