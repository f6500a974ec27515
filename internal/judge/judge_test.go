package judge

import (
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/store"
	"github.com/nines/nines/internal/testutil/verify"
	"github.com/nines/nines/internal/uptimelog"
	"github.com/nines/nines/scenarios"
	"github.com/nines/nines/validate"
)

func wantInputError(t *testing.T, err error, text string) {
	t.Helper()
	if _, ok := errors.AsType[*source.Error](err); !ok || !strings.Contains(err.Error(), text) {
		t.Errorf("got %v, want an input error with %q", err, text)
	}
}

func TestARunIsJudgedAtTheAcceleratedValues(t *testing.T) {
	got := judged(t, Request{}, runOf(t, scenarioOf(t), 1, time.Hour, 1)).Services[0]
	web, machine := 1.0/901, 1.0/1000
	if got.Verdict != validate.Confirmed || got.Interval.Method != validate.Paired || !verify.IsNear(got.Predicted.Unavailability, 0.01, 1e-12) {
		t.Errorf("got %s, of %+v", got.Reason, got.Predicted)
	}
	if want := web * (1 - (1-web)*(1-machine)); !verify.IsNear(got.PredictedReal.Unavailability, want, 1e-9) || !verify.IsNear(got.Production.Unavailability, want, 1e-9) {
		t.Errorf("got %+v and %+v, want %v", got.PredictedReal, got.Production, want)
	}
}

func TestTheScenarioGivesTheOptionsThatTheCallerDoesNot(t *testing.T) {
	run := runOf(t, scenarioOf(t, "duration: 1h", "confidence: 0.9\n  tolerance: 0.5"), 1, time.Hour, 1)
	run.Meta.UntilVerdict, run.Meta.Notes = true, []string{"the disk was slow"}
	result := judged(t, Request{Options: validate.Options{Tolerance: 0.1}}, run)
	if got := result.Services[0]; got.Interval.Confidence != 0.9 || got.Ratio.Tolerance != 0.1 || !result.Sequential || !mentions(result.Warnings, "disk") {
		t.Errorf("got %+v, %+v, %+v", result, got.Interval, got.Ratio)
	}
}

func TestAnotherModel(t *testing.T) {
	run := runOf(t, scenarioOf(t), 1, 20*time.Minute, 2)
	for name, c := range map[string]struct {
		replacements []string
		verdict      validate.Verdict
		finding      validate.FindingKind
	}{
		"the same":                   {nil, validate.Refuted, validate.HiddenDependency},
		"mended":                     {[]string{" or ", " and "}, validate.Confirmed, ""},
		"with its own acceleration":  {[]string{" or ", " and ", "360000", "7"}, validate.Confirmed, ""},
		"under another name":         {[]string{" or ", " and ", "  shop:", "  store:"}, validate.Confirmed, ""},
		"with other times":           {[]string{" or ", " and ", "web_mttr: 1h", "web_mttr: 2h"}, validate.Refuted, validate.StrayTimes},
		"without an injected server": {[]string{" or web2", "", "  web2:", "  spare:"}, validate.Refuted, validate.HiddenDependency},
	} {
		got := judged(t, Request{Model: scenarioOf(t, c.replacements...)}, run).Services[0]
		if got.Verdict != c.verdict || (len(got.Findings) > 0) != (c.finding != "") || c.finding != "" && got.Findings[0].Kind != c.finding {
			t.Errorf("%s: got %s %+v", name, got.Reason, got.Findings)
		}
	}
}

func TestCountedComponentsAndAThresholdFromAParameter(t *testing.T) {
	scenario := scenarioOf(t, "web1 or web2", "atleast(need, node)", "web_mttr: 1h", "web_mttr: 1h\n  need: 4",
		"  web1: {", "  node: {count: 4, ", "fail: a", `fail: "a{i}"`)
	scenario = scenarioOf(t, shop, strings.Replace(string(scenario.Source), "atleast(need, node)", "atleast(need, node, web2)", 1))
	if got := judged(t, Request{}, runOf(t, scenario, 1, 10*time.Minute, 4)).Services[0]; got.Verdict != validate.Confirmed {
		t.Errorf("got %s %+v", got.Reason, got.Reach)
	}
}

