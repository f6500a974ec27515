package judge

import (
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/testutil/verify"
	"github.com/nines/nines/validate"
)

// crowd has 200 clients that wait 10 s and hold for 10 s.
const crowd = `workload:
  clients: 200
  request_time: 10s
  hold_time: 10s
  resource: {kind: command, host: here, request: a, release: b}
  predict: {utilization: 0.5, throughput: 10 * 3600}
experiment:`

// crowdRun simulates crowd from its idle start, in a run of shop.
func crowdRun(t *testing.T, seed uint64, length time.Duration, replacements ...string) *Run {
	run := runOf(t, scenarioOf(t, append(replacements, "experiment:", crowd)...), seed, length, 1)
	held := history.Series{Name: history.Workload, Quantity: history.Held}
	served := history.Series{Name: history.Workload, Quantity: history.Served}
	random := rand.New(rand.NewPCG(seed, 0))
	var holding, done float64
	for at := time.Millisecond; at < length; at += time.Duration(random.ExpFloat64() / 20 * float64(time.Second)) {
		held.Set(history.Point{At: at, Value: holding, Known: true})
		served.Set(history.Point{At: at, Value: done, Known: true})
		if random.Float64()*200 < holding {
			holding, done = holding-1, done+1
		} else {
			holding++
		}
	}
	run.History.Series = []history.Series{held, served}
	return run
}

func wantMeasures(t *testing.T, result *validate.Result, verdict validate.Verdict, reason string) {
	t.Helper()
	if len(result.Measures) != 2 {
		t.Fatalf("got the measures %+v", result.Measures)
	}
	for _, m := range result.Measures {
		if m.Verdict != verdict || !strings.Contains(m.Reason, reason) {
			t.Errorf("%s is %s: %s", m.Name, m.Verdict, m.Reason)
		}
	}
}

func TestAWorkloadIsNotJudgedByItsStart(t *testing.T) {
	// In its first 6 s a crowd makes over 100 changes, at half its long-run level.
	wantMeasures(t, judged(t, Request{}, crowdRun(t, 1, 6*time.Second)), validate.Inconclusive, "10 cycles of a client")

	// Their starts would take 7% off the mean of these runs.
	var runs []*Run
	for seed := range uint64(9) {
		runs = append(runs, crowdRun(t, seed, 70*time.Second))
	}
	result := judged(t, Request{}, runs...)
	wantMeasures(t, result, validate.Confirmed, "inside")
	if utilization, throughput := result.Measures[0], result.Measures[1]; !verify.IsNear(*utilization.Observed, 0.5, 0.04) || throughput.Per != "h" {
		t.Errorf("the utilization is %v, and the throughput per %q", *utilization.Observed, throughput.Per)
	}
}

func TestAWorkloadIsNotJudgedBeforeTheFaultsThatMatter(t *testing.T) {
	const length = 300 * time.Second
	often := crowdRun(t, 1, length, "failure: 360000, repair: 3600", "failure: 3600, repair: 36")
	wantMeasures(t, judged(t, Request{}, often), validate.Inconclusive, "10 cycles of `web1`")
	hardly := crowdRun(t, 1, length, "failure: 360000", "failure: 3600")
	wantMeasures(t, judged(t, Request{}, hardly), validate.Confirmed, "inside")
}

func TestTooFewSlotsGiveNoVerdictOnUtilization(t *testing.T) {
	run := crowdRun(t, 1, 300*time.Second)
	run.Scenario.Workload.Slots = 50
	if m := judged(t, Request{}, run).Measures[0]; m.Verdict != validate.Inconclusive || !strings.Contains(m.Reason, "50 slots") {
		t.Errorf("got %s: %s", m.Verdict, m.Reason)
	}
}
