package formula_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nines/nines/internal/analysis/formula"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/testutil/verify"
	"github.com/nines/nines/scenarios"
	"github.com/nines/nines/solver"
)

func read(text string, sets ...string) *solver.Hierarchy {
	return verify.Must(scenarios.Parse("f.yaml", []byte("version: 1\n"+text), nil, sets)).Solver
}

// derive also checks each derivative's equation, as text, against the solver's adjoints.
// Derive itself checks the others.
func derive(t *testing.T, h *solver.Hierarchy, measure string, by ...string) (text string, result *formula.Result) {
	t.Helper()
	result, err := formula.Derive(t.Context(), h, solver.Options{}, verify.Must(h.Measure(measure, source.Pos{})), by)
	require.NoError(t, err)
	for _, e := range result.Equations {
		if e.Right != nil {
			text += fmt.Sprintf("%s = %s\n", e.Left, e.Right)
		}
	}
	for _, d := range result.Derivatives {
		for _, e := range d.Equations {
			text += fmt.Sprintf("%s = %s\n", e.Left, e.Right)
			sides := verify.Must(h.Solve(t.Context(), solver.Options{}, e.Left.String(), e.Right.String())).Values
			assert.InDelta(t, sides[0].Value, sides[1].Value, 1e-7*math.Abs(sides[0].Value)+1e-15, "%s = %s", e.Left, e.Right)
		}
	}
	return text, result
}

const textbook = `
parameters: {lambda: 0.1, mu: 2, c: 0.9, n: 3}
components:
  host: {mttf: 1 / lambda, mttr: 1 / mu, count: 2}
  app: {mttf: 5, mttr: 1, count: 2, depends_on: [host]}
services:
  paired: {up: any(app)}
models:
  unit: {type: ctmc, transitions: {Up -> Down: lambda, Down -> Up: mu}, up: [Up], measures: {availability: availability}}
  pair: {type: ctmc, transitions: {Two -> One: 2 * lambda, One -> Two: mu, One -> None: lambda, None -> One: mu}, up: not None}
  covered: {type: ctmc, transitions: {A -> B: lambda * c, A -> C: lambda * (1 - c), B -> A: mu, C -> A: mu}, up: [A]}
  vote: {type: rbd, blocks: {u: {model: pair, count: n}}, up: "atleast(2, u)"}
  tree: {type: fault_tree, events: {a: {probability: lambda}, b: {probability: 0.2}}, down: a and b}
  net: {type: spn, places: {ok: 1}, transitions: {fail: {in: ok, rate: lambda}, mend: {out: ok, inhibit: ok, rate: mu}}, up: ok}
  mixed: {type: rbd, blocks: {a: {model: net}, b: {model: unit}}, up: a and b}
  fates: {type: ctmc, transitions: {A -> B: 1, A -> C: 1}, up: [B]}
`

func TestTextbookForms(t *testing.T) {
	h := read(textbook)
	for measure, want := range map[string]string{
		"unit.availability":      "unit.availability() = mu / (lambda + mu)",
		"pair.unavailability":    "= 2 * lambda ^ 2 / (2 * lambda * mu + 2 * lambda ^ 2 + mu ^ 2)",
		"pair.P(Two)":            "= mu ^ 2 / (",
		"covered.availability":   "= mu / (lambda + mu)",
		"vote.availability":      "= pair.availability ^ 3 + 3 * pair.availability ^ 2 * (1 - pair.availability)",
		"tree.unavailability":    "= tree.a.probability * tree.b.probability",
		"paired.availability":    "= 1 - (1 - host.availability * app.availability) ^ 2",
		"2 * mixed.availability": "derivative(net.availability, lambda)",
		"max(exp(-lambda), sqrt(mu) * lambda) + log(lambda) * abs(1 - mu) + mu ^ lambda": "when(",
	} {
		text, _ := derive(t, h, measure, "lambda", "mu")
		assert.Contains(t, text, want)
	}
}

func TestWhatHasNoClosedForm(t *testing.T) {
	h := read(textbook, "host.mttf=7")
	text, result := derive(t, h, "fates.availability")
	assert.Empty(t, text)
	assert.Contains(t, result.Warnings[0], "no closed form")
	text, _ = derive(t, h, "host.availability", "lambda")
	assert.NotContains(t, text, "1 / lambda", "--set has replaced that")
	_, err := formula.Derive(t.Context(), h, solver.Options{}, verify.Must(h.Measure("vote.availability", source.Pos{})), []string{"n"})
	assert.ErrorContains(t, err, "structural")

	var edges []string
	for i := range 400 {
		if i/20 != i%20 {
			edges = append(edges, fmt.Sprintf("s%d -> s%d: 1", i/20, i%20))
		}
	}
	_, result = derive(t, read("models: {m: {type: ctmc, up: [s0], transitions: {"+strings.Join(edges, ", ")+"}}}"), "m.availability")
	assert.Nil(t, result.Equations[0].Right)
}

func TestStructuresWithSharedBlocks(t *testing.T) {
	r := rand.New(rand.NewPCG(19, 5))
	var structure func(depth int) string
	structure = func(depth int) string {
		if depth == 0 {
			return []string{"a", "b", "c", "d", "any(e)", "atleast(2, e)", "(not a)"}[r.IntN(7)]
		}
		x, y, z := structure(depth-1), structure(depth-1), structure(r.IntN(depth))
		return []string{"(" + x + " and " + y + ")", "(" + x + " or " + y + ")", "atleast(2, " + x + ", " + y + ", " + z + ")"}[r.IntN(3)]
	}
	for range 40 {
		text, _ := derive(t, read(`
parameters: {p: 0.7}
models:
  m: {type: rbd, up: "`+structure(3)+`",
    blocks: {a: {availability: p}, b: {availability: p ^ 2}, c: {availability: 0.4}, d: {mttf: p, mttr: 1}, e: {availability: 1 - p, count: 3}}}`),
			"m.availability", "p")
		assert.True(t, strings.HasPrefix(text, "m.availability = "), text)
	}
}

func TestThePublishedHierarchies(t *testing.T) {
	for name, by := range map[string][]string{"private-cloud": {"cloud_manager.mu", "lambda_node"}, "mobile-cloud": {"storage_manager.cover_spare", "battery.replace"}} {
		h := verify.Must(scenarios.Parse(name, verify.Must(scenarios.FindExample(name)).Source, nil, nil)).Solver
		_, result := derive(t, h, "availability", by...)
		assert.Empty(t, result.Warnings)
	}
}
