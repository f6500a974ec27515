package store

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/nines/nines/history"
)

// mark is the liveness mark: nines was alive, and had recorded all it
// knew, at run time Length.
type mark struct {
	Length time.Duration `json:"length_ns"`
	// Evidence says, for each service whose probes were well behind the mark,
	// how far they had got. Its state is unknown from there on.
	Evidence map[string]time.Duration `json:"evidence_ns,omitempty"`
	Commits  uint64                   `json:"commits"`
	Pending  int                      `json:"pending"`
}

type seriesKey struct{ name, quantity string }

type timelineKey struct {
	tag  byte
	name string
}

// ledger is a run in memory, as recorded: gaps and the end are not yet applied.
type ledger struct {
	meta      Meta
	length    time.Duration
	timelines map[timelineKey]*history.Timeline
	series    map[seriesKey]*history.Series
	events    []history.Event
	gaps      []history.Span
	journal   map[string]history.Entry
	// commits is the log's last key, and unwritten the records to follow it.
	commits   uint64
	unwritten []byte
}

func newLedger() *ledger {
	return &ledger{
		timelines: map[timelineKey]*history.Timeline{},
		series:    map[seriesKey]*history.Series{},
		journal:   map[string]history.Entry{},
	}
}

func (l *ledger) timeline(tag byte, name string) *history.Timeline {
	key := timelineKey{tag, name}
	if l.timelines[key] == nil {
		l.timelines[key] = &history.Timeline{Name: name}
	}
	return l.timelines[key]
}

func (l *ledger) quantity(key seriesKey) *history.Series {
	if l.series[key] == nil {
		l.series[key] = &history.Series{Name: key.name, Quantity: key.quantity}
	}
	return l.series[key]
}

func (l *ledger) change(tag byte, name string, at time.Duration, state history.State) {
	_, listed := l.timelines[timelineKey{tag, name}]
	if l.timeline(tag, name).Set(at, state) || !listed {
		l.unwritten = appendChange(l.unwritten, tag, name, history.Change{At: at, State: state})
	}
}

func (l *ledger) point(key seriesKey, point history.Point) {
	_, listed := l.series[key]
	if l.quantity(key).Set(point) || !listed {
		l.unwritten = appendPoint(l.unwritten, key, point)
	}
}

func (l *ledger) gap(gap history.Span) {
	l.gaps = append(l.gaps, gap)
	l.unwritten = appendGap(l.unwritten, gap)
}

// forget makes a service, and its capacity, unknown from a time on.
func (l *ledger) forget(service string, at time.Duration) {
	l.change(tagService, service, at, history.Unknown)
	if key := (seriesKey{service, history.Capacity}); l.series[key] != nil {
		l.point(key, history.Point{At: at})
	}
}

// forgetAll makes everything unknown until it is recorded again.
func (l *ledger) forgetAll(at time.Duration) {
	for key := range l.timelines {
		l.change(key.tag, key.name, at, history.Unknown)
	}
	for key := range l.series {
		l.point(key, history.Point{At: at})
	}
}

func (l *ledger) pending() []history.Entry {
	return slices.SortedFunc(maps.Values(l.journal), func(a, b history.Entry) int {
		return cmp.Or(cmp.Compare(a.At, b.At), cmp.Compare(a.Component, b.Component))
	})
}

// clone copies what snapshot reads, so that the slower work needs no lock.
func (l *ledger) clone() *ledger {
	c := newLedger()
	c.meta, c.length, c.journal = l.meta, l.length, maps.Clone(l.journal)
	c.events, c.gaps = slices.Clip(l.events), slices.Clip(l.gaps) // these only grow
	for key, t := range l.timelines {
		c.timelines[key] = &history.Timeline{Name: t.Name, Changes: slices.Clone(t.Changes)}
	}
	for key, s := range l.series {
		c.series[key] = &history.Series{Name: s.Name, Quantity: s.Quantity, Points: slices.Clone(s.Points)}
	}
	return c
}

// snapshot applies the gaps and the end. Timelines and series come by name.
func (l *ledger) snapshot() *Snapshot {
	h := history.History{Start: l.meta.Start, Length: l.length, Events: slices.Clone(l.events)}
	for _, gap := range l.gaps {
		h.Gaps = append(h.Gaps, history.Span{From: max(gap.From, 0), To: min(gap.To, h.Length)})
	}
	h.Gaps = history.MergeSpans(h.Gaps)
	for key, t := range l.timelines {
		list := &h.Services
		if key.tag == tagComponent {
			list = &h.Components
		}
		*list = append(*list, t.Overlay(h.Gaps, history.Unknown).Clip(h.Window()))
	}
	for _, s := range l.series {
		h.Series = append(h.Series, s.Without(h.Gaps, h.Length))
	}
	byName := func(a, b history.Timeline) int { return cmp.Compare(a.Name, b.Name) }
	slices.SortFunc(h.Components, byName)
	slices.SortFunc(h.Services, byName)
	slices.SortFunc(h.Series, func(a, b history.Series) int {
		return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(a.Quantity, b.Quantity))
	})
	meta := l.meta
	meta.Notes = slices.Clone(meta.Notes)
	return &Snapshot{Meta: meta, History: h, Pending: l.pending()}
}
