package survey

import (
	"slices"
	"time"

	"github.com/nines/nines/history"
)

// settleSamples is how many probes must agree before a service's state counts
// as settled, so that one flaky sample decides nothing.
const settleSamples = 5

// straySamples is for how many samples after an event one or two that fail by
// themselves may be its doing.
const straySamples = 20

// outcome is what one service did in a trial. Its times are in seconds.
type outcome struct {
	// known is false when the trial says nothing of the service.
	known bool
	// down says that it was down when the hold ended, and onset how long after the
	// fault it first went down.
	down  bool
	onset float64
	// held is what the service was seen to do while the set was down, and repaired
	// what it did after the repair.
	held, repaired downtime
	// lasting is the share of the time that a service which went on failing
	// intermittently was down, or 0.
	lasting float64
	// unended is for how long it was still down after the last repair, when the
	// survey gave up waiting, or 0.
	unended float64
	// first is the component after whose repair repaired was measured, or -1 if
	// several were repaired together.
	first int
}

// downtime is a service's downtime in a part of a trial.
type downtime struct {
	known bool
	// length leaves out the failed samples that came by themselves. Of those, stray
	// came soon after the event, and background later, in the time idle.
	length, stray    float64
	background, idle float64
	// unknown is the time with no evidence.
	unknown float64
	// open says that the service was still down at the end.
	open bool
}

func (s *system) readOutcome(t *trial, service Service, timeline history.Timeline) outcome {
	o := outcome{first: -1}
	if t.spoilt || timeline.At(t.start-service.Interval) == history.Down && timeline.At(t.start-3*service.Interval) == history.Down {
		return o
	}
	// A probe that hangs until the repair answers it says nothing of the hold.
	held := t.released - t.applied
	end := t.released - min(service.Timeout, held/3)
	if t.released == t.end {
		end = min(end, lastKnown(timeline, history.Span{From: t.start, To: t.end}))
	}
	last := history.Span{From: max(t.applied, end-min(settleSamples*service.Interval, held/3)), To: end}
	totals := timeline.Totals(last)
	if last.Length() <= 0 || totals.Unknown > last.Length()/2 {
		return o
	}
	o.known, o.down = true, totals.Down > totals.Up
	hold := history.Span{From: t.start - service.Interval/2, To: t.released}
	o.held = measure(timeline, hold, t.applied, service.Interval)
	outages := timeline.Outages(hold)
	if i := slices.IndexFunc(outages, func(s history.Span) bool { return s.Length() > (settleSamples-1)*service.Interval }); i >= 0 {
		o.onset = max(0, outages[i].From-t.applied).Seconds()
	}
	if o.lasting = intermittent(timeline, history.Span{From: (t.applied + end) / 2, To: end}); o.lasting > 0 {
		o.down = false
	}
	// A hold that was cut short shows an outage for as long as it lasted, but not
	// that the service would have stayed up.
	if t.released == t.end && (!o.down || o.held.length < settleSamples*service.Interval.Seconds()) {
		return outcome{first: -1}
	}
	if !t.whole() {
		return o
	}
	after := measure(timeline, history.Span{From: t.repairs[len(t.repairs)-1].confirmed, To: t.end}, 0, service.Interval)
	if after.open && after.length > 0.9*s.Grace.Seconds() {
		o.unended = after.length
	} else {
		o.first, o.repaired = readRepair(t, o.down, service, timeline)
	}
	return o
}

// readRepair measures what followed the first repair of a trial, if no other
// came with it.
func readRepair(t *trial, down bool, service Service, timeline history.Timeline) (component int, _ downtime) {
	first := t.repairs[0]
	window := history.Span{From: first.sent, To: t.end}
	for _, other := range t.repairs[1:] {
		window.To = min(window.To, other.sent)
	}
	if down {
		window.From = first.confirmed
	}
	if window.To = lastKnown(timeline, window); window.To < first.confirmed+2*service.Interval {
		return -1, downtime{}
	}
	return first.component, measure(timeline, window, first.confirmed, service.Interval)
}

// measure adds up the downtime in a window that holds an event.
func measure(timeline history.Timeline, window history.Span, event, interval time.Duration) downtime {
	window.To = lastKnown(timeline, window)
	last := timeline.Totals(history.Span{From: max(window.From, window.To-settleSamples*interval), To: window.To})
	d := downtime{known: true, unknown: timeline.Totals(window).Unknown.Seconds(), open: last.Down > last.Up}
	soon := event + straySamples*interval
	for _, outage := range timeline.Outages(window) {
		switch length := outage.Length(); {
		case length > interval*5/2 || outage.From <= event+2*interval:
			d.length, event = d.length+length.Seconds(), max(event, outage.To)
		case outage.From < soon:
			d.stray += length.Seconds()
		default:
			d.background += length.Seconds()
		}
	}
	d.idle = max(0, window.To-soon).Seconds()
	return d
}

// lastKnown is the end of the evidence in a window. Probes that are still under
// way leave its last moments unknown.
func lastKnown(timeline history.Timeline, window history.Span) time.Duration {
	end := window.From
	for span, state := range timeline.Spans(window) {
		if state != history.Unknown {
			end = span.To
		}
	}
	return end
}

// intermittent returns the share of a window that a service was down, if it went
// up and down all through it, and otherwise 0. A gap with flaky samples does not.
func intermittent(timeline history.Timeline, window history.Span) (share float64) {
	middle := (window.From + window.To) / 2
	for _, half := range []history.Span{{From: window.From, To: middle}, {From: middle, To: window.To}} {
		totals := timeline.Totals(half)
		down := totals.Down.Seconds() / (totals.Up + totals.Down).Seconds()
		if totals.Outages < 2 || down < 0.08 || down > 0.92 {
			return 0
		}
		share += down / 2
	}
	return share
}
