package sensitivity

import (
	"encoding/json"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/testutil/verify"
	"github.com/nines/nines/scenarios"
)

// try analyses a scenario, whose first line it supplies, for the measure y.
func try(t testing.TB, text string, request Request, sets ...string) (*Result, error) {
	t.Helper()
	scenario, err := scenarios.Parse("f.yaml", []byte("version: 1"+text), nil, sets)
	require.NoError(t, err)
	request.Measure.Name = "y"
	for _, m := range []*Measure{&request.Measure, &request.Cost} {
		if m.Name != "" {
			if m.Expr, err = scenario.Solver.Measure(m.Name, source.Pos{}); err != nil {
				t.Fatal(err)
			}
		}
	}
	return Analyse(t.Context(), scenario.Solver, request)
}

// analyse also checks what every result promises.
func analyse(t testing.TB, text string, request Request, sets ...string) *Result {
	t.Helper()
	result, err := try(t, text, request, sets...)
	require.NoError(t, err)
	if _, err := json.Marshal(result); err != nil {
		t.Fatal(err)
	}
	if !slices.IsSortedFunc(result.Ranking, func(a, b Entry) int { return larger(a.Estimate, b.Estimate) }) {
		t.Error("the ranking is not in order of magnitude")
	}
	return result
}

func find(t testing.TB, entries []Entry, name string) Entry {
	t.Helper()
	i := slices.IndexFunc(entries, func(e Entry) bool { return e.Parameter == name })
	if i < 0 {
		t.Fatalf("%s is not among %+v", name, entries)
	}
	return entries[i]
}

// expect checks that the entries are these, with these indices to 9 digits.
func expect(t testing.TB, entries []Entry, want map[string]float64) {
	t.Helper()
	if len(entries) != len(want) {
		t.Errorf("%d entries, want %d: %+v", len(entries), len(want), entries)
	}
	for name, index := range want {
		verify.Near(t, name, find(t, entries, name).Index, index, 1e-9)
	}
}

// holds checks an estimate against twice its interval, which chance all but
// never passes, and that the interval is narrow enough to mean something.
func holds(t testing.TB, what string, e Estimate, want, widest float64) {
	t.Helper()
	if e.Interval == nil {
		t.Fatalf("%s has no interval", what)
	}
	if half := max(e.High-e.Index, e.Index-e.Low); math.Abs(e.Index-want) > 2*half || half > widest {
		t.Errorf("%s = %.4g (%.4g to %.4g), want %.4g within at most %g", what, e.Index, e.Low, e.High, want, widest)
	}
}

func says(t testing.TB, lines []string, want string) {
	t.Helper()
	verify.Text(t, strings.Join(lines, "\n"), want)
}

func leftOut(t testing.TB, r *Result, name, reason string) {
	t.Helper()
	if !slices.ContainsFunc(r.Unranked, func(u Unranked) bool { return u.Parameter == name && strings.Contains(u.Reason, reason) }) {
		t.Errorf("%s is not left out for %q: %+v", name, reason, r.Unranked)
	}
}
