package prismfile_test

import (
	"cmp"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/nines/nines/internal/convert/converttest"
	"github.com/nines/nines/internal/convert/prismfile"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
	"github.com/nines/nines/internal/testutil/verify"
	"github.com/nines/nines/scenarios"
	"github.com/nines/nines/solver"
)

func load(t *testing.T, modelText, properties string, sets ...string) (*scenarios.Scenario, error) {
	return scenarios.LoadFiles(converttest.Save(t, "m.prism", modelText), []string{converttest.Save(t, "p.props", properties)}, sets)
}

func pair(t *testing.T, sets ...string) *scenarios.Scenario {
	return verify.Must(load(t, converttest.Sample(t, "pair.sm"), converttest.Sample(t, "pair.props"), sets...))
}

func TestPropertiesAgreeWithClosedForms(t *testing.T) {
	const l, mu, T = 0.5, 2.0, 1.5
	p0 := 1 / (1 + 2*l/mu + 2*l*l/mu/mu)
	p1, p2, mttff := p0*2*l/mu, p0*2*l*l/mu/mu, (3*l+mu)/(2*l*l)
	root := math.Sqrt(l*l + 6*l*mu + mu*mu)
	fast, slow := (3*l+mu+root)/2, (3*l+mu-root)/2
	safe := (fast*math.Exp(-slow*T) - slow*math.Exp(-fast*T)) / root
	s := pair(t, "lambda=0.5")
	require.Empty(t, s.Model.Warnings)
	converttest.Expect(t, s, 1e-10, map[string]float64{
		"down": p2, "mttff": mttff, "by": 1 - safe, "safe": safe, "first": 0.5, "sure": 1, "never": math.Inf(1),
		"rate": l*(p1+2*p2) + (p1+p2)*mu/2*(10+10*mu), "until": 1 + mu/l/2*(10+10*mu),
		"best": mttff - 1/(2*l), "worst": mttff - 1/(2*l), "ratio": mttff / (mttff - 1/(2*l)), `P=? [ F "deadlock" ]`: 0,
		"model.P(down)": p2, "model.mean_time_to(failed == 2)": mttff, "model.throughput(mend_a)": (p1 + p2) * mu / 2,
	})

	// Without repairs the units are independent.
	up := math.Exp(-l * T)
	within := up*(1-up) + up*up*(1-up*up)/2
	converttest.Expect(t, pair(t, "lambda=0.5", "repairs=false"), 1e-10, map[string]float64{
		"at": 1 - up, "within": within, "after": up*(1-up) + up*up/2, "weak": 1 - within, "now": 2 * l * (1 - up),
		"spent": 2 * l * (T - (1-up)/l), `P=? [ F "deadlock" ]`: 1,
	})
}

func TestDerivativesAgreeWithDifferences(t *testing.T) {
	at := map[string]float64{"lambda": 0.5, "mu": 2, "T": 1.5}
	h := pair(t, "lambda=0.5").Solver
	for _, measure := range strings.Fields("down mttff by safe at within after weak rate spent now until best model.throughput(mend_a)") {
		plan := verify.Must(h.Prepare(measure))
		derivatives := verify.Must(plan.Gradient(t.Context(), solver.Options{})).ByName(0)
		for name, value := range at {
			solve := func(x float64) float64 {
				return verify.Must(plan.Solve(t.Context(), solver.Options{Set: map[string]float64{name: x}})).Values[0].Value
			}
			require.InDelta(t, (solve(value+1e-5)-solve(value-1e-5))/2e-5, derivatives[name].Derivative, 1e-6, "%s by %s", measure, name)
		}
	}
}

func TestARateOfZeroHasNoDerivative(t *testing.T) {
	plan := verify.Must(pair(t, "lambda=0.5", "mu=0").Solver.Prepare("by"))
	derivatives := verify.Must(plan.Gradient(t.Context(), solver.Options{})).ByName(0)
	require.Equal(t, solver.NotSmooth, derivatives["mu"].Obstacle)
	require.Empty(t, derivatives["lambda"].Obstacle)
}

