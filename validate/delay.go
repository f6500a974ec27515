package validate

import (
	"cmp"
	"maps"
	"slices"
	"sort"
	"time"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/note"
	"github.com/nines/nines/internal/stats"
)

// A trigger is a kind of event at which a service may have a gap.
type trigger uint8

const (
	failover trigger = iota // a failure that the structure rides out
	failback                // a repair while the structure is up
	recovery                // the repair that ends an expected outage
	triggers
)

var conditions = [triggers]note.Kind{failover: note.AfterFailure, failback: note.AfterRepair, recovery: note.AfterRestoring}

// A delay is the unexpected downtime that follows one kind of event.
type delay struct {
	trigger    trigger
	components []int
	// events counts them, and gaps are the outages that followed.
	events int
	gaps   []gap
	// times are those of all its events, even if the service was down already.
	times []time.Duration
	// cost is the mean downtime that an event brings, if nothing cuts it short.
	cost bounds
	// finding indexes the findings.
	finding int
}

// A gap is an outage that began at an event.
type gap struct {
	history.Span
	event time.Duration
	// censored says that a repair or an expected outage came before it was over.
	censored bool
}

func (d *delay) spans() spans {
	outages := make([]history.Span, len(d.gaps))
	for i, s := range d.gaps {
		outages[i] = s.Span
	}
	return history.MergeSpans(outages)
}

// findDelays attributes the outages that begin at a failure or a repair more
// often than by chance, and returns the others.
func (p *diagnosis) findDelays(rest spans) spans {
	var found []*delay
	for _, byGroup := range p.tallyDelays(rest) {
		found = append(found, p.significantDelays(byGroup, rest)...)
	}
	// A fail-over gap runs on past the odd short outage, which is no slow recovery.
	found = slices.DeleteFunc(found, func(d *delay) bool {
		weak := d.trigger == recovery && p.statedGap(recovery, d.components) == 0 && 3*len(d.gaps) < d.events && d.spans().seconds() < material*p.observed.seconds()
		if weak {
			p.weakDelays = append(p.weakDelays, d)
		}
		return weak
	})
	for _, d := range found {
		kind, seconds := FailoverGap, d.spans().seconds()
		if d.trigger == recovery {
			kind = SlowRecovery
		}
		detail := note.Note{Kind: conditions[d.trigger], Quorum: d.trigger == recovery && p.needsQuorum(d.components[0])}
		if d.unsettled(p.slack) {
			detail.Value = d.longest(true).Seconds()
		}
		d.finding = len(p.findings)
		f := p.addFinding(kind, d.components, seconds, detail)
		f.GapS, f.Occurrences, f.Opportunities = mean(d.costs(gap.seconds)), len(d.byEvent()), d.events
		rest = rest.without(d.spans())
	}
	p.delays = found
	return rest
}

// tallyDelays counts, for each kind of event and each group of components, the
// events and the outages that began at them.
func (p *diagnosis) tallyDelays(rest spans) (tallies [triggers]map[int]*delay) {
	everyone := slices.Concat(p.groups...)
	tally := func(kind trigger, component int32) *delay {
		if tallies[kind] == nil {
			tallies[kind] = map[int]*delay{}
		}
		group := p.groupOf[component]
		if tallies[kind][group] == nil {
			tallies[kind][group] = &delay{trigger: kind, components: p.groups[group]}
		}
		return tallies[kind][group]
	}
	events := p.quietChanges(changesOf(p.faults, everyone), tally)
	for kind, byGroup := range tallies {
		for group, d := range byGroup {
			p.tried[group][kind] = d.events
		}
	}
	for _, piece := range rest {
		s := gap{piece, piece.From, p.amended.down.hasEdge(startOf, piece.To, 0) || p.watched.hasEdge(endOf, piece.To, 0)}
		var d *delay
		if i, offset := p.amended.down.nearest(endOf, piece.From); i >= 0 && offset == 0 && p.amended.causes[i].repaired >= 0 {
			d = tally(recovery, p.amended.causes[i].repaired)
		} else if c, ok := p.changeAt(events, piece); ok && c.failure {
			d, s.event = tally(failover, c.component), c.at
			s.censored = s.censored || p.faults[c.component].hasEdge(endOf, piece.To, p.slack)
		} else if ok {
			d, s.event = tally(failback, c.component), c.at
		} else {
			continue
		}
		d.gaps = append(d.gaps, s)
	}
	return tallies
}

// quietChanges counts each event as an opportunity for a gap, and keeps the changes
// that leave the structure up.
func (p *diagnosis) quietChanges(changes []change, tally func(trigger, int32) *delay) []change {
	for i, outage := range p.amended.down {
		if c := p.amended.causes[i].repaired; c >= 0 && p.watched.contains(outage.To) {
			d := tally(recovery, c)
			d.events, d.times = d.events+1, append(d.times, outage.To)
		}
	}
	quiet, expected, watched, observed := changes[:0], p.amended.down, p.watched, p.observed
	for _, c := range changes {
		before := c.at - p.slack
		expected, watched, observed = expected.after(c.at-1), watched.after(c.at), observed.after(before)
		if !watched.contains(c.at) || len(expected) > 0 && expected[0].From <= c.at {
			continue
		}
		quiet = append(quiet, c)
		kind := failback
		if c.failure {
			kind = failover
		}
		d := tally(kind, c.component)
		d.times = append(d.times, c.at)
		if observed.contains(before) && observed.contains(c.at) {
			continue // it was down already, so nothing could be seen
		}
		d.events++
	}
	return quiet
}

