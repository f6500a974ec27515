package validate

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/testutil/verify"
)

// fourClients simulates clients that each wait 2 s and hold for 1 s on average, so
// that 4/3 hold at a time and 4/3 are served a second.
func fourClients(random *rand.Rand, length time.Duration) (held, served history.Series) {
	var holding, done float64
	for at := time.Duration(0); at < length; {
		held.Set(history.Point{At: at, Value: holding, Known: true})
		served.Set(history.Point{At: at, Value: done, Known: true})
		rate := (4-holding)/2 + holding
		at += time.Duration(random.ExpFloat64() / rate * float64(time.Second))
		if random.Float64()*rate < holding {
			holding, done = holding-1, done+1
		} else {
			holding++
		}
	}
	return held, served
}

func TestVerdictsOnMeasures(t *testing.T) {
	const runs = 1000
	random := rand.New(rand.NewPCG(1, 2))
	for _, length := range []time.Duration{100 * time.Second, 600 * time.Second} {
		covered, confirmed, wronglyJudged := map[string]int{}, map[string]int{}, 0
		for range runs {
			held, served := fourClients(random, length)
			for _, claim := range []MeasureClaim{
				{Name: "utilization", Series: held, Scale: 0.25, Low: 1.0 / 3},
				{Name: "throughput", Series: served, Counter: true, Scale: 60, Low: 80},
				{Name: "capacity", Series: held, Shortfall: true, Scale: 0.25, Low: 1.0 / 3},
			} {
				judge := func(predicted float64) Measure {
					claim := claim
					claim.Predicted, claim.Low, claim.High = &predicted, predicted, predicted
					return claim.judge(history.Span{To: length}, Options{}.withDefaults())
				}
				truth := claim.Low
				right, wrong := judge(truth), judge(2*truth)
				if i := right.Interval; i != nil && i.Low <= truth && truth <= i.High {
					covered[claim.Name]++
				}
				if right.Verdict == Confirmed {
					confirmed[claim.Name]++
				}
				if right.Verdict == Refuted || wrong.Verdict == Confirmed {
					wronglyJudged++
				}
			}
		}
		t.Logf("%d runs of %v: covered %v, confirmed %v, wrongly judged %d", runs, length, covered, confirmed, wronglyJudged)
		for _, name := range []string{"utilization", "throughput", "capacity"} {
			if covered[name] < runs*90/100 || length > 100*time.Second && confirmed[name] < runs*90/100 || wronglyJudged > runs/100 {
				t.Errorf("%s is judged badly", name)
			}
		}
	}
}

func TestAMeasureWithLittleOrNoEvidenceIsInconclusive(t *testing.T) {
	held, _ := fourClients(rand.New(rand.NewPCG(3, 4)), 10*time.Second)
	for _, series := range []history.Series{{}, held} {
		result := &Result{Verdict: Confirmed}
		result.JudgeMeasures([]MeasureClaim{{Series: series, Scale: 0.25, Predicted: new(0.9), Low: 0.9, High: 0.9}}, &history.History{Length: 10 * time.Second}, Options{})
		if m := result.Measures[0]; result.Verdict != Inconclusive || m.Interval != nil || (m.Observed == nil) != (len(series.Points) == 0) {
			t.Errorf("got %s, %+v", result.Verdict, m)
		}
	}
}

// twoReplicas simulates the capacity of two replicas that are each up for 19 s on
// average, and then down for 1 s, so that the capacity is 0.95.
func twoReplicas(random *rand.Rand, repair func() float64, length time.Duration) (capacity history.Series) {
	up, next := [2]float64{1, 1}, [2]float64{19 * random.ExpFloat64(), 19 * random.ExpFloat64()}
	for at := 0.0; at < length.Seconds(); {
		capacity.Set(history.Point{At: time.Duration(at * float64(time.Second)), Value: (up[0] + up[1]) / 2, Known: true})
		i := 0
		if next[1] < next[0] {
			i = 1
		}
		if at, up[i] = next[i], 1-up[i]; up[i] == 1 {
			next[i] += 19 * random.ExpFloat64()
		} else {
			next[i] += repair()
		}
	}
	return capacity
}

func TestVerdictsOnMeasuresOfBriefOutages(t *testing.T) {
	const runs, truth = 1000, 0.95
	random := rand.New(rand.NewPCG(5, 6))
	sigma := math.Sqrt(math.Log1p(1.5 * 1.5))
	for _, repairs := range []struct {
		name string
		draw func() float64
	}{
		{"exponential", random.ExpFloat64},
		{"lognormal, CV 1.5", func() float64 { return math.Exp(sigma*random.NormFloat64() - sigma*sigma/2) }},
	} {
		for _, length := range []time.Duration{700 * time.Second, 6000 * time.Second} {
			var intervals, covered, confirmed, refuted int
			for range runs {
				claim := MeasureClaim{Series: twoReplicas(random, repairs.draw, length), Shortfall: true, Scale: 1, Predicted: new(truth), Low: truth, High: truth}
				m := claim.judge(history.Span{To: length}, Options{}.withDefaults())
				if m.Interval == nil {
					continue
				}
				if intervals++; m.Interval.Low <= truth && truth <= m.Interval.High {
					covered++
				}
				switch m.Verdict {
				case Confirmed:
					confirmed++
				case Refuted:
					refuted++
				default:
				}
			}
			t.Logf("%d runs of %v, %s repairs: %d intervals, covered %d, confirmed %d, refuted %d", runs, length, repairs.name, intervals, covered, confirmed, refuted)
			if intervals < runs*90/100 || covered < intervals*90/100 || refuted > runs/100 {
				t.Error("the capacity is judged badly")
			}
		}
	}
}

func TestAMeasuresTraceFollowsItAndSkipsUnknownTime(t *testing.T) {
	// For 100 s the capacity is 1 and 0.5 by turns, then unknown, then 1 and 0.
	var capacity history.Series
	for second := range 300 {
		lost := float64(second%2) * []float64{0.5, 0, 1}[second/100]
		capacity.Set(history.Point{At: time.Duration(second) * time.Second, Value: 1 - lost, Known: second/100 != 1})
	}
	claim := MeasureClaim{Series: capacity, Scale: 1, Shortfall: true, Predicted: new(0.6), Low: 0.6, High: 0.6}
	trace := claim.judge(history.Span{To: 300 * time.Second}, Options{Trace: true}.withDefaults()).Trace
	verify.Near(t, "the least tolerated", trace.ToleratedLow, 0.5, 1e-12)
	verify.Near(t, "the most tolerated", trace.ToleratedHigh, 0.68, 1e-12)
	require.Len(t, trace.Levels, 14) // of 21
	for i, level := range trace.Levels {
		verify.Near(t, "the level from "+level.From.String(), level.Value, []float64{0.75, 0.5}[i/7], 0.08)
	}
}
