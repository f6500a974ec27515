package markov

import (
	"slices"

	"github.com/nines/nines/internal/engine/hugepage"
)

// Arc is a transition to a state. Its rate is Chain.Rates[Class], so new rates
// need no new graph, and a derivative is summed over the arcs of a class.
type Arc struct{ To, Class uint32 }

// A graph is stored in pages of whole rows, so that building it never copies
// more than one page.
const (
	pageBits   = 12
	pageStates = 1 << pageBits
)

type page struct {
	first []uint32 // row i is arcs[first[i]:first[i+1]]
	arcs  []Arc
}

// Graph holds the transitions of a chain by source state, in 8 bytes an arc
// and 4 a state. It never changes once it is built.
type Graph struct {
	pages        []page
	states, arcs int
}

// States returns the number of states.
func (g *Graph) States() int { return g.states }

// Arcs returns the number of arcs.
func (g *Graph) Arcs() int { return g.arcs }

// Bytes returns the memory that g takes.
func (g *Graph) Bytes() int64 { return 8*int64(g.arcs) + 4*int64(g.states) }

// Row returns the arcs that leave a state. The caller must not change them.
func (g *Graph) Row(state int) []Arc {
	p, i := &g.pages[state>>pageBits], state&(pageStates-1)
	return p.arcs[p.first[i]:p.first[i+1]]
}

// Builder builds a Graph one state after another, from state 0. Its zero value
// is ready to use.
type Builder struct {
	graph Graph
	open  page
	slab  []Arc // room for the arcs of the next pages
}

// Add adds an arc from the current state. Several arcs may lead to one state.
// An arc from a state to itself changes no probability, and is dropped.
func (b *Builder) Add(to, class uint32) {
	if int(to) != b.graph.states {
		b.open.arcs = append(b.open.arcs, Arc{to, class})
	}
}

// EndState ends the current state's arcs, and moves on to the next state.
func (b *Builder) EndState() {
	b.open.first = append(b.open.first, uint32(len(b.open.arcs)))
	b.graph.states++
	if len(b.open.first) == pageStates {
		b.closePage()
	}
}

// Bytes returns the memory that the states ended so far take.
func (b *Builder) Bytes() int64 { return b.graph.Bytes() + 8*int64(cap(b.open.arcs)) }

// Graph returns the graph, and empties the builder. Every state that an arc
// leads to must have been ended.
func (b *Builder) Graph() *Graph {
	if len(b.open.first) > 0 {
		b.closePage()
	}
	graph := b.graph
	*b = Builder{}
	return &graph
}

func (b *Builder) closePage() {
	first := make([]uint32, len(b.open.first)+1)
	copy(first[1:], b.open.first)
	arcs := b.room(len(b.open.arcs))
	copy(arcs, b.open.arcs)
	b.graph.pages = append(b.graph.pages, page{first, arcs})
	b.graph.arcs += len(arcs)
	b.open = page{b.open.first[:0], b.open.arcs[:0]}
}

// room returns room for a page's arcs. A large graph takes it from slabs on huge
// pages, which are never so large that the unused end of the last one matters.
func (b *Builder) room(arcs int) []Arc {
	const minSlab, maxSlab = hugepage.Size / 8, 16 * hugepage.Size / 8
	if arcs > len(b.slab) {
		if b.graph.arcs < minSlab || arcs > minSlab {
			return hugepage.Make[Arc](arcs)
		}
		b.slab = hugepage.Make[Arc](min(max(b.graph.arcs/2, 2*minSlab), maxSlab))
	}
	room := b.slab[:arcs:arcs]
	b.slab = b.slab[arcs:]
	return room
}

// Start is the probability that a chain starts in a state.
type Start struct {
	State       int
	Probability float64
}

// Chain is a Markov chain.
type Chain struct {
	Graph *Graph

	// Rates holds the rate of each class of arcs: finite, and not negative. An
	// arc whose rate is 0 is never taken, but has a one-sided derivative.
	Rates []float64

	// Initial is the initial distribution, which sums to 1.
	Initial []Start

	// Discrete says that time passes in whole steps. Rates are then
	// probabilities, and the chain stays in a state with what its arcs leave of 1.
	Discrete bool
}

// Size counts the states, and the ordered pairs of them that a rate over 0 joins.
func (c *Chain) Size() (states, transitions int) {
	var targets []uint32
	for state := range c.Graph.states {
		targets = targets[:0]
		for _, arc := range c.Graph.Row(state) {
			if c.Rates[arc.Class] > 0 {
				targets = append(targets, arc.To)
			}
		}
		slices.Sort(targets)
		transitions += len(slices.Compact(targets))
	}
	return c.Graph.states, transitions
}
