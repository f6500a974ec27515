package validate

import (
	"errors"
	"reflect"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/engine/boolean"
	"github.com/nines/nines/internal/testutil/verify"
	"github.com/nines/nines/internal/trace"
)

func TestVerdictsOnAServiceAlone(t *testing.T) {
	steady := every(50, 10, 1)
	for name, c := range map[string]struct {
		run     *shop
		verdict Verdict
		reason  string
	}{
		"inside the band":             {bare(0.9, 500, steady), Confirmed, "inside"},
		"above the band":              {bare(0.95, 500, steady), Refuted, "2.00 times"},
		"below the band":              {bare(0.8, 500, steady), Refuted, "0.500 times"},
		"across its edge":             {bare(0.92, 500, steady), Inconclusive, "partly inside"},
		"nine outages":                {bare(0.999, 90, steady[:9]), Inconclusive, "Only 9 outages"},
		"one outage":                  {bare(0.9, 10, steady[:1]), Inconclusive, "Only 1 outage"},
		"few where many are expected": {bare(0.5, 1e5, steady[:3]), Refuted, "outside"},
		"no outage":                   {bare(0.9, 500, nil), Inconclusive, "No outage"},
		"never up":                    {bare(0.9, 500, every(1, 500, 500)), Inconclusive, "Only 1 outage"},
		"never seen":                  {bare(0.9, 0, nil), Inconclusive, "never observed"},
		"perfection, and an outage":   {bare(1, 500, steady[:1]), Refuted, "no downtime at all"},
		"perfection, and none":        {bare(1, 500, nil), Inconclusive, "no downtime at all"},
		"always down, as predicted":   {bare(0, 500, every(1, 500, 500)), Inconclusive, "Only 1 outage"},
	} {
		t.Run(name, func(t *testing.T) { wantVerdict(t, c.run.judge(t, Options{}), c.verdict, c.reason) })
	}
}

func TestTenExpectedOutagesAreEnoughToRefute(t *testing.T) {
	for _, method := range []Method{Auto, Paired, RatioMethod, F} {
		s := newShop(t, 600)
		for _, outages := range []spans{nil, {s.history.Window()}} {
			s.observe(outages)
			wantVerdict(t, s.judge(t, Options{Method: method}), Refuted, "outside")
		}
	}
}

func TestTheTopVerdictIsTheWorst(t *testing.T) {
	s := bare(0.9, 500, every(50, 10, 1))
	s.model.Claims = nil
	for _, c := range []struct {
		predicted *Prediction
		want      Verdict
	}{{nil, NoVerdict}, {&Prediction{0.9, 0.1}, Confirmed}, {&Prediction{0.92, 0.08}, Inconclusive}, {&Prediction{0.5, 0.5}, Refuted}, {&Prediction{0.9, 0.1}, Refuted}} {
		s.model.Claims = append(s.model.Claims, Claim{Service: "shop", Predicted: c.predicted})
		if result, err := Judge(t.Context(), &s.model, &s.history, Options{}); err != nil || result.Verdict != c.want {
			t.Fatalf("with %d claims: got %+v, %v, want %s", len(s.model.Claims), result, err, c.want)
		}
	}
}

func TestPairingCancelsTheSchedulesLuck(t *testing.T) {
	s := newShop(t, 300)
	got := s.judge(t, Options{})
	wantVerdict(t, got, Confirmed, "inside")
	if got.Interval.Method != Paired || !verify.IsNear(got.Ratio.Estimate, 1, 1e-9) || len(got.Findings) > 0 || !verify.IsNear(got.Reach.Share, 1, 1e-9) {
		t.Errorf("got %+v", got)
	}
	if alone := s.judge(t, Options{Method: RatioMethod}); alone.Verdict != Inconclusive || alone.RunLongerS < 1000 {
		t.Errorf("without pairing: %s, for %v s more", alone.Reason, alone.RunLongerS)
	}
	s.model.Claims[0].Resolution *= 10
	if coarse := s.judge(t, Options{}).Ratio; !verify.IsNear(coarse.High-coarse.Low, 10*(got.Ratio.High-got.Ratio.Low), 0.01) {
		t.Errorf("probes ten times as far apart give %+v, from %+v", coarse, got.Ratio)
	}
}

// The control's mean is the structure's, whatever figure is being judged.
func TestPairingWithAPredictionThatIsNotTheStructures(t *testing.T) {
	s := newShop(t, 3000)
	own := *s.model.Claims[0].Predicted
	s.model.Claims[0].Predicted = &Prediction{1 - 2*own.Unavailability, 2 * own.Unavailability}
	wantVerdict(t, s.judge(t, Options{}), Refuted, "0.500 times")

	const gap = 0.3
	s.observe(s.expected().union(following(s.down["web1"], startOf, gap)))
	withGap := own.Unavailability + gap/7*own.Availability
	s.model.Claims[0].Predicted = &Prediction{1 - withGap, withGap}
	wantVerdict(t, s.judge(t, Options{}), Confirmed, "inside")
}

