package study

import (
	"math"
	"slices"
	"sort"
	"testing"
	"time"

	"github.com/nines/nines/history"
	"github.com/nines/nines/validate"
)

// until returns the history as it stood at a time. It uses the memory of events.
func until(h *history.History, at time.Duration, events []history.Event) *history.History {
	early := &history.History{Length: at, Events: events[:0]}
	for _, timeline := range h.Components {
		early.Components = append(early.Components, before(timeline, at))
	}
	early.Services = append(early.Services, before(h.Services[0], at))
	for _, event := range h.Events {
		if event.Confirmed <= at {
			early.Events = append(early.Events, event)
		}
	}
	return early
}

func before(timeline history.Timeline, at time.Duration) history.Timeline {
	timeline.Changes = timeline.Changes[:sort.Search(len(timeline.Changes), func(i int) bool { return timeline.Changes[i].At >= at })]
	return timeline
}

// stopping is how a system's runs end when each stops at its first verdict.
type stopping struct {
	confirmed, refuted rates
	// outages has the expected outages at each stop.
	outages []float64
}

// stop judges each run from 5 expected outages on, each time after 20% more.
func stop(t *testing.T, systems []*system, longest float64, options validate.Options) (result stopping) {
	for _, s := range systems {
		judge := judgeOf(t, s, asRun, options)
		var confirmations, refutations rate
		var events []history.Event
		repeat(s, s.lengthFor(longest), func(h *history.History) {
			events = slices.Grow(events, len(h.Events))
			service, outages := validate.Service{Verdict: validate.Inconclusive}, 5.0
			for ; outages <= longest; outages *= 1.2 {
				if service = judge(until(h, s.lengthFor(outages), events)); service.Verdict != validate.Inconclusive {
					break
				}
			}
			confirmations.count(confirmed(service))
			refutations.count(refuted(service))
			result.outages = append(result.outages, outages)
		})
		result.confirmed, result.refuted = append(result.confirmed, confirmations), append(result.refuted, refutations)
	}
	slices.Sort(result.outages)
	return result
}

func (s stopping) median() float64 { return math.Round(s.outages[len(s.outages)/2]) }

func TestStoppingAtTheFirstVerdict(t *testing.T) {
	tb := newTable(t, "Defect", "Confirmed", "Refuted", "Median outages at the stop")
	for _, d := range []defect{sounds, hiddenCache, everyFailover} {
		result := stop(t, d.everywhere(), 100, validate.Options{Sequential: true})
		tb.row(d.name, result.confirmed, result.refuted, result.median())
		if d.finding == "" {
			result.refuted.expect(t, "a true model refuted", 0, 0.025)
			result.confirmed.expect(t, "a true model confirmed", 0.8, 1)
		} else {
			result.confirmed.expect(t, d.name+" confirmed", 0, 0.01)
		}
	}
}

// The hardest model to judge is one at the very edge of the band: there, each
// wrong verdict has the whole of its side's 2.5%.
func TestRepeatedTestsAtTheEdgeOfTheBand(t *testing.T) {
	tb := newTable(t, "Tests of a system whose downtime is exactly 1.25 times the model's", "Confirmed", "Refuted")
	var systems []*system
	for _, l := range laws[:2] {
		s := sound(l, series)
		s.setUnrelated(0)
		whole := s.extra
		s.setExtra(func(r *Run, outages []history.Span) []history.Span {
			return slices.DeleteFunc(whole(r, outages), func(history.Span) bool { return r.Random.Float64() > 0.25 })
		})
		s.probes, s.latency = 50, 0
		systems = append(systems, s)
	}
	for _, sequential := range []bool{false, true} {
		var confirmations, refutations rates
		for _, s := range systems {
			predicted, _ := solve(s.rule, s.stated)
			result := stop(t, []*system{s}, 100, validate.Options{Sequential: sequential, Tolerance: s.measuredUnavailability()/predicted - 1})
			confirmations, refutations = append(confirmations, result.confirmed...), append(refutations, result.refuted...)
		}
		if !sequential {
			tb.row("by the fixed-length rule", confirmations, refutations)
			continue
		}
		tb.row("by the rule of `--until-verdict`", confirmations, refutations)
		confirmations.expect(t, "confirmed at the edge", 0, 0.025)
		refutations.expect(t, "refuted at the edge", 0, 0.025)
	}
}
