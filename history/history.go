// Package history holds what an observation saw, as plain values: timelines of
// up, down and unknown, numeric series, injection events and the entries of the
// fault journal. Build a timeline with [Timeline.Set], or read those of a stored
// run with ReadRun in the root package.
package history

import (
	"slices"
	"time"
)

// History is what one observation saw, whether a run or someone's log. Its
// times are run times: offsets from Start, on the monotonic clock.
type History struct {
	// Start is the wall time of run time 0. It is zero for a log that counts in
	// plain seconds.
	Start time.Time
	// Length ends the observation.
	Length time.Duration
	// Components is the fault timeline: each component's own state, whatever
	// its parents did.
	Components []Timeline
	Services   []Timeline
	Series     []Series
	// Events are in the order recorded. The last repairs may lie after Length.
	Events []Event
	// Gaps are the times when nines was dead or stalled. Every timeline
	// and series is already unknown during them.
	Gaps []Span
}

// Window is the whole observation.
func (h *History) Window() Span { return Span{0, h.Length} }

// Observed is Length without the gaps.
func (h *History) Observed() time.Duration {
	observed := h.Length
	for _, gap := range h.Gaps {
		observed -= gap.Length()
	}
	return observed
}

// Component returns the timeline of a component.
func (h *History) Component(name string) (Timeline, bool) { return named(h.Components, name) }

// Service returns the timeline of a service.
func (h *History) Service(name string) (Timeline, bool) { return named(h.Services, name) }

func named(timelines []Timeline, name string) (Timeline, bool) {
	if i := slices.IndexFunc(timelines, func(t Timeline) bool { return t.Name == name }); i >= 0 {
		return timelines[i], true
	}
	return Timeline{Name: name}, false
}

// Quantity returns one series of a name, such as a service's Capacity.
func (h *History) Quantity(name, quantity string) (Series, bool) {
	for _, series := range h.Series {
		if series.Name == name && series.Quantity == quantity {
			return series, true
		}
	}
	return Series{Name: name, Quantity: quantity}, false
}

// Action is what the injector set out to do to a component.
type Action string

// The actions.
const (
	Fail   Action = "fail"
	Repair Action = "repair"
)

// Outcome is what came of an action. It is stored as text.
type Outcome string

// The outcomes.
const (
	// Done: the action was sent and its effect confirmed.
	Done Outcome = "done"
	// Failed: it was tried and did not take effect. This is never downtime.
	Failed Outcome = "failed"
	// Deferred: it was held back, as for a parent that was down.
	Deferred Outcome = "deferred"
	// Skipped: it was never sent.
	Skipped Outcome = "skipped"
	// Limited: max_down left the outage out, so the run's schedule is no longer
	// the model's.
	Limited Outcome = "limited"
	// Restored: it was not in the schedule, and put a component back in its
	// scheduled state or ended the run's last fault.
	Restored Outcome = "restored"
)

// Event is one planned action and what came of it. Sent and Confirmed are 0
// for a step that did not happen.
type Event struct {
	Component                string
	Action                   Action
	Planned, Sent, Confirmed time.Duration
	Outcome                  Outcome
	// Detail gives the cause of an outcome other than Done. It holds no secret.
	Detail string
}

// Entry is a fault in the journal: one that may be in place, with what is needed
// to undo it. Its JSON is part of the stored format.
type Entry struct {
	// Component is the key: a component has at most one entry.
	Component string `json:"component"`
	Kind      string `json:"kind"`
	Host      string `json:"host,omitempty"`
	// At is the run time of the fault.
	At time.Duration `json:"at_ns"`
	// Undo is the injector's own record. It holds no secret.
	Undo []byte `json:"undo,omitempty"`
}
