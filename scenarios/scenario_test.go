package scenarios

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nines/nines/injector"
	"github.com/nines/nines/internal/faults/systemd"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/probes"
	"github.com/nines/nines/internal/secret"
	"github.com/nines/nines/monitor"
)

func mustRead(t *testing.T, body string, sets ...string) *Scenario {
	t.Helper()
	s, err := read(body, sets...)
	require.NoError(t, err)
	return s
}

func equal[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	assert.Equal(t, want, got, what)
}

func write(t *testing.T, path, content string) {
	t.Helper()
	require.NoError(t, os.WriteFile(path, []byte(content), 0o600))
}

func TestDurationsTakeTheFilesUnitWhereverItIsGiven(t *testing.T) {
	s := mustRead(t, "parameters: {a: 2h, b: 2}\ntime_unit: min", "b=1d")
	equal(t, "a", s.Model.Parameters[0].Value.Value, 120)
	equal(t, "b", s.Model.Parameters[1].Value.Value, 2)
	equal(t, "the override", s.Model.Overrides[0].Value.Value, 1440)
}

func TestExperiment(t *testing.T) {
	defaults := Experiment{Acceleration: Acceleration{1, 1}, Confidence: 0.95, Tolerance: 0.25, Grace: 30 * time.Second}
	equal(t, "absent", mustRead(t, "").Experiment, defaults)
	equal(t, "empty", mustRead(t, "experiment:").Experiment, defaults)
	equal(t, "one factor", mustRead(t, "parameters: {speed: 1}\nexperiment: {acceleration: 2 * speed}", "speed=5").Experiment.Acceleration, Acceleration{10, 10})

	seed := uint64(math.MaxUint64)
	equal(t, "every key", mustRead(t, `
experiment:
  duration: 1h30m
  acceleration: {failure: 1e4}
  seed: 18446744073709551615
  confidence: 0.9
  tolerance: 0.5
  max_down: 2
  grace: 1min
  stop:
    max_outage: 1.5s
    guards: {billing: {kind: tcp, address: "billing.example:443"}}
`).Experiment, Experiment{90 * time.Minute, Acceleration{1e4, 1}, &seed, 0.9, 0.5, 2, time.Minute, Stop{
		[]monitor.Service{{Name: "billing", Probes: []monitor.Probe{&probes.TCP{Address: secret.Plain("billing.example:443")}}}},
		1500 * time.Millisecond,
	}, Survey{}})
}

func TestVariablesStayUnresolved(t *testing.T) {
	t.Setenv("TOKEN", "hunter2")
	s := mustRead(t, `
hosts: {web: {ssh: web.example, password: {env: TOKEN}}}
services: {s: {probe: {kind: http, url: {env: NINES_TEST_UNSET}, headers: {Authorization: {env: TOKEN}}}}}`)
	probe := s.Services[0].Probes[0].(*probes.HTTP)
	equal(t, "the header", probe.Headers["Authorization"], secret.Text{Env: "TOKEN"})
	if all := fmt.Sprintf("%+v %+v %s", s, probe, s.Source); strings.Contains(all, "hunter2") {
		t.Errorf("the secret is in %s", all)
	}
}

func TestPathsAreRelativeToTheFileAndDataFilesAreKept(t *testing.T) {
	dir := t.TempDir()
	write(t, filepath.Join(dir, "repairs.csv"), "\ufeffRepairs, 2024\r\n\r\n\"hours\";\r\n1.5;\r\n\"30min\"\r\n# a remark\r\n0\r\n")
	write(t, filepath.Join(dir, "a.YML"), `version: 1
hosts: {lab: {ssh: lab, identity_file: keys/lab}}
components: {a: {mttf: 1y, ttr: {dist: empirical, file: repairs.csv}}}`)
	t.Chdir(filepath.Dir(dir))
	loaded, err := Load(filepath.Join(filepath.Base(dir), "a.YML"), nil)
	require.NoError(t, err)
	require.NoError(t, os.Remove(filepath.Join(dir, "repairs.csv")))
	stored, err := Parse(loaded.Path, loaded.Source, loaded.Files, loaded.Sets)
	require.NoError(t, err)
	for _, s := range []*Scenario{loaded, stored} {
		equal(t, "the key", s.Hosts["lab"].IdentityFile.Literal, filepath.Join(dir, "keys", "lab"))
		equal(t, "the times", s.Model.Components[0].TTR.Dist.Values, []float64{1.5, 0.5, 0})
		equal(t, "the files", sortedKeys(s.Files), []string{"repairs.csv"})
	}
}

