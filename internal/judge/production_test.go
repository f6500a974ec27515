package judge

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/note"
	"github.com/nines/nines/internal/report/words"
	"github.com/nines/nines/internal/schedule"
	"github.com/nines/nines/internal/store"
	"github.com/nines/nines/internal/study"
	"github.com/nines/nines/internal/testutil/verify"
	"github.com/nines/nines/scenarios"
	"github.com/nines/nines/solver"
	"github.com/nines/nines/validate"
)

// pair is two servers that each fail once in 30 days, for 120 s.
const pair = `version: 1
time_unit: s
parameters:
  repair: 120
hosts:
  here: {local: true}
components:
  web1: {mttf: 30d, mttr: repair, fault: {kind: command, host: here, fail: a, repair: b, check: c}}
  web2: {mttf: 30d, mttr: repair, fault: {kind: command, host: here, fail: d, repair: e, check: f}}
services:
  shop:
    probe: {kind: tcp, address: "shop.example:80", interval: 10ms}
    up: web1 or web2
experiment:
  acceleration: {failure: 1728000, repair: 60}
`

const (
	month   = 30 * 86400.0
	oneDown = 120 / (month + 120)
)

func pairOf(t *testing.T, replacements ...string) *scenarios.Scenario {
	t.Helper()
	return scenarioOf(t, shop, strings.NewReplacer(replacements...).Replace(pair))
}

// runWith simulates a run of a system that needs one of its servers, and has other
// outages too.
func runWith(t *testing.T, scenario *scenarios.Scenario, length time.Duration, extra func(*study.Run) []history.Span) *Run {
	t.Helper()
	var lab study.Lab
	for _, c := range verify.Must(scenario.Injected(t.Context())) {
		lab.Components = append(lab.Components, schedule.Component{Name: c.Name, TTF: c.TTF, TTR: c.TTR})
	}
	run := lab.Inject(1, length)
	run.Watch("shop", append(run.Outages(&copies{1, len(lab.Components)}), extra(run)...), 10*time.Millisecond)
	return &Run{Snapshot: &store.Snapshot{History: run.History}, Scenario: scenario}
}

// failover is down after each failure of the first few servers, for a time or until
// the repair.
func failover(servers int, gap time.Duration) func(*study.Run) []history.Span {
	return func(run *study.Run) (gaps []history.Span) {
		for _, fault := range run.Faults {
			if fault.Component < servers {
				gaps = append(gaps, history.Span{From: fault.From, To: min(fault.To, fault.From+gap)})
			}
		}
		return gaps
	}
}

var sound = failover(0, 0)

func wantCovered(t *testing.T, got validate.Service, unavailability float64) {
	t.Helper()
	if p := got.Production; p.UnavailabilityLow > unavailability || p.UnavailabilityHigh < unavailability {
		t.Errorf("the production interval %+v misses %v", p, unavailability)
	}
}

func TestAShortGapThatTheRunHidesRefutesTheModel(t *testing.T) {
	run := runWith(t, pairOf(t), 5*time.Minute, failover(2, 80*time.Millisecond))
	result := judged(t, Request{}, run)
	got := result.Services[0]
	require.Equal(t, validate.Confirmed, got.RunVerdict, got.Reason)
	require.Equal(t, validate.Refuted, got.Verdict, got.Reason)
	require.Equal(t, validate.Refuted, result.Outcome())
	wantCovered(t, got, oneDown*oneDown+2*0.08/month)
	verify.Near(t, "the ratio", got.ProductionRatio.Estimate, 29.8, 0.05)
	require.Equal(t, note.AfterFailure, got.Fixes[0].Change)
	verify.Near(t, "the saving", got.Fixes[0].MinutesPerYear, 0.08/month*365*24*60, 0.05)

	require.Equal(t, validate.Confirmed, judged(t, Request{Options: validate.Options{Judge: "run"}}, run).Outcome())
	run.Meta.Judge = "run"
	require.Equal(t, validate.Confirmed, judged(t, Request{}, run).Outcome())
}

