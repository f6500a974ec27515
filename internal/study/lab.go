package study

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/schedule"
	"github.com/nines/nines/monitor"
)

// Lab is a simulated injector.
type Lab struct {
	Components []schedule.Component
	// MaxDown leaves out a fault that would make more components be down at once,
	// if it is above 0.
	MaxDown int
	// Latency is the mean time from sending an action to its confirmation. The
	// action takes effect at a random moment in between, which is not recorded.
	Latency time.Duration
}

// Fault is an outage of a component, by its index.
type Fault struct {
	Component int
	history.Span
}

// Run is a simulated run.
type Run struct {
	// History is what would be recorded. Watch adds its services.
	History history.History
	// Faults are as they really took effect, in the order of their starts.
	Faults []Fault
	// Random is for the system's own chances.
	Random *rand.Rand
}

// FaultRate is the number of faults a second, in the long run.
func (l Lab) FaultRate() (rate float64) {
	for _, c := range l.Components {
		if c.TTF != nil && c.TTR != nil {
			rate += 1 / (c.TTF.Mean() + c.TTR.Mean())
		}
	}
	return rate
}

// Schedule lists the faults planned to start before length, in order.
func (l Lab) Schedule(seed uint64, length time.Duration) []Fault {
	planned := make([]Fault, 0, int(1.2*l.FaultRate()*length.Seconds()))
	for i, c := range l.Components {
		for outage := range c.Outages(seed, length) {
			planned = append(planned, Fault{i, history.Span{From: outage.Fail, To: outage.Repair}})
		}
	}
	slices.SortFunc(planned, byStart)
	return planned
}

func byStart(a, b Fault) int {
	if a.From == b.From {
		return a.Component - b.Component
	}
	return cmp.Compare(a.From, b.From)
}

// Inject carries out a seed's schedule.
func (l Lab) Inject(seed uint64, length time.Duration) *Run {
	r := &Run{History: history.History{Length: length}, Random: rand.New(rand.NewPCG(seed, uint64(length)))}
	planned, counts := l.Schedule(seed, length), make([]int, len(l.Components))
	for _, fault := range planned {
		counts[fault.Component]++
	}
	for i, c := range l.Components {
		changes := append(make([]history.Change, 0, 1+2*counts[i]), history.Change{State: history.Up})
		r.History.Components = append(r.History.Components, history.Timeline{Name: c.Name, Changes: changes})
	}
	r.Faults, r.History.Events = planned[:0], make([]history.Event, 0, 2*len(planned))
	var repairs []time.Duration // of the faults in place
	for _, fault := range planned {
		if l.MaxDown > 0 {
			if repairs = slices.DeleteFunc(repairs, func(at time.Duration) bool { return at <= fault.From }); len(repairs) >= l.MaxDown {
				r.History.Events = append(r.History.Events, history.Event{
					Component: l.Components[fault.Component].Name, Action: history.Fail, Planned: fault.From, Outcome: history.Limited,
				})
				continue
			}
			repairs = append(repairs, fault.To)
		}
		fault.From = r.act(fault.Component, history.Fail, fault.From, l.Latency)
		fault.To = r.act(fault.Component, history.Repair, fault.To, l.Latency)
		r.Faults = append(r.Faults, fault)
	}
	slices.SortFunc(r.Faults, byStart)
	return r
}

// act sends an action once the component's last one is confirmed, records it,
// and returns when it took effect.
func (r *Run) act(component int, action history.Action, planned, latency time.Duration) time.Duration {
	timeline := &r.History.Components[component]
	sent := max(planned, timeline.Changes[len(timeline.Changes)-1].At+1)
	if sent >= r.History.Length {
		return r.History.Length
	}
	taken := time.Duration(float64(latency) * (0.5 + r.Random.Float64()))
	state := history.Up
	if action == history.Fail {
		state = history.Down
	}
	timeline.Set(sent+taken, state)
	r.History.Events = append(r.History.Events, history.Event{
		Component: timeline.Name, Action: action, Planned: planned, Sent: sent, Confirmed: sent + taken, Outcome: history.Done,
	})
	return sent + time.Duration(float64(taken)*r.Random.Float64())
}

// Logic follows whether a service is up as its components change. All are up at first.
type Logic interface {
	Set(component int, up bool)
	Holds() bool
}

// Outages returns when the faults bring down a service with the given logic.
func (r *Run) Outages(logic Logic) []history.Span {
	repairs := slices.Clone(r.Faults)
	slices.SortFunc(repairs, func(a, b Fault) int { return cmp.Compare(a.To, b.To) })
	var timeline history.Timeline
	set := func(component int, at time.Duration, up bool) {
		if logic.Set(component, up); logic.Holds() {
			timeline.Set(at, history.Up)
		} else {
			timeline.Set(at, history.Down)
		}
	}
	for faults := r.Faults; len(repairs) > 0; {
		if len(faults) > 0 && faults[0].From <= repairs[0].To {
			set(faults[0].Component, faults[0].From, false)
			faults = faults[1:]
		} else {
			set(repairs[0].Component, repairs[0].To, true)
			repairs = repairs[1:]
		}
	}
	return timeline.Outages(r.History.Window())
}

// Watch adds to the history what probes at an interval would see of a service
// with the given outages, which may overlap.
//
// Only the samples near a change decide anything. So each long stay is cut down
// to a few intervals before the monitor samples it, and put back afterwards.
func (r *Run) Watch(service string, outages []history.Span, interval time.Duration) {
	const kept = 6 // intervals
	type cut struct{ at, removed time.Duration }
	var cuts []cut
	var removed time.Duration
	truth := history.Timeline{Changes: []history.Change{{State: history.Up}}}
	for _, outage := range history.MergeSpans(outages) {
		truth.Set(outage.From, history.Down)
		truth.Set(outage.To, history.Up)
	}
	short := history.Timeline{Name: service}
	for stay, state := range truth.Spans(r.History.Window()) {
		short.Set(stay.From-removed, state)
		if spare := stay.Length()/interval - kept; spare > 0 {
			cuts = append(cuts, cut{stay.From - removed + kept/2*interval, removed + spare*interval})
			removed += spare * interval
		}
	}
	seen := monitor.Simulate(short, r.History.Length-removed, interval, r.Random)
	removed = 0
	for i := range seen.Changes {
		for ; len(cuts) > 0 && cuts[0].at <= seen.Changes[i].At; cuts = cuts[1:] {
			removed = cuts[0].removed
		}
		seen.Changes[i].At += removed
	}
	r.History.Services = append(r.History.Services, seen)
}
