package report

import (
	"bytes"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/judge"
	"github.com/nines/nines/internal/schedule"
	"github.com/nines/nines/internal/store"
	"github.com/nines/nines/scenarios"
	"github.com/nines/nines/validate"
)

// The names hold what HTML, XML, Markdown, a spreadsheet and a path would each
// act on.
const (
	hiddenName  = `</script><img src=x onerror="alert(1)">`
	serviceName = `=cmd|../<b>shop`
)

const fixtureScenario = `version: 1
name: "<i>fixture</i>"
time_unit: s
hosts: {here: {local: true}}
components:
  api: {mttf: 9, mttr: 1, fault: &fault {kind: command, host: here, fail: "false", repair: "false"}}
  '` + hiddenName + `': {mttf: 3, mttr: 1, fault: *fault}
models:
  twin:
    type: ctmc
    transitions: {Up -> Down: 1 / api.mttf, Down -> Up: 1 / api.mttr}
    up: [Up]
services:
  site: {up: api, predict: twin.availability, probe: &probe {kind: tcp, address: "site.example:80", interval: 10ms}}
  '` + serviceName + `': {up: api, probe: *probe}
experiment: {duration: 1h}
`

// fixture simulates a run in which site follows its model, and the other service
// also needs the component that its model omits. It has 0.7 events a second.
func fixture(t testing.TB, path string, length time.Duration) *Run {
	snapshot := &store.Snapshot{
		Meta:    store.Meta{RunID: "fixture", Seed: 7, Scenario: []byte(fixtureScenario), ScenarioPath: "/lab/fixture.yaml", Ending: store.Completed},
		History: history.History{Start: time.Date(2026, 1, 2, 3, 4, 5, 0, time.UTC), Length: length},
	}
	stored, err := judge.NewRun(path, snapshot, scenarios.Reader{})
	require.NoError(t, err)
	components, err := stored.Scenario.Injected(t.Context())
	require.NoError(t, err)
	h := &snapshot.History
	for _, component := range components {
		line := history.Timeline{Name: component.Name}
		line.Set(0, history.Up)
		for outage := range (schedule.Component{Name: component.Name, TTF: component.TTF, TTR: component.TTR}).Outages(snapshot.Meta.Seed, length) {
			line.Set(outage.Fail, history.Down)
			if outage.Repair < length {
				line.Set(outage.Repair, history.Up)
			}
		}
		h.Components = append(h.Components, line)
	}
	series := func(states []history.State) history.State { return slices.Max(states) }
	h.Services = []history.Timeline{history.Combine("site", h.Components[:1], series), history.Combine(serviceName, h.Components, series)}
	result, err := judge.Runs(t.Context(), judge.Request{Options: validate.Options{Trace: true}}, stored)
	require.NoError(t, err)
	analysis, err := stored.Analyze(t.Context(), result)
	require.NoError(t, err)
	return &Run{Run: stored, Result: result, Analysis: analysis}
}

func written(t *testing.T, format string, runs ...*Run) string {
	var out bytes.Buffer
	require.NoError(t, Formats[slices.IndexFunc(Formats, func(f Format) bool { return f.Name == format })].Write(&out, runs))
	return out.String()
}
