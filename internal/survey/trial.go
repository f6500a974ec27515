package survey

import (
	"cmp"
	"slices"
	"time"

	"github.com/nines/nines/history"
)

// trial is one set's failure and repair, as the history recorded it. Its times
// are run times.
type trial struct {
	failed set
	// start is when the first fault was sent, and applied when the last was in place.
	start, applied time.Duration
	// released is when the first repair was sent, or the observation ended.
	released time.Duration
	// repairs are in the order of their confirmation.
	repairs []repair
	// end is the start of the next trial, or the end of the observation.
	end time.Duration
	// spoilt says that a fault or a repair did not go as planned.
	spoilt bool
	// outcomes has an entry for each service.
	outcomes []outcome
}

type repair struct {
	component       int
	sent, confirmed time.Duration
	// outage is how long the component was down.
	outage time.Duration
}

// whole reports whether every repair was seen.
func (t *trial) whole() bool { return len(t.repairs) == t.failed.size() }

func (t *trial) held() float64 { return (t.released - t.applied).Seconds() }

// readTrials cuts a history's events into trials. One ends once all that it
// failed is repaired, or where the observation broke off.
func (s *system) readTrials(h *history.History) (trials []*trial) {
	events := slices.DeleteFunc(slices.Clone(h.Events), func(e history.Event) bool { return e.Sent == 0 && e.Confirmed == 0 })
	slices.SortStableFunc(events, func(a, b history.Event) int { return cmp.Compare(a.Sent, b.Sent) })
	var t *trial
	failedAt := map[int]time.Duration{}
	for _, e := range events {
		c, known := s.index[e.Component]
		if !known || e.Sent >= h.Length {
			continue
		}
		done := e.Outcome == history.Done || e.Outcome == history.Deferred && e.Confirmed > 0
		if e.Action == history.Fail && e.Outcome != history.Restored && (t == nil || t.whole() || e.Sent >= t.end) {
			if t != nil {
				t.end = min(t.end, e.Sent)
			}
			t = &trial{start: e.Sent, end: observedUntil(h, e.Sent)}
			t.released, trials = t.end, append(trials, t)
		}
		switch {
		case t == nil || e.Sent >= t.end:
		case e.Action == history.Fail && done:
			t.failed, t.applied, failedAt[c] = t.failed.with(c), max(t.applied, e.Confirmed), e.Confirmed
			t.spoilt = t.spoilt || len(t.repairs) > 0 // the set was never down as a whole
		case e.Action == history.Fail:
			t.spoilt = true
		case !t.failed.has(c): // a child was started again after its parent
		case done && e.Confirmed < t.end:
			t.repairs = append(t.repairs, repair{c, e.Sent, e.Confirmed, e.Confirmed - failedAt[c]})
			t.released = min(t.released, e.Sent)
		default:
			t.released = min(t.released, e.Sent)
		}
	}
	for _, t := range trials {
		t.released = min(t.released, t.end)
		t.spoilt = t.spoilt || t.failed.empty() || t.released <= t.applied
		slices.SortStableFunc(t.repairs, func(a, b repair) int { return cmp.Compare(a.confirmed, b.confirmed) })
		for _, service := range s.Services {
			timeline, _ := h.Service(service.Name)
			t.outcomes = append(t.outcomes, s.readOutcome(t, service, timeline))
		}
	}
	return trials
}

// observedUntil is when the observation next broke off.
func observedUntil(h *history.History, from time.Duration) time.Duration {
	end := h.Length
	for _, gap := range h.Gaps {
		if gap.From > from {
			end = min(end, gap.From)
		}
	}
	return end
}
