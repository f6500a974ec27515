// Package bdd builds reduced ordered binary decision diagrams with complement
// edges (Brace, Rudell and Bryant 1990), and computes probabilities,
// derivatives and minimal cut sets on them.
package bdd

import (
	"context"
	"errors"
	"fmt"
	"math"
	"sync/atomic"

	"github.com/nines/nines/internal/engine/hugepage"
)

// Edge is a Boolean function: twice the index of a node, plus 1 for the
// node's complement.
type Edge uint32

// The constant functions. Node 0 is the only terminal.
const (
	True  Edge = 0
	False Edge = 1
)

// Not returns the complement of e.
func (e Edge) Not() Edge { return e ^ 1 }

// node is "if the variable at level then high else low". A node comes after
// its children in every list of nodes.
type node struct {
	level     uint32
	high, low Edge
}

// branches returns what e, an edge to n, becomes when the variable at level
// is true and when it is false.
func (n node) branches(e Edge, level uint32) (high, low Edge) {
	if n.level != level {
		return e, e
	}
	return n.high ^ e&1, n.low ^ e&1
}

const (
	terminalLevel = math.MaxUint32
	firstNodes    = 1 << 6
	// maxCached is the size past which the cache of results grows slowly.
	maxCached = 1 << 16
	// maxNodes leaves room in an Edge and in a slot.
	maxNodes = 1 << 29
	// pollMask sets how many steps pass between looks at the context.
	pollMask = 1<<14 - 1

	// BytesPerNode bounds the memory for each node that a limit allows: the
	// node and its slots, and their old copies while the table grows.
	BytesPerNode = 64
)

// LimitError says that a diagram needs more nodes than it may have.
type LimitError struct{ Nodes int }

func (e *LimitError) Error() string {
	return fmt.Sprintf("the decision diagram needs more than %d nodes (%d MB)", e.Nodes, e.Nodes*BytesPerNode>>20)
}

// NodesIn returns the limit on nodes that keeps within some bytes.
func NodesIn(bytes int64) int { return int(min(bytes/BytesPerNode, 2*maxNodes)) }

var errBudget = errors.New("the decision diagram is over its budget of steps")

// cached is the result of a binary operation.
type cached struct{ f, g, result Edge }

// entry is a node in a table.
type entry struct {
	node
	// parent is the first node whose newest child this is, or 0.
	parent uint32
}

// table holds each node once, and remembers recent results. After its first
// error, every operation on it returns quickly with a meaningless edge.
//
// Building a large diagram is mostly waiting for memory. A node is therefore
// looked for first through its newest child, which has usually just been made
// and is still in the processor's cache. Only that child's later parents go in
// the hashed index.
type table struct {
	nodes []entry
	// slots is open-addressed and at most half full. The bits of a slot that
	// an index does not need hold more of the node's hash, so most mismatches
	// are seen without loading the node.
	slots  []uint32
	hashed int
	cache  []cached

	ctx    context.Context
	limit  int
	steps  int
	budget *atomic.Int64
	err    error
}

func newTable(ctx context.Context, limit int) table {
	t := table{ctx: ctx, limit: min(limit, maxNodes), nodes: []entry{{node: node{level: terminalLevel}}}}
	t.grow()
	return t
}

func (n node) hash() uint32 {
	h := (uint64(n.high)<<32 | uint64(n.low)) + uint64(n.level)*0xC2B2AE3D27D4EB4F
	return uint32((h ^ h>>29) * 0x9E3779B97F4A7C15 >> 32)
}

func (n node) newestChild() Edge { return max(n.high, n.low) >> 1 }

// intern returns the edge to n, and adds n if it is new.
func (t *table) intern(n node) Edge {
	fresh := uint32(len(t.nodes))
	if int(fresh) > t.limit {
		t.fail(&LimitError{Nodes: t.limit})
		return False
	}
	switch child := &t.nodes[n.newestChild()]; {
	case child.parent == 0:
		child.parent = fresh
	case t.nodes[child.parent].node == n:
		return Edge(child.parent << 1)
	default:
		if index := t.lookUp(n, fresh); index != fresh {
			return Edge(index << 1)
		}
	}
	t.nodes = append(t.nodes, entry{node: n})
	if len(t.nodes) == cap(t.nodes) {
		t.grow()
	} else if 2*t.hashed > len(t.slots) {
		t.reindex(2 * len(t.slots))
	}
	return Edge(fresh << 1)
}

