package yamlout_test

import (
	"bytes"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/nines/nines/internal/convert/converttest"
	"github.com/nines/nines/internal/convert/yamlout"
	"github.com/nines/nines/internal/input/yamlfile"
	"github.com/nines/nines/internal/testutil/verify"
	"github.com/nines/nines/scenarios"
)

func rewritten(t *testing.T, s *scenarios.Scenario) *scenarios.Scenario {
	var written bytes.Buffer
	require.NoError(t, yamlout.Write(&written, s.Solver, verify.Must(yamlfile.Parse("f", s.Source)), ""))
	again, err := scenarios.Parse("f", written.Bytes(), nil, nil)
	require.NoError(t, err, "in\n%s", &written)
	return again
}

// FuzzRoundTrip holds that what is written reads back as the same models, and the
// same commands for a run.
func FuzzRoundTrip(f *testing.F) {
	for _, body := range []string{
		"parameters: {a: 2h, 'no': {value: -a ^ 2, min: -9}, '1e3': {dist: uniform, min: 1, max: 2}}\nmeasures: {m: '`1e3` - (a - 1)'}\nrequirements: [m < 2]",
		"hosts: {h: {local: true}}\ncomponents: {a: {mttf: 1, mttr: 2, fault: {kind: command, host: h, fail: \" a\\n\\tb: #\\n\", repair: '007', check: 'null'}}}\nservices: {s: {up: a}}",
		"models: {m: {type: ctmc, transitions: {ON -> 1: 2, 1 -> ~: 1, '~ -> ON': 3}, initial: 1, up: not ON}, n: {extends: m}}",
		"models: {m: {type: spn, places: {p: 1, 'null': 0}, transitions: {t: {in: p, out: {'null': 2}, delay: 1}, u: {in: 'null', weight: 1}}, up: p}}",
		"models: {m: {type: fault_tree, events: {a: {probability: 0.1, count: 2}, b: {mttf: 1, ttr: {dist: empirical, values: 1}}}, gates: {g: any(a)}, down: g or b}}",
	} {
		verify.Must(scenarios.Parse("f", []byte("version: 1\n"+body), nil, nil))
		f.Add(body)
	}
	f.Fuzz(func(t *testing.T, body string) {
		if len(body) > 1000 || strings.Contains(body, "count") && strings.Contains(body, "000") {
			return
		}
		before, err := scenarios.Parse("f", []byte("version: 1\n"+body), nil, nil)
		if err != nil {
			return
		}
		after := rewritten(t, before)
		require.Equal(t, converttest.Outline(before.Model), converttest.Outline(after.Model), "in\n%s", after.Source)
		require.Equal(t, before.Hosts, after.Hosts)
		for i, c := range before.Components {
			require.Equal(t, c.Fault, after.Components[i].Fault)
		}
	})
}
