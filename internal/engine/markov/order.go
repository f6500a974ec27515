package markov

import (
	"cmp"
	"fmt"
	"math"
	"slices"
)

// neighbours returns, for each state, the sorted states joined to it by an arc
// in either direction.
func neighbours(g *Graph) [][]int32 {
	count := make([]int32, g.states)
	for i := range g.states {
		for _, arc := range g.Row(i) {
			count[i]++
			count[arc.To]++
		}
	}
	lists, room := make([][]int32, g.states), make([]int32, 2*g.arcs)
	for i, n := range count {
		lists[i], room = room[:0:n], room[n:]
	}
	for i := range g.states {
		for _, arc := range g.Row(i) {
			lists[i] = append(lists[i], int32(arc.To))
			lists[arc.To] = append(lists[arc.To], int32(i))
		}
	}
	for i, list := range lists {
		slices.Sort(list)
		lists[i] = slices.Compact(list)
	}
	return lists
}

// quotient is the graph that remains during elimination. The clique that an
// eliminated state leaves is kept as one element, under that state's number,
// and states that can no longer be told apart are merged into one.
type quotient struct {
	adjacent [][]int32 // of a state, its neighbours; of an element, its members
	elements [][]int32 // that a state belongs to, oldest first
	weight   []int32   // how many states a state stands for; 0 once it is gone
	size     []int32   // the weight of an element's members; 0 once it is absorbed
	merged   [][]int32 // the states merged into a state
	left     int32     // the weight that remains

	degree           []int32
	head, next, prev []int32 // a list of states for each degree, ended by -1
	minDegree        int32   // no state has a lower degree

	stamp         int32
	mark, outside []int32
	hash          []uint32
}

// minimumDegree returns an order of elimination that keeps fill low, and ends
// with root, by the approximate minimum degree method of Amestoy, Davis and
// Duff. It gives up once elimination would take more than budget multiplications.
func minimumDegree(r run, g *Graph, root int, budget float64) ([]int32, error) {
	if _, err := r.hold("ordering it for elimination", 16*int64(g.arcs)+140*int64(g.states)); err != nil {
		return nil, err
	}
	q, last := newQuotient(g, root)
	order := make([]int32, 0, g.states)
	var work float64
	for q.left > 0 {
		for q.head[q.minDegree] < 0 {
			q.minDegree++
		}
		pivot, before := q.head[q.minDegree], len(order)
		order = append(append(order, pivot), q.merged[pivot]...)
		q.eliminate(pivot)
		clique := float64(q.size[pivot]) + float64(len(last))
		work += cliqueWork(clique+float64(len(order)-before)) - cliqueWork(clique)
		if work+cliqueWork(clique) > budget {
			return nil, fmt.Errorf("%w: eliminating its %d states would take over %.0g operations", ErrTooLarge, g.states, budget)
		}
		if before>>12 != len(order)>>12 {
			if err := r.report("ordering", len(order), g.states, "states"); err != nil {
				return nil, err
			}
		}
	}
	return append(order, last...), nil
}

// cliqueWork returns the multiplications that eliminate states which are all joined.
func cliqueWork(states float64) float64 { return states * states * states / 3 }

// newQuotient sets aside root and the states with very many neighbours, which
// would make every step slow, and returns them to be eliminated last.
func newQuotient(g *Graph, root int) (q *quotient, last []int32) {
	n := g.states
	ints := func() []int32 { return make([]int32, n) }
	q = &quotient{
		adjacent: neighbours(g), elements: make([][]int32, n), merged: make([][]int32, n),
		weight: ints(), size: ints(), degree: ints(), next: ints(), prev: ints(), mark: ints(), outside: ints(),
		head: slices.Repeat([]int32{-1}, n+1), hash: make([]uint32, n),
	}
	crowded := 16 + int(10*math.Sqrt(float64(n)))
	for i, list := range q.adjacent {
		switch {
		case i == root:
		case len(list) > crowded:
			last = append(last, int32(i))
		default:
			q.weight[i], q.degree[i] = 1, int32(len(list))
			q.left++
			q.link(int32(i))
		}
	}
	return q, append(last, int32(root))
}

