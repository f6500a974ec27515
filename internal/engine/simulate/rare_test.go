package simulate_test

import (
	"flag"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/testutil/verify"
	"github.com/nines/nines/scenarios"
	"github.com/nines/nines/solver"
)

var rareSeeds = flag.Int("rare-seeds", 5, "the seeds of each model in the test of rare events")

// pool has nodes that fail one by one, and crews that repair them.
func pool(nodes, need int, mttf float64, crews, repair string) string {
	return fmt.Sprintf(`places: {working: %d, broken: 0, repaired: 0}
    transitions:
      fail: {in: working, out: broken, delay: %g, servers: infinite}
      repair: {in: broken, out: [working, repaired], delay: %s, servers: %s}
    up: working >= %d`, nodes, mttf, repair, crews, need)
}

// pairs has some pairs of nodes, each written out, that all wait for one crew.
func pairs(count int) string {
	places, transitions, up := "crew: 1", "", "1"
	for i := range 2 * count {
		places += fmt.Sprintf(", up%d: 1, waiting%[1]d: 0, mending%[1]d: 0", i)
		transitions += fmt.Sprintf(`
      fail%d: {in: up%[1]d, out: waiting%[1]d, delay: %d}
      begin%[1]d: {in: [waiting%[1]d, crew], out: mending%[1]d}
      mend%[1]d: {in: mending%[1]d, out: [up%[1]d, crew], delay: {dist: lognormal, mean: 1, sd: 1}}`, i, 2_000_000*(1+i))
		if i%2 == 1 {
			up += fmt.Sprintf(" and (up%d or up%d)", i-1, i)
		}
	}
	return "places: {" + places + "}\n    transitions:" + transitions + "\n    up: " + up
}

const uncovered = `places: {ok: 1, hit: 0, covered: 0, lost: 0}
    transitions:
      fail: {in: ok, out: hit, delay: 1000}
      cover: {in: hit, out: covered}
      miss: {in: hit, out: lost, weight: 1e-10}
      mend: {in: covered, out: ok, delay: {dist: weibull, shape: 2, mean: 1}}
      rebuild: {in: lost, out: ok, delay: {dist: lognormal, mean: 10, sd: 10}}
    up: lost == 0`

// The known answers are exact solutions or, with a crew for each node, the product
// form, which holds for any distribution of the repairs.
func TestRareEventsAreCovered(t *testing.T) {
	const lognormal, heavy = "{dist: lognormal, mean: 1, sd: 1}", "{dist: lognormal, mean: 1, sd: 2}"
	cases := []struct {
		name, net, measure string
		want               float64
	}{
		{name: "one crew", net: pool(4, 1, 4000, "1", lognormal), measure: "m.unavailability"},
		{name: "one crew, a heavy tail", net: pool(6, 4, 200_000, "1", heavy), measure: "m.unavailability"},
		{name: "a crew each", net: pool(4, 1, 999, "infinite", lognormal), measure: "m.unavailability", want: 1e-12},
		{name: "mean up time", net: pool(4, 1, 999, "infinite", lognormal), measure: "m.mttf", want: 0.25e12},
		{name: "two crews", net: pool(8, 4, 1000, "2", "1"), measure: "m.P(broken >= 5)"},
		{name: "fixed repairs", net: pool(3, 1, 10_000, "1", "{dist: deterministic, value: 1}"), measure: "m.unavailability"},
		{name: "pairs", net: pairs(3), measure: "m.unavailability"},
		{name: "coverage", net: uncovered, measure: "m.unavailability", want: 1e-9 / 1001},
		{name: "first failure", net: pool(4, 1, 4000, "1", "1"), measure: "m.mttff"},
		{name: "by a time", net: pool(4, 1, 4000, "1", "1"), measure: "m.unreliability(2000)"},
	}
	covered, runs := 0, 0
	for _, c := range cases {
		text := "version: 1\nmodels:\n  m:\n    type: spn\n    " + c.net + "\n"
		if c.want == 0 { // an exact solution needs a bounded net
			bounded := strings.ReplaceAll(text, "[working, repaired]", "working")
			exact := verify.Must(verify.Must(scenarios.Parse("s.yaml", []byte(bounded), nil, nil)).Solver.Solve(t.Context(), solver.Options{Method: engine.Analytic}, c.measure))
			c.want = exact.Values[0].Value
		}
		plan, own := verify.Must(verify.Must(scenarios.Parse("s.yaml", []byte(text), nil, nil)).Solver.Prepare(c.measure)), 0
		for seed := range *rareSeeds {
			solution := verify.Must(plan.Solve(t.Context(), solver.Options{Method: engine.Simulation, Precision: 0.1, Seed: uint64(seed)}))
			v := solution.Values[0]
			require.Len(t, solution.Warnings, 1, c.name)
			verify.Text(t, solution.Warnings[0], "importance sampling")
			require.LessOrEqual(t, math.Max(v.High-v.Value, v.Value-v.Low), 0.1*v.Value, c.name)
			verify.Near(t, c.name, v.Value, c.want, 0.1)
			if v.Low <= c.want && c.want <= v.High {
				own++
			}
		}
		t.Logf("%s: %.3g, covered by %d of %d", c.name, c.want, own, *rareSeeds)
		covered, runs = covered+own, runs+*rareSeeds
	}
	if float64(covered) < 0.95*float64(runs)-3*math.Sqrt(0.05*0.95*float64(runs)) {
		t.Errorf("%d of %d intervals cover", covered, runs)
	}
}
