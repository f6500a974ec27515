package bdd

import "context"

// In a family of sets, held as a zero-suppressed diagram (Minato 1993), a
// node's high edge leads to the sets with its variable and its low edge to
// those without. No edge to a node is complemented.
const (
	onlyEmptySet = True
	noSets       = False
)

// Cuts is the family of a function's minimal cut sets: the least sets of
// variables that make it false by being false while all others are true. It
// can hold far more sets than could be listed.
type Cuts struct {
	nodes   []node
	root    Edge
	largest int32 // the size of the largest set
}

// MinimalCuts finds the minimal cut sets of d, by the method of Rauzy 1993.
func MinimalCuts(ctx context.Context, limit int, d *Diagram) (*Cuts, error) {
	const unknown = ^Edge(0)
	z := families{table: newTable(ctx, limit), sizes: []sizes{{}}}
	found := make([]Edge, 2*len(d.nodes))
	for i := range found {
		found[i] = unknown
	}
	found[True], found[False] = noSets, onlyEmptySet
	var cuts func(Edge) Edge
	cuts = func(f Edge) Edge {
		if found[f] == unknown {
			n := d.nodes[f>>1]
			high, low := n.branches(f, n.level)
			others := cuts(high)
			found[f] = z.branch(n.level, z.without(cuts(low), others), others)
		}
		return found[f]
	}
	root := cuts(d.root)
	if z.err != nil {
		return nil, z.err
	}
	largest := z.sizes[root>>1].maxSize
	nodes, root := z.extract(root)
	return &Cuts{nodes: nodes, root: root, largest: largest}, nil
}

// sizes is the range of the sizes of a family's sets.
type sizes struct{ minSize, maxSize int32 }

type families struct {
	table
	sizes []sizes // by node
}

func (z *families) branch(level uint32, with, without Edge) Edge {
	if with == noSets {
		return without
	}
	family := z.intern(node{level, with, without})
	if len(z.sizes) < len(z.nodes) {
		s := sizes{z.sizes[with>>1].minSize + 1, z.sizes[with>>1].maxSize + 1}
		if other := z.sizes[without>>1]; without != noSets {
			s = sizes{min(s.minSize, other.minSize), max(s.maxSize, other.maxSize)}
		}
		z.sizes = append(z.sizes, s)
	}
	return family
}

// without returns the sets of f that contain no set of g. In each family, no
// set contains another.
func (z *families) without(f, g Edge) Edge {
	switch {
	case f == noSets || g == onlyEmptySet || f == g:
		return noSets
	case g == noSets || z.sizes[f>>1].maxSize < z.sizes[g>>1].minSize:
		return f
	}
	if c := z.recent(f, g); c.f == f && c.g == g {
		return c.result
	}
	if z.stopped() {
		return noSets
	}
	var result Edge
	switch nf, ng := z.nodes[f>>1], z.nodes[g>>1]; {
	case nf.level > ng.level:
		result = z.without(f, ng.low)
	case nf.level < ng.level:
		result = z.branch(nf.level, z.without(nf.high, g), z.without(nf.low, g))
	default:
		result = z.branch(nf.level, z.without(z.without(nf.high, ng.high), ng.low), z.without(nf.low, ng.low))
	}
	*z.recent(f, g) = cached{f, g, result}
	return result
}

// Count returns the number of sets, which is exact up to 2^53.
func (c *Cuts) Count() float64 {
	count := make([]float64, 2*len(c.nodes))
	count[onlyEmptySet] = 1
	for i := 1; i < len(c.nodes); i++ {
		count[2*i] = count[c.nodes[i].high] + count[c.nodes[i].low]
	}
	return count[c.root]
}

// CountBySize returns the number of sets of each size, up to the greatest.
func (c *Cuts) CountBySize(ctx context.Context) ([]float64, error) {
	counts := make([]float64, c.largest+1)
	smaller, count := make([]float64, 2*len(c.nodes)), make([]float64, 2*len(c.nodes))
	for size := range counts {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		count[onlyEmptySet] = 0
		if size == 0 {
			count[onlyEmptySet] = 1
		}
		for i := 1; i < len(c.nodes); i++ {
			count[2*i] = smaller[c.nodes[i].high] + count[c.nodes[i].low]
		}
		counts[size] = count[c.root]
		smaller, count = count, smaller
	}
	return counts, nil
}

// Spared returns the function that is false when, in some set that has the
// variable at level, every variable is false.
func (c *Cuts) Spared(ctx context.Context, limit, level int) (*Diagram, error) {
	b := NewBuilder(ctx, limit)
	made := map[Edge]Edge{onlyEmptySet: False, noSets: True}
	// taken says that the path to f has already taken the variable.
	var spared func(f Edge, taken bool) Edge
	spared = func(f Edge, taken bool) Edge {
		n := c.nodes[f>>1]
		if !taken && n.level > uint32(level) || b.stopped() {
			return True
		}
		result, ok := made[f]
		if !ok {
			others := spared(n.low, taken)
			result = b.branch(n.level, others, b.And(spared(n.high, n.level >= uint32(level)), others))
			made[f] = result
		}
		return result
	}
	root := spared(c.root, false)
	if b.err != nil {
		return nil, b.err
	}
	return b.Diagram(root), nil
}