func TestAnUnexercisedCombinationWithholdsConfirmation(t *testing.T) {
	s := newShop(t, 600)
	s.down["proxy"], s.history.Components[0] = nil, timelineOf("proxy", nil)
	s.observe(s.expected())
	got := s.judge(t, Options{})
	wantVerdict(t, got, Inconclusive, "account for only 46%")
	if !slices.Equal(got.Reach.NeverFailed, []string{"proxy"}) || got.RunLongerS == 0 || !verify.IsNear(got.Reach.MissedDefectRate, 3/float64(got.Reach.Faults), 1e-9) {
		t.Errorf("got %+v, for %v s more", got.Reach, got.RunLongerS)
	}
}

func TestAnUntriedComponentWithholdsConfirmation(t *testing.T) {
	s := newShop(t, 300)
	s.history.Components[3] = timelineOf("cache", nil)
	wantVerdict(t, s.judge(t, Options{}), Inconclusive, "survive a fault of `cache`")
}

func TestCopiesAreInterchangeableForReach(t *testing.T) {
	s := &shop{history: history.History{Length: duration(60)}, down: map[string]spans{}}
	for i := range 100 {
		c := Component{Name: "node" + string(rune('0'+i)), Group: "node", Stated: times(100, 1), Drawn: times(100, 1)}
		s.model.Components = append(s.model.Components, c)
		s.inject(c)
	}
	s.claim(t, func(c *boolean.Circuit, up []boolean.Signal) boolean.Signal { return c.AtLeast(99, up...) })
	s.history.Services = []history.Timeline{history.Combine("shop", s.history.Components, func(states []history.State) history.State {
		if i := slices.Index(states, history.Down); i >= 0 && slices.Contains(states[i+1:], history.Down) {
			return history.Down
		}
		return history.Up
	})}
	if got := s.judge(t, Options{}); got.Verdict != Confirmed || !verify.IsNear(got.Reach.Share, 1, 1e-9) || len(got.Reach.NeverFailed) == 0 {
		t.Errorf("got %s %+v", got.Reason, got.Reach)
	}
}

func TestARareDefectNeedsItsFailovers(t *testing.T) {
	s := newShop(t, 300)
	wantVerdict(t, s.judge(t, Options{RareDefect: 0.1}), Confirmed, "inside")
	got := s.judge(t, Options{RareDefect: 0.01})
	wantVerdict(t, got, Inconclusive, "299 fail-overs to exclude a defect that strikes 1 in 100")
	if want := 300 * (299/float64(got.Reach.Failovers) - 1); !verify.IsNear(got.RunLongerS, want, 1e-6) {
		t.Errorf("run %v s longer, want %v", got.RunLongerS, want)
	}
}

func TestAChangedScheduleIsAccountedForOrRefused(t *testing.T) {
	for outcome, text := range map[history.Outcome]string{history.Limited: "max_down held back 3", history.Failed: "3 of 23 faults did not take effect"} {
		s := newShop(t, 600)
		plain := s.judge(t, Options{})
		for i := range 23 {
			s.history.Events = append(s.history.Events, history.Event{Component: "web1", Action: history.Fail, Outcome: history.Done})
			if i < 3 {
				s.history.Events[i].Outcome = outcome
			}
		}
		got := s.judge(t, Options{})
		wantVerdict(t, got, Confirmed, "inside")
		wantWarning(t, got, text)
		if got.Ratio.High <= plain.Ratio.High {
			t.Errorf("%s: the interval is no wider", outcome)
		}
		wantVerdict(t, s.judge(t, Options{Method: RatioMethod}), Inconclusive, text)
	}
}

func TestUnknownTimeIsNeitherUpNorDown(t *testing.T) {
	s := newShop(t, 900)
	gap := []history.Span{{From: duration(300), To: duration(600)}}
	for _, timelines := range [][]history.Timeline{s.history.Components, s.history.Services} {
		for i := range timelines {
			timelines[i] = timelines[i].Overlay(gap, history.Unknown)
		}
	}
	got := s.judge(t, Options{})
	wantVerdict(t, got, Confirmed, "1.00 times")
	wantWarning(t, got, "unknown for 5.00 min")
	if o := got.Observed; o.UnknownS != 300 || !verify.IsNear(o.Unavailability, s.expected().without(gap).seconds()/600, 1e-9) || len(got.Findings) > 0 {
		t.Errorf("got %+v %+v", o, got.Findings)
	}
}

