package galileo_test

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/nines/nines/internal/convert"
	"github.com/nines/nines/internal/convert/converttest"
	"github.com/nines/nines/internal/convert/dialect"
	"github.com/nines/nines/internal/convert/galileo"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/model/expr"
	"github.com/nines/nines/internal/testutil/verify"
	"github.com/nines/nines/scenarios"
	"github.com/nines/nines/solver"
)

// tree loads some gates, whose top is T, over the events A, B, C and D of rates 1 to 4.
func tree(t *testing.T, gates string) *scenarios.Scenario {
	text := "toplevel T; " + gates
	for i, name := range []string{"A", "B", "C", "D"} {
		if !strings.Contains(gates, name+" lambda") && !strings.Contains(gates, name+" prob") {
			text += fmt.Sprintf("; %s lambda=%d", name, i+1)
		}
	}
	return converttest.Load(t, converttest.Save(t, "t.dft", text), "mission_time=0.7")
}

func TestMeanTimesAgreeWithClosedForms(t *testing.T) {
	for gates, want := range map[string]float64{
		"T and A B":                          1 + 0.5 - 1.0/3,
		"T 2of3 A B C":                       1.0/3 + 1.0/4 + 1.0/5 - 2.0/6,
		"T csp A B C":                        1 + 0.5 + 1.0/3,
		"T hsp A B":                          1 + 0.5 - 1.0/3,
		"T wsp A B; B lambda=2 dorm=0.5":     1 + 0.5*0.5,
		"T and A B; S seq A B":               1.5,
		"T or C S; S csp A B":                (1 - 1.0/4*2/5) / 3,
		"T and A B; F fdep C A B":            1.0/4 + 1.0/5 - 1.0/6,
		"T and A B; F fdep A B; G fdep B A":  1.0 / 3,
		"T csp A B; F fdep C B":              1 + 1.0/4/5,
		"T or A; A lambda=2 phases=3":        1.5,
		"T csp A B; A lambda=2 phases=3":     2,
		"T csp A B; A prob=0.25; F fdep C A": 0.75/3 + 0.5,
		"T pand A B":                         math.Inf(1),
		"T pand A G; G and A B":              1 + 0.5 - 1.0/3, // together is in order
		"T wsp A M; M or B C; B lambda=2 dorm=0; C lambda=3 dorm=0":          1 + 1.0/5,
		"T csp A M; M csp B C; B lambda=2 dorm=0":                            1 + 0.5 + 1.0/3,
		"T and L R; L csp A C; R csp B C; F fdep D A B; D lambda=0":          1.0/3 + (1.0/2+1.0/3-1.0/5)/3 + 2*(1+1.0/3-1.0/4)/3,
		"T and L R; L or A D; R or S D; S csp B C; D lambda=0; A lambda=1e9": 0.5 + 1.0/3,
	} {
		verify.Near(t, gates, converttest.Solve(t, tree(t, gates), "mttf"), want, 1e-8)
	}
}

func TestUnreliabilitiesAgreeWithClosedForms(t *testing.T) {
	failed := func(rate float64) float64 { return -math.Expm1(-rate * 0.7) }
	for gates, want := range map[string]float64{
		"T pand A B":             failed(2) - 2*failed(3)/3,
		"T por A B":              failed(3) / 3,
		"T pand B A; F fdep A B": failed(1) - failed(3)/3, // a trigger fails before its dependents
		"T csp A B; A lambda=1e-10; B lambda=1e-10": 0.7e-10 * 0.7e-10 / 2,
	} {
		verify.Near(t, gates, converttest.Solve(t, tree(t, gates), "unreliability"), want, 1e-9)
	}
}

func TestAChoiceIsRefusedOnlyWhereItMatters(t *testing.T) {
	for gates, want := range map[string]string{
		"T pand A B; F fdep C A B":                            "it matters which fails first",
		"T or L; L csp G C; R csp H C; G or A D; H or B D":    "it matters which gets it",
		"T or L R; L csp A C; R csp B C; F fdep D A B":        "",
		"T and L R; L csp G C; R csp H C; G or A D; H or B D": "",
	} {
		_, err := tree(t, gates).Solver.Solve(t.Context(), solver.Options{}, "unreliability")
		if want == "" {
			require.NoError(t, err, gates)
		} else {
			verify.Error(t, err, "t.dft:1:", "unresolved choice", want)
		}
	}
}