func (q *quotient) link(state int32) {
	degree := q.degree[state]
	q.next[state], q.prev[state] = q.head[degree], -1
	if first := q.head[degree]; first >= 0 {
		q.prev[first] = state
	}
	q.head[degree], q.minDegree = state, min(q.minDegree, degree)
}

func (q *quotient) unlink(state int32) {
	next, prev := q.next[state], q.prev[state]
	if next >= 0 {
		q.prev[next] = prev
	}
	if prev >= 0 {
		q.next[prev] = next
	} else {
		q.head[q.degree[state]] = next
	}
}

// eliminate turns a state into an element, and updates its neighbours' degrees.
func (q *quotient) eliminate(pivot int32) {
	q.unlink(pivot)
	q.left -= q.weight[pivot]
	q.weight[pivot] = 0
	members := q.gather(pivot)
	for _, state := range members {
		q.unlink(state)
		for _, element := range q.elements[state] {
			if q.mark[element] != q.stamp {
				q.mark[element], q.outside[element] = q.stamp, q.size[element]
			}
			q.outside[element] -= q.weight[state]
		}
	}
	for _, state := range members {
		q.prune(state, pivot)
	}
	members = q.mergeTwins(members)
	for _, state := range members {
		q.degree[state] = min(q.degree[state]+q.size[pivot], q.left) - q.weight[state]
		q.link(state)
	}
	q.adjacent[pivot] = members
}

// gather marks and returns the states that pivot touches, and absorbs its elements.
func (q *quotient) gather(pivot int32) (members []int32) {
	q.stamp++
	add := func(states []int32) {
		for _, state := range states {
			if q.weight[state] > 0 && q.mark[state] != q.stamp {
				q.mark[state] = q.stamp
				q.size[pivot] += q.weight[state]
				members = append(members, state)
			}
		}
	}
	add(q.adjacent[pivot])
	for _, element := range q.elements[pivot] {
		add(q.adjacent[element])
		q.size[element], q.adjacent[element] = 0, nil
	}
	q.elements[pivot] = nil
	return members
}

// prune drops the neighbours and elements of a state that pivot's element
// covers, and leaves in degree a bound on the state's degree outside it.
func (q *quotient) prune(state, pivot int32) {
	degree, hash := 0, uint32(0)
	elements := q.elements[state][:0]
	for _, element := range q.elements[state] {
		if q.outside[element] <= 0 {
			q.size[element], q.adjacent[element] = 0, nil
			continue
		}
		elements = append(elements, element)
		degree, hash = degree+int(q.outside[element]), hash*31+uint32(element)
	}
	adjacent := q.adjacent[state][:0]
	for _, other := range q.adjacent[state] {
		if q.weight[other] > 0 && q.mark[other] != q.stamp {
			adjacent = append(adjacent, other)
			degree, hash = degree+int(q.weight[other]), hash*31+uint32(other)
		}
	}
	q.elements[state], q.adjacent[state] = append(elements, pivot), adjacent
	q.degree[state], q.hash[state] = int32(min(int(q.degree[state]), degree)), hash
}

// mergeTwins merges the states that have the same neighbours and elements.
func (q *quotient) mergeTwins(states []int32) []int32 {
	slices.SortFunc(states, func(a, b int32) int { return cmp.Or(cmp.Compare(q.hash[a], q.hash[b]), cmp.Compare(a, b)) })
	kept := states[:0]
	for _, state := range states {
		if len(kept) > 0 {
			twin := kept[len(kept)-1]
			if q.hash[twin] == q.hash[state] && slices.Equal(q.elements[twin], q.elements[state]) &&
				slices.Equal(q.adjacent[twin], q.adjacent[state]) {
				q.weight[twin], q.weight[state] = q.weight[twin]+q.weight[state], 0
				q.merged[twin] = append(append(q.merged[twin], state), q.merged[state]...)
				q.adjacent[state], q.elements[state], q.merged[state] = nil, nil, nil
				continue
			}
		}
		kept = append(kept, state)
	}
	return kept
}