func TestCapacityIsWeightedByTime(t *testing.T) {
	s := bare(0.9, 100, nil)
	s.history.Series = []history.Series{{Name: "shop", Quantity: history.Capacity, Points: []history.Point{
		{Value: 1, Known: true}, {At: duration(75), Value: 0.6, Known: true},
	}}}
	if got := s.judge(t, Options{}).Observed.CapacityAvailability; got == nil || !verify.IsNear(*got, 0.9, 1e-12) {
		t.Errorf("got %v, want 0.9", got)
	}
}

func TestPairingNeedsEveryComponentsTimeline(t *testing.T) {
	s := newShop(t, 300)
	s.history.Components = s.history.Components[1:]
	if got := s.judge(t, Options{}); got.Interval.Method != RatioMethod {
		t.Errorf("got %+v", got.Interval)
	} else {
		wantWarning(t, got, "no timeline of `proxy`")
	}
	if _, err := Judge(t.Context(), &s.model, &s.history, Options{Method: Paired}); !errors.Is(err, ErrCannotPair) {
		t.Errorf("got %v", err)
	}
}

func TestTraceEndsAtTheResult(t *testing.T) {
	s := newShop(t, 600)
	s.observe(s.expected().union(s.down["cache"]))
	for _, method := range []Method{Paired, RatioMethod} {
		got := s.judge(t, Options{Method: method, Trace: true})
		estimates := got.Trace.Estimates
		first, last := estimates[0], estimates[len(estimates)-1]
		if last != (trace.Estimate{At: s.history.Length, Availability: got.Interval.Estimate, Low: got.Interval.Low, High: got.Interval.High}) || first.High-first.Low <= last.High-last.Low {
			t.Errorf("%s: the estimates run from %+v to %+v", method, first, last)
		}
		if !slices.Equal(got.Trace.Expected, s.expected()) || !verify.IsNear(spans(got.Trace.Unexplained).seconds(), got.Findings[0].DowntimeS, 1e-9) {
			t.Errorf("%s: got %+v", method, got.Trace)
		}
	}
}

// shop.judge checks that each result is finite and in order.
func TestAnyHistoryHasASoundAndRepeatableResult(t *testing.T) {
	s := newShop(t, 1)
	rapid.Check(t, func(r *rapid.T) {
		step := rapid.SampledFrom([]time.Duration{1, time.Second, 1000 * time.Hour}).Draw(r, "step")
		s.history.Length = 60 * step
		for _, timelines := range [][]history.Timeline{s.history.Components, s.history.Services} {
			for i := range timelines {
				timelines[i] = timelineOf(timelines[i].Name, nil)
				down, unknown := rapid.Uint64().Draw(r, "down"), rapid.Uint64().Draw(r, "unknown")&rapid.Uint64().Draw(r, "and")
				for at := range time.Duration(64) {
					timelines[i].Set(at*step, []history.State{history.Up, history.Down, history.Unknown, history.Down}[down>>at&1+unknown>>at&1*2])
				}
			}
		}
		for i, c := range s.model.Components {
			s.model.Components[i].Drawn = map[bool]Times{true: c.Stated}[rapid.Bool().Draw(r, "flag")]
		}
		options := Options{Method: rapid.SampledFrom([]Method{Auto, RatioMethod, F}).Draw(r, "method"), Sequential: rapid.Bool().Draw(r, "flag"), Trace: true}
		if first, second := s.judge(t, options), s.judge(t, options); !reflect.DeepEqual(first, second) {
			r.Fatalf("got %+v, then %+v", first, second)
		}
	})
}

// A proxy that is nearly all of the real downtime can be a small part of a run's,
// in which both servers are often down together.
func TestWhatTheAccelerationHidesIsJudgedInProduction(t *testing.T) {
	s := newShop(t, 6000)
	s.model.Components[0].Stated, s.model.Components[0].Drawn = times(400, 1), times(400, 1)
	s.history.Components = s.history.Components[1:]
	s.inject(s.model.Components[0])
	s.observe(s.expected())
	s.claim(t, s.model.Claims[0].Structure.wire)
	got := s.judge(t, Options{Judge: "run"})
	wantVerdict(t, got, Confirmed, "inside the tolerated 0.800 to 1.25.")
	wantWarning(t, got, "`proxy` accounts for 99% of the real downtime but 11% of the run's")

	s.claim(t, func(c *boolean.Circuit, up []boolean.Signal) boolean.Signal { return c.Or(up[1], up[2]) })
	web := 600 / (6e5 + 600)
	s.model.Claims[0].PredictedReal = &Prediction{1 - web*web, web * web}
	wantVerdict(t, s.judge(t, Options{}), Refuted, "In production, downtime is 151 times the prediction")
	wantVerdict(t, s.judge(t, Options{Judge: "run"}), Confirmed, "inside")
}