const walk = `dtmc
const p = 3;
global steps : [0..1];
module walker
	x : [-1..p];
	[] x >= 0 & x < p -> 1/2 : (x'=x+1) + 1/2 : (x'=x-1);
	[] x = 1 -> (steps'=mod(steps + 2, 2));
endmodule
init x >= 0 & x <= 1 & steps = 0 endinit
rewards x >= 0 & x < p : 1; endrewards
`

func TestDiscreteTimeAndSeveralInitialStates(t *testing.T) {
	s := verify.Must(load(t, walk, `"low": filter(min, P=? [ F x=p ], "init"); "high": P=? [ F x=p {"init"}{max} ];
		"mean": filter(avg, P=? [ F x=p ], "init"); "total": filter(first, R=? [ C ], x=0); "one": filter(state, P=? [ F<2 x=2 ], x=1);
		"later": filter(state, P=? [ x=0 U[1,2] x=1 ], x=0); "any": P=? [ F x=p ]; "end": P=? [ F x=p | x<0 ]; "sign": -2^2 + log(8, 2) + round(0.5)`))
	converttest.Expect(t, s, 1e-10, map[string]float64{
		"low": 0.25, "high": 0.5, "mean": 0.375, "total": 4, "one": 0.25, "later": 0.5, "end": 1, "sign": 8,
	})
	_, err := s.Solver.Solve(t.Context(), solver.Options{}, "any")
	verify.Error(t, err, "p.props:3:", "from 0.25 to 0.5", "filter")
}

func TestAnUnsupportedPropertyDoesNotStopTheOthers(t *testing.T) {
	for property, want := range map[string]string{
		`P=? [ X "down" ]`: "2:12: the operator X", `P=? [ F G "down" ]`: "the operator G", `E [ F "down" ]`: "the operator E",
		`P=? [ F P>0.5 [ F<=1 a ] ]`: "2:14: the operator P inside", `filter(count, P>0 [ F a ])`: `the filter "count"`,
		`P=? [ F^{rew{"time"}<=3} a ]`: "a bound on a reward", `R{"tim"}=? [ S ]`: `did you mean "time"`, `P=? [ F<=U a ]`: "the operator U",
		`P=? [ F<=open a ]`: "--set open=", `P=? [ F "dwn" ]`: `did you mean "down"`, `a & b`: "only inside", `S=? [ a ] @`: `found "@"`, `"x"`: "itself",
	} {
		s, err := load(t, converttest.Sample(t, "pair.sm"), "const open;\n\"x\": "+property+"\n\"good\": S=? [ true ]", "lambda=1")
		require.NoError(t, err, property)
		verify.Text(t, strings.Join(s.Model.Warnings, "\n"), `"x" is left out`, "p.props:", want)
		converttest.Expect(t, s, 1e-12, map[string]float64{"good": 1})
	}
	_, err := load(t, walk, `P=? [ X x=1 ]`)
	verify.Error(t, err, "p.props:1:7", "the operator X")
}

func TestMistakesInAModelAreRefusedAtTheirPlace(t *testing.T) {
	doubling := "formula f0 = 1;\n"
	for i := range 40 {
		doubling += fmt.Sprintf("formula f%d = f%d + f%[2]d;\n", i+1, i)
	}
	converttest.ExpectRefusals(t, "pair.sm", []string{"lambda=1"}, []converttest.Refusal{
		{"\nctmc", "\nmdp", `"mdp" is not supported`},
		{"\nctmc", "", "makes it an mdp"},
		{"mu = 2", "mu", "--set mu="},
		{"const double mu = 2", "const int mu = 1/2", "expected an integer"},
		{"[] a ->", "[] a + 1 ->", "expected a number, found a condition"},
		{"(a'=false)", "(b'=false)", "cannot change b"},
		{"(a'=false);", "(a'=false)", `expected ";"`},
		{"-> lambda", "-> lamda", `did you mean "lambda"`},
		{"a=b, ", "", "must rename the variable a"},
		{"(b ? 0 : 1)", "failed", "in terms of itself"},
		{"init true", "init b", "depends on the state"},
		{`rewards "time"`, `system unit_a endsystem rewards "time"`, "system ... endsystem is not supported"},
		{"mu = 2", "mu = " + strings.Repeat("(", 1000), "nested more than"},
		{"mu = 2", "mu = 2" + strings.Repeat("+1", 10_000), "deep"},
		{"const double mu = 2;", doubling + "const double mu = f40;", "terms"},
	})
}

