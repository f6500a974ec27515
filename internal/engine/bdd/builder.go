package bdd

import (
	"context"
	"sync/atomic"
)

// Builder combines functions of variables, which are known by their levels:
// level 0 is tested first. Check [Builder.Err] before trusting an edge.
type Builder struct{ table }

// NewBuilder returns a builder that fails when ctx ends, or when it holds more
// than limit nodes.
func NewBuilder(ctx context.Context, limit int) *Builder { return &Builder{newTable(ctx, limit)} }

// Err says why the builder has failed: its context, its budget or a *[LimitError].
func (b *Builder) Err() error { return b.err }

// Nodes is the number of nodes held, in use or not.
func (b *Builder) Nodes() int { return len(b.nodes) }

// Steps measures the work done so far, the same on every machine.
func (b *Builder) Steps() int { return b.steps }

// SetBudget makes the builder fail soon after its steps pass
// the budget, which another goroutine may lower.
func (b *Builder) SetBudget(budget *atomic.Int64) { b.budget = budget }

// Level is the level of the first variable that f tests. A constant's is
// past every variable's.
func (b *Builder) Level(f Edge) uint32 { return b.nodes[f>>1].level }

// Variable returns the function that is true when the variable is.
func (b *Builder) Variable(level int) Edge { return b.branch(uint32(level), True, False) }

// Branch returns "if the variable at level then high else low", where high and
// low test only later variables.
func (b *Builder) Branch(level int, high, low Edge) Edge { return b.branch(uint32(level), high, low) }

func (b *Builder) branch(level uint32, high, low Edge) Edge {
	if high == low {
		return high
	}
	sign := high & 1 // a high edge is never complemented, which makes the form unique
	return b.intern(node{level, high ^ sign, low ^ sign}) ^ sign
}

// And returns the conjunction of f and g.
func (b *Builder) And(f, g Edge) Edge {
	if f > g {
		f, g = g, f
	}
	switch {
	case f == True || f == g:
		return g
	case f == False || f == g.Not():
		return False
	}
	if c := b.recent(f, g); c.f == f && c.g == g {
		return c.result
	}
	if b.stopped() {
		return False
	}
	nf, ng := b.nodes[f>>1], b.nodes[g>>1]
	level := min(nf.level, ng.level)
	f1, f0 := nf.branches(f, level)
	g1, g0 := ng.branches(g, level)
	high, low := b.And(f1, g1), b.And(f0, g0)
	var result Edge
	switch { // an operand often survives, and then needs no search
	case high == f1 && low == f0:
		result = f
	case high == g1 && low == g0:
		result = g
	default:
		result = b.branch(level, high, low)
	}
	*b.recent(f, g) = cached{f, g, result}
	return result
}

// AtLeast returns the function that is true when at least k of terms are, for
// k from 1 to their number. It is quickest when terms are in order of level,
// and then takes k(n-k+1) nodes for n variables.
func (b *Builder) AtLeast(k int, terms []Edge) Edge {
	// reached[j] is "at least j of the terms from i on".
	reached := make([]Edge, k+1)
	for j := 1; j <= k; j++ {
		reached[j] = False
	}
	for i := len(terms) - 1; i >= 0; i-- {
		for j := min(k, len(terms)-i); j >= max(1, k-i) && !b.stopped(); j-- {
			reached[j] = b.relax(terms[i], reached[j-1], reached[j])
		}
	}
	return reached[k]
}

// relax returns "if f then weak else strong", where strong implies weak.
func (b *Builder) relax(f, weak, strong Edge) Edge {
	if n := b.nodes[f>>1]; n.high == True && n.low == False && n.level < min(b.Level(weak), b.Level(strong)) {
		if f&1 == 1 {
			weak, strong = strong, weak
		}
		return b.branch(n.level, weak, strong)
	}
	return b.And(b.And(f, weak).Not(), strong.Not()).Not()
}

// Collect frees the nodes that roots do not need, and renumbers roots in
// place. Every other edge becomes invalid.
func (b *Builder) Collect(roots []Edge) {
	marks, live := b.mark(roots)
	b.sweep(marks, roots, func(index int, n node) { b.nodes[index] = entry{node: n} })
	b.nodes = b.nodes[:live]
	clear(b.cache)
	b.reindex(len(b.slots))
}

// Diagram returns a copy of f that does not depend on the builder.
func (b *Builder) Diagram(f Edge) *Diagram {
	nodes, root := b.extract(f)
	return &Diagram{nodes: nodes, root: root}
}

// Splice returns "if d then high else low". It puts variable(level, h, l) for
// each "if the variable at level then h else l" in d. The caller keeps the
// order: see [Builder.Branch].
func (b *Builder) Splice(d *Diagram, high, low Edge, variable func(level int, high, low Edge) Edge) Edge {
	made := map[Edge]Edge{True: high, False: low}
	var splice func(Edge) Edge
	splice = func(e Edge) Edge {
		result, ok := made[e]
		if !ok && !b.stopped() {
			n := d.nodes[e>>1]
			high, low := n.branches(e, n.level)
			result = variable(int(n.level), splice(high), splice(low))
			made[e] = result
		}
		return result
	}
	return splice(d.root)
}
