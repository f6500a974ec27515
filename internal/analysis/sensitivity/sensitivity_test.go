package sensitivity

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/testutil/verify"
	"github.com/nines/nines/scenarios"
	"github.com/nines/nines/solver"
)

const product = `
parameters: {a: 2, b: 4}
measures: {y: a * b ^ 2}`

// replicas has the unavailability 0.001^n.
const replicas = `
parameters: {n: 2}
components:
  web: {mttf: 999, mttr: 1, count: n}
services:
  shop: {up: any(web)}
measures: {y: shop.availability, cost: 100 * n + 30 / web.mttr}`

func TestScales(t *testing.T) {
	for scale, want := range map[Scale]map[string]float64{
		Auto: {"a": 16, "b": 16}, Unscaled: {"a": 16, "b": 16}, Scaled: {"a": 1, "b": 2}, SemiRelative: {"a": 32, "b": 64},
	} {
		expect(t, analyse(t, product, Request{Scale: scale}).Ranking, want)
	}
}

func TestTheDefaultScalesPastThreeOrdersOfMagnitude(t *testing.T) {
	for set, want := range map[string]Scale{"b=2000": Unscaled, "b=2001": Scaled, "b=-2001": Scaled, "b=0": Unscaled} {
		r := analyse(t, product, Request{Parameters: []string{"a"}}, set)
		if r.Scale != want {
			t.Errorf("with %s the scale is %s, want %s", set, r.Scale, want)
		}
		says(t, r.Notes, "three orders of magnitude")
	}
}

func TestAMeasureOfZeroHasNoScaledIndex(t *testing.T) {
	r := analyse(t, "\nparameters: {a: 1, b: 5000}\nmeasures: {y: 5000 * a - b}", Request{})
	if r.Scale != SemiRelative || r.Ranking[0].Scaled != nil {
		t.Errorf("scale %s, entry %+v", r.Scale, r.Ranking[0].Slopes)
	}
	expect(t, r.Ranking, map[string]float64{"a": 5000, "b": -5000})
}

func TestACountIsRankedApartWithAllItsDigits(t *testing.T) {
	r := analyse(t, replicas, Request{}, "n=8")
	expect(t, r.WithoutDerivative, map[string]float64{"n": 1e-21 - 1e-27})
	n := r.WithoutDerivative[0]
	if n.Obstacle != solver.Structural || *n.Range != (Range{Min: 7, Max: 9, Source: fromNeighbours, Whole: true}) || n.AtMax.Value >= 1 {
		t.Errorf("n: %s over %+v, to %v", n.Obstacle, n.Range, n.AtMax)
	}
	verify.Near(t, "web.mttr", find(t, r.Ranking, "web.mttr").Derivative, -8*1e-21*999/1e6, 1e-9)
	says(t, r.Notes, "have no derivative")
}

func TestPercentageDifference(t *testing.T) {
	r := analyse(t, `
parameters:
  rise: {value: 1, min: 1, max: 5}
  fall: 2
  hill: {value: 1, min: 0, max: 2}
  half: {value: 4, max: 5}
  drawn: {dist: uniform, min: 0, max: 2}
  idle: 3
  zero: 0
measures: {y: rise / fall * (2 - (hill - 1) ^ 2) * half * drawn + 0 * idle + zero}`, Request{Method: Percentage})
	expect(t, r.Ranking, map[string]float64{"rise": 0.8, "fall": -2.0 / 3, "hill": 0.5, "half": 0.6, "drawn": 1.9 / 1.95, "idle": 0})
	if !find(t, r.Ranking, "hill").Turns || find(t, r.Ranking, "rise").Turns {
		t.Error("only hill turns")
	}
	leftOut(t, r, "zero", "give it a min and a max")
	says(t, r.Notes, "50% of its value")
	says(t, r.Notes, "97.5% quantile")
}

