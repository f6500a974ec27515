package validate

import (
	"context"
	"slices"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/note"
	"github.com/nines/nines/internal/stats"
)

const (
	// significance is the chance of a coincidence below which a pattern is a finding.
	significance = 0.002
	// material is the least share of the downtime worth a finding that rests on
	// no pattern.
	material = 0.02
	// maxFindings bounds the findings of one kind.
	maxFindings = 8
)

// diagnosis is why a service departs from its structure.
type diagnosis struct {
	*comparison
	// alpha is 1 − the confidence of its intervals.
	alpha float64
	// control is the structure that the interval pairs with: the model's, amended
	// by what the diagnosis is sure of. amended is its replay.
	control *Structure
	amended replay
	// amendment makes the control, and dependencies are its cuts as they were found.
	amendment    amendment
	dependencies []dependency
	// vouched says that a model stands behind those cuts, though no `up` lists them.
	vouched bool
	// delays are the fail-over gaps and slow recoveries found, and weakDelays those
	// that may be a coincidence.
	delays, weakDelays []*delay
	// tried counts, for each group, the events at which a gap could have been seen.
	tried    [][triggers]int
	findings []Finding
	// These follow no rule that the control can take up: the groups whose faults
	// bring the service down only at times, and the cuts that it rides out.
	partial, survivedCuts [][]int
	// unrelated are the outages that no fault explains, and unended says that the
	// last one never ended.
	unrelated spans
	unended   bool
	// residual is the unexplained downtime that the control does not expect either.
	residual spans
}

// diagnose attributes the differences between the service and its structure.
// It first amends the structure where the service plainly follows another one,
// and then asks at which events the remaining downtime begins.
func diagnose(ctx context.Context, c *comparison, options Options) (*diagnosis, error) {
	p := &diagnosis{comparison: c, control: c.claim.Structure, amended: c.stated, tried: make([][triggers]int, len(c.groups))}
	tolerated := p.tolerated(p.claim.Structure, p.stated)
	rest := p.unexplained
	found := &p.amendment
	amend := func() (err error) {
		if p.control, err = p.claim.Structure.amended(ctx, *found); err != nil {
			return err
		}
		p.amended = p.replay(p.control, p.faults, nil)
		tolerated = p.tolerated(p.control, p.amended)
		rest = p.observed.without(p.amended.down).outside(tolerated)
		return nil
	}
	if found.redundant = p.findRedundancy(); len(found.redundant) > 0 {
		found.survived = p.maxSurvived(found.redundant)
		if err := amend(); err != nil {
			return nil, err
		}
	}
	if found.cuts = p.findDependencies(rest, tolerated); len(found.cuts) > 0 {
		if err := amend(); err != nil {
			return nil, err
		}
	}
	p.residual = rest
	rest = p.findPartialDependencies(p.findDelays(p.findStuck(p.findUnended(rest))))
	attributed := p.weakGaps()
	// Slack is only an estimate, and a near miss of an expected outage is not unrelated.
	rest = p.withKnownStart(rest.outside(tolerated.widen(2 * p.slack))).without(tolerated)
	if seconds := rest.seconds(); seconds > 0 && seconds >= material*p.observed.seconds() {
		p.addFinding(UnrelatedOutages, nil, seconds, note.Note{Kind: note.NoCause}).Occurrences = len(rest)
	} else {
		rest = p.withoutLostSamples(rest)
	}
	p.unrelated = p.unrelated.union(rest.without(attributed))
	if p.alpha = 1 - options.Confidence; options.Sequential {
		p.alpha = stats.SequentialAlpha(p.alpha, p.faultCount())
	}
	for _, d := range p.allDelays() {
		d.cost = p.costOf(d, p.alpha)
	}
	return p, nil
}

// withoutLostSamples drops the outages that are one failed sample, or the few that
// were in flight when a fault was sent: a sample counts from when it began.
func (p *diagnosis) withoutLostSamples(outages spans) spans {
	var sending spans
	for _, log := range p.logs {
		sending = sending.union(log.failing)
	}
	sending = sending.widen(2 * p.slack)
	return slices.DeleteFunc(outages, func(s history.Span) bool {
		return s.Length() <= 2*p.slack || s.Length() <= 5*p.slack && sending.secondsIn(s) > 0
	})
}

