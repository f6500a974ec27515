package validate

import (
	"slices"
	"time"

	"github.com/nines/nines/history"
)

// evidence is a history arranged by the model's components.
type evidence struct {
	model   *Model
	history *history.History
	// logs has an entry for each of the model's components.
	logs []faultLog
	// groups lists the components of each group, and groupOf the reverse.
	groups  [][]int
	groupOf []int
}

// faultLog is what the history holds of one component.
type faultLog struct {
	recorded      bool
	timeline      history.Timeline
	down, unknown spans
	events        []*history.Event
	// failing and repairing are when its done events were on their way: each
	// took effect at some time between being sent and being confirmed.
	failing, repairing spans
}

func gather(model *Model, h *history.History) *evidence {
	e := &evidence{model: model, history: h, logs: make([]faultLog, len(model.Components))}
	named, groups := make(map[string]*faultLog, len(e.logs)), map[string]int{}
	for i, c := range model.Components {
		named[c.Name] = &e.logs[i]
		group, ok := groups[c.group()]
		if !ok {
			group, e.groups = len(e.groups), append(e.groups, nil)
			groups[c.group()] = group
		}
		e.groups[group], e.groupOf = append(e.groups[group], i), append(e.groupOf, group)
	}
	for _, timeline := range h.Components {
		if log := named[timeline.Name]; log != nil {
			log.recorded, log.timeline = true, timeline
			log.down = spansIn(timeline, h.Window(), history.Down)
			log.unknown = spansIn(timeline, h.Window(), history.Unknown)
		}
	}
	for i := range h.Events {
		if log := named[h.Events[i].Component]; log != nil {
			log.add(&h.Events[i])
		}
	}
	return e
}

func (l *faultLog) add(event *history.Event) {
	if l.events == nil {
		l.events = make([]*history.Event, 0, 2*len(l.down))
		l.failing, l.repairing = make(spans, 0, len(l.down)), make(spans, 0, len(l.down))
	}
	l.events = append(l.events, event)
	if event.Outcome != history.Done || event.Sent == 0 {
		return
	}
	window := history.Span{From: event.Sent, To: event.Confirmed}
	if event.Action == history.Fail {
		l.failing = l.failing.with(window)
	} else {
		l.repairing = l.repairing.with(window)
	}
}

// aligned returns the component's downtime with each edge moved to where the
// service changed the same way, as far as its event's window allows. The
// injector does not know when in that window a fault took effect, and its
// ignorance must not be charged to the system.
func (l *faultLog) aligned(outages spans, resolution time.Duration) spans {
	if len(l.failing)+len(l.repairing) == 0 {
		return l.down
	}
	aligned, failing, repairing := make(spans, 0, len(l.down)), l.failing, l.repairing
	for _, span := range l.down {
		failing, repairing = failing.after(span.From-1), repairing.after(span.To-1)
		aligned = aligned.with(history.Span{
			From: align(span.From, failing, outages, startOf, resolution),
			To:   align(span.To, repairing, outages, endOf, resolution),
		})
	}
	return aligned
}

// align moves a time within the first of the windows, if it lies there.
func align(at time.Duration, windows, outages spans, side edge, resolution time.Duration) time.Duration {
	if len(windows) == 0 || windows[0].From > at {
		return at
	}
	window := windows[0]
	i, offset := outages.nearest(side, window.From+window.Length()/2)
	if i < 0 || offset.Abs() > window.Length()/2+resolution {
		return at
	}
	return min(window.To, max(window.From, side.in(outages[i])))
}

func (e *evidence) names(components []int) []string {
	names := make([]string, len(components))
	for i, c := range components {
		names[i] = e.model.Components[c].Name
	}
	return names
}

// alterations counts the planned failures of some components, and those of them
// that max_down left out, that did not take effect, or that were over before they
// could be sent.
type alterations struct{ planned, limited, failed, skipped int }

func (e *evidence) alterations(components []int) (count alterations) {
	for _, c := range components {
		for _, event := range e.logs[c].events {
			if event.Action != history.Fail {
				continue
			}
			switch event.Outcome {
			case history.Limited:
				count.limited++
			case history.Failed:
				count.failed++
			case history.Skipped:
				count.skipped++
			case history.Done, history.Deferred:
			default:
				continue // it was not planned
			}
			count.planned++
		}
	}
	return count
}

// A change is a component's failure or repair.
type change struct {
	at        time.Duration
	component int32
	failure   bool
}

// changesOf lists the edges of some components' faults in order of time. Of
// those at one instant, repairs come first.
func changesOf(faults []spans, components []int) []change {
	count := 0
	for _, c := range components {
		count += 2 * len(faults[c])
	}
	changes := make([]change, count)
	mergeChanges(changes, make([]change, count), faults, components)
	return changes
}

// mergeChanges is a merge sort whose runs are the components, each already in
// order. It returns how many changes it put in sorted.
func mergeChanges(sorted, spare []change, faults []spans, components []int) int {
	switch len(components) {
	case 0:
		return 0
	case 1:
		c := components[0]
		for i, span := range faults[c] {
			sorted[2*i], sorted[2*i+1] = change{span.From, int32(c), true}, change{span.To, int32(c), false}
		}
		return 2 * len(faults[c])
	}
	half := mergeChanges(spare, sorted, faults, components[:len(components)/2])
	whole := half + mergeChanges(spare[half:], sorted[half:], faults, components[len(components)/2:])
	left, right := spare[:half], spare[half:whole]
	for i := range whole {
		if len(left) == 0 || len(right) > 0 && right[0].before(left[0]) {
			sorted[i], right = right[0], right[1:]
		} else {
			sorted[i], left = left[0], left[1:]
		}
	}
	return whole
}

func (c change) before(other change) bool {
	return c.at < other.at || c.at == other.at && !c.failure && other.failure
}

// wholeGroup names the counted component whose copies these all are, or is "".
func (e *evidence) wholeGroup(components []int) string {
	if len(components) < 2 || !slices.Equal(components, e.groups[e.groupOf[components[0]]]) {
		return ""
	}
	return e.model.Components[components[0]].group()
}
