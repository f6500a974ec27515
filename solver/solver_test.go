package solver_test

import (
	"context"
	"encoding/json"
	"errors"
	"math"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/nines/nines/distributions"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/testutil/verify"
	"github.com/nines/nines/solver"
)

const shop = `
parameters: {nodes: 3}
components:
  machine: {mttf: 90, mttr: 10}
  app1: {mttf: 80, mttr: 20, depends_on: [machine]}
  app2: {ttf: {dist: weibull, shape: 2, mean: 70}, ttr: {dist: uniform, min: 20, max: 40}, depends_on: [machine]}
  node: {mttf: 9, mttr: 1, count: nodes}
services:
  shop: {up: app1 or app2}
  quorum: {up: "atleast(2, node)"}
  rich: {up: app1, predict: failover.availability}
  quick: {predict: machine.mttf / (machine.mttf + machine.mttr)}
  claimed: {predict: 0.999999999999999}
models:
  failover:
    type: ctmc
    transitions: {Up -> Down: 1 / app1.mttf, Down -> Up: 1 / 2}
    up: [Up]
`

func TestServicesFollowTheirStructure(t *testing.T) {
	expect(t, compile(t, shop), solver.Options{}, map[string]float64{
		"app1.availability":   0.8, // its own state, whatever it depends on
		"shop.availability":   0.9 * (1 - 0.2*0.3),
		"rich.availability":   0.72,
		"rich.mttf":           1 / (1.0/90 + 1.0/80),
		"rich.predict":        80.0 / 82,
		"quorum.availability": 0.972,
		"quick.availability":  0.9,
	})
}

func TestAccelerationActsOnComponentsAlone(t *testing.T) {
	h, fast := compile(t, shop), solver.Options{Acceleration: solver.Acceleration{Failure: 10, Repair: 2}}
	expect(t, h, fast, map[string]float64{"app2.mttf": 7, "app2.mttr": 15, "machine.availability": 9.0 / 14, "failover.availability": 0.8})
	app2 := verify.Must(h.Components(t.Context(), fast))[2]
	verify.Near(t, "mean", app2.TTF.Mean(), 7, 1e-14)
	if app2.TTR != (distributions.Uniform{Min: 10, Max: 20}) || !slices.Equal(app2.DependsOn, []string{"machine"}) {
		t.Errorf("got %+v", app2)
	}
	fast.Repairs = map[string]distributions.Distribution{"machine": distributions.Deterministic{Value: 1}}
	expect(t, h, fast, map[string]float64{"machine.availability": 0.9})
}

func TestComponentsHeldUp(t *testing.T) {
	h, held := compile(t, shop), solver.Options{AlwaysUp: []string{"machine", "app1"}}
	expect(t, h, held, map[string]float64{
		"shop.unavailability": 0, "machine.mttf": math.Inf(1), "rich.predict": 1, "quick.unavailability": 0, "app2.availability": 0.7,
	})
	if components := verify.Must(h.Components(t.Context(), held)); components[0].TTF != nil || components[3].Count != 3 {
		t.Errorf("got %+v", components)
	}
	if _, err := h.Predict(t.Context(), "shop", solver.Options{AlwaysUp: []string{"nothing"}}); err == nil {
		t.Error("an unknown component was held up")
	}
}

func TestPredictions(t *testing.T) {
	h := compile(t, shop)
	for service, want := range map[string]struct {
		unavailability float64
		explicit       bool
		components     string
	}{
		"shop":    {1 - 0.9*0.94, false, "machine app1 app2"},
		"rich":    {2.0 / 82, true, "app1"},
		"claimed": {1e-15, true, ""},
	} {
		p := verify.Must(h.Predict(t.Context(), service, solver.Options{}))
		verify.Near(t, service, p.Unavailability.Value, want.unavailability, 1e-14)
		if !p.Predicted || p.Explicit != want.explicit || strings.Join(p.Components, " ") != want.components {
			t.Errorf("%s: got %+v", service, p.Basis)
		}
	}
}

func TestUnavailabilityKeepsItsDigits(t *testing.T) {
	h := compile(t, `
parameters: {a: pair.availability}
components: {disk: {mttf: 1e9 - 1, mttr: 1}}
services: {s: {predict: rare.up}}
models:
  pair: {type: rbd, blocks: {d: {model: disk, count: 2}}, up: any(d)}
  rare:
    type: ctmc
    transitions: {Up -> Down: 3e-18, Down -> Up: 1}
    up: [Up]
    measures: {up: P(Up)}
  top: {type: rbd, blocks: {x: {availability: a}, y: {availability: rare.availability ^ 2}}, up: x and y}
`)
	expect(t, h, solver.Options{}, map[string]float64{
		"pair.unavailability": 1e-18, "1 - a": 1e-18, "(1 - a * rare.availability) * 1e18": 4, "top.unavailability": 7e-18,
		"1 - rare.up": 3e-18, "s.unavailability": 3e-18,
	})
	expect(t, h, solver.Options{Set: map[string]float64{"a": 0.999999999999}}, map[string]float64{"1 - a": 1e-12})
	value := solve(t, h, solver.Options{}, "top.availability")
	if value.Value >= 1 || value.String() != "0.999999999999999993" {
		t.Errorf("got %v, shown as %s", value.Value, value)
	}
}

func TestRoundingMayLeaveAProbabilityUnderZero(t *testing.T) {
	h := compile(t, `
parameters: {p: 0.9, q: 0.1}
models:
  m: {type: dtmc, transitions: {A -> B: p, A -> C: q, A -> A: 1 - p - q, B -> A: 1, C -> A: 1}, up: [A]}
`)
	expect(t, h, solver.Options{}, map[string]float64{"m.availability": 0.5})
}