// With so little downtime predicted, a gap shorter than a probe interval matters.
func TestAConfirmationWaitsUntilShortGapsAreExcluded(t *testing.T) {
	short := judged(t, Request{}, runWith(t, pairOf(t), time.Minute, sound)).Services[0]
	require.Equal(t, validate.Confirmed, short.RunVerdict, short.Reason)
	require.Equal(t, validate.Inconclusive, short.Verdict, short.Reason)
	require.Contains(t, words.Next(short.Production), "probe more often")
	enough := judged(t, Request{}, runWith(t, pairOf(t), time.Minute+duration(2*short.RunLongerS), sound)).Services[0]
	require.Equal(t, validate.Confirmed, enough.Verdict, enough.Reason)
}

func TestAFailoverLongerThanTheLabsOutagesIsNotTakenForACutSet(t *testing.T) {
	const lab = "{failure: 1728000, repair: 60}"
	truth := oneDown*oneDown + 120*(1-math.Exp(-30.0/120))/month
	slow := failover(1, 30*time.Second)

	// Outages average 4 s, and none lasts for 30.
	got := judged(t, Request{}, runWith(t, pairOf(t, lab, "{failure: 100000, repair: 30}"), 20*time.Minute, slow)).Services[0]
	wantCovered(t, got, truth)
	wantCovered(t, got, oneDown)
	require.Equal(t, []note.Trial{{Components: []string{"web1"}, HoldS: 120}}, got.Production.Unsettled)
	require.Contains(t, got.Findings[0].Message, "a longer fail-over would look the same")
	require.Contains(t, words.Headline(&got), "Expect between")

	// Longer ones show its end.
	got = judged(t, Request{}, runWith(t, pairOf(t, lab, "{failure: 30000, repair: 10}"), 2*time.Hour, slow)).Services[0]
	require.Equal(t, validate.FailoverGap, got.Findings[0].Kind, got.Findings[0].Message)
	verify.Near(t, "the gap", got.Findings[0].GapS, 30, 0.01)
	wantCovered(t, got, truth)
	require.Less(t, got.Production.UnavailabilityHigh, oneDown/2)

	// A hold is the user's word that it would have ended by then.
	held := pairOf(t, lab, "{failure: 100000, repair: 30}\n  survey: {hold: 5s}")
	got = judged(t, Request{}, runWith(t, held, 20*time.Minute, failover(1, time.Hour))).Services[0]
	require.Empty(t, got.Production.Unsettled)
	verify.Near(t, "the lower bound", got.Production.UnavailabilityLow, oneDown, 0.01)
}

func TestAnOutageThatNeverEndedIsNotPriced(t *testing.T) {
	const length = 20 * time.Minute
	scenario := pairOf(t, "1728000", "100000", "    up:", "    objective: 99.99%\n    up:")
	got := judged(t, Request{}, runWith(t, scenario, length, func(run *study.Run) []history.Span {
		outages := run.Outages(&copies{1, 2})
		return []history.Span{{From: outages[len(outages)-1].From, To: length}}
	})).Services[0]
	require.Equal(t, note.NeverEnded, got.Findings[0].Condition, got.Findings)
	require.False(t, slices.ContainsFunc(got.Findings, func(f validate.Finding) bool { return f.GapS > 0 || f.ProductionMinutes > 0 }))
	require.Zero(t, got.Production.Low)
	require.Equal(t, validate.Undecided, got.Objective.Status)
	require.NotEqual(t, validate.Confirmed, got.Verdict)
	require.Contains(t, words.Headline(&got), "Expect at least")
}

