package validate

import (
	"cmp"
	"maps"
	"slices"
	"sort"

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
}

// A gap is an outage that began at an event.
type gap struct {
	history.Span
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
	if len(rest) == 0 {
		return nil
	}
	var found []*delay
	for _, byGroup := range p.tallyDelays(rest) {
		found = append(found, p.significantDelays(byGroup, rest)...)
	}
	// A fail-over gap runs on past the odd short outage, which is no slow recovery.
	found = slices.DeleteFunc(found, func(d *delay) bool {
		return d.trigger == recovery && 3*len(d.gaps) < d.events && d.spans().seconds() < material*p.observed.seconds()
	})
	for _, d := range found {
		kind, seconds := FailoverGap, d.spans().seconds()
		if d.trigger == recovery {
			kind = SlowRecovery
		}
		f := p.addFinding(kind, d.components, seconds, note.Note{Kind: conditions[d.trigger]})
		f.GapS, f.Occurrences, f.Opportunities = mean(d.lengths(p.slack.Seconds(), 0)), len(d.gaps), d.events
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
	for _, piece := range rest {
		s := gap{piece, p.amended.down.hasEdge(startOf, piece.To, 0) || p.watched.hasEdge(endOf, piece.To, 0)}
		var d *delay
		if i, offset := p.amended.down.nearest(endOf, piece.From); i >= 0 && offset == 0 && p.amended.causes[i].repaired >= 0 {
			d = tally(recovery, p.amended.causes[i].repaired)
		} else if c, ok := p.changeAt(events, piece); ok && c.failure {
			d = tally(failover, c.component)
			s.censored = s.censored || p.faults[c.component].hasEdge(endOf, piece.To, p.slack)
		} else if ok {
			d = tally(failback, c.component)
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
			tally(recovery, c).events++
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
		if observed.contains(before) && observed.contains(c.at) {
			continue // it was down already, so nothing could be seen
		}
		if c.failure {
			tally(failover, c.component).events++
		} else {
			tally(failback, c.component).events++
		}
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
		if len(kept) < maxFindings-1 && coincidence(d)*float64(len(delays)) < significance {
			kept = append(kept, d)
		} else if len(d.gaps) > 0 {
			others.trigger, others.components = d.trigger, append(others.components, d.components...)
			others.events, others.gaps = others.events+d.events, append(others.gaps, d.gaps...)
		}
	}
	// A rare defect has few outages to show, but they are most of what is unexplained.
	rare := 2*len(others.gaps) > len(rest) && others.spans().seconds() > 2*p.slack.Seconds()
	if chance := coincidence(others); chance < significance || rare && chance < 0.1 {
		slices.Sort(others.components)
		kept = append(kept, others)
	}
	return kept
}

// lengths returns how long each gap would have lasted if nothing had cut it
// short: the mean of the longer ones, which gives the Kaplan-Meier mean. One
// that outlasted by far every gap that ended by itself is a hang, and lasts
// for at least repair seconds.
func (d *delay) lengths(slack, repair float64) []float64 {
	gaps := slices.Clone(d.gaps)
	slices.SortStableFunc(gaps, func(a, b gap) int { return cmp.Compare(b.Length(), a.Length()) })
	var maxWhole float64
	if i := slices.IndexFunc(gaps, func(s gap) bool { return !s.censored }); i >= 0 {
		maxWhole = gaps[i].Length().Seconds()
	}
	lengths, sum := make([]float64, len(gaps)), 0.0
	for i, s := range gaps {
		lengths[i] = s.Length().Seconds()
		switch {
		case s.censored && lengths[i] > 2*(maxWhole+slack):
			lengths[i] = max(lengths[i], repair)
		case s.censored && i > 0:
			lengths[i] = sum / float64(i)
		}
		sum += lengths[i]
	}
	return lengths
}