func TestMistakesInADataFile(t *testing.T) {
	for content, want := range map[string]string{
		"1\n1,5\n":             `x.txt:2: expected one time on each line, such as 1.5 or 90min, with a point for decimals`,
		"hours\nn/a\n1\n":      "x.txt:2: expected one time",
		"hours\n#DIV/0!\n1\n":  "x.txt:2: expected one time",
		"about 2\n1\n":         "x.txt:1: expected one time",
		"repair_seconds\n90\n": `x.txt:1: the heading says "seconds", but bare numbers are in the scenario's time_unit`,
		"RepairMinutes\n90\n":  `x.txt:1: the heading says "Minutes"`,
		"minutes\n1h\n90\n":    `x.txt:1: the heading says "minutes"`,
		"ttr (msec)\n90\n":     `as in 90ms, or set time_unit: ms`,
		"ttr_us\n90\n":         `the heading says "us"`,
		"uptime in weeks\n9\n": `the heading says "weeks"`,
		"1\nlater\n":           "x.txt:2: expected one time",
		"O.5\n1\n":             "x.txt:1: expected one time",
		"NaN\n1\n":             "x.txt:1: a time must be 0 or more",
		"1\n-2\n":              "x.txt:2: a time must be 0 or more",
		"just words ":          "f:2:23: ",
	} {
		_, err := Parse("f", []byte("version: 1\ncomponents: {a: {ttf: {dist: empirical, file: x.txt}, mttr: 1}}"), map[string][]byte{"x.txt": []byte(content)}, nil)
		wantMistake(t, content, err, want)
	}
}

func TestHeadingsThatGiveNoOtherUnit(t *testing.T) {
	for _, content := range []string{"Repairs, US\n2", "REPAIRED\n2", "Last weeks' repairs (Hours)\n2", "minutes\n120min"} {
		s, err := Parse("f", []byte("version: 1\ncomponents: {a: {ttf: {dist: empirical, file: x.txt}, mttr: 1}}"), map[string][]byte{"x.txt": []byte(content)}, nil)
		require.NoError(t, err)
		equal(t, content, s.Model.Components[0].TTF.Dist.Values, []float64{2})
	}
}

func TestStatesThatLookLikeBooleansOrNumbersAreNames(t *testing.T) {
	chain := func(up string) model.Chain {
		return mustRead(t, "models: {m: {type: ctmc, transitions: {NO -> ON: 1, ON -> 100: 1, 100 -> `web-1`: 1, web-1 -> NO: 1}, initial: ON, up: "+up+"}}").
			Model.Models[0].Body.(*model.CTMC).Chain
	}
	for up, want := range map[string][]string{"[NO, 100, \"`web-1`\"]": {"NO", "100", "web-1"}, "100": {"100"}, "web-1": {"web-1"}, "not NO": nil} {
		var got []string
		for _, state := range chain(up).UpStates {
			got = append(got, state.Name)
		}
		equal(t, up, got, want)
	}
	equal(t, "the third target", chain("ON").Transitions[2].To, "web-1")
}

func TestAProbabilityMayBeOffByRounding(t *testing.T) {
	_, err := read("models: {m: {type: dtmc, transitions: {A -> A: 1 - 0.9 - 0.1, A -> B: 1, B -> A: 1}}}")
	require.NoError(t, err)
}

func TestAnchorsShareSettings(t *testing.T) {
	s := mustRead(t, `
components:
  a: &server {mttf: 100, mttr: 1}
  b: {<<: *server, mttr: 2}`)
	b := s.Model.Components[1]
	equal(t, "b's times", []float64{b.TTF.Mean.Value, b.TTR.Mean.Value}, []float64{100, 2})
}

