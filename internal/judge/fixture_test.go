package judge

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/nines/nines/internal/schedule"
	"github.com/nines/nines/internal/store"
	"github.com/nines/nines/internal/study"
	"github.com/nines/nines/scenarios"
	"github.com/nines/nines/validate"
)

// In a run of shop, a web server is up for 9 s and down for 1 s, and the machine,
// which has no fault, is always up.
const shop = `version: 1
parameters:
  web_mttr: 1h
hosts:
  here: {local: true}
components:
  machine: {mttf: 999h, mttr: 1h}
  web1: {mttf: 900h, mttr: web_mttr, depends_on: [machine], fault: {kind: command, host: here, fail: a, repair: b, check: c}}
  web2: {mttf: 900h, mttr: web_mttr, fault: {kind: command, host: here, fail: d, repair: e, check: f}}
services:
  shop:
    probe: {kind: tcp, address: "shop.example:80", interval: 20ms}
    up: web1 or web2
experiment:
  duration: 1h
  acceleration: {failure: 360000, repair: 3600}
`

// scenarioOf reads shop with some text replaced.
func scenarioOf(t *testing.T, replacements ...string) *scenarios.Scenario {
	t.Helper()
	scenario, err := scenarios.Parse("shop.yaml", []byte(strings.NewReplacer(replacements...).Replace(shop)), nil, nil)
	require.NoError(t, err)
	return scenario
}

// copies is up while at least need of its injected components are.
type copies struct{ need, up int }

func (c *copies) Holds() bool { return c.up >= c.need }

func (c *copies) Set(_ int, up bool) {
	if c.up--; up {
		c.up += 2
	}
}

// runOf simulates a run of a system that needs some of its injected components.
func runOf(t *testing.T, scenario *scenarios.Scenario, seed uint64, length time.Duration, need int) *Run {
	t.Helper()
	injected, err := scenario.Injected(t.Context())
	require.NoError(t, err)
	lab := study.Lab{MaxDown: scenario.Experiment.MaxDown}
	for _, c := range injected {
		if c.Fault != nil {
			lab.Components = append(lab.Components, schedule.Component{Name: c.Name, TTF: c.TTF, TTR: c.TTR})
		}
	}
	run := lab.Inject(seed, length)
	run.Watch("shop", run.Outages(&copies{need, len(lab.Components)}), 20*time.Millisecond)
	meta := store.Meta{Scenario: scenario.Source, ScenarioPath: scenario.Path, Seed: seed}
	return &Run{Path: "run" + string(rune('0'+seed)), Snapshot: &store.Snapshot{Meta: meta, History: run.History}, Scenario: scenario}
}

func judged(t *testing.T, request Request, runs ...*Run) *validate.Result {
	t.Helper()
	result, err := Runs(t.Context(), request, runs...)
	require.NoError(t, err)
	return result
}

func mentions(texts []string, text string) bool {
	return strings.Contains(strings.Join(texts, "\n"), text)
}