// lookUp returns the index of n in slots, where it puts fresh if n is absent.
func (t *table) lookUp(n node, fresh uint32) uint32 {
	mask, hash := uint32(len(t.slots)-1), n.hash()
	tag := hash &^ mask
	for i := hash & mask; ; i = (i + 1) & mask {
		slot := t.slots[i]
		if slot == 0 {
			t.slots[i] = tag | fresh
			t.hashed++
			return fresh
		}
		if index := slot ^ tag; index <= mask && t.nodes[index].node == n {
			return index
		}
	}
}

// grow makes room for more nodes. It takes long strides while the table is
// small, since each one hashes the nodes again.
func (t *table) grow() {
	size := max(firstNodes, 2*cap(t.nodes))
	if size <= maxCached && len(t.nodes) > 1 {
		size *= 2
	}
	t.nodes = append(hugepage.Make[entry](size)[:0], t.nodes...)
	t.reindex(max(size, len(t.slots)))
	t.growCache(max(min(size, maxCached), size/16))
}

func (t *table) growCache(size int) {
	if old := t.cache; size > len(old) {
		t.cache = hugepage.Make[cached](size)
		for _, c := range old {
			*t.recent(c.f, c.g) = c
		}
	}
}

// reindex finds every node's place again, with size slots.
func (t *table) reindex(size int) {
	if size == len(t.slots) {
		clear(t.slots)
	} else {
		t.slots = hugepage.Make[uint32](size)
	}
	t.hashed = 0
	for index := uint32(1); int(index) < len(t.nodes); index++ {
		n := t.nodes[index].node
		if child := &t.nodes[n.newestChild()]; child.parent == 0 {
			child.parent = index
		} else if child.parent != index {
			t.lookUp(n, index)
		}
	}
}

// recent returns the one place where a result for f and g may be cached.
func (t *table) recent(f, g Edge) *cached {
	hash := (uint64(f)<<32 | uint64(g)) * 0x9E3779B97F4A7C15
	return &t.cache[int(hash>>33)&(len(t.cache)-1)]
}

// stopped counts a step of work, and reports whether the work should end.
func (t *table) stopped() bool {
	if t.steps++; t.steps&pollMask == 0 {
		t.poll()
	}
	return t.err != nil
}

func (t *table) poll() {
	t.fail(t.ctx.Err())
	// Much work for few nodes may be the same work, forgotten and done again.
	if t.steps > 16*max(len(t.cache), len(t.nodes)) && len(t.cache) < t.limit/4 {
		t.growCache(2 * len(t.cache))
	}
	if t.budget != nil && int64(t.steps) > t.budget.Load() {
		t.fail(errBudget)
	}
}

func (t *table) fail(err error) {
	if t.err == nil {
		t.err = err
	}
}

// mark returns a nonzero edge for each node that roots lead to, and how many
// there are with the terminal.
func (t *table) mark(roots []Edge) (marks []Edge, live int) {
	marks = hugepage.Make[Edge](len(t.nodes))
	for _, root := range roots {
		marks[root>>1] = 1
	}
	for i := len(t.nodes) - 1; i > 0; i-- {
		if marks[i] != 0 {
			marks[t.nodes[i].high>>1], marks[t.nodes[i].low>>1] = 1, 1
			live++
		}
	}
	return marks, live + 1
}

// sweep passes each marked node to keep, in order and renumbered from 0, and
// renumbers roots to match.
func (t *table) sweep(marks, roots []Edge, keep func(index int, n node)) {
	moved, index := marks, 1
	moved[0] = 0
	keep(0, t.nodes[0].node)
	for i := 1; i < len(marks); i++ {
		if marks[i] != 0 {
			n := t.nodes[i]
			keep(index, node{n.level, moved[n.high>>1] | n.high&1, moved[n.low>>1] | n.low&1})
			moved[i] = Edge(index << 1)
			index++
		}
	}
	for i, root := range roots {
		roots[i] = moved[root>>1] | root&1
	}
}

// extract returns a copy of the nodes that root leads to, and root among them.
func (t *table) extract(root Edge) ([]node, Edge) {
	roots := []Edge{root}
	marks, live := t.mark(roots)
	nodes := hugepage.Make[node](live)
	t.sweep(marks, roots, func(index int, n node) { nodes[index] = n })
	return nodes, roots[0]
}
