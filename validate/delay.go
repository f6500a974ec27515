package validate

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"sort"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/figure"
)

// A moment is a kind of event at which a service may stumble.
type moment uint8

const (
	failover moment = iota // a failure that the structure rides out
	failback               // a repair while the structure is up
	recovery               // the repair that ends an expected outage
	moments
)

// A delay is the unexpected downtime that follows one kind of event.
type delay struct {
	moment     moment
	components []int
	// chances counts the events, and stumbles are the outages that followed.
	chances  int
	stumbles []stumble
}

// A stumble is an outage that began at an event.
type stumble struct {
	history.Span
	// cutShort says that a repair or an expected outage came before it was over.
	cutShort bool
}

func (d *delay) spans() spans {
	outages := make([]history.Span, len(d.stumbles))
	for i, s := range d.stumbles {
		outages[i] = s.Span
	}
	return history.MergeSpans(outages)
}

// findDelays attributes the outages that begin at a failure or a repair more
// often than by chance, and returns the others.
func (p *pairing) findDelays(rest spans) spans {
	if len(rest) == 0 {
		return nil
	}
	var found []*delay
	for _, byGroup := range p.tallyDelays(rest) {
		found = append(found, p.significantDelays(byGroup, rest)...)
	}
	// A fail-over gap runs on past the odd short outage, which is no slow recovery.
	found = slices.DeleteFunc(found, func(d *delay) bool {
		return d.moment == recovery && 3*len(d.stumbles) < d.chances && d.spans().seconds() < material*p.observed.seconds()
	})
	for _, d := range found {
		kind, seconds := FailoverGap, d.spans().seconds()
		if d.moment == recovery {
			kind = SlowRecovery
		}
		gap := mean(d.lengths(p.slack.Seconds(), 0))
		p.addFinding(kind, d.components, seconds, p.describeDelay(d, gap)).GapS = gap
		rest = rest.without(d.spans())
	}
	p.delays = found
	return rest
}

// tallyDelays counts, for each kind of event and each group of components, the
// events and the outages that began at them.
func (p *pairing) tallyDelays(rest spans) (tallies [moments]map[int]*delay) {
	everyone := slices.Concat(p.groups...)
	tally := func(kind moment, component int32) *delay {
		if tallies[kind] == nil {
			tallies[kind] = map[int]*delay{}
		}
		group := p.groupOf[component]
		if tallies[kind][group] == nil {
			tallies[kind][group] = &delay{moment: kind, components: p.groups[group]}
		}
		return tallies[kind][group]
	}
	events := p.quietChanges(changesOf(p.faults, everyone), tally)
	for _, piece := range rest {
		s := stumble{piece, p.amended.down.hasEdge(startOf, piece.To, 0) || p.watched.hasEdge(endOf, piece.To, 0)}
		var d *delay
		if i, offset := p.amended.down.nearest(endOf, piece.From); i >= 0 && offset == 0 && p.amended.causes[i].repaired >= 0 {
			d = tally(recovery, p.amended.causes[i].repaired)
		} else if c, ok := p.changeAt(events, piece); ok && c.failure {
			d = tally(failover, c.component)
			s.cutShort = s.cutShort || p.faults[c.component].hasEdge(endOf, piece.To, p.slack)
		} else if ok {
			d = tally(failback, c.component)
		} else {
			continue
		}
		d.stumbles = append(d.stumbles, s)
	}
	return tallies
}

// quietChanges counts each event as a chance to stumble, and keeps the changes
// that leave the structure up.
func (p *pairing) quietChanges(changes []change, tally func(moment, int32) *delay) []change {
	for i, outage := range p.amended.down {
		if c := p.amended.causes[i].repaired; c >= 0 && p.watched.contains(outage.To) {
			tally(recovery, c).chances++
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
			tally(failover, c.component).chances++
		} else {
			tally(failback, c.component).chances++
		}
	}
	return quiet
}