func TestSymmetryKeepsALargeTreeSmall(t *testing.T) {
	const units = 40
	var text, names strings.Builder
	for i := range units {
		fmt.Fprintf(&text, "U%d csp P%[1]d S1 S2; P%[1]d lambda=1;", i)
		fmt.Fprintf(&names, " U%d", i)
	}
	s := tree(t, "T vot20"+names.String()+";"+text.String()+"S1 lambda=1; S2 lambda=1")
	solution := verify.Must(s.Solver.Solve(t.Context(), solver.Options{MaxStates: 1000}, "mttf"))
	want := 2.0 / units
	for left := units; left > units-20; left-- {
		want += 1 / float64(left)
	}
	verify.Near(t, "mttf", solution.Values[0].Value, want, 1e-10)
}

func TestDerivativesAgreeWithDifferences(t *testing.T) {
	s := tree(t, "T or P Q E; P and L R; L wsp A C; R wsp B C; B lambda=1; C lambda=3 dorm=0.5; Q pand X D; X prob=0.3; E lambda=0.4 phases=2")
	for _, measure := range []string{"unreliability", "mttf"} {
		plan := verify.Must(s.Solver.Prepare(measure))
		derivatives := verify.Must(plan.Gradient(t.Context(), solver.Options{})).Derivatives[0]
		require.GreaterOrEqual(t, len(derivatives), 7)
		for _, d := range derivatives {
			solve := func(x float64) float64 {
				return verify.Must(plan.Solve(t.Context(), solver.Options{Set: map[string]float64{d.Parameter: x}})).Values[0].Value
			}
			require.InDelta(t, (solve(d.At+1e-4)-solve(d.At-1e-4))/2e-4, d.Derivative, 1e-6, "%s by %s", measure, d.Parameter)
		}
	}
}

// randomTree has events of few rates, so that it has symmetries, and gates over
// earlier nodes. Its spares are events that only spare gates have.
type randomTree struct {
	rates, dormancies []float64 // the last two events are the spares
	kinds             []string
	inputs            [][]int
}

const events = 8

func newRandomTree(r *rand.Rand) (tree randomTree, text string) {
	for i := range events {
		tree.rates, tree.dormancies = append(tree.rates, float64(1+r.IntN(2))), append(tree.dormancies, float64(r.IntN(3))/2)
		text += fmt.Sprintf("N%d lambda=%g dorm=%g;", i, tree.rates[i], tree.dormancies[i])
	}
	usable := []int{0, 1, 2, 3, 4, 5}
	for g := range 8 {
		kind, inputs := []string{"and", "or", "or", "vot2", "pand"}[r.IntN(5)], []int{}
		for _, k := range r.Perm(len(usable))[:2+r.IntN(2)] {
			inputs = append(inputs, usable[k])
		}
		if g < 3 {
			kind, inputs = "wsp", []int{g, events - 1 - r.IntN(2)}
		} else if g == 7 && !slices.Contains(inputs, events+6) {
			inputs = append(inputs, events+6)
		}
		tree.kinds, tree.inputs, usable = append(tree.kinds, kind), append(tree.inputs, inputs), append(usable, events+g)
		text += fmt.Sprintf("N%d %s", events+g, kind)
		for _, input := range inputs {
			text += fmt.Sprintf(" N%d", input)
		}
		text += ";"
	}
	return tree, text + "T or N15"
}

// everFails follows every order of failures, and shares no reduction with the engine.
// It gives the chance that the top fails before a clock of rate 1 rings.
func (tree randomTree) everFails(failedAt [events + 8]int, holder [events]int, step int) (chance float64) {
	for g, inputs := range tree.inputs {
		var times []int
		for _, input := range inputs {
			if failedAt[input] > 0 {
				times = append(times, failedAt[input])
			}
		}
		fails := map[string]bool{
			"and": len(times) == len(inputs), "or": len(times) > 0, "vot2": len(times) > 1, "pand": len(times) == len(inputs) && slices.IsSorted(times),
		}[tree.kinds[g]]
		if tree.kinds[g] == "wsp" && failedAt[inputs[0]] > 0 {
			holder[inputs[1]] = cmp.Or(holder[inputs[1]], events+g)
			fails = holder[inputs[1]] != events+g || failedAt[inputs[1]] > 0
		}
		if fails && failedAt[events+g] == 0 {
			failedAt[events+g] = step
		}
	}
	if failedAt[len(failedAt)-1] > 0 {
		return 1
	}
	total := 1.0
	for e, rate := range tree.rates {
		if e >= events-2 && holder[e] == 0 {
			rate *= tree.dormancies[e]
		}
		if next := failedAt; next[e] == 0 && rate > 0 {
			next[e] = step + 1
			chance, total = chance+rate*tree.everFails(next, holder, step+1), total+rate
		}
	}
	return chance / total
}

