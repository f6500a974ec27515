package source

import (
	"fmt"
	"strings"
)

// Comparing two names costs the product of their lengths. These bound one
// comparison, and all of them together.
const (
	maxSuggested = 200
	maxCompared  = 50_000_000
)

// Suggest returns `; did you mean "x"?` for the known name nearest to name, to
// append to a message, or "" when none is near.
func Suggest(name string, known []string) string {
	if len(name) > maxSuggested {
		return ""
	}
	typed := []rune(strings.ToLower(name))
	best, least := "", max(1, len(typed)/3)+1
	compared := 0
	for _, candidate := range known {
		if candidate == name || len(candidate) > maxSuggested {
			continue
		}
		if compared += len(name) * len(candidate); compared > maxCompared {
			return ""
		}
		d := typos(typed, []rune(strings.ToLower(candidate)))
		if d < len(typed) && (d < least || d == least && best != "" && candidate < best) {
			best, least = candidate, d
		}
	}
	if best == "" {
		return ""
	}
	return fmt.Sprintf("; did you mean %q?", best)
}

// typos is the optimal string alignment distance: the fewest insertions,
// deletions, substitutions and swaps of neighbours that turn a into b.
func typos(a, b []rune) int {
	older, last, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range last {
		last[j] = j
	}
	for i := range a {
		row[0] = i + 1
		for j := range b {
			substitution := last[j]
			if a[i] != b[j] {
				substitution++
			}
			row[j+1] = min(substitution, last[j+1]+1, row[j]+1)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], older[j-1]+1)
			}
		}
		older, last, row = last, row, older
	}
	return last[len(b)]
}