func TestMistakesThatOnlyAStateShows(t *testing.T) {
	for _, r := range []converttest.Refusal{
		{"x'=x+1", "x'=x+2", "this sets x to 4"}, {"1/2 : (x'=x-1)", "1/3 : (x'=x-1)", "sum to 0.83"},
		{"1/2 : (x'=x-1)", "-1/2 : (x'=x-1)", "is -0.5"}, {"x >= 0 & x <= 1", "x > p", "no state satisfies"}, {"-1..p", "9..p", "is empty"},
	} {
		s := verify.Must(load(t, converttest.Edit(t, walk, r[0], r[1]), `"q": P=? [ F true ]`))
		_, err := s.Solver.Solve(t.Context(), solver.Options{}, "q")
		verify.Error(t, err, "m.prism:", r[2])
	}
	s := verify.Must(load(t, "ctmc module m x : int; [] true -> (x'=x+1); endmodule", `"q": S=? [ x=0 ]`))
	_, err := s.Solver.Solve(t.Context(), solver.Options{MaxStates: 1000}, "q")
	verify.Error(t, err, "--max-states")
}

func TestAPRISMFileInsideAHierarchy(t *testing.T) {
	const text = `version: 1
parameters: {lambda: 1 / disk.mttf}
components:
  disk: {mttf: 2, mttr: 1}
models:
  pair: {type: prism, file: pair.sm, properties: pair.props, up: not down, repairs: [mend_a, mend_b], parameters: {mu: 1, nu: 3}}
  faster: {extends: pair, parameters: {mu: 2}}
  site: {type: rbd, blocks: {x: {model: pair}, y: {model: faster}}, up: x or y}
`
	files := map[string][]byte{"pair.sm": []byte(converttest.Sample(t, "pair.sm")), "pair.props": []byte(converttest.Sample(t, "pair.props"))}
	s := verify.Must(scenarios.Parse("s.yaml", []byte(text), files, nil))
	verify.Text(t, strings.Join(s.Model.Warnings, "\n"), `no constant "nu"`)
	converttest.Expect(t, s, 1e-12, map[string]float64{
		"pair.down": 0.2, "site.unavailability": 0.2 / 13,
		"pair.unreliability_without_repair(2)": math.Pow(1-math.Exp(-1), 2), "pair.unavailability(1000)": 0.2,
	})
	gradient := verify.Must(verify.Must(s.Solver.Prepare("site.unavailability")).Gradient(t.Context(), solver.Options{})).ByName(0)
	verify.Near(t, "by pair.mu", gradient["pair.mu"].Derivative, -0.24/13, 1e-9)
	require.Negative(t, gradient["disk.mttf"].Derivative)
}

func FuzzConvert(f *testing.F) {
	f.Add(verify.Must(os.ReadFile(filepath.Join("testdata", "pair.sm"))), verify.Must(os.ReadFile(filepath.Join("testdata", "pair.props"))))
	f.Add([]byte(walk), []byte(`filter(max, R=? [ C ], "init"); filter(avg, P=? [ x=0 U[1,2] x=1 ])`))
	f.Fuzz(func(t *testing.T, modelText, properties []byte) {
		m, _, err := prismfile.Convert(prismfile.Text{Name: "m", Content: modelText}, []prismfile.Text{{Name: "p", Content: properties}}, func(string) bool { return true })
		for i, p := range m.Parameters {
			m.Parameters[i].Value = cmp.Or(p.Value, expr.NewNumber(2, p.Pos))
		}
		m.Name = "m"
		converttest.Solves(t, &model.File{Models: []model.Model{m}}, err)
	})
}