// changeAt returns the change within slack of an outage's start: the nearest
// failure, or else the nearest repair.
func (p *diagnosis) changeAt(changes []change, outage history.Span) (best change, found bool) {
	const maxNear = 16
	near := changes[sort.Search(len(changes), func(i int) bool { return changes[i].at >= outage.From-p.slack }):]
	for _, c := range near[:min(len(near), maxNear)] {
		if c.at > outage.From+p.slack {
			break
		}
		nearer := (c.at - outage.From).Abs() < (best.at - outage.From).Abs()
		if !found || c.failure && !best.failure || c.failure == best.failure && nearer {
			best, found = c, true
		}
	}
	return best, found
}

// significantDelays keeps the groups that stand out by themselves, and then the
// others as one if they stand out together.
func (p *diagnosis) significantDelays(byGroup map[int]*delay, rest spans) (kept []*delay) {
	delays := make([]*delay, 0, len(byGroup))
	for _, group := range slices.Sorted(maps.Keys(byGroup)) {
		delays = append(delays, byGroup[group])
	}
	slices.SortStableFunc(delays, func(a, b *delay) int { return cmp.Compare(len(b.gaps), len(a.gaps)) })
	free, unexplained := p.watched.seconds()-p.amended.down.overlap(p.watched), rest.seconds()
	coincidence := func(d *delay) float64 {
		// An outage from elsewhere may begin near an event, or run past a recovery.
		each := share(float64(len(rest))*2*p.slack.Seconds(), free)
		if d.trigger == recovery {
			each = share(unexplained, free)
		}
		return stats.PoissonTail(len(d.gaps), each*float64(max(d.events, len(d.gaps))))
	}
	others := &delay{}
	for _, d := range delays {
		if p.statedGap(d.trigger, d.components) > 0 && len(d.gaps) > 0 || len(kept) < maxFindings-1 && coincidence(d)*float64(len(delays)) < significance {
			kept = append(kept, d)
		} else if len(d.gaps) > 0 {
			others.trigger, others.components = d.trigger, append(others.components, d.components...)
			others.events, others.gaps = others.events+d.events, append(others.gaps, d.gaps...)
			others.times = append(others.times, d.times...)
		}
	}
	// A rare defect has few outages to show, but they are most of what is unexplained.
	rare := 2*len(others.gaps) > len(rest) && others.spans().seconds() > 2*p.slack.Seconds()
	if chance := coincidence(others); chance < significance || rare && chance < 0.1 {
		slices.Sort(others.components)
		slices.Sort(others.times)
		kept = append(kept, others)
	} else if len(others.gaps) > 0 {
		p.weakDelays = append(p.weakDelays, others)
	}
	return kept
}

// byEvent joins the outages that began near one event, which flaky samples or
// unknown time may have split, into one gap of their total length.
func (d *delay) byEvent() (gaps []gap) {
	for _, g := range d.gaps {
		if last := len(gaps) - 1; last >= 0 && gaps[last].event == g.event {
			g.From, gaps = g.From-gaps[last].Length(), gaps[:last]
		}
		gaps = append(gaps, g)
	}
	return gaps
}

// costs returns what each gap costs, given that of a length seen. One that was cut
// short costs at least the mean of the longer ones, which gives the Kaplan-Meier mean.
func (d *delay) costs(of func(gap) float64) []float64 {
	gaps := d.byEvent()
	slices.SortStableFunc(gaps, func(a, b gap) int { return cmp.Compare(b.Length(), a.Length()) })
	costs, sum := make([]float64, len(gaps)), 0.0
	for i, g := range gaps {
		if costs[i] = of(g); g.censored && i > 0 {
			costs[i] = max(costs[i], sum/float64(i))
		}
		sum += costs[i]
	}
	return costs
}

func (g gap) seconds() float64 { return g.Length().Seconds() }

// longest is the length of the longest gap that was cut short, or that was not.
func (d *delay) longest(censored bool) (length time.Duration) {
	for _, g := range d.gaps {
		if g.censored == censored {
			length = max(length, g.Length())
		}
	}
	return length
}

// unsettled reports whether a gap that was cut short outlasted all that ended.
func (d *delay) unsettled(slack time.Duration) bool {
	return d.longest(true) > d.longest(false)+2*slack
}

// needsQuorum reports whether the control survives a component's failure, and yet
// needs more than that one up.
func (p *diagnosis) needsQuorum(component int) bool {
	others := slices.DeleteFunc(slices.Clone(p.control.members), func(c int) bool { return c == component || !p.control.survives(c) })
	return p.control.survives(component) && !p.control.survives(others...)
}

// weakGaps are the outages that began at an event, perhaps by chance.
func (p *diagnosis) weakGaps() (gaps spans) {
	for _, d := range p.weakDelays {
		gaps = gaps.union(d.spans())
	}
	return gaps
}
