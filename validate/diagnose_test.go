package validate

import (
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/engine/boolean"
	"github.com/nines/nines/internal/note"
	"github.com/nines/nines/internal/testutil/verify"
)

func TestFindingsNameTheirCause(t *testing.T) {
	for name, c := range map[string]struct {
		outages    func(s *shop) spans
		kind       FindingKind
		components []string
		message    string
	}{
		"a hidden dependency": {
			func(s *shop) spans { return s.expected().union(s.down["cache"]) },
			HiddenDependency, []string{"cache"}, "down whenever `cache` is down, which `up:` does not list",
		},
		"a spare that does not work": {
			func(s *shop) spans { return s.expected().union(s.down["web1"]) },
			HiddenDependency, []string{"web1"}, "which `up:` expects it to survive",
		},
		"a hidden pair": {
			func(s *shop) spans { return s.expected().union(s.down["cache"].intersect(s.down["web2"])) },
			HiddenDependency, []string{"web2", "cache"}, "down together",
		},
		"a dependency that bites late": {
			func(s *shop) spans {
				return s.expected().union(s.down["cache"].without(following(s.down["cache"], startOf, 0.7)))
			},
			HiddenDependency, []string{"cache"}, "of the time that `cache` is down",
		},
		"a fail-over gap": {
			func(s *shop) spans { return s.expected().union(following(s.down["web1"], startOf, 0.2)) },
			FailoverGap, []string{"web1"}, "ms after each failure of `web1`",
		},
		"a fail-back gap": {
			func(s *shop) spans { return s.expected().union(following(s.down["cache"], endOf, 0.2)) },
			FailoverGap, []string{"cache"}, "ms after each repair of `cache`",
		},
		"a slow recovery": {
			func(s *shop) spans { return s.expected().union(following(s.down["proxy"], endOf, 0.5)) },
			SlowRecovery, []string{"proxy"}, "ms after each repair of `proxy`",
		},
		"omitted redundancy": {
			func(s *shop) spans { return s.down["web1"].intersect(s.down["web2"]) },
			OmittedRedundancy, []string{"proxy"}, "only because `proxy` was down",
		},
		"unrelated outages": {
			func(s *shop) spans { return s.expected().union(every(30, 99, 2)) },
			UnrelatedOutages, []string{}, "began at no fault",
		},
		"drift": {
			func(s *shop) spans { return s.expected().union(every(150, 19.9, 2)[90:]) },
			Drift, []string{}, "from 0 s in the first third",
		},
	} {
		t.Run(name, func(t *testing.T) {
			s := newShop(t, 3000)
			outages := c.outages(s).intersect(spans{s.history.Window()})
			s.observe(outages)
			departure := outages.without(s.expected()).seconds() + s.expected().without(outages).seconds()
			for range 2 {
				got := s.judge(t, Options{}).Findings
				if len(got) == 0 || got[0].Kind != c.kind || !slices.Equal(got[0].Components, c.components) || !strings.Contains(got[0].Message, c.message) {
					t.Fatalf("got %+v", got)
				}
				if !verify.IsNear(got[0].DowntimeS, departure, 0.1) {
					t.Errorf("it accounts for %v s of %v s", got[0].DowntimeS, departure)
				}
				s.asLog()
			}
		})
	}
}

// With servers that are down for 40% of the time, the outages that a series
// structure expects run into each other.
func TestSeriesWrittenForParallelBlamesOnlyTheServers(t *testing.T) {
	for _, group := range []string{"web", ""} {
		s := &shop{history: history.History{Length: duration(300)}, down: map[string]spans{}}
		s.model.Accelerated = true
		for _, c := range []Component{
			{Name: "proxy", Stated: times(24, 1), Real: times(24e5, 600)},
			{Name: "web1", Group: group, Stated: times(3, 2), Real: times(3e5, 1200)},
			{Name: "web2", Group: group, Stated: times(3, 2), Real: times(3e5, 1200)},
		} {
			c.Drawn = c.Stated
			s.model.Components = append(s.model.Components, c)
			s.inject(c)
		}
		s.claim(t, func(c *boolean.Circuit, up []boolean.Signal) boolean.Signal { return c.And(up...) })
		s.observe(s.expected())
		got := s.judge(t, Options{})
		wantVerdict(t, got, Refuted, "redundancy that the model omits")
		var blamed []string
		for _, finding := range got.Findings {
			require.Equal(t, OmittedRedundancy, finding.Kind, finding.Message)
			blamed = append(blamed, finding.Components...)
		}
		require.ElementsMatch(t, []string{"web1", "web2"}, blamed)
		verify.Near(t, "the unavailability", 1-got.Interval.Estimate, 1-24.0/25*(1-0.4*0.4), 1e-6)
		web := 1200 / (3e5 + 1200)
		verify.Near(t, "that in production", got.Production.Unavailability, 1-24e5/(24e5+600)*(1-web*web), 1e-6)
	}
}