func TestCopies(t *testing.T) {
	s := mustRead(t, `
parameters: {n: 200}
hosts:
  rack: {ssh: "root@rack{i}.example", count: n, password: {env: "PASSWORD_{i}"}}
  db: {ssh: [east.example, west.example], sudo: true}
components:
  switch: {mttf: 1y, mttr: 1h}
  machine: {mttf: 1y, mttr: 1h, count: n, depends_on: switch}
  app: {mttf: 1y, mttr: 1h, count: n, depends_on: ["machine{i}"]}
services:
  shop:
    up: switch and atleast(2, app) and not all(machine)
    atleast: n - 1
    probes:
      - {kind: command, host: rack, count: n, command: "for i in a; do test ${i} = {i}; done"}
      - {kind: command, host: [db2, db1], count: 2, command: "true"}`, "n=3")

	equal(t, "the hosts", sortedKeys(s.Hosts), []string{"db1", "db2", "rack1", "rack2", "rack3"})
	equal(t, "rack2", []string{s.Hosts["rack2"].SSH.Literal, s.Hosts["rack2"].Password.Env}, []string{"root@rack2.example", "PASSWORD_2"})
	equal(t, "db2", s.Hosts["db2"].String(), "west.example, with sudo")

	var components []string
	for _, c := range s.Components {
		components = append(components, fmt.Sprint(c.Name, ":", c.Stanza, c.DependsOn))
	}
	equal(t, "the components", strings.Join(components, " "), "switch:switch[] machine1:machine[switch] machine2:machine[switch] "+
		"machine3:machine[switch] app1:app[machine1] app2:app[machine2] app3:app[machine3]")
	equal(t, "the model's components", len(s.Model.Components), 3)

	shop := s.Services[0]
	equal(t, "up", shop.Up.String(), "switch and atleast(2, app1, app2, app3) and not all(machine1, machine2, machine3)")
	equal(t, "the model's up", s.Model.Services[0].Up.String(), "switch and atleast(2, app) and not all(machine)")
	var commands []string
	for _, probe := range slices.Concat(shop.Probes[1:2], shop.Probes[3:]) {
		commands = append(commands, probe.(*probes.Command).Host+": "+probe.(*probes.Command).Command.Literal)
	}
	equal(t, "the commands", commands, []string{"rack2: for i in a; do test ${i} = 2; done", "db2: true", "db1: true"})
	equal(t, "atleast", shop.AtLeast, 2)
}

func TestInjectedComponentsAreCopiesInAcceleratedSeconds(t *testing.T) {
	s := mustRead(t, `
time_unit: min
hosts: {node: {ssh: "node{i}.example", count: 2}}
components:
  rack: {mttf: 1d, mttr: 5}
  app: {mttf: 1y, mttr: 1h, count: 2, depends_on: rack, fault: {kind: systemd, host: node, unit: "app@{i}"}}
  cache: {mttf: 100, repair: self, fault: {kind: systemd, host: node1, unit: cache, mode: kill}}
experiment: {acceleration: {failure: 100, repair: 10}}`, "app.mttf=10h")
	components, err := s.Injected(t.Context())
	if err != nil || len(components) != 4 {
		t.Fatalf("got %v, %v", components, err)
	}
	rack, app, cache := components[0], components[2], components[3]
	equal(t, "the rack", fmt.Sprintf("%.6g %.6g %v", rack.TTF.Mean(), rack.TTR.Mean(), rack.Fault), "864 30 <nil>")
	equal(t, "the second app", fmt.Sprintf("%s %.6g %.6g %v", app.Name, app.TTF.Mean(), app.TTR.Mean(), app.DependsOn), "app2 360 360 [rack]")
	equal[injector.Fault](t, "its fault", app.Fault, &systemd.Stanza{Host: "node2", Unit: secret.Plain("app@2")})
	equal(t, "the cache", fmt.Sprint(injector.HealsItself(cache.Fault), cache.TTR, injector.HealsItself(app.Fault)), "true <nil> false")
}