func TestRandomTreesAgreeWithEnumeration(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for range 20 {
		random, text := newRandomTree(r)
		// The mean time to the first of the top and the clock is 1 minus that chance.
		s := tree(t, text+" Clock; Clock lambda=1")
		verify.Near(t, text, converttest.Solve(t, s, "mttf"), 1-random.everFails([events + 8]int{}, [events]int{}, 0), 1e-8)
	}
}

func TestMistakesAreRefusedAtTheirPlace(t *testing.T) {
	converttest.ExpectRefusals(t, "pumps.dft", nil, []converttest.Refusal{
		{`toplevel "System";`, "", "toplevel"},
		{`"Left" "Right"`, `"Left" "Rigth"`, `did you mean "Right"`},
		{`"Left" "Right"`, `"Left" "System"`, "among its own inputs"},
		{"pand", "mutex", `"mutex" is not supported`},
		{"pand", "2insp4", "inspection"},
		{"pand", "2of3", "has 2 inputs"},
		{"pand", "vot3", "needs 3 of its 2"},
		{"pand", "seq", "has no output"},
		{"dorm=0", "repair=2", "repair=2 is not supported"},
		{"dorm=0;", "dorm=0", `";" missing`},
		{"lambda=0.5", "lambda=-1", "not negative"},
		{`csp "B"`, `csp "A"`, "primary of both"},
		{`"B" lambda`, `"A" lambda`, "already defined"},
		{`"Motor";`, `"Motor;`, "closing quote"},
		{`"B" lambda=1;`, `"B" lambda=1; F fdep "A" "Pumps";`, "only basic events"},
		{"dorm=0", strings.Repeat("x ", 1_000_001), "limit"},
	})
}

func TestAScenarioFileHoldsTheSameTree(t *testing.T) {
	const text = `version: 1
models:
  tree:
    type: dynamic_fault_tree
    events:
      a: {mttf: 1h}
      b: {rate: 1}
      s: {mttf: 1, dormancy: 0}
      switch: {mttf: 2h}
      motor: {mttf: 240min}
    gates:
      pumps: spare(a, s) and spare(b, s)
    down: pumps or pand(switch, motor)
  site: {type: rbd, blocks: {x: {model: tree, count: 2}}, up: any(x)}
`
	ours, theirs := converttest.Load(t, converttest.Save(t, "s.yaml", text)), converttest.Load(t, "testdata/pumps.dft", "mission_time=2")
	want := converttest.Solve(t, theirs, "unreliability")
	converttest.Expect(t, ours, 1e-9, map[string]float64{"tree.unreliability(2)": want, "tree.mttf": converttest.Solve(t, theirs, "mttf")})
	written := filepath.Join(t.TempDir(), "out.yaml")
	verify.Must(convert.Run(t.Context(), convert.Request{In: "testdata/pumps.dft", Out: written, Sets: []string{"mission_time=2"}}))
	converttest.Expect(t, converttest.Load(t, written), 1e-12, map[string]float64{"unreliability": want})
}

func FuzzConvert(f *testing.F) {
	f.Add(string(verify.Must(os.ReadFile("testdata/pumps.dft"))))
	f.Add("toplevel T; T 2of3 A P S; P por B C; S wsp D E; F fdep P A D; Q seq B C; A prob=0.1; B lambda=1 phases=2; C lambda=2; D lambda=1; E lambda=1 dorm=.5")
	f.Fuzz(func(t *testing.T, text string) {
		file, err := galileo.Convert("t.dft", text, dialect.Choice{Set: map[string]*expr.Node{"mission_time": expr.NewNumber(1, source.Pos{})}})
		converttest.Solves(t, file, err)
	})
}
