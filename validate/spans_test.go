package validate

import (
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/nines/nines/history"
)

// spansOf has a nanosecond for each set bit.
func spansOf(mask uint64) (s spans) {
	for i := range time.Duration(64) {
		if mask&(1<<i) != 0 {
			s = s.with(history.Span{From: i, To: i + 1})
		}
	}
	return s
}

func TestSpansBehaveAsSets(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		a, b := rapid.Uint64().Draw(t, "a")>>2<<1, rapid.Uint64().Draw(t, "b")
		for name, pair := range map[string][2]spans{
			"union":     {spansOf(a).union(spansOf(b)), spansOf(a | b)},
			"intersect": {spansOf(a).intersect(spansOf(b)), spansOf(a & b)},
			"without":   {spansOf(a).without(spansOf(b)), spansOf(a &^ b)},
			"widen":     {spansOf(a).widen(1), spansOf(a | a<<1 | a>>1)},
			"narrow":    {spansOf(a).widen(-1), spansOf(a & (a << 1) & (a >> 1))},
		} {
			if !slices.Equal(pair[0], pair[1]) {
				t.Fatalf("%s: got %v, want %v", name, pair[0], pair[1])
			}
		}
	})
}

func TestChangesComeInOrder(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var faults []spans
		var components []int
		count := 0
		for i, mask := range rapid.SliceOfN(rapid.Uint64(), 0, 9).Draw(t, "faults") {
			faults, components = append(faults, spansOf(mask)), append(components, i)
			count += 2 * len(faults[i])
		}
		changes := changesOf(faults, components)
		for i, c := range changes {
			if i > 0 && c.before(changes[i-1]) || !faults[c.component].hasEdge(edge(!c.failure), c.at, 0) || len(changes) != count {
				t.Fatalf("change %d of %v is out of place", i, changes)
			}
		}
	})
}
