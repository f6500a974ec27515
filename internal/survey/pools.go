package survey

import (
	"math"
	"slices"
	"strings"

	"github.com/nines/nines/internal/engine/bdd"
)

// pools groups the injected components that may share a role: copies, names that
// differ only in a number, and redundant components that a structure treats alike.
// Repeats are spread over a pool at random, since to fail one member again and
// again would only move a role away from it.
func (s *system) pools(known *structure) (pools []set) {
	for c := range s.injected.all() {
		merged := setOf(c)
		pools = slices.DeleteFunc(pools, func(pool set) bool {
			other := pool.first()
			alike := s.stem(other) == s.stem(c) || s.interchangeable(known, other, c)
			if alike {
				merged = merged.union(pool)
			}
			return alike
		})
		pools = append(pools, merged)
	}
	return pools
}

func (s *system) stem(c int) string {
	return strings.TrimRight(s.Components[c].Group, "0123456789")
}

// interchangeable reports whether two components back each other up, and a
// structure is the same with their places swapped. That is tested on its
// probability at arbitrary, unequal availabilities.
func (s *system) interchangeable(known *structure, a, b int) bool {
	if known.fails(setOf(a)) || known.fails(setOf(b)) {
		return false
	}
	evaluator := known.evaluator(nil)
	for c := range evaluator.Variables {
		_, down := math.Modf(math.Phi * float64(c+1))
		evaluator.Variables[c] = bdd.Chance{True: 1 - down/8, False: down / 8}
	}
	downWith := func(first, second bdd.Chance) float64 {
		evaluator.Variables[a], evaluator.Variables[b] = first, second
		return evaluator.Chance().False
	}
	up, down := bdd.Chance{True: 1}, bdd.Chance{False: 1}
	same := func(x, y float64) bool { return math.Abs(x-y) <= 1e-11*max(x, y) }
	one := downWith(down, up)
	return same(one, downWith(up, down)) && !same(one, downWith(down, down))
}