func TestTheEndOfARangeKeepsItsDigitsFarFromTheBaseline(t *testing.T) {
	r := analyse(t, `
parameters: {time: {value: 0.01, min: 0.01, max: 30}}
models: {m: {type: rbd, blocks: {b: {mttf: 1, mttr: 1}}, up: b}}
measures: {y: m.reliability(time)}`, Request{Method: Percentage, Parameters: []string{"time"}})
	verify.Near(t, "the reliability at 30", r.Ranking[0].AtMax.Value, math.Exp(-30), 1e-12)
}

func TestANegativeMeasureKeepsItsDirection(t *testing.T) {
	expect(t, analyse(t, "\nparameters: {a: 2}\nmeasures: {y: 0 - a}", Request{Method: Percentage}).Ranking, map[string]float64{"a": -2.0 / 3})
}

func TestRoundingIsNotRanked(t *testing.T) {
	r := analyse(t, "\nparameters: {a: 0.7}\nmeasures: {y: (a * 0.3 + a * 0.1) / a / 3}", Request{Method: Percentage, Points: 50})
	if a := r.Ranking[0]; a.Index != 0 || a.Error == 0 || a.Turns {
		t.Errorf("got %+v, want 0 with an error", a.Estimate)
	}
}

func TestCancellationIsNotRanked(t *testing.T) {
	const text = `
components:
  weak: {mttf: 30000, mttr: 1}
  strong: {mttf: 1e16, mttr: 1}
services:
  shop: {up: weak and strong}
measures:
  y: `
	request := Request{Method: Percentage, Parameters: []string{"strong.mttr"}}
	verify.Near(t, "the index", analyse(t, text+"8760 * shop.unavailability", request).Ranking[0].Index, 3e-12, 1e-3)
	if got := analyse(t, text+"(8760 - 8760 * shop.availability) * 0.37", request).Ranking[0]; math.Abs(got.Index-3e-12) > got.Error {
		t.Errorf("the index is %g ± %g, want 3e-12", got.Index, got.Error)
	}
}

func TestDefaultRangesStayWhereTheModelsHold(t *testing.T) {
	r := analyse(t, `
parameters: {k: 3}
models:
  m:
    type: rbd
    blocks: {good: {availability: 0.99}, sure: {availability: 1}, node: {availability: 0.4, count: 3}}
    up: good and sure and atleast(k, node)
measures: {y: m.availability}`, Request{Method: Percentage})
	for name, want := range map[string][2]float64{"m.good.availability": {0.985, 0.995}, "m.sure.availability": {0.5, 1}, "m.node.availability": {0.2, 0.6}} {
		got := find(t, r.Ranking, name).Range
		verify.Near(t, name+" min", got.Min, want[0], 1e-12)
		verify.Near(t, name+" max", got.Max, want[1], 1e-12)
	}
	if k := find(t, r.Ranking, "k").Range; !k.Whole || k.Min != 2 {
		t.Errorf("k goes over %+v", k)
	}
	says(t, r.Notes, "The range of m.sure.availability was narrowed")
}

func TestCost(t *testing.T) {
	r := analyse(t, replicas, Request{Method: Cost, Cost: Measure{Name: "cost"}})
	want := map[string]float64{"n": (1e-6 - 1e-9) / 100, "web.mttr": 2 * 1e-3 * 999 / 1e6 / 30}
	expect(t, r.Ranking, want)
	leftOut(t, r, "web.mttf", "costs nothing")
	if n := find(t, r.Ranking, "n"); *n.Step != [2]float64{2, 3} || n.CostSlope != 100 {
		t.Errorf("n: %+v", n.Trade)
	}
	for name := range want {
		want[name] *= 230 / (1 - 1e-6)
	}
	expect(t, analyse(t, replicas, Request{Method: Cost, Cost: Measure{Name: "cost"}, Scale: Scaled}).Ranking, want)
}

