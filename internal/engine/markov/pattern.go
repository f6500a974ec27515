package markov

import "slices"

// pattern is where the entries of an elimination lie. States are numbered by
// their rank in the order of elimination. When state k goes, it is joined to
// the states later[start[k]:start[k+1]]; a position in later also names the
// entries between k and that state, one for each direction.
type pattern struct {
	graph       *Graph
	order, rank []int32 // the state of each rank, and the rank of each state
	start       []int
	later       []int32
	rowStart    []int   // earlier[rowStart[i]:rowStart[i+1]] are
	earlier     []int32 // the ranks whose later states include i, ascending
	work        float64 // the multiplications of one elimination
}

// bytesPerEntry counts a pattern's entry, the two numbers of a factor, and the
// difference that a gradient keeps.
const bytesPerEntry = 32

func (p *pattern) bytes() int64 { return bytesPerEntry*int64(len(p.later)) + 64*int64(len(p.order)) }

// planElimination orders the states, root last, and finds the fill. It gives
// up with ErrTooLarge past budget multiplications or the memory limit.
func planElimination(r run, g *Graph, root int, budget float64) (*pattern, error) {
	order, err := minimumDegree(r, g, root, budget)
	if err != nil {
		return nil, err
	}
	return newPattern(r, g, order)
}

// withRoot returns the pattern of the same order, but with root moved to its end.
func (p *pattern) withRoot(r run, root int) (*pattern, error) {
	k := p.rank[root]
	return newPattern(r, p.graph, slices.Concat(p.order[:k], p.order[k+1:], []int32{int32(root)}))
}

func newPattern(r run, g *Graph, order []int32) (*pattern, error) {
	n := g.states
	p := &pattern{graph: g, order: order, rank: make([]int32, n), start: make([]int, n+1), rowStart: make([]int, n+1)}
	for k, state := range order {
		p.rank[state] = int32(k)
	}
	adjacent := neighbours(g)
	p.eachEntry(adjacent, func(i, k int32) { p.start[k+1]++; p.rowStart[i+1]++ })
	for k := range n {
		p.work += float64(p.start[k+1]) * float64(p.start[k+1])
		p.start[k+1] += p.start[k]
		p.rowStart[k+1] += p.rowStart[k]
	}
	if _, err := r.hold("elimination", bytesPerEntry*int64(p.start[n])+p.bytes()); err != nil {
		return nil, err
	}
	p.later, p.earlier = make([]int32, p.start[n]), make([]int32, p.start[n])
	next := slices.Clone(p.start)
	p.eachEntry(adjacent, func(i, k int32) { p.later[next[k]] = i; next[k]++ })
	copy(next, p.rowStart)
	for k := range n {
		for _, i := range p.column(k) {
			p.earlier[next[i]] = int32(k)
			next[i]++
		}
	}
	return p, nil
}

// eachEntry visits each pair of ranks i > k that elimination joins, by
// ascending i. Those of one i lie on the paths from its earlier neighbours up
// the elimination tree, which grows as it goes.
func (p *pattern) eachEntry(adjacent [][]int32, visit func(i, k int32)) {
	parent, seen := make([]int32, len(p.order)), make([]int32, len(p.order))
	for rank, state := range p.order {
		i := int32(rank)
		for _, other := range adjacent[state] {
			for k := p.rank[other]; k < i && seen[k] != i; k = parent[k] {
				if parent[k] == 0 {
					parent[k] = i
				}
				seen[k] = i
				visit(i, k)
			}
		}
	}
}

func (p *pattern) column(k int) []int32 { return p.later[p.start[k]:p.start[k+1]] }

func (p *pattern) row(i int) []int32 { return p.earlier[p.rowStart[i]:p.rowStart[i+1]] }

// position returns the entry between ranks k < j, which must exist.
func (p *pattern) position(k, j int32) int {
	offset, _ := slices.BinarySearch(p.column(int(k)), j)
	return p.start[k] + offset
}
