package boolean

import (
	"cmp"
	"context"
	"slices"

	"github.com/nines/nines/internal/engine/bdd"
)

// firstCollection is the number of nodes at which unused ones are first freed.
// It is a little under a size at which the table grows.
const firstCollection = 7 << 15

// construction builds the diagram of a part for one order of its variables.
type construction struct {
	*bdd.Builder
	part      *part
	order     []int
	edges     []bdd.Edge // of each gate that is built and still has a use
	uses      []int
	limit     int
	collectAt int
}

// construct builds the part's diagram, unless the result's Err says why not.
func (r *race) construct(ctx context.Context, limit int, order []int) *construction {
	p := r.part
	c := &construction{
		Builder: bdd.NewBuilder(ctx, limit), part: p, order: order, limit: limit, collectAt: min(firstCollection, limit/2),
		edges: make([]bdd.Edge, len(p.gates)), uses: p.uses(),
	}
	c.SetBudget(&r.budget)
	for level, i := range order {
		c.edges[i] = c.Variable(level)
	}
	for i := 1 + len(p.inputs); i < len(p.gates) && c.Err() == nil; i++ {
		c.gate(i)
		r.report(i - len(p.inputs))
	}
	return c
}

func (c *construction) module() (module, error) {
	if c.Err() != nil {
		return module{}, c.Err()
	}
	inputs := make([]int, len(c.order))
	for level, i := range c.order {
		inputs[level] = c.part.inputs[i-1]
	}
	return module{diagram: c.Diagram(c.edge(c.part.root)), inputs: inputs}, nil
}

func (c *construction) edge(s Signal) bdd.Edge { return c.edges[s.index()] ^ bdd.Edge(s&1) }

func (c *construction) gate(i int) {
	g := c.part.gates[i]
	args := slices.Clone(g.args)
	slices.SortStableFunc(args, func(a, b Signal) int { return cmp.Compare(c.Level(c.edge(a)), c.Level(c.edge(b))) })
	if !g.isAnd() {
		terms := make([]bdd.Edge, len(args))
		for k, arg := range args {
			terms[k] = c.edge(arg)
		}
		c.edges[i] = c.AtLeast(g.need, terms)
	}
	// From the last variables up, each step leaves most of the last one's nodes in use.
	for _, arg := range slices.Backward(args) {
		if g.isAnd() {
			c.edges[i] = c.And(c.edges[i], c.edge(arg))
		}
		c.release(arg.index())
	}
}

// release ends one use of a gate, and frees unused nodes when there are many.
func (c *construction) release(i int) {
	if c.uses[i]--; c.uses[i] == 0 {
		c.edges[i] = bdd.True
	}
	if c.Nodes() > c.collectAt && c.Err() == nil {
		c.Collect(c.edges)
		c.collectAt = min(max(firstCollection, 3*c.Nodes()), (c.Nodes()+c.limit)/2)
	}
}
