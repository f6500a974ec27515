package history

import (
	"cmp"
	"fmt"
	"iter"
	"math"
	"slices"
	"sort"
	"time"
)

// State is what was known of a component or service. Time with no evidence is
// Unknown, and counts as neither up nor down.
type State uint8

// The values are those of the stored format.
const (
	Unknown State = iota
	Up
	Down
)

var stateNames = [...]string{Unknown: "unknown", Up: "up", Down: "down"}

func (s State) String() string {
	if int(s) >= len(stateNames) {
		return fmt.Sprintf("State(%d)", uint8(s))
	}
	return stateNames[s]
}

// MarshalText writes the state's name.
func (s State) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// UnmarshalText reads what MarshalText wrote.
func (s *State) UnmarshalText(text []byte) error {
	i := slices.Index(stateNames[:], string(text))
	if i < 0 {
		return fmt.Errorf("%q is not up, down or unknown", text)
	}
	*s = State(i)
	return nil
}

// Span is the run time from From up to, but without, To.
type Span struct{ From, To time.Duration }

// Length is the time that the span covers.
func (s Span) Length() time.Duration { return s.To - s.From }

// MergeSpans returns the union of spans, in order. Spans that overlap or touch
// become one, and empty ones are left out.
func MergeSpans(spans []Span) []Span {
	sorted := slices.Clone(spans)
	slices.SortFunc(sorted, func(a, b Span) int { return cmp.Compare(a.From, b.From) })
	merged := sorted[:0]
	for _, span := range sorted {
		switch last := len(merged) - 1; {
		case span.To <= span.From:
		case last >= 0 && span.From <= merged[last].To:
			merged[last].To = max(merged[last].To, span.To)
		default:
			merged = append(merged, span)
		}
	}
	return merged
}

// Change says that State holds from At until the next change.
type Change struct {
	At    time.Duration
	State State
}

// Timeline is the state of one component or service over time. It is Unknown
// before its first change. Times rise strictly, and each change differs from
// the state before it: Set keeps it so.
type Timeline struct {
	Name    string
	Changes []Change
}

// Set appends a change, unless the state is the current one. A change that is
// not after the last one takes its place and its time. Set reports whether the
// timeline changed.
func (t *Timeline) Set(at time.Duration, state State) bool {
	if state == t.Last() {
		return false
	}
	if last := len(t.Changes) - 1; last >= 0 && at <= t.Changes[last].At {
		at, t.Changes = t.Changes[last].At, t.Changes[:last]
	}
	if state != t.Last() {
		t.Changes = append(t.Changes, Change{at, state})
	}
	return true
}

// Last returns the state after the last change.
func (t Timeline) Last() State {
	if len(t.Changes) == 0 {
		return Unknown
	}
	return t.Changes[len(t.Changes)-1].State
}

// At returns the state at a time.
func (t Timeline) At(at time.Duration) State {
	if n := t.changesUntil(at); n > 0 {
		return t.Changes[n-1].State
	}
	return Unknown
}

func (t Timeline) changesUntil(at time.Duration) int {
	return sort.Search(len(t.Changes), func(i int) bool { return t.Changes[i].At > at })
}

// Spans yields the stretches of one state that together make up a window.
func (t Timeline) Spans(window Span) iter.Seq2[Span, State] {
	return func(yield func(Span, State) bool) {
		from, state := window.From, t.At(window.From)
		for _, change := range t.Changes[t.changesUntil(from):] {
			if change.At >= window.To {
				break
			}
			if !yield(Span{from, change.At}, state) {
				return
			}
			from, state = change.At, change.State
		}
		if from < window.To {
			yield(Span{from, window.To}, state)
		}
	}
}

// Totals is the time spent in each state.
type Totals struct {
	Up, Down, Unknown time.Duration
	// Outages counts the stretches of downtime. Two with nothing but unknown
	// time between them count once, since no recovery was seen.
	Outages int
}

// Totals adds up a window of the timeline.
func (t Timeline) Totals(window Span) Totals {
	var totals Totals
	known := Unknown
	for span, state := range t.Spans(window) {
		switch state {
		case Up:
			totals.Up += span.Length()
		case Down:
			totals.Down += span.Length()
			if known != Down {
				totals.Outages++
			}
		default:
			totals.Unknown += span.Length()
			continue
		}
		known = state
	}
	return totals
}

// Outages returns the stretches of a window in which the state was Down.
// Unknown time splits an outage here, though Totals counts it once.
func (t Timeline) Outages(window Span) []Span {
	var outages []Span
	for span, state := range t.Spans(window) {
		if state == Down {
			outages = append(outages, span)
		}
	}
	return outages
}

// Clip returns the part of the timeline inside a window, with times counted
// from the window's start.
func (t Timeline) Clip(window Span) Timeline {
	clipped := Timeline{Name: t.Name}
	for span, state := range t.Spans(window) {
		clipped.Set(span.From-window.From, state)
	}
	return clipped
}

// Overlay returns a copy of the timeline with the given state during spans,
// which may overlap and come in any order.
func (t Timeline) Overlay(spans []Span, state State) Timeline {
	var cover Timeline
	for _, span := range MergeSpans(spans) {
		cover.Set(span.From, Up)
		cover.Set(span.To, Unknown)
	}
	return Combine(t.Name, []Timeline{t, cover}, func(states []State) State {
		if states[1] == Up {
			return state
		}
		return states[0]
	})
}

// Combine returns the timeline of a function of other timelines' states. The
// function is called at each time that one of them changes.
func Combine(name string, timelines []Timeline, combine func([]State) State) Timeline {
	combined := Timeline{Name: name}
	states := make([]State, len(timelines))
	next := make([]int, len(timelines))
	for {
		at, found := time.Duration(math.MaxInt64), false
		for i, t := range timelines {
			if next[i] < len(t.Changes) {
				at, found = min(at, t.Changes[next[i]].At), true
			}
		}
		if !found {
			return combined
		}
		for i, t := range timelines {
			if next[i] < len(t.Changes) && t.Changes[next[i]].At == at {
				states[i] = t.Changes[next[i]].State
				next[i]++
			}
		}
		combined.Set(at, combine(states))
	}
}
