package sensitivity

import (
	"flag"
	"reflect"
	"strings"
	"testing"

	"github.com/nines/nines/solver"
)

var coverage = flag.Int("coverage", 0, "measure the coverage of the intervals over this many seeds")

// lossSystem is simulated under the options quickly. Its utilisation is all the
// same known: service / (gap + service) for one server.
const lossSystem = `
parameters: {first: 0.25, second: 0.75, servers: 1}
models:
  work:
    type: ctmc
    transitions: {A -> B: 1 / first, B -> C: 1 / second}
    measures: {time: mean_time_to(C)}
  top:
    type: spn
    parameters: {gap: {value: 1, min: 1, max: 3}, service: {value: work.time, min: 0.5, max: 2}}
    places: {idle: servers, busy: 0}
    transitions:
      arrive: {in: idle, out: busy, delay: gap}
      serve: {in: busy, out: idle, delay: {dist: deterministic, value: service}, servers: infinite}
    measures: {busy_servers: E(busy)}
measures: {y: top.busy_servers, cost: 10 * servers}`

// With two servers, Erlang's formula gives 0.8 busy.
var lossIndices = map[string]float64{"top.gap": -0.5, "servers": 0.3 / 0.8, "first": 0.5 * 0.25, "second": 0.5 * 0.75}

// quickly allows too few markings to solve a net exactly.
var quickly = solver.Options{Precision: 0.05, MaxStates: 1}

func TestASimulatedTopLevelIsComposed(t *testing.T) {
	r := analyse(t, lossSystem, Request{Replications: 6, Options: quickly})
	if r.Method != Composed || len(r.Ranking) != len(lossIndices) || len(r.Links) != 1 || r.Seed == nil {
		t.Fatalf("result %+v", r)
	}
	for name, want := range lossIndices {
		holds(t, name, find(t, r.Ranking, name).Estimate, want, 0.01)
	}
	holds(t, "the link", r.Links[0].Estimate, 0.5, 0.01)
	if !find(t, r.Ranking, "servers").Range.Whole {
		t.Error("a count of tokens is whole")
	}
}

func TestSimulatedDesignsAndCosts(t *testing.T) {
	r := analyse(t, lossSystem, Request{Method: Factorial, Parameters: []string{"top.*"}, Replications: 4, Options: quickly})
	holds(t, "gap", find(t, r.Ranking, "top.gap").Estimate, (1.0/7+2.0/5-1.0/3-2.0/3)/2, 0.01)
	r = analyse(t, lossSystem, Request{Method: Cost, Cost: Measure{Name: "cost"}, Replications: 4, Options: quickly})
	holds(t, "servers", find(t, r.Ranking, "servers").Estimate, 0.03, 0.001)
}

// A small change is lost in the noise unless the random numbers are common.
func TestCommonRandomNumbersOnAnyNumberOfCores(t *testing.T) {
	request := Request{Method: Percentage, Parameters: []string{"first"}, Spread: 0.002, Replications: 4, Options: quickly}
	request.Options.Workers = 1
	one := analyse(t, lossSystem, request)
	holds(t, "first", one.Ranking[0].Estimate, 0.0005, 0.0002)
	request.Options.Workers = 3
	if many := analyse(t, lossSystem, request); !reflect.DeepEqual(one, many) {
		t.Errorf("one core gives %+v, and three %+v", one.Ranking, many.Ranking)
	}
}

func TestComposingSumsEachPathOnce(t *testing.T) {
	r := analyse(t, `
parameters:
  x: 2
  inner: {value: m.time, min: 1, max: 3}
  outer: {value: inner ^ 2, min: 2, max: 6}
models:
  m: {type: ctmc, transitions: {A -> B: 1 / x}, measures: {time: mean_time_to(B)}}
measures: {y: inner + outer}`, Request{Method: Composed})
	expect(t, r.Links, map[string]float64{"inner": 2.0 / 7, "outer": 4.0 / 8})
	expect(t, r.Ranking, map[string]float64{"x": 2.0/7 + 2*4.0/8})
}

func TestAnEventThatIsNeverSeenIsNotRanked(t *testing.T) {
	_, err := try(t, `
parameters: {rare: 1e-15}
models:
  m:
    type: spn
    places: {up: 1, down: 0}
    transitions:
      tick: {in: up, out: up, rate: 1}
      fail: {in: up, out: down, rate: rare}
    measures: {failed: 'P(down > 0, 1)'}
measures: {y: m.failed}`, Request{Replications: 2, Options: solver.Options{Method: "simulation", MaxFirings: 20_000}})
	if err == nil || !strings.Contains(err.Error(), "too rare") {
		t.Errorf("got %v", err)
	}
}

// TestCoverage counts how often the intervals hold the known indices.
func TestCoverage(t *testing.T) {
	if *coverage == 0 {
		t.Skip("a long study: run it with -coverage 50")
	}
	for _, study := range []struct {
		name, text string
		request    Request
		want       map[string]float64
	}{
		{"simulated", lossSystem, Request{}, lossIndices},
		{"Sobol", gFunction, Request{Method: Uncertainty, Samples: 1000}, gTotals()},
	} {
		held, all := 0, 0
		for seed := range *coverage {
			study.request.Options.Seed = uint64(seed)
			for _, e := range analyse(t, study.text, study.request).Ranking {
				if all++; e.Low <= study.want[e.Parameter] && study.want[e.Parameter] <= e.High {
					held++
				}
			}
		}
		if t.Logf("%s: %d of %d intervals hold the index", study.name, held, all); float64(held) < 0.9*float64(all) {
			t.Fail()
		}
	}
}
