package validate

import (
	"context"
	"slices"

	"github.com/nines/nines/internal/note"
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
	// control is the structure that the interval pairs with: the model's, amended
	// by what the diagnosis is sure of. amended is its replay.
	control *Structure
	amended replay
	// delays are the fail-over gaps and slow recoveries found.
	delays   []*delay
	findings []Finding
	// irregularDowntime and irregularUptime say that a finding of either follows no rule that
	// the control can take up.
	irregularDowntime, irregularUptime bool
	// residual is the unexplained downtime that the control does not expect either.
	residual spans
}

// diagnose attributes the differences between the service and its structure.
// It first amends the structure where the service plainly follows another one,
// and then asks at which events the remaining downtime begins.
func diagnose(ctx context.Context, c *comparison) (*diagnosis, error) {
	p := &diagnosis{comparison: c, control: c.claim.Structure, amended: c.stated}
	tolerated := p.tolerated(p.claim.Structure, p.stated)
	rest := p.unexplained
	var found amendment
	amend := func() (err error) {
		if p.control, err = p.claim.Structure.amended(ctx, found); err != nil {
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
	rest = p.findPartialDependencies(p.findDelays(p.findStuck(rest)))
	// Slack is only an estimate, and a near miss of an expected outage is not unrelated.
	rest = rest.outside(tolerated.widen(2 * p.slack))
	if seconds := rest.seconds(); seconds > 0 && seconds >= material*p.observed.seconds() {
		p.addFinding(UnrelatedOutages, nil, seconds, note.Note{Kind: note.NoCause}).Occurrences = len(rest)
	}
	return p, nil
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
	return rest.without(stuck)
}

// addFinding records a cause of observed downtime.
func (p *diagnosis) addFinding(kind FindingKind, components []int, seconds float64, detail note.Note) *Finding {
	p.findings = append(p.findings, Finding{
		Kind: kind, Components: p.names(components), Group: p.wholeGroup(components), DowntimeS: seconds,
		Share: share(seconds, p.observed.seconds()), Detail: detail,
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