// withKnownStart drops the outages that may have begun at a fault or a repair that
// nobody saw.
func (p *diagnosis) withKnownStart(outages spans) spans {
	blind := spans{p.history.Window()}.without(p.watched)
	for _, log := range p.logs {
		blind = blind.union(log.unknown)
	}
	blind = blind.widen(p.slack)
	return slices.DeleteFunc(outages, func(s history.Span) bool { return blind.contains(s.From) })
}

// findUnended reports an outage that was still going on at the end, long after
// its cause was repaired, and returns the rest. Nothing says how long it would
// have lasted, so it is no gap to be priced.
func (p *diagnosis) findUnended(rest spans) spans {
	if len(rest) == 0 || p.observed[len(p.observed)-1].To < p.watched[len(p.watched)-1].To {
		return rest
	}
	last := p.observed[len(p.observed)-1]
	pieces := rest.after(last.From)
	if len(pieces) == 0 {
		return rest
	}
	// As long as what failed at its start stays down, it may be a fail-over.
	overdue := pieces
	var failed []int
	for c, faults := range p.faults {
		if i, offset := faults.nearest(startOf, last.From); i >= 0 && offset.Abs() <= p.slack {
			failed, overdue = append(failed, c), overdue.without(faults[i:i+1])
		}
	}
	longest := 2 * p.slack.Seconds()
	for _, outage := range p.observed[:len(p.observed)-1] {
		longest = max(longest, rest.secondsIn(outage))
	}
	if overdue.seconds() <= 2*(longest+p.slack.Seconds()) {
		return rest
	}
	p.addFinding(UnrelatedOutages, failed, pieces.seconds(), note.Note{Kind: note.NeverEnded, Value: last.Length().Seconds()}).Occurrences = 1
	p.unended = true
	return rest[:len(rest)-len(pieces)]
}

// findStuck reports the outages that outlast many expected ones, and returns the
// rest. The expected ones cut such an outage into pieces, each of which would
// pass for a delay after whatever change came last.
func (p *diagnosis) findStuck(rest spans) spans {
	const minPieces = 10
	var stuck spans
	for _, outage := range p.observed {
		if pieces := rest.after(outage.From); len(pieces) >= minPieces && pieces[minPieces-1].From < outage.To {
			stuck = append(stuck, outage)
		}
	}
	if len(stuck) == 0 {
		return rest
	}
	p.addFinding(UnrelatedOutages, nil, rest.overlap(stuck), note.Note{Kind: note.OutlastsRepairs, Value: stuck.seconds()}).Occurrences = len(stuck)
	p.unrelated = rest.intersect(stuck)
	return rest.without(stuck)
}

// addFinding records a cause of observed downtime.
func (p *diagnosis) addFinding(kind FindingKind, components []int, seconds float64, detail note.Note) *Finding {
	p.findings = append(p.findings, Finding{
		Kind: kind, Components: p.names(components), Group: p.wholeGroup(components), DowntimeS: seconds,
		Share: share(seconds, p.observed.seconds()), Condition: detail.Kind, Detail: detail,
	})
	return &p.findings[len(p.findings)-1]
}

func (p *diagnosis) found(kind FindingKind) bool {
	return slices.ContainsFunc(p.findings, func(f Finding) bool { return f.Kind == kind })
}

// untried lists the groups of components that the service has yet to be seen to
// survive, though the control says that it does, they fail often enough to have
// shown it, and a dependency on one of them would take the ratio out of the band.
func (p *diagnosis) untried(tolerance float64) (names []string) {
	const dueFaults = 1.5
	least := tolerance * p.control.unavailability(p.model.chances(Component.actual))
	tracker := p.control.NewTracker()
	for _, group := range p.groups {
		component := p.model.Components[group[0]]
		chance, copies := component.actual().chance(), float64(len(group))
		tracker.Set(group[0], false)
		survivable := tracker.Holds()
		tracker.Set(group[0], true)
		if !survivable || chance.False*copies <= least || chance.Slope*copies*p.watched.seconds() < dueFaults {
			continue
		}
		exposed := p.anyDown(group).intersect(p.watched).without(p.amended.down)
		up := exposed.without(p.observed).seconds()
		// A log may leave out what a run would have injected.
		if (up <= 2*p.slack.Seconds() || up < exposed.seconds()/7) && (len(exposed) > 0 || component.Drawn.given()) {
			names = append(names, component.group())
		}
	}
	return names
}
