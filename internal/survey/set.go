package survey

import (
	"cmp"
	"iter"
	"math/bits"
	"slices"
)

// MaxComponents limits the components of a surveyed scenario, copies counted.
const MaxComponents = 256

// set is a set of components, by their indices in the model.
type set [MaxComponents / 64]uint64

func setOf(components ...int) (s set) {
	for _, c := range components {
		s[c/64] |= 1 << (c % 64)
	}
	return s
}

func (s set) has(c int) bool    { return s[c/64]&(1<<(c%64)) != 0 }
func (s set) with(c int) set    { return s.union(setOf(c)) }
func (s set) without(c int) set { return s.minus(setOf(c)) }
func (s set) empty() bool       { return s == set{} }
func (s set) meets(t set) bool  { return !s.intersect(t).empty() }

func (s set) union(t set) set     { return set{s[0] | t[0], s[1] | t[1], s[2] | t[2], s[3] | t[3]} }
func (s set) intersect(t set) set { return set{s[0] & t[0], s[1] & t[1], s[2] & t[2], s[3] & t[3]} }
func (s set) minus(t set) set     { return set{s[0] &^ t[0], s[1] &^ t[1], s[2] &^ t[2], s[3] &^ t[3]} }

// within reports whether s is a subset of t.
func (s set) within(t set) bool {
	return s[0]&^t[0] == 0 && s[1]&^t[1] == 0 && s[2]&^t[2] == 0 && s[3]&^t[3] == 0
}

func (s set) size() (n int) {
	for _, word := range s {
		n += bits.OnesCount64(word)
	}
	return n
}

// all yields the members in rising order.
func (s set) all() iter.Seq[int] {
	return func(yield func(int) bool) {
		for i, word := range s {
			for ; word != 0; word &= word - 1 {
				if !yield(64*i + bits.TrailingZeros64(word)) {
					return
				}
			}
		}
	}
}

func (s set) list() []int { return slices.Collect(s.all()) }

// first is the lowest member, or -1.
func (s set) first() int {
	for i, word := range s {
		if word != 0 {
			return 64*i + bits.TrailingZeros64(word)
		}
	}
	return -1
}

// compareSets orders sets by size, and then by their members.
func compareSets(a, b set) int {
	if order := cmp.Compare(a.size(), b.size()); order != 0 {
		return order
	}
	return slices.Compare(a.list(), b.list())
}
