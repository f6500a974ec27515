package solver_test

import (
	"math"
	"strings"
	"testing"

	"github.com/nines/nines/internal/solver"
	"github.com/nines/nines/internal/testbed/verify"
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