func TestCombined(t *testing.T) {
	// The slope of flat is the steepest, but it soon levels off. The count has none.
	r := analyse(t, `
parameters: {a: 1, b: 1, c: 1, d: 1, e: 1, flat: 1, n: 2}
models:
  m: {type: rbd, blocks: {x: {mttf: 1, mttr: 1, count: n}}, up: any(x)}
measures:
  y: 9*a + 8*b + 7*c + 6*d + 5*e + 50 * max(0.99, min(flat, 1.01)) + 40 * m.availability`,
		Request{Method: Combined, Parameters: []string{"a", "b", "c", "d", "e", "flat", "n"}})
	if want := []string{"a", "b", "c", "d", "n"}; !slices.Equal(r.Agreement.Parameters, want) {
		t.Errorf("agreed on %v, want %v", r.Agreement.Parameters, want)
	}
	if flat := find(t, r.Ranking, "flat"); flat.Index != 1 || flat.Places[Differential] != 1 || flat.Places[Factorial] != 7 {
		t.Errorf("flat has %v", flat.Places)
	}
}

func TestCurves(t *testing.T) {
	r := analyse(t, product, Request{Scale: Scaled, Curves: 1})
	if len(r.Curves) != 1 || r.Curves[0].Parameter != "b" || len(r.Curves[0].Points) < 10 {
		t.Fatalf("curves %+v", r.Curves)
	}
	for _, p := range r.Curves[0].Points {
		verify.Near(t, "the change", p.Change, 2*p.At*p.At-32, 1e-12)
	}
}

func TestRefusals(t *testing.T) {
	for want, c := range map[string]struct {
		text    string
		request Request
	}{
		"depends on no parameter;":       {"\nmeasures: {y: 1 + 1}", Request{}},
		`did you mean "web.mttr"?`:       {replicas, Request{Parameters: []string{"mttr"}}},
		"has no scaled index":            {"\nparameters: {a: 1}\nmeasures: {y: a - 1}", Request{Scale: Scaled}},
		"cannot be solved with a = -1":   {"\nparameters: {a: {value: 1, min: -1, max: 1}}\nmeasures: {y: sqrt(a)}", Request{Method: Percentage}},
		"with a = 1, b = 3":              {"\nparameters: {a: 2, b: 2}\nmeasures: {y: sqrt(a - b + 1.5)}", Request{Method: Factorial}},
		"need at least 4 runs":           {product, Request{Method: Fractional, Runs: 2}},
		"the cost depends on none":       {product, Request{Method: Cost, Cost: Measure{Name: "7"}}},
		"no uncertain parameter":         {product, Request{Method: Uncertainty}},
		"depends on another uncertain":   {"\nparameters: {a: {dist: uniform, min: 1, max: 2}, b: {value: 1, distribution: {dist: exponential, mean: a}}}\nmeasures: {y: b}", Request{Method: Uncertainty}},
		"would cut its distribution off": {"\nparameters: {a: {dist: exponential, mean: 1}}\nmeasures: {y: sqrt(2 - a)}", Request{Method: Uncertainty}},
	} {
		_, err := try(t, c.text, c.request)
		if _, isInput := errors.AsType[*source.Error](err); !isInput || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error of input with %q", err, want)
		}
	}
}

func TestAnInfiniteMeasureIsNotRanked(t *testing.T) {
	_, err := try(t, `
parameters: {a: 1}
models:
  m: {type: ctmc, transitions: {A -> B: a, A -> C: 1}, measures: {time: mean_time_to(B)}}
measures: {y: m.time}`, Request{})
	if err == nil || !strings.Contains(err.Error(), "infinite") {
		t.Errorf("got %v", err)
	}
}

func TestProgressAndInterruption(t *testing.T) {
	scenario, err := scenarios.Parse("f.yaml", []byte("version: 1"+product), nil, nil)
	require.NoError(t, err)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	most := int64(math.MinInt64)
	request := Request{Measure: Measure{"y", scenario.Solver.Measures()[0].Value}, Method: Percentage, Points: MaxPoints}
	request.Options = solver.Options{Workers: 1, Progress: func(p engine.Progress) {
		if most = max(most, p.Done); p.Done == 100 && p.Total == 2*MaxPoints {
			cancel()
		}
	}}
	if _, err := Analyse(ctx, scenario.Solver, request); !errors.Is(err, context.Canceled) || most != 100 {
		t.Errorf("got %v after %d solutions", err, most)
	}
}