func TestAPredictMustFollowTheAcceleration(t *testing.T) {
	const up = "    up: web1 or web2"
	_, err := ForRun(t.Context(), scenarioOf(t, up, up+"\n    predict: 0.99"))
	wantInputError(t, err, "shop.yaml:14:14: the run is accelerated")
	if _, err := ForRun(t.Context(), scenarioOf(t, up, up+"\n    predict: 0.99", "{failure: 360000, repair: 3600}", "1")); err != nil {
		t.Errorf("with no acceleration: %v", err)
	}
	scenario := scenarioOf(t, up, up+"\n    predict: web1.availability")
	judge, err := ForRun(t.Context(), scenario)
	if err != nil || !mentions(judge.Warnings(), "ignores the times of injected components: web2") {
		t.Fatalf("got %v, %v", judge, err)
	}
	if got := judged(t, Request{}, runOf(t, scenario, 1, time.Hour, 1)).Services[0]; got.Verdict != validate.Refuted || !verify.IsNear(got.Ratio.Estimate, 0.1, 0.02) {
		t.Errorf("got %s", got.Reason)
	}
}

func TestSelfRepairUsesTheMeasuredTimes(t *testing.T) {
	scenario := scenarioOf(t, "web2: {mttf: 900h, mttr: web_mttr,", "web2: {mttf: 900h,", "repair: e", "repair: self")
	run := runOf(t, scenarioOf(t, "web2: {mttf: 900h, mttr: web_mttr,", "web2: {mttf: 900h, ttr: {dist: deterministic, value: 3h},"), 1, time.Hour, 1)
	judge, err := ForRun(t.Context(), scenario)
	require.NoError(t, err)
	early, err := judge.Run(t.Context(), validate.Options{}, &store.Snapshot{})
	if err != nil || early.Verdict != validate.Inconclusive || early.Services[0].Predicted != nil {
		t.Fatalf("before any repair: %+v, %v", early, err)
	}
	result, err := judge.Run(t.Context(), validate.Options{}, run.Snapshot)
	require.NoError(t, err)
	got, wantReal := result.Services[0], (1-900.0/901*999/1000)*3/(900*3600+3)
	if got.Verdict != validate.Confirmed || !verify.IsNear(got.Predicted.Unavailability, 0.1*0.25, 1e-6) || !verify.IsNear(got.PredictedReal.Unavailability, wantReal, 1e-6) {
		t.Errorf("got %s %+v %+v", got.Reason, got.Predicted, got.PredictedReal)
	}
}

// An interim analysis may find the longest repair under way, and the last one must
// not take that repair as it stood then.
func TestAnEarlierAnalysisDoesNotChangeTheVerdict(t *testing.T) {
	scenario := scenarioOf(t, "web2: {mttf: 900h, mttr: web_mttr,", "web2: {mttf: 900h,", "repair: e", "repair: self")
	until := func(length time.Duration) *store.Snapshot {
		web2 := history.Timeline{Name: "web2"}
		for i, at := range []time.Duration{0, 10 * time.Second, 11 * time.Second, 20 * time.Second, 39 * time.Second} {
			if at < length {
				web2.Set(at, []history.State{history.Up, history.Down}[i%2])
			}
		}
		return &store.Snapshot{History: history.History{Length: length, Components: []history.Timeline{web2}}}
	}
	judge := verify.Must(ForRun(t.Context(), scenario))
	for length, mttr := range map[time.Duration]float64{23 * time.Second: (1 + 3) / 2, time.Minute: (1 + 19) / 2} {
		got := verify.Must(judge.Run(t.Context(), validate.Options{}, until(length))).Services[0]
		verify.Near(t, "the prediction at "+length.String(), got.Predicted.Unavailability, 0.1*mttr/(9+mttr), 1e-9)
	}
}

func TestMaxDownThatPreventsEveryOutageGivesNoVerdict(t *testing.T) {
	got := judged(t, Request{}, runOf(t, scenarioOf(t, "duration: 1h", "max_down: 1"), 1, time.Hour, 1)).Services[0]
	if got.Verdict != validate.Inconclusive || !strings.Contains(got.Reason, "max_down") || got.RunLongerS > 0 {
		t.Errorf("got %s", got.Reason)
	}
}

func TestARunStillOpensWhenItsFileWouldBeRefused(t *testing.T) {
	run := runOf(t, scenarioOf(t, "mttr: web_mttr", "ttr: {dist: empirical, values: [1]}"), 1, time.Hour, 1)
	run.Meta.Scenario = []byte(strings.ReplaceAll(shop, "mttr: web_mttr", "ttr: {dist: empirical, file: repairs.txt}"))
	run.Meta.Files = map[string][]byte{"repairs.txt": []byte("RepairMinutes\n1\n")}
	_, err := scenarios.Parse("shop.yaml", run.Meta.Scenario, run.Meta.Files, nil)
	wantInputError(t, err, `the heading says "Minutes"`)

	result := judged(t, Request{}, verify.Must(NewRun("run", run.Snapshot, scenarios.Reader{})))
	require.Equal(t, validate.Confirmed, result.Verdict)
	verify.Text(t, strings.Join(result.Warnings, "\n"), "as it was when it ran", `the heading says "Minutes"`)
}

