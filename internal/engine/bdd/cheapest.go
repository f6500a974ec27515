package bdd

import (
	"container/heap"
	"iter"
	"math"
)

// detour is a way through a family that has not been followed yet.
type detour struct {
	taken        *trail
	from         Edge
	spent, total float64 // the cost so far, and at the cheapest end
}

// trail is a list of levels that shares its start with others.
type trail struct {
	level  int
	before *trail
}

func (t *trail) levels() (levels []int) {
	for ; t != nil; t = t.before {
		levels = append(levels, t.level)
	}
	return levels
}

type detours []detour

func (d detours) Len() int           { return len(d) }
func (d detours) Less(i, j int) bool { return d[i].total < d[j].total }
func (d detours) Swap(i, j int)      { d[i], d[j] = d[j], d[i] }
func (d *detours) Push(item any)     { *d = append(*d, item.(detour)) }

func (d *detours) Pop() any {
	last := (*d)[len(*d)-1]
	*d = (*d)[:len(*d)-1]
	return last
}

// Cheapest yields the levels in each set, by the rising sum of their finite
// costs. Each set takes one walk down the diagram, however many there are.
func (c *Cuts) Cheapest(costs []float64) iter.Seq[[]int] {
	return func(yield func([]int) bool) {
		least := make([]float64, 2*len(c.nodes))
		least[noSets] = math.Inf(1)
		for i := 1; i < len(c.nodes); i++ {
			n := c.nodes[i]
			least[2*i] = min(costs[n.level]+least[n.high], least[n.low])
		}
		var waiting detours
		postpone := func(d detour) {
			if d.from != noSets {
				d.total = d.spent + least[d.from]
				heap.Push(&waiting, d)
			}
		}
		postpone(detour{from: c.root})
		for len(waiting) > 0 {
			d := heap.Pop(&waiting).(detour)
			for d.from != onlyEmptySet {
				n := c.nodes[d.from>>1]
				other := detour{taken: &trail{int(n.level), d.taken}, from: n.high, spent: d.spent + costs[n.level]}
				if d.from = n.low; costs[n.level]+least[n.high] <= least[n.low] {
					d, other = other, d
				}
				postpone(other)
			}
			if !yield(d.taken.levels()) {
				return
			}
		}
	}
}
