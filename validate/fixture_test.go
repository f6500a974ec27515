package validate

import (
	"encoding/json"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/nines/nines/distributions"
	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/engine/boolean"
	"github.com/nines/nines/internal/schedule"
)

// FillWords is words.Fill, which imports this package, and so is set from outside it.
var FillWords func(*Result)

func times(mttf, mttr float64) Times {
	return Times{distributions.Exponential{Scale: mttf}, distributions.Exponential{Scale: mttr}}
}

// shop is a run of `up: proxy and (web1 or web2)` beside a cache, seen exactly.
type shop struct {
	model   Model
	history history.History
	down    map[string]spans
}

func newShop(t testing.TB, seconds float64) *shop {
	s := &shop{history: history.History{Length: duration(seconds)}, down: map[string]spans{}}
	s.model.Accelerated = true
	for _, name := range []string{"proxy", "web1", "web2", "cache"} {
		mttf := map[string]float64{"proxy": 40, "web1": 6, "web2": 6, "cache": 20}[name]
		c := Component{Name: name, Stated: times(mttf, 1), Drawn: times(mttf, 1), Real: times(mttf*1e5, 600)}
		s.model.Components = append(s.model.Components, c)
		s.inject(c)
	}
	s.claim(t, func(c *boolean.Circuit, up []boolean.Signal) boolean.Signal { return c.And(up[0], c.Or(up[1], up[2])) })
	s.observe(s.expected())
	return s
}

func (s *shop) inject(c Component) {
	var down spans
	for outage := range (schedule.Component{Name: c.Name, TTF: c.Drawn.TTF, TTR: c.Drawn.TTR}).Outages(1, s.history.Length) {
		down = down.with(history.Span{From: outage.Fail, To: min(outage.Repair, s.history.Length)})
	}
	s.down[c.Name], s.history.Components = down, append(s.history.Components, timelineOf(c.Name, down))
}

func (s *shop) claim(t testing.TB, wire wiring) {
	structure, err := NewStructure(t.Context(), len(s.model.Components), wire)
	require.NoError(t, err)
	predicted, rate, err := structure.Predict(t.Context(), &s.model)
	require.NoError(t, err)
	s.model.Claims = []Claim{{Service: "shop", Predicted: &predicted, OutageRate: rate, Structure: structure, Resolution: 10 * time.Millisecond}}
}

func (s *shop) expected() spans {
	return s.down["proxy"].union(s.down["web1"].intersect(s.down["web2"]))
}

func (s *shop) observe(outages spans) {
	s.history.Services = []history.Timeline{timelineOf("shop", outages)}
}

// asLog forgets what only a run knows.
func (s *shop) asLog() {
	s.model.Accelerated, s.model.Claims[0].Resolution = false, 0
	for i := range s.model.Components {
		s.model.Components[i].Drawn = Times{}
	}
}

// judge also checks that the result can be published.
func (s *shop) judge(t testing.TB, options Options) Service {
	t.Helper()
	result, err := Judge(t.Context(), &s.model, &s.history, options)
	require.NoError(t, err)
	FillWords(result)
	if text, err := json.Marshal(result); err != nil || strings.Contains(string(text), "NaN") || strings.Contains(string(text), "Inf") {
		t.Fatalf("the result is not fit for JSON: %v %s", err, text)
	}
	service := result.Services[0]
	if i := service.Interval; !(0 <= i.Low && i.Low <= i.Estimate && i.Estimate <= i.High && i.High <= 1 && i.UnavailabilityLow < i.UnavailabilityHigh) {
		t.Fatalf("the interval is out of order, or has no width: %+v", i)
	}
	return service
}

func timelineOf(name string, down spans) history.Timeline {
	timeline := history.Timeline{Name: name}
	timeline.Set(0, history.Up)
	for _, span := range down {
		timeline.Set(span.From, history.Down)
		timeline.Set(span.To, history.Up)
	}
	return timeline
}

// following returns a span of some seconds from an edge of each span.
func following(s spans, side edge, seconds float64) (after spans) {
	for _, span := range s {
		after = after.with(history.Span{From: side.in(span), To: side.in(span) + duration(seconds)})
	}
	return after
}

// every returns count outages of a length, a period apart.
func every(count int, period, length float64) (outages spans) {
	for i := range count {
		to := float64(i+1) * period
		outages = outages.with(history.Span{From: duration(to - length), To: duration(to)})
	}
	return outages
}

// bare is a service alone, with a predicted availability.
func bare(predicted, seconds float64, outages spans) *shop {
	s := &shop{history: history.History{Length: duration(seconds)}}
	s.model.Claims = []Claim{{Service: "shop", Predicted: &Prediction{predicted, 1 - predicted}}}
	s.observe(outages)
	return s
}

func wantVerdict(t *testing.T, s Service, verdict Verdict, reason string) {
	t.Helper()
	if s.Verdict != verdict || !strings.Contains(s.Reason, reason) {
		t.Errorf("got %s: %s\nwant %s: ...%s...", s.Verdict, s.Reason, verdict, reason)
	}
}

func wantWarning(t *testing.T, s Service, text string) {
	t.Helper()
	if !strings.Contains(strings.Join(s.Warnings, "\n"), text) {
		t.Errorf("no warning of %q in %q", text, s.Warnings)
	}
}
