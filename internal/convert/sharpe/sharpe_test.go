package sharpe_test

import (
	"fmt"
	"math"
	"os"
	"regexp"
	"strings"
	"testing"

	. "github.com/nines/nines/internal/convert/converttest"
	"github.com/nines/nines/internal/convert/dialect"
	"github.com/nines/nines/internal/convert/sharpe"
)

const sample, result = "pump.sharpe", "sprob(pump, 1, mend)"

func TestBindingsInOrder(t *testing.T) {
	Expect(t, Load(t, "testdata/"+sample), 1e-12, map[string]float64{"available": 0.75, result: 1.0 / 16, "available_2": 0.5})
}

func TestFunctions(t *testing.T) {
	// The pump's closed forms at t = 0.5, and their derivatives by mend.
	up := func(mend float64) float64 { return (mend + math.Exp(-(1+mend)/2)) / (1 + mend) }
	uptime := func(mend float64) float64 { return mend/(1+mend)/2 + (1-math.Exp(-(1+mend)/2))/(1+mend)/(1+mend) }
	slope := func(f func(float64) float64) float64 { return (f(3+1e-5) - f(3-1e-5)) / 2e-5 }
	for text, want := range map[string]float64{
		"tvalue(0.5; pump, 1)":            up(3),
		"exrss(pump)":                     7.5,
		"EXRT(1/2; pump)":                 10 * up(3),
		"cexrt(.5; pump)":                 10 * uptime(3),
		"stvalue(0.5; pump, 1, mend)":     slope(up),
		"sctvalue(0.5; pump, 1, mend)":    slope(uptime),
		"sexrss(pump, fail)":              -30.0 / 16,
		"sexrss(pump, flow)":              0.75,
		"sexrt(0.5; pump, mend)":          10 * slope(up),
		"scexrt(0.5; pump, mend)":         10 * slope(uptime),
		"prob(mission, lost; 1)":          1.0 / 3,
		"prob(mission, running; 1)":       2.0 / 3, // ever visited
		"prob(mission, ready; 1)":         1,
		"sprob(mission, running, risk;1)": -2.0 / 9,
		"mean(mission; 2)":                0.25 + 0.5/1.5,
		"value(1; mission; 0)":            1 - 4*math.Exp(-1.5) + 3*math.Exp(-2),
		"prob(mission, done; available)":  2 / 2.75,
		"^(-1) * 2^3 - ln(fabs(-1))":      8 / math.E,
	} {
		s := Load(t, Save(t, sample, Edit(t, Sample(t, sample), result, text)))
		Expect(t, s, 1e-8, map[string]float64{text: want})
	}
}

func TestInitialDistribution(t *testing.T) {
	text := Edit(t, Sample(t, sample), "  1 1\n", "  1 0.75\n  0 1/4\n")
	s := Load(t, Save(t, sample, Edit(t, text, result, "tvalue(0.1; pump, 1)")))
	Expect(t, s, 1e-12, map[string]float64{"tvalue(0.1; pump, 1)": 0.75})
}

func TestScriptWithoutExpr(t *testing.T) {
	s := Load(t, Save(t, "a.SHP", "markov m\nup down a\ndown up 1\nreward default 2\nup 6\nend\nvar r exrss(m)"), "a=3")
	Expect(t, s, 1e-12, map[string]float64{"r": 3})
}

func TestAVarFollowsTheBindingsAtEachUse(t *testing.T) {
	s := Load(t, Save(t, "a.shp", "bind a 1\nvar v 2 * \\\n  a\nvar w v + v\nexpr w\nbind a 5\nexpr w, v\nvar v 7\nexpr w\\"))
	Expect(t, s, 0, map[string]float64{"w": 4, "w_2": 20, "v": 10, "w_3": 14})
}

func TestWhatIsNeverExpandedIsNoPartOfTheLimit(t *testing.T) {
	unused := strings.Repeat("var unused "+strings.Repeat("1+", 9000)+"1\n", 115)
	Expect(t, Load(t, Save(t, "a.shp", unused+"var v 2\nexpr v")), 0, map[string]float64{"v": 2})
}

func TestRefusals(t *testing.T) {
	doubling := "var v0 1\n"
	for i := range 40 {
		doubling += fmt.Sprintf("var v%d v%d + v%[2]d\n", i+1, i)
	}
	ExpectRefusals(t, sample, nil, []Refusal{
		{"format 8", "relgraph top", `"relgraph"`},
		{"format 8", "func f(x) x", `"func"`},
		{"format 8", "var unused cdf(pump)", `"cdf"`},
		{"format 8", doubling + "expr v40", "more than 2000000 terms"},
		{"format 8", "var a b\nvar b a\nexpr a", "depends on itself"},
		{"  1 0 fail", "loop i, 1, 3", `"loop"`},
		{"  1 0 fail", "1 0 fail\n1 0 2", "second transition"},
		{"  1 flow", "2 flow", `no state "2"`},
		{"  1 1\n", "1 0.5\n", "sum to 0.5"},
		{"  mend 3\n", "", `"mend" is not bound`},
		{"mend 3", "mend 3,5", `","`},
		{"mend 3", "mend -3^2", "add parentheses"},
		{result, "sprob(pump, 1, mttf)", "the bound value fail"},
		{result, "tvalue(pump, 1)", "tvalue(t; chain, state)"},
		{result, "value(1; mission, done; 1)", "value(t; chain)"},
		{result, "mean(pump)", "no absorbing state"},
		{result, "prob(mission, done)", "takes 1 arguments"},
		{result, "exrss(mission; 1)", "no rewards"},
		{"  1 1\nend", "end\nbind fail 1\nbind mend 1\nexpr tvalue(1; pump, 0)", "no initial probabilities"},
		{"bind mend 1", "end", "follows the end"},
	})
}

// The values are those of an independent solver, for listing 5.2 of Matos (2011).
func TestPublishedListing(t *testing.T) {
	paper, err := os.ReadFile("../../../../shared/papers/001_d3621842a031b1d4.txt")
	if err != nil {
		t.Skip("../shared/papers is absent")
	}
	_, listing, _ := strings.Cut(string(paper), "## Listing 5.2")
	listing = regexp.MustCompile(`(?m)^\d+`).ReplaceAllString(strings.Split(listing, "```")[1], "")
	Expect(t, Load(t, Save(t, "queue.sharpe", listing)), 5e-7, map[string]float64{
		"probFull": 0.09926470588, "sensFullLambda": 0.06933932, "sensFullMu": -0.04160359,
		"probFull2min": 0.09811635322, "sensFull2minLambda": 0.06881349, "sensFull2minMu": -0.04012931,
		"costQueue": 3.639705882, "sensCostLambda": 1.990971, "sensCostMu": -1.194583,
	})
}

func FuzzConvert(f *testing.F) {
	f.Add(Sample(f, sample))
	f.Add("markov m(r)\na b r\nb c 1\nreward default 2\nend\na p\nb 1-p\nend\nbind p .5\nexpr scexrt(1;m,r;2), sprob(m,b,r;1), mean(m;^2)")
	f.Fuzz(func(t *testing.T, text string) {
		file, err := sharpe.Convert("fuzz", text, dialect.Choice{})
		Compiles(t, file, err)
	})
}
