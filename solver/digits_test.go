package solver_test

import (
	"math"
	"math/big"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/nines/nines/internal/testutil/verify"
	"github.com/nines/nines/solver"
	"github.com/stretchr/testify/assert"
)

const rareFailures = `
parameters: {rate: 3e-18}
models:
  m: {type: ctmc, transitions: {Up -> Down: rate, Down -> Up: 1}, up: [Up]}
  n: {type: ctmc, transitions: {Up -> Down: 1e-18, Down -> Up: 1}, up: [Up]}
  poor: {type: ctmc, transitions: {Up -> Down: 3, Down -> Up: 1}, up: [Up]}
  dead: {type: ctmc, transitions: {Up -> Down: 1}, up: [Up]}
`

func TestAvailabilitiesAreComparedByTheirComplements(t *testing.T) {
	expect(t, compile(t, rareFailures), solver.Options{}, map[string]float64{
		"n.availability - m.availability":                      2e-18,
		"m.availability - 1":                                   -3e-18,
		"m.availability < 1":                                   1,
		"m.availability == n.availability":                     0,
		"when(n.availability > m.availability, 5, 7)":          5,
		"-log(m.availability)":                                 3e-18,
		"log(poor.availability)":                               math.Log(0.25),
		"0.75 - poor.availability":                             0.5,
		"dead.availability > 0 and log(dead.availability) < 0": 0,
		"derivative(log(m.availability), rate)":                -1,
	})
}

func TestSmallComplementsKeepTheirDigits(t *testing.T) {
	h := compile(t, `
parameters: {p: 1e-13, target: 0.9999999, none: 0, survives: exp(-p)}
components: {disk: {mttf: 1e18, mttr: 1}}
models:
  diagram: {type: rbd, blocks: {a: {availability: exp(-p)}}, up: a}
  tree: {type: fault_tree, events: {a: {probability: 1 - exp(-p)}}, down: a}
  never: {type: ctmc, transitions: {Up -> Down: none, Down -> Up: 3}, up: [Up]}
`)
	expect(t, h, solver.Options{}, map[string]float64{
		"1 - 0.999999999999999": 1e-15, "1 - target": 1e-7, "1 - target >= 1e-7": 1,
		"1 - (1 - p) ^ 3": 3e-13, "1 - survives": 1e-13, "diagram.unavailability": 1e-13, "tree.unavailability": 1e-13,
		"when(p > 0, 1 - disk.availability ^ 2, 0)": 2e-18,
		"derivative(1 - (1 - p) ^ 3, p)":            3,

		// Keeping digits must not evaluate what the expression does not.
		"none > 0 and 1 - none / (none + none) > 0": 0,
		"when(none, 1 - 0.5 ^ (1 / none), 7)":       7,
		"never.mttr / (never.mttf + never.mttr)":    0,
		"1 - 0.7 - 0.1 - 0.2 >= 0":                  1,
	})
}

// randomProbability returns products, powers and complements of probabilities,
// as text and as an exact fraction.
func randomProbability(random *rand.Rand, depth int) (string, *big.Rat) {
	if depth == 0 {
		leaf := [][2]string{
			{"p", "1e-13"}, {"target", "0.9999999"}, {"0.3", "0.3"}, {"0.999999999999", "0.999999999999"},
			{"c.availability", "1000000000000000/1000000000000001"}, {"m.P(Up)", "10000000000000/10000000000001"},
			{"m.unavailability", "1/10000000000001"}, {"(target / (target + p))", "9999999000000/9999999000001"},
		}[random.IntN(8)]
		exact, _ := new(big.Rat).SetString(leaf[1])
		return leaf[0], exact
	}
	text, exact := randomProbability(random, depth-1)
	switch random.IntN(3) {
	case 0:
		return "(1 - " + text + ")", exact.Sub(big.NewRat(1, 1), exact)
	case 1:
		return "(" + text + " ^ 2)", exact.Mul(exact, exact)
	}
	other, factor := randomProbability(random, random.IntN(depth))
	return "(" + text + " * " + other + ")", exact.Mul(exact, factor)
}