func TestUnknownTimeIsNoPartOfAFinding(t *testing.T) {
	run := runWith(t, pairOf(t, "1728000", "100000"), 20*time.Minute, sound)
	var blind, after []history.Span
	for at := time.Minute; at < run.History.Length; at += time.Minute {
		blind, after = append(blind, history.Span{From: at, To: at + 5*time.Second}), append(after, history.Span{From: at, To: at + 6*time.Second})
	}
	run.History.Services[0] = run.History.Services[0].Overlay(after, history.Down).Overlay(blind, history.Unknown)
	got := judged(t, Request{}, run).Services[0]
	for _, f := range got.Findings {
		require.LessOrEqual(t, f.DowntimeS, float64(len(blind)), f.Message)
		require.NotEqual(t, note.NoCause, f.Condition, "nobody saw what began them")
	}
	require.NotEqual(t, validate.Confirmed, got.Verdict)
}

func TestUncertainParametersWidenTheIntervalAndNotTheVerdict(t *testing.T) {
	scenario := pairOf(t, "repair: 120", "repair: {value: 120, distribution: {dist: uniform, min: 60, max: 180}}")
	got := judged(t, Request{Options: validate.Options{Objective: 1 - 3e-9}}, runWith(t, scenario, 30*time.Minute, sound)).Services[0]
	require.Equal(t, validate.Confirmed, got.Verdict, got.Reason)
	require.Equal(t, validate.Undecided, got.Objective.Status)
	verify.Near(t, "the lower bound", got.Production.UnavailabilityLow, 63*63/month/month, 0.03)
	verify.Near(t, "the upper bound", got.Production.UnavailabilityHigh, 177*177/month/month, 0.03)
	require.Contains(t, got.Production.Message, "distributions")
}

func TestAnObjectiveNeedsNoModel(t *testing.T) {
	run := runWith(t, pairOf(t, "up: web1 or web2", "objective: 99.99%", "1728000", "300000"), 20*time.Minute, failover(2, 300*time.Millisecond))
	for target, outcome := range map[float64]validate.Verdict{0: validate.Confirmed, 1 - 1e-8: validate.Refuted, 1 - 2.33e-7: validate.Inconclusive} {
		result := judged(t, Request{Options: validate.Options{Objective: target}}, run)
		got := result.Services[0]
		require.Equal(t, validate.NoVerdict, result.Verdict)
		require.Equal(t, outcome, result.Outcome(), "%v: %+v", target, got.Production)
		require.Equal(t, [][]string{{"web1", "web2"}}, got.CutSets)
		require.NotContains(t, got.Findings[0].Message, "up:")
		wantCovered(t, got, oneDown*oneDown+2*0.3/month)
	}
}

func TestFaultsThatNeverCameLeaveAnObjectiveUndecided(t *testing.T) {
	scenario := pairOf(t, "up: web1 or web2", "objective: 99.999%", "web2: {mttf: 30d, mttr: repair", "web2: {mttf: 300000d, mttr: 100d")
	got := judged(t, Request{}, runWith(t, scenario, time.Minute, sound)).Services[0]
	require.Equal(t, validate.Undecided, got.Objective.Status)
	require.Equal(t, []string{"web2"}, got.Production.Unsettled[0].Components)
	verify.Near(t, "the upper bound", got.Production.UnavailabilityHigh, 100.0/300100, 0.001)
}

func TestRequirementsAreCheckedAtTheProductionFigures(t *testing.T) {
	scenario := pairOf(t, "experiment:", `measures:
  yearly: shop.unavailability * 365 * 86400
requirements:
  - yearly < 1
  - shop.availability > 0.99999
  - shop.unavailability < 6.35e-8
  - web1.availability > 0.999
experiment:`)
	var got []string
	for _, r := range judged(t, Request{}, runWith(t, scenario, 5*time.Minute, failover(2, 80*time.Millisecond))).Requirements {
		got = append(got, fmt.Sprint(r.Status, " ", r.Measured))
	}
	require.Equal(t, []string{"not_met true", "met true", "undecided true", "met false"}, got)
}