func TestAServiceThatNeverComesBackHasNoDelays(t *testing.T) {
	s := newShop(t, 20000)
	expected := s.expected()
	s.observe(expected.union(spans{{From: expected[len(expected)/2].From, To: duration(20000)}}))
	found := slices.DeleteFunc(s.judge(t, Options{}).Findings, func(f Finding) bool { return f.Kind == Drift })
	if len(found) != 1 || found[0].Kind != UnrelatedOutages || found[0].Condition != note.NeverEnded {
		t.Errorf("findings are %+v", found)
	}
}

func TestTwoDefectsShareTheDowntime(t *testing.T) {
	s := newShop(t, 3000)
	s.observe(s.expected().union(s.down["cache"]).union(following(s.down["web2"], startOf, 0.1)))
	got := s.judge(t, Options{})
	if len(got.Findings) != 2 || got.Findings[0].Kind != HiddenDependency || got.Findings[1].Kind != FailoverGap || !verify.IsNear(got.Findings[1].GapS, 0.1, 0.02) {
		t.Fatalf("got %+v", got.Findings)
	}
	if sum := got.Findings[0].Share + got.Findings[1].Share + s.expected().seconds()/got.Observed.DowntimeS; !verify.IsNear(sum, 1, 0.01) {
		t.Errorf("the shares add up to %v", sum)
	}
}

func TestALogWithOtherTimesIsNotPaired(t *testing.T) {
	s := newShop(t, 6000)
	s.model.Components[0].Stated = times(40, 0.25)
	s.claim(t, s.model.Claims[0].Structure.wire)
	run := s.judge(t, Options{})
	s.asLog()
	for method, got := range map[Method]Service{Paired: run, RatioMethod: s.judge(t, Options{})} {
		wantVerdict(t, got, Refuted, "stray")
		if got.Interval.Method != method || !slices.Equal(got.Findings[0].Components, []string{"proxy"}) {
			t.Errorf("want %s, got %+v %+v", method, got.Interval, got.Findings)
		}
	}
	wantVerdict(t, s.judge(t, Options{Method: Paired}), Inconclusive, "contradict")
}

// delay records the run as an injector would whose actions are confirmed late.
func (s *shop) delay(fail, repair time.Duration) {
	for i, c := range s.model.Components {
		var recorded spans
		for _, planned := range s.down[c.Name] {
			if span := (history.Span{From: planned.From + fail, To: planned.To + repair}); span.Length() > 0 && !recorded.contains(planned.From) {
				recorded = recorded.with(span)
				s.history.Events = append(s.history.Events,
					history.Event{Component: c.Name, Action: history.Fail, Planned: planned.From, Sent: planned.From, Confirmed: span.From, Outcome: history.Done},
					history.Event{Component: c.Name, Action: history.Repair, Planned: planned.To, Sent: planned.To, Confirmed: span.To, Outcome: history.Done})
			}
		}
		s.history.Components[i] = timelineOf(c.Name, recorded)
	}
}

func TestASlowConfirmationIsNotChargedToTheSystem(t *testing.T) {
	s := newShop(t, 1000)
	s.delay(time.Millisecond, 80*time.Millisecond)
	if got := s.judge(t, Options{}); !verify.IsNear(got.Ratio.Estimate, 1, 0.02) || len(got.Findings) > 0 {
		t.Errorf("got %s %+v", got.Reason, got.Findings)
	}
}

func TestRepairsThatTakeFarLongerThanPlannedAreNotPaired(t *testing.T) {
	s := newShop(t, 1000)
	s.delay(0, time.Second)
	for _, timeline := range s.history.Components {
		s.down[timeline.Name] = spansIn(timeline, s.history.Window(), history.Down)
	}
	s.observe(s.expected())
	got := s.judge(t, Options{})
	wantVerdict(t, got, Refuted, "stray")
	wantWarning(t, got, "repairs ended 1.00 s late")
	if got.Interval.Method != RatioMethod || len(got.Findings) != 1 || !strings.Contains(got.Findings[0].Message, "`web1` was down for 1.00 s more than planned") {
		t.Errorf("got %+v %+v", got.Interval, got.Findings)
	}
}

