package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/store"
	"github.com/nines/nines/validate"
)

const storedScenario = `version: 1
parameters: {app_mttr: 10s}
hosts: {here: {local: true}}
components:
  app: {mttf: 90s, mttr: app_mttr, fault: {kind: command, host: here, fail: a, repair: b, check: c}}
  cache: {mttf: 90s, mttr: 10s, fault: {kind: command, host: here, fail: d, repair: e, check: f}}
services:
  shop: {probe: {kind: tcp, address: "shop.example:80", interval: 1ms}, up: app}
experiment: {acceleration: 1000}
`

// storeRun stores two seconds in which the shop is down with the app and the cache.
func storeRun(t *testing.T, dir string, seed uint64) {
	synctest.Test(t, func(t *testing.T) {
		db, err := store.Create(dir, store.Meta{Scenario: []byte(storedScenario), ScenarioPath: "shop.yaml", Seed: seed})
		require.NoError(t, err)
		db.Begin()
		set := func(component string, ms int, state history.State) {
			db.RecordComponent(component, time.Duration(ms)*time.Millisecond, state)
			db.RecordService("shop", time.Duration(ms)*time.Millisecond, state)
		}
		set("app", 0, history.Up)
		set("cache", 0, history.Up)
		for i := range 20 {
			for component, at := range []int{100*i + 20, 100*i + 70} {
				set([]string{"app", "cache"}[component], at, history.Down)
				set([]string{"app", "cache"}[component], at+10, history.Up)
			}
		}
		time.Sleep(2 * time.Second)
		db.End(store.Completed, "")
		require.NoError(t, db.Close())
	})
}

func TestValidateARunFolder(t *testing.T) {
	t.Chdir(t.TempDir())
	storeRun(t, "one", 1)
	storeRun(t, "two", 2)
	require.NoError(t, os.WriteFile("mended.yaml", []byte(strings.Replace(storedScenario, "up: app", "up: app and cache", 1)), 0o600))
	stored := readText(t, "one", store.FileName)
	for line, want := range map[string]struct {
		code int
		text string
	}{
		"one":                     {exitRefuted, "down whenever `cache` is down"},
		"one/run.db":              {exitRefuted, "40 outages"},
		"one --model mended.yaml": {exitOK, "shop: CONFIRMED"},
		"one --model mended.yaml --set app_mttr=40s": {exitRefuted, "`app` was scheduled for"},
		"one --set app_mttr=21s --judge run":         {exitOK, "shop: CONFIRMED"},
		"one --set app_mtr=1s":                       {exitUsage, `did you mean "app_mttr"`},
		"one --tolerance 1.5":                        {exitOK, "0.400 to 2.50"},
		"one --tolerance 10% --confidence 99.9%":     {exitRefuted, "0.909 to 1.10"},
		"one --tolerance 10":                         {exitOK, "for 10%, write 0.1"},
		"one --tolerance ten":                        {exitUsage, "a percentage such as 10%"},
		"one --predicted 81%":                        {exitOK, "must be for the accelerated times"},
		"one --predicted 0.81 --method F":            {exitInconclusive, "(95%, f)"},
		"one --predicted 0.81 --confidence 0.999":    {exitOK, "(99.9%, paired)"},
		"one --predicted 0.81 --rare-defect 0.01":    {exitInconclusive, "299 faults"},
		"one two":              {exitRefuted, "80 outages"},
		"one one":              {exitRefuted, "the same schedule"},
		"one --predicted 99.9": {exitUsage, "from 0 to 1"},
		"one --predicted NaN":  {exitUsage, "from 0 to 1"},
		"one --predicted 0.9 --model mended.yaml": {exitUsage, "none of the others"},
		"one --method best":                       {exitUsage, "use auto, paired, ratio or f"},
		"one --confidence 95":                     {exitUsage, "between 0 and 1"},
		"one --confidence NaN":                    {exitUsage, "between 0 and 1"},
		"one --tolerance 0":                       {exitUsage, "above 0"},
		"one --model absent.yaml":                 {exitUsage, "absent.yaml"},
		".":                                       {exitUsage, "no run is stored here"},
	} {
		var output strings.Builder
		code := execute(t.Context(), append([]string{"validate"}, strings.Fields(line)...), nil, &output, &output)
		if code != want.code || !strings.Contains(output.String(), want.text) {
			t.Errorf("validate %s: exit %d, want %d and %q, in\n%s", line, code, want.code, want.text, &output)
		}
	}
	if files, _ := filepath.Glob("one/*"); len(files) != 1 || readText(t, "one", store.FileName) != stored {
		t.Errorf("the run folder was changed: %v", files)
	}

	var output, warnings strings.Builder
	execute(t.Context(), []string{"validate", "one", "--json", "--predicted", "0.999999999999999"}, nil, &output, &warnings)
	var result validate.Result
	require.NoError(t, json.Unmarshal([]byte(output.String()), &result))
	if got := result.Services[0]; got.Predicted.Unavailability != 1e-15 || got.Observed.Availability != 0.8 || *got.PredictionInInterval {
		t.Errorf("got %s", &output)
	}
}