func TestARecoveryFindingNamesItsCondition(t *testing.T) {
	scenario := pairOf(t, "web1 or web2", "atleast(2, web1, web2, web3)", "1728000", "200000",
		"services:", "  web3: {mttf: 30d, mttr: repair, fault: {kind: command, host: here, fail: g, repair: h, check: i}}\nservices:")
	got := judged(t, Request{}, runWith(t, scenario, 20*time.Minute, func(run *study.Run) []history.Span {
		outages := run.Outages(&copies{2, 3})
		for i := range outages {
			outages[i].To += time.Second
		}
		return outages
	})).Services[0]
	require.Equal(t, note.AfterRestoring, got.Findings[0].Condition)
	require.Contains(t, got.Findings[0].Message, "that restores quorum")
}

func TestPlanProposesOneAccelerationThatWorks(t *testing.T) {
	const lab = "{failure: 1728000, repair: 60}"
	for _, bad := range []string{"1", "{failure: 100000000, repair: 60}", "{failure: 1728000, repair: 100000}"} {
		p := planOf(t, pairOf(t, lab, bad), validate.Options{}).Proposal
		require.NotNil(t, p, bad)
		scenario := pairOf(t, lab, fmt.Sprintf("{failure: %v, repair: %v}", p.Failure, p.Repair))
		again := planOf(t, scenario, validate.Options{})
		require.Nil(t, again.Proposal)
		require.Empty(t, again.Warnings)
		require.Equal(t, validate.Confirmed, judged(t, Request{}, runWith(t, scenario, duration(2*p.NeededS), sound)).Verdict)
	}
}

// correctedBy returns the corrected model of a run, which must give the run's own
// production figure.
func correctedBy(t *testing.T, run *Run) *scenarios.Scenario {
	t.Helper()
	result := judged(t, Request{}, run)
	text := verify.Must(run.Analyze(t.Context(), result)).Corrected
	require.Empty(t, result.Warnings)
	scenario, err := scenarios.Parse("corrected.yaml", text, nil, nil)
	require.NoError(t, err, string(text))
	solved := verify.Must(scenario.Solver.Predict(t.Context(), "shop", solver.Options{}))
	verify.Near(t, string(text), solved.Unavailability.Value, result.Services[0].Production.Unavailability, 1e-4)
	return scenario
}

func TestARunConfirmsItsCorrectedModel(t *testing.T) {
	for name, c := range map[string]struct {
		up    string
		extra func(*study.Run) []history.Span
	}{
		"a gap that repairs cut short": {"up: web1 or web2", failover(2, 1500*time.Millisecond)},
		"a dependency":                 {"up: web1 or web2", failover(1, time.Hour)},
		"redundancy":                   {"up: web1 and web2", sound},
		"no model":                     {"objective: 0.999", failover(2, 300*time.Millisecond)},
	} {
		t.Run(name, func(t *testing.T) {
			run := runWith(t, pairOf(t, "up: web1 or web2", c.up, "1728000", "300000"), time.Hour, c.extra)
			require.NotEqual(t, validate.Confirmed, judged(t, Request{}, run).Verdict)
			got := judged(t, Request{Model: correctedBy(t, run)}, run).Services[0]
			require.Equal(t, validate.Confirmed, got.Verdict, got.Reason)
			require.Empty(t, got.Findings)
		})
	}
	run := runWith(t, pairOf(t), 10*time.Minute, sound)
	require.Nil(t, run.Corrected(judged(t, Request{}, run)))
}

func TestStatedGapsAreTested(t *testing.T) {
	scenario := pairOf(t, "    up:", "    gaps: {web1: {failover: 200ms}, web2: {failover: 200ms}}\n    up:", "1728000", "300000")
	for gap, want := range map[time.Duration]validate.Verdict{0: validate.Refuted, 200 * time.Millisecond: validate.Confirmed, 400 * time.Millisecond: validate.Refuted} {
		got := judged(t, Request{}, runWith(t, scenario, 20*time.Minute, failover(2, gap))).Services[0]
		require.Equal(t, want, got.Verdict, "%v: %s", gap, got.Reason)
		require.Equal(t, gap > 200*time.Millisecond, strings.Contains(got.Reason, "where `gaps:` gives 200 ms"))
	}
}