func TestPooling(t *testing.T) {
	first := runOf(t, scenarioOf(t), 1, 5*time.Minute, 1)
	second := runOf(t, scenarioOf(t, "duration: 1h", "seed: 2 # again"), 2, 6*time.Minute, 1)
	longer := runOf(t, scenarioOf(t), 1, 7*time.Minute, 1)
	alone := func(run *Run) validate.Observed { return judged(t, Request{}, run).Services[0].Observed }

	pooled := judged(t, Request{}, first, second, longer, second)
	got := pooled.Services[0].Observed
	if pooled.Runs != 2 || !verify.IsNear(got.UptimeS+got.DowntimeS, 13*60, 1e-9) || got.Outages != alone(second).Outages+alone(longer).Outages ||
		!verify.IsNear(got.DowntimeS, alone(second).DowntimeS+alone(longer).DowntimeS, 1e-9) || !mentions(pooled.Warnings, "the same schedule") {
		t.Errorf("got %+v, %q", got, pooled.Warnings)
	}
	if pooled.Verdict != validate.Confirmed || len(pooled.Services[0].Findings) > 0 {
		t.Errorf("got %+v", pooled.Services[0])
	}

	_, err := Runs(t.Context(), Request{}, first, runOf(t, scenarioOf(t, "900h", "901h"), 3, time.Minute, 1))
	wantInputError(t, err, "run3: cannot be pooled with run1: their scenarios differ")
	second.Meta.Sets = []string{"web_mttr=2h"}
	_, err = Runs(t.Context(), Request{}, first, second)
	wantInputError(t, err, "--set values differ")
}

// logOf is a run as a log gives it: timelines by name, and nothing else.
func logOf(run *Run, withFaults bool) *uptimelog.Log {
	log := history.History{Length: run.History.Length, Services: run.History.Services}
	if withFaults {
		log.Services = slices.Concat(run.History.Components, log.Services)
	}
	return &uptimelog.Log{History: log}
}

func TestALogIsJudgedWithEveryComponent(t *testing.T) {
	const quick = "{failure: 360000, repair: 3600}"
	run := runOf(t, scenarioOf(t), 1, time.Hour, 1)
	model := scenarioOf(t, quick, "1", "900h", "9s", "web_mttr: 1h", "web_mttr: 1s")
	result, err := Log(t.Context(), Request{Model: model}, logOf(run, true))
	if err != nil || len(result.Services) != 1 {
		t.Fatalf("got %+v, %v", result, err)
	}
	if got := result.Services[0]; !verify.IsNear(got.Predicted.Unavailability, 0.1*(1-0.9*0.999), 1e-9) || got.PredictedReal != nil || !mentions(got.Warnings, "no timeline of `machine`") {
		t.Errorf("got %+v %q", got.Predicted, got.Warnings)
	}
	if result, err = Log(t.Context(), Request{}, logOf(run, true)); err != nil || result.Verdict != validate.NoVerdict || len(result.Services) != 3 {
		t.Errorf("with nothing predicted: %+v, %v", result, err)
	}
}

func TestALogExportedFromAnAcceleratedRunIsRecognised(t *testing.T) {
	scenario := scenarioOf(t)
	run := runOf(t, scenario, 1, 24*time.Hour, 1)
	for _, withFaults := range []bool{true, false} {
		result, err := Log(t.Context(), Request{Model: scenario}, logOf(run, withFaults))
		if err != nil || result.Services[0].RunVerdict != validate.Confirmed || (result.Verdict == validate.Confirmed) != withFaults || !mentions(result.Warnings, "accelerated values") {
			t.Errorf("with faults %v: got %+v, %v", withFaults, result, err)
		}
	}
	production := runOf(t, scenarioOf(t, "{failure: 360000, repair: 3600}", "1"), 1, 10*8760*time.Hour, 1)
	result, err := Log(t.Context(), Request{Model: scenario}, logOf(production, true))
	if err != nil || result.Services[0].Predicted.Unavailability > 1e-5 || len(result.Warnings) > 0 {
		t.Errorf("from production: got %+v, %v", result, err)
	}
}
