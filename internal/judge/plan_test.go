package judge

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/testutil/verify"
	"github.com/nines/nines/scenarios"
	"github.com/nines/nines/validate"
)

func planOf(t *testing.T, scenario *scenarios.Scenario, options validate.Options) *Plan {
	t.Helper()
	plan, err := NewPlan(t.Context(), scenario, PlanRequest{Options: options, Faults: 10_000})
	require.NoError(t, err)
	return plan
}

func TestPlanListsTheRunsOwnSchedule(t *testing.T) {
	scenario := scenarioOf(t, "duration: 1h", "duration: 1h\n  seed: 5")
	plan := planOf(t, scenario, validate.Options{})
	web1, _ := runOf(t, scenario, 5, time.Hour, 1).History.Component("web1")
	outages := web1.Outages(history.Span{To: time.Hour})
	for _, fault := range plan.Schedule {
		if fault.Component == "web1" {
			if want := outages[0]; fault.FailS != want.From.Seconds() || fault.RepairS != want.To.Seconds() {
				t.Fatalf("got %+v, want %v", fault, want)
			}
			outages = outages[1:]
		}
	}
	if got := plan.Services[0]; len(outages) > 0 || !plan.ScheduleIsWhole || !verify.IsNear(got.ExpectedOutages, 72, 1e-9) || !verify.IsNear(got.MeanOutageS, 0.5, 1e-9) || len(plan.Warnings) > 0 {
		t.Errorf("got %+v, %q, with %d faults not listed", got, plan.Warnings, len(outages))
	}
}

func TestThePlannedLengthMostlyGivesAVerdict(t *testing.T) {
	scenario := scenarioOf(t)
	for _, options := range []validate.Options{{}, {RareDefect: 0.002}, {Sequential: true}} {
		needed := duration(planOf(t, scenario, options).NeededS)
		confirmations := func(length time.Duration) (count int) {
			for seed := range uint64(40) {
				if judged(t, Request{Options: options}, runOf(t, scenario, 100+seed, length, 1)).Verdict == validate.Confirmed {
					count++
				}
			}
			return count
		}
		if whole, half := confirmations(needed), confirmations(needed/2); whole < 26 || half > 20 {
			t.Errorf("%+v: of 40 runs, %d are confirmed in %v, and %d in half that", options, whole, needed, half)
		}
	}
}

func TestPlanWarnsOfWhatWouldDistortTheRun(t *testing.T) {
	for warning, replacements := range map[string][]string{
		"too short for a probe every 1.00 s": {"interval: 20ms", "interval: 1s"},
		"down for 83% of the run":            {"repair: 3600", "repair: 40"},
		"duration is too short":              {"duration: 1h", "duration: 1min"},
		"cannot bring shop down":             {"web1 or web2", "machine or web2"},
		"can stay in step":                   {"mttf: 900h, mttr: web_mttr", "ttf: {dist: deterministic, value: 900h}, ttr: {dist: deterministic, value: 1h}"},
		"max_down":                           {"duration: 1h", "max_down: 1"},
		"too many faults to simulate":        {"failure: 360000", "failure: 1"},
		"give it an mttr":                    {"web2: {mttf: 900h, mttr: web_mttr,", "web2: {mttf: 900h,", "repair: e", "repair: self"},
	} {
		if got := planOf(t, scenarioOf(t, replacements...), validate.Options{}).Warnings; !mentions(got, warning) {
			t.Errorf("no warning of %q in %q", warning, got)
		}
	}
}