func TestProductionPutsTheGapsBackAtRealTimes(t *testing.T) {
	web := 600 / (6e5 + 600)
	modelled := 1 - 40e5/(40e5+600)*(1-web*web)
	for name, c := range map[string]struct {
		outages func(*shop) spans
		want    float64
	}{
		"none": {func(*shop) spans { return nil }, modelled},
		// The lab's quick repairs cut many of these gaps short; real ones would not.
		"a gap":        {func(s *shop) spans { return following(s.down["web1"], startOf, 0.5).intersect(s.down["web1"]) }, modelled + 0.5/6e5},
		"a recovery":   {func(s *shop) spans { return following(s.down["proxy"], endOf, 0.5) }, modelled + 0.5/40e5},
		"a dependency": {func(s *shop) spans { return s.down["cache"] }, modelled + (1-modelled)*600/(20e5+600)},
		// One failure in ten hangs until the repair, which really takes ten minutes.
		"a hang": {func(s *shop) (hangs spans) {
			for chunk := range slices.Chunk(s.down["web1"], 10) {
				hangs = append(hangs, chunk[0])
			}
			return hangs
		}, modelled + 60/6e5},
	} {
		s := newShop(t, 6000)
		s.observe(s.expected().union(c.outages(s)))
		got := s.judge(t, Options{}).Production
		if 1-c.want < got.Low || 1-c.want > got.High || !verify.IsNear(got.Unavailability, c.want, 0.001+0.2*(c.want-modelled)/c.want) {
			t.Errorf("%s: got %+v, want an unavailability of %v", name, got, c.want)
		}
	}
}

func TestAProbeThatWaitsOutHangsIsPointedOut(t *testing.T) {
	s := newShop(t, 1000)
	s.model.Claims[0].Timeout = 500 * time.Millisecond
	var seen spans
	for _, outage := range s.expected() {
		seen = seen.with(history.Span{From: outage.From, To: outage.To - s.model.Claims[0].Timeout})
	}
	s.observe(seen)
	wantWarning(t, s.judge(t, Options{}), "shorten the timeout")
}

// BenchmarkMillionChanges judges a log that is already in memory.
func BenchmarkMillionChanges(b *testing.B) {
	alone := bare(0.9, 5e6, every(500_000, 10, 1))
	faults := newShop(b, 1e6)
	faults.observe(faults.expected().union(faults.down["cache"]).union(following(faults.down["web1"], startOf, 0.1)))
	faults.asLog()
	many := &shop{history: history.History{Length: duration(4e5)}, down: map[string]spans{}}
	for i := range 1000 {
		c := Component{Name: "node" + strconv.Itoa(i), Stated: times(1000, 1), Drawn: times(1000, 1)}
		many.model.Components = append(many.model.Components, c)
		many.inject(c)
	}
	many.claim(b, func(c *boolean.Circuit, up []boolean.Signal) boolean.Signal { return c.AtLeast(998, up...) })
	many.observe(every(100_000, 4, 0.3))
	many.asLog()
	for name, s := range map[string]*shop{"service alone": alone, "4 components": faults, "1000 components": many} {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				s.judge(b, Options{})
			}
		})
	}
}

func TestSamplesInFlightAtAFaultAreNoUnrelatedOutage(t *testing.T) {
	for lead, unrelated := range map[time.Duration]bool{45 * time.Millisecond: false, 200 * time.Millisecond: true} {
		s := newShop(t, 1000)
		s.delay(time.Millisecond, time.Millisecond)
		at := s.down["cache"].outside(s.expected().widen(2 * time.Second))[0].From - lead
		s.observe(s.expected().union(spans{{From: at, To: at + 30*time.Millisecond}}))
		require.Equal(t, unrelated, slices.Contains(s.judge(t, Options{}).Production.Basis, note.WithoutUnrelated), lead)
	}
}

// On a busy machine, five failed samples near one failure of a Redis replica were
// each cut short by unknown time, and each was priced as a whole fail-over.
func TestOutagesNearOneEventAreOneGap(t *testing.T) {
	piece := func(from, length, event time.Duration, censored bool) gap {
		return gap{history.Span{From: from * time.Second, To: (from + length) * time.Second}, event * time.Second, censored}
	}
	d := delay{events: 4, gaps: []gap{piece(0, 30, 0, false), piece(100, 1, 100, true), piece(102, 1, 100, true), piece(104, 2, 100, false)}}
	require.Equal(t, []float64{30, 4}, d.costs(gap.seconds))
}
