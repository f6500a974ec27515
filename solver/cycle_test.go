package solver_test

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/testutil/verify"
	"github.com/nines/nines/solver"
)

// Two machines slow each other's repair while they are down.
const coupled = `
parameters: {lambda: 1, mu: 4, drag: 0.8}
models:
  left:
    type: ctmc
    parameters: {other: {value: right.unavailability, start: 0}}
    transitions: {Up -> Down: lambda, Down -> Up: mu * (1 - drag * other)}
    up: [Up]
  right:
    extends: left
    parameters: {other: left.unavailability}
`

func TestFixedPointThroughModels(t *testing.T) {
	// u = 1 / (5 - 3.2 u)
	want := (5 - math.Sqrt(25-12.8)) / 6.4
	value := solve(t, compile(t, coupled), solver.Options{}, "left.unavailability")
	verify.Near(t, "unavailability", value.Value, want, 1e-11)
	if !strings.HasPrefix(value.Method, "fixed point") || value.Error > 1e-11 {
		t.Errorf("got %#v", value)
	}
	cut := solver.Options{Set: map[string]float64{"left.other": 0}}
	expect(t, compile(t, coupled), cut, map[string]float64{"left.unavailability": 0.2, "right.unavailability": 1 / (5 - 3.2*0.2)})
}

func TestFixedPointsOfFormulas(t *testing.T) {
	for text, want := range map[string]float64{
		"x: {value: exp(-x), start: 1}":                                        0.5671432904097838,
		"x: {value: (x + 2 / x) / 2, start: 1}":                                math.Sqrt2,
		"x: {value: 0.999 * x + 0.001, start: 0}":                              1, // a small change is not a small error
		"x: {value: 0.9 * x, start: 1}":                                        0,
		"x: {value: 0.99 * x, start: 1}":                                       0,
		"x: {value: 0.3 - x, start: 0.15000000000000002}":                      0.15, // rounding alone moves it
		"x: {value: 3, start: 1}":                                              3,
		"x: {value: x, start: 5}":                                              5,
		"x: {value: 1 - 0.9 * y, start: 0}, y: {value: 0.9 * x, start: 0}":     1 / 1.81,
		"x: {value: 2 * x * (1 - x), start: 1e-9}":                             0.5,
		"x: {value: y / 2 + 1e-20, start: 1}, y: x, z: {value: x, start: 100}": 2e-20,
	} {
		value := solve(t, compile(t, "\nparameters: {"+text+"}"), solver.Options{}, "x")
		if off := math.Abs(value.Value - want); off > 1e-11*want+1e-30 || want != 0 && off > 2*value.Error+1e-15*want {
			t.Errorf("%s: got %#v, want %v", text, value, want)
		}
	}
}

func TestAnOscillationIsDamped(t *testing.T) {
	for text, want := range map[string]float64{
		"x: {value: 1 - x, start: 0}":                              0.5,
		"x: {value: 2 / x, start: 1}":                              math.Sqrt2,
		"x: {value: 3.9 * x * (1 - x), start: 0.25}":               2.9 / 3.9,
		"x: {value: 101 - 100 * x, start: 0}":                      1,
		"x: {value: 6 - 5 * sqrt(x), start: 4}":                    1, // the first step leads to the root of -4
		"x: {value: 3 - 2 * y, start: 0}, y: {value: x, start: 0}": 1, // a spiral
	} {
		value := solve(t, compile(t, "\nparameters: {"+text+"}"), solver.Options{}, "x")
		if off := math.Abs(value.Value - want); off > 2*value.Error+1e-15*want || value.Error > 1e-11 {
			t.Errorf("%s: got %#v, want %v", text, value, want)
		}
	}
}

// The more the machine is down, the less it is used, and so the less it fails.
const selfRighting = `
parameters: {stress: 64}
models:
  m:
    type: ctmc
    parameters: {use: {value: m.availability, start: 1}}
    transitions: {Up -> Down: stress * use ^ 6, Down -> Up: 1}
    up: [Up]
`

func TestADampedCycleHasDerivativesAndIntervals(t *testing.T) {
	// a = 1 / (1 + stress a^6), so a + stress a^7 = 1.
	h := compile(t, selfRighting)
	value, derivatives := differentiate(t, h, solver.Options{}, "m.availability")
	verify.Near(t, "availability", value, 0.5, 1e-11)
	verify.Near(t, "by stress", derivatives["stress"].Derivative, -1.0/128/8, 1e-9)
	simulated := solve(t, h, solver.Options{Method: engine.Simulation, Precision: 0.05}, "m.availability")
	if half := (simulated.High - simulated.Low) / 2; math.Abs(simulated.Value-0.5) > 2*half || half > 0.05 {
		t.Errorf("got %#v", simulated)
	}
}

func TestNoNumberWithoutConvergence(t *testing.T) {
	for _, value := range []string{"2 * x + 1", `"when(x > 0.5, 0, 1)"`, "x + 1", "-1 / x", "1 - 100000 * x", "x + 1e-13", "x + 1e-16", "sqrt(x) - 1", "0.9999999 * x"} {
		_, err := plan(t, compile(t, "\nparameters: {x: {value: "+value+", start: 0.25}}"), "x").Solve(t.Context(), solver.Options{})
		if _, invalid := errors.AsType[*source.Error](err); invalid || err == nil || !strings.Contains(err.Error(), "f.yaml:2:14: the fixed-point iteration did not converge") {
			t.Errorf("x = %s: got %v", value, err)
		}
	}
}

func TestUncertaintyReachesAnswersBesideACycle(t *testing.T) {
	h := compile(t, coupled+simulatedNode[len("\nmodels:\n"):], "lambda=5 * node.unavailability")
	value := solve(t, h, solver.Options{Precision: 0.05}, "right.mttf")
	if half := (value.High - value.Low) / 2; half < 0.005 || math.Abs(value.Value-1) > 2*half {
		t.Errorf("got %#v, want an interval about 1", value)
	}
}

func TestASteepOscillationIsDamped(t *testing.T) {
	for _, slope := range []float64{1, 3, 100, 1000, 8000} {
		h := compile(t, fmt.Sprintf("\nparameters: {x: {value: 1 - %g * x, start: 0.25}}", slope))
		verify.Near(t, "the fixed point", solve(t, h, solver.Options{}, "x").Value, 1/(1+slope), 1e-9)
	}
}