// changeAt returns the change within slack of an outage's start: the nearest
// failure, or else the nearest repair.
func (p *pairing) changeAt(changes []change, outage history.Span) (best change, found bool) {
	const mostNear = 16
	near := changes[sort.Search(len(changes), func(i int) bool { return changes[i].at >= outage.From-p.slack }):]
	for _, c := range near[:min(len(near), mostNear)] {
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
func (p *pairing) significantDelays(byGroup map[int]*delay, rest spans) (kept []*delay) {
	delays := make([]*delay, 0, len(byGroup))
	for _, group := range slices.Sorted(maps.Keys(byGroup)) {
		delays = append(delays, byGroup[group])
	}
	slices.SortStableFunc(delays, func(a, b *delay) int { return cmp.Compare(len(b.stumbles), len(a.stumbles)) })
	free, unexplained := p.watched.seconds()-p.amended.down.overlap(p.watched), rest.seconds()
	coincidence := func(d *delay) float64 {
		// An outage from elsewhere may begin near an event, or run past a recovery.
		each := share(float64(len(rest))*2*p.slack.Seconds(), free)
		if d.moment == recovery {
			each = share(unexplained, free)
		}
		return poissonTail(len(d.stumbles), each*float64(max(d.chances, len(d.stumbles))))
	}
	others := &delay{}
	for _, d := range delays {
		if len(kept) < mostFindings-1 && coincidence(d)*float64(len(delays)) < significance {
			kept = append(kept, d)
		} else if len(d.stumbles) > 0 {
			others.moment, others.components = d.moment, append(others.components, d.components...)
			others.chances, others.stumbles = others.chances+d.chances, append(others.stumbles, d.stumbles...)
		}
	}
	// A rare defect has few outages to show, but they are most of what is unexplained.
	rare := 2*len(others.stumbles) > len(rest) && others.spans().seconds() > 2*p.slack.Seconds()
	if chance := coincidence(others); chance < significance || rare && chance < 0.1 {
		slices.Sort(others.components)
		kept = append(kept, others)
	}
	return kept
}

// lengths returns how long each stumble would have lasted if nothing had cut it
// short: the mean of the longer ones, which gives the Kaplan-Meier mean. One
// that outlasted by far every stumble that ended by itself is a hang, and lasts
// for at least repair seconds.
func (d *delay) lengths(slack, repair float64) []float64 {
	stumbles := slices.Clone(d.stumbles)
	slices.SortStableFunc(stumbles, func(a, b stumble) int { return cmp.Compare(b.Length(), a.Length()) })
	var longestWhole float64
	if i := slices.IndexFunc(stumbles, func(s stumble) bool { return !s.cutShort }); i >= 0 {
		longestWhole = stumbles[i].Length().Seconds()
	}
	lengths, sum := make([]float64, len(stumbles)), 0.0
	for i, s := range stumbles {
		lengths[i] = s.Length().Seconds()
		switch {
		case s.cutShort && lengths[i] > 2*(longestWhole+slack):
			lengths[i] = max(lengths[i], repair)
		case s.cutShort && i > 0:
			lengths[i] = sum / float64(i)
		}
		sum += lengths[i]
	}
	return lengths
}

func (p *pairing) describeDelay(d *delay, gap float64) string {
	event, lesson := "failure", "a fail-over that `up:` omits"
	switch d.moment {
	case failback:
		event, lesson = "repair", "a fail-back that `up:` omits"
	case recovery:
		event, lesson = "repair", "a recovery that is slower than `up:` expects"
	}
	how, hits := "each "+event, len(d.stumbles)
	if 10*hits < 9*d.chances {
		how = fmt.Sprintf("%d of %s", hits, figure.Count(d.chances, event))
	}
	who := listNames(p.names(d.components), "or")
	if group := p.groups[p.groupOf[d.components[0]]]; len(group) == len(d.components) {
		who = p.describeAny(group)
	}
	return fmt.Sprintf("down for %s after %s of %s: %s", figure.Seconds(gap), how, who, lesson)
}
