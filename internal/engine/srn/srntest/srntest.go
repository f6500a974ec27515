// Package srntest lets tests write a net as a user would, and ask it questions.
package srntest

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/model/expr"
	"github.com/nines/nines/scenarios"
	"github.com/nines/nines/solver"
)

// File returns a scenario whose model "net" is an spn with the keys in body,
// which begins on line 5, and the measures m0, m1 and so on.
func File(body string, measures ...string) string {
	var text strings.Builder
	text.WriteString("version: 1\nmodels:\n  net:\n    type: spn\n")
	for line := range strings.Lines(strings.TrimSpace(body)) {
		text.WriteString("    " + strings.TrimLeft(line, "\t"))
	}
	text.WriteString("\n    measures:\n      unused: 0\n")
	for i, measure := range measures {
		fmt.Fprintf(&text, "      m%d: %q\n", i, measure)
	}
	return text.String()
}

// Prepare plans measures on a net.
func Prepare(body string, measures ...string) (*solver.Plan, error) {
	s, err := scenarios.Parse("net.yaml", []byte(File(body, measures...)), nil, nil)
	if err != nil {
		return nil, err
	}
	var names []*expr.Node
	for i := range measures {
		names = append(names, expr.NewName(source.Pos{}, "net", fmt.Sprint("m", i)))
	}
	return s.Solver.Plan(names...)
}

// Try solves measures on a net.
func Try(t testing.TB, options solver.Options, body string, measures ...string) (solver.Solution, error) {
	plan, err := Prepare(body, measures...)
	if err != nil {
		return solver.Solution{}, err
	}
	return plan.Solve(t.Context(), options)
}

// Solve is Try for a net that must have answers.
func Solve(t testing.TB, options solver.Options, body string, measures ...string) solver.Solution {
	t.Helper()
	solution, err := Try(t, options, body, measures...)
	if err != nil {
		t.Fatalf("%v\n%s", err, body)
	}
	return solution
}

// Example plans file-level measures on an example of the library.
func Example(t testing.TB, name string, measures ...string) *solver.Plan {
	t.Helper()
	example, err := scenarios.FindExample(name)
	if err != nil {
		t.Fatal(err)
	}
	s, err := scenarios.Parse(name+".yaml", example.Source, nil, nil)
	if err != nil {
		t.Fatal(err)
	}
	var names []*expr.Node
	for _, measure := range measures {
		names = append(names, expr.NewName(source.Pos{}, strings.Split(measure, ".")...))
	}
	plan, err := s.Solver.Plan(names...)
	if err != nil {
		t.Fatal(err)
	}
	return plan
}

// Random returns the body of a small bounded net with no timeless trap, which
// uses most of what a net can have. Its tokens circle through p0 to p3 by the
// transitions ring0 to ring3, and through v, which they leave at once, by
// leave0 and leave1. Its rates and weights depend on the parameters x and y.
func Random(r *rand.Rand) string {
	var text strings.Builder
	number := func() string {
		return fmt.Sprintf("%.2f%s", 0.5+2*r.Float64(), []string{"", " * x", " * y", " / x"}[r.IntN(4)])
	}
	place := func() string { return fmt.Sprint("p", r.IntN(4)) }
	fmt.Fprintf(&text, "parameters: {x: 1.25, y: 0.75}\nplaces: {p0: %d, p1: 0, p2: 0, p3: 0, v: %d, w: 0}\nup: p0 + p1 > 0\ntransitions:\n", 1+r.IntN(2), r.IntN(2))
	for i := range 4 {
		servers := []string{"1", "2", "infinite"}[r.IntN(3)]
		fmt.Fprintf(&text, "  ring%d: {in: p%d, out: p%d, delay: %s, servers: %s}\n", i, i, (i+1)%4, number(), servers)
	}
	fmt.Fprintf(&text, "  enter: {in: %s, out: v, rate: %s * (1 + %s)}\n", place(), number(), place())
	fmt.Fprintf(&text, "  leave0: {in: v, out: %s, weight: %s}\n", place(), number())
	fmt.Fprintf(&text, "  leave1: {in: v, out: %s, weight: %s + %s, inhibit: {%s: 2}}\n", place(), number(), place(), place())
	fmt.Fprintf(&text, "  away: {in: v, out: w, weight: %s}\n  back: {in: w, out: v, weight: %s}\n", number(), number())
	fmt.Fprintf(&text, "  urgent: {in: w, out: %s, priority: %d, guard: %s > 0}\n", place(), 1+r.IntN(2), place())
	from := place()
	fmt.Fprintf(&text, "  flush: {in: {%s: %s}, out: {v: %s}, guard: %s > 1, rate: %s}\n", from, from, from, from, number())
	fmt.Fprintf(&text, "  pair: {in: {%s: 2}, out: [%s, v], inhibit: %s, rate: %s}\n", place(), place(), place(), number())
	return text.String()
}

// Unruly returns the body of a small bounded net of any shape: it may have
// deadlocks, several closed classes, timeless traps, and rates that are 0. Its places are
// p0 to p3, its transitions t0 to t6, and its parameters x, y and off, which is 0.
// Some of its delays are Erlang if phases is set.
func Unruly(r *rand.Rand, phases bool) string {
	pick := func(choices ...string) string { return choices[r.IntN(len(choices))] }
	place := func() string { return fmt.Sprint("p", r.IntN(4)) }
	speed := func() string {
		return fmt.Sprintf("%.2f%s", 0.3+2*r.Float64(), pick("", "", " * x", " / y", " * y", " * (1 + "+place()+")", " * "+place(), " * off"))
	}
	var text strings.Builder
	fmt.Fprintf(&text, "parameters: {x: 1.25, y: 0.75, off: 0}\nplaces: {p0: %d, p1: %d, p2: 0, p3: 0}\nup: p0 + p1 > 0\ntransitions:\n", 1+r.IntN(3), r.IntN(2))
	for i := range 7 {
		from, to := fmt.Sprint("p", i%4), place()
		keys := pick(
			fmt.Sprintf("in: %s, out: %s", from, to), fmt.Sprintf("in: %s, out: p%d", from, (i+1)%4), fmt.Sprintf("in: %s, out: p%d", from, (i+3)%4),
			fmt.Sprintf("in: [%s, p%d], out: {%s: 2}", from, (i+1+r.IntN(3))%4, to),
		)
		keys += pick("", "", "", ", inhibit: {"+place()+": 2}", ", guard: "+place()+" <= "+place(), ", inhibit: {"+place()+": "+place()+" + 1}")
		servers := pick("1", "2", "infinite", place()+" + 1")
		switch kind := r.IntN(8); {
		case kind == 0:
			keys = fmt.Sprintf("in: {%[1]s: %[1]s}, out: {%s: %[1]s}, rate: %[3]s", from, to, speed())
		case kind <= 2 && i > 1:
			keys += fmt.Sprintf(", weight: %s, priority: %d", speed(), 1+r.IntN(2))
		case kind <= 4 && phases:
			keys += fmt.Sprintf(", servers: %s, delay: {dist: erlang, shape: 2, mean: %.2f * x}", servers, 0.3+r.Float64())
		default:
			keys += fmt.Sprintf(", servers: %s, rate: %s", servers, speed())
		}
		fmt.Fprintf(&text, "  t%d: {%s}\n", i, keys)
	}
	return text.String()
}