func TestComplementsMatchExactFractions(t *testing.T) {
	h := compile(t, `
parameters: {p: 1e-13, target: 0.9999999}
components: {c: {mttf: 1e15, mttr: 1}}
models: {m: {type: ctmc, transitions: {Up -> Down: p, Down -> Up: 1}, up: [Up]}}
`)
	random := rand.New(rand.NewPCG(1, 2))
	for range 2000 {
		text, exact := randomProbability(random, random.IntN(5))
		want, _ := exact.Sub(big.NewRat(1, 1), exact).Float64()
		verify.Near(t, "1 - "+text, solve(t, h, solver.Options{}, "1 - "+text).Value, want, 1e-13)
	}
}

func TestAnIntervalNearOneHoldsItsValue(t *testing.T) {
	h := compile(t, simulatedNode+"  many: {type: rbd, blocks: {n: {model: node, count: 30}}, up: any(n)}")
	value := solve(t, h, solver.Options{}, "many.availability")
	low, high := value.ComplementInterval()
	if !(low < value.Complement && value.Complement < high && high < 2*low && value.High < 1) {
		t.Errorf("got %#v", value)
	}
	// It is about 1 - 0.2^30, and texts of that many nines sort as their numbers do.
	from, to, _ := strings.Cut(value.Interval(), " to ")
	assert.IsIncreasing(t, []string{"0.99999999999999999999", from, value.String(), to, "1"})
}

func TestCancellationIsWarnedOf(t *testing.T) {
	h := compile(t, rareFailures)
	for measure, lost := range map[string]bool{
		"8760 - 8760 * m.availability":            true,
		"1 - m.E(Up)":                             true,
		"1 - min(m.availability, n.availability)": true,
		"8760 * (1 - m.availability)":             false,
		"8760 - 8760 * poor.availability":         false,
		"n.availability - m.availability":         false,
		"m.availability * n.availability":         false,
		"m.availability < 1":                      false,
		"0 * rate":                                false,
	} {
		warnings := verify.Must(plan(t, h, measure).Solve(t.Context(), solver.Options{CheckRounding: true})).Warnings
		if strings.Contains(strings.Join(warnings, "\n"), "terms cancel") != lost {
			t.Errorf("%s: warnings are %q", measure, warnings)
		}
	}
}

func TestANumberIsNotMistakenForAState(t *testing.T) {
	const chain = "\nmodels:\n  m:\n    type: ctmc\n    transitions: {2 -> 1: 1, 1 -> 2: 2, 1 -> 0: 1, 0 -> 1: 1}\n    "
	for _, line := range []string{
		"up: 2 or 1", "up: not 0", "measures: {a: P(2)}", "measures: {a: mean_time_to(0)}", "measures: {a: E(2 + 1)}",
		"measures: {a: P(`2` or 1)}", `measures: {a: "accumulated(when(0, 5, ` + "`1`" + `), 2)"}`,
	} {
		if _, err := read(chain + line); err == nil || !strings.Contains(err.Error(), "is read as a number here") {
			t.Errorf("%s: %v", line, err)
		}
	}
	expect(t, compile(t, chain+"up: [2, 1]"), solver.Options{}, map[string]float64{
		"m.availability": 0.75, "m.E(2 * `2` + 1 * `1`)": 1.25, "m.P(`2` > 0)": 0.5, "m.P(`2`, 0)": 1,
	})
}

func TestErrorOfAFixedPointAtZeroCoversIt(t *testing.T) {
	x := solve(t, compile(t, "\nparameters: {x: {value: x / 2, start: 1}}"), solver.Options{}, "x")
	if x.Value > x.Error || x.Error > 1e-30 {
		t.Errorf("x = %g with an error of %g", x.Value, x.Error)
	}
}