func TestOnlyWhatIsNeededIsSolved(t *testing.T) {
	h := compile(t, `
parameters: {time: huge.size}
models:
  huge:
    type: spn
    places: {left: 1000, right: 0}
    transitions: {go: {in: left, out: right, rate: 1}, back: {in: right, out: left, rate: 1}}
    measures: {size: E(left)}
  small: {type: rbd, blocks: {a: {mttf: 3, mttr: 1}, b: {mttf: time, mttr: 1}}, up: a}
`)
	options := solver.Options{MaxStates: 10, Method: "analytic"}
	expect(t, h, options, map[string]float64{"small.availability": 0.75})
	needy := plan(t, h, "small.b.availability")
	if _, err := needy.Solve(t.Context(), options); err == nil || !strings.Contains(err.Error(), "model huge") {
		t.Errorf("got %v, want the limit on states", err)
	}
	options.Set = map[string]float64{"time": 4}
	verify.Near(t, "with its input set", verify.Must(needy.Solve(t.Context(), options)).Values[0].Value, 0.8, 1e-15)
}

func TestSettingAMeanScalesItsDistribution(t *testing.T) {
	ttr := verify.Must(compile(t, shop, "app2.mttr=60").Components(t.Context(), solver.Options{}))[2].TTR
	if ttr != (distributions.Uniform{Min: 40, Max: 80}) {
		t.Errorf("got %+v", ttr)
	}
}

func TestImpossibleSettingsAreRefused(t *testing.T) {
	p := plan(t, compile(t, shop), "shop.availability")
	for name, value := range map[string]float64{"app1.mttf": -1, "app1.mttr": math.NaN(), "app2.ttr.max": 5, "app3.mttf": 1} {
		_, err := p.Solve(t.Context(), solver.Options{Set: map[string]float64{name: value}})
		if _, positioned := errors.AsType[*source.Error](err); !positioned {
			t.Errorf("%s = %v: got %v", name, value, err)
		}
	}
	verify.Near(t, "afterwards", verify.Must(p.Solve(t.Context(), solver.Options{})).Values[0].Value, 0.9*0.94, 1e-14)
}

func TestParameters(t *testing.T) {
	h := compile(t, `
parameters:
  unused: 1
  life: {value: 100, min: 50, max: 2 * life}
  fix: {dist: uniform, min: 1, max: 3}
components: {c: {ttf: {dist: gamma, shape: 2, mean: life}, mttr: fix}}
`)
	parameters := verify.Must(plan(t, h, "c.availability").Parameters(t.Context(), solver.Options{}))
	var names []string
	for _, p := range parameters {
		names = append(names, p.Name)
	}
	if got := strings.Join(names, " "); got != "life fix c.mttf c.ttf.shape c.ttf.mean c.mttr" {
		t.Fatal(got)
	}
	life, fix, mttf := parameters[0], parameters[1], parameters[2]
	if *life.Min != 50 || *life.Max != 200 || fix.Value != 2 || fix.Dist != (distributions.Uniform{Min: 1, Max: 3}) ||
		!mttf.IsMean || !mttf.IsTime || !slices.Equal(mttf.Uses, []string{"c.ttf.shape", "c.ttf.mean"}) {
		t.Errorf("got %+v", parameters)
	}
	if all := verify.Must(h.Parameters(t.Context(), solver.Options{})); len(all) != len(parameters)+1 {
		t.Errorf("got %+v", all)
	}
}

func TestAPlanIsSafeToShare(t *testing.T) {
	p := plan(t, compile(t, shop), "quorum.unavailability", "failover.availability")
	var group sync.WaitGroup
	for worker := range 4 {
		group.Go(func() {
			for i := range 50 {
				mttf, nodes := float64(1+worker+i), float64(2+i%3)
				solution, err := p.Solve(t.Context(), solver.Options{Set: map[string]float64{"app1.mttf": mttf, "nodes": nodes}})
				if err != nil {
					t.Error(err)
					return
				}
				verify.Near(t, "quorum", solution.Values[0].Value, math.Pow(0.1, nodes)+nodes*0.9*math.Pow(0.1, nodes-1), 1e-13)
				verify.Near(t, "failover", solution.Values[1].Value, mttf/(mttf+2), 1e-14)
			}
		})
	}
	group.Wait()
}

func TestSolvingStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := plan(t, compile(t, shop), "shop.availability").Solve(ctx, solver.Options{}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestValuesAreShownHonestly(t *testing.T) {
	availability := func(u float64) solver.Value { return solver.Value{Value: 1 - u, IsProbability: true, Complement: u} }
	for want, value := range map[string]solver.Value{
		"1":                   availability(0),
		"0.999":               availability(1e-3),
		"0.999969377129":      availability(3.0622871e-5),
		"0.999999999876543":   availability(1.23456789e-10),
		"0.99999999999999999": availability(9.9999999e-18),
		"1 - 1.5e-30":         availability(1.5e-30),
		"0.99999999999":       {Value: 0.99999999999},
		"0.9999999999999999":  {Value: math.Nextafter(1, 0)},
		"333.7114782":         {Value: 333.71147823456},
		"12345678900":         {Value: 12345678901.5},
		"1.234567891e-07":     {Value: 1.234567891234e-7},
		"0.123457":            {Value: 0.123456789, Error: 2e-6},
		"9.031":               {Value: 9.0312345, Simulated: true, Low: 8.95, High: 9.11},
		"infinite":            {Value: math.Inf(1)},
	} {
		if got := value.String(); got != want {
			t.Errorf("%#v is shown as %s, want %s", value, got, want)
		}
	}
	if got := string(verify.Must(json.Marshal(solver.Value{Value: math.Inf(1), Method: "gth"}))); got != `{"value":null,"infinite":true,"method":"gth"}` {
		t.Error(got)
	}
}
