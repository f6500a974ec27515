package survey

import (
	"fmt"
	"slices"
)

// provenCopies is how many cut sets of one pattern must be seen before the others
// are implied. The 4,060 triples of 30 copies cannot all be tried.
const provenCopies = 10

// pattern stands for the sets with so many copies of each of some components.
type pattern struct {
	copies []set
	counts []int
	// example is the index of a cut set of this pattern.
	example int
}

func (s *system) patternOf(failed set) (p pattern) {
	for c := range failed.all() {
		if copies := s.copies[c]; !slices.Contains(p.copies, copies) {
			p.copies, p.counts = append(p.copies, copies), append(p.counts, failed.intersect(copies).size())
		}
	}
	return p
}

// in reports whether a set holds one of the pattern's.
func (p pattern) in(down set) bool {
	for i, copies := range p.copies {
		if down.intersect(copies).size() < p.counts[i] {
			return false
		}
	}
	return true
}

// provenPatterns returns the patterns of expected cut sets that were seen many
// times, and never survived.
func (k *knowledge) provenPatterns() (proven []pattern) {
	if len(k.cuts) < provenCopies {
		return nil
	}
	seen := map[string]int{}
	for i, cut := range k.cuts {
		if !cut.expected {
			continue
		}
		p := k.patternOf(cut.failed)
		key := fmt.Sprint(p.copies, p.counts)
		if seen[key]++; seen[key] == provenCopies && !slices.ContainsFunc(k.disproved, p.in) {
			proven = append(proven, pattern{p.copies, p.counts, i})
		}
	}
	return proven
}
