package validate

import (
	"context"
	"fmt"
	"slices"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/figure"
)

const (
	// significance is the chance of a coincidence below which a pattern is a finding.
	significance = 0.002
	// material is the least share of the downtime worth a finding that rests on
	// no pattern.
	material = 0.02
	// mostFindings bounds the findings of one kind.
	mostFindings = 8
)

// diagnose attributes the differences between the service and its structure.
// It first amends the structure where the service plainly follows another one,
// and then asks at which events the remaining downtime begins.
func (p *pairing) diagnose(ctx context.Context) error {
	tolerated := p.tolerated(p.claim.Structure, p.stated)
	p.unexplained = p.observed.without(p.expected).outside(tolerated)
	p.survived = p.expected.widen(-p.slack).without(p.observed).widen(p.slack).intersect(p.expected).without(p.observed)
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
	if found.spared = p.findRedundancy(); len(found.spared) > 0 {
		found.survived = p.mostSurvived(found.spared)
		if err := amend(); err != nil {
			return err
		}
	}
	if found.cuts = p.findDependencies(rest, tolerated); len(found.cuts) > 0 {
		if err := amend(); err != nil {
			return err
		}
	}
	p.residual = rest
	rest = p.findPartialDependencies(p.findDelays(p.findStuck(rest)))
	// Slack is only an estimate, and a near miss of an expected outage is not unrelated.
	rest = rest.outside(tolerated.widen(2 * p.slack))
	if seconds := rest.seconds(); seconds > 0 && seconds >= material*p.observed.seconds() {
		p.addFinding(UnrelatedOutages, nil, seconds,
			fmt.Sprintf("%s, %s in all, began at no fault or repair", figure.Count(len(rest), "outage"), figure.Seconds(seconds)))
	}
	return nil
}

// findStuck reports the outages that outlast many expected ones, and returns the
// rest. The expected ones cut such an outage into pieces, each of which would
// pass for a delay after whatever change came last.
func (p *pairing) findStuck(rest spans) spans {
	const fewestPieces = 10
	var stuck spans
	for _, outage := range p.observed {
		if pieces := rest.after(outage.From); len(pieces) >= fewestPieces && pieces[fewestPieces-1].From < outage.To {
			stuck = append(stuck, outage)
		}
	}
	if len(stuck) == 0 {
		return rest
	}
	p.addFinding(UnrelatedOutages, nil, rest.overlap(stuck), fmt.Sprintf(
		"%s, %s in all, went on through many repairs that `up:` expects to bring the service back",
		figure.Count(len(stuck), "outage"), figure.Seconds(stuck.seconds())))
	return rest.without(stuck)
}

// tolerated returns when a structure would be down if each fault were longer by
// slack at both ends, as recorded or as aligned. Downtime within that needs no other explanation.
func (p *pairing) tolerated(structure *Structure, exact replay) spans {
	tolerated := exact.down.widen(p.slack)
	if len(p.observed.outside(tolerated)) == 0 {
		return tolerated
	}
	widened := make([]spans, len(p.faults))
	for _, c := range structure.members {
		if widened[c] = p.faults[c]; len(p.logs[c].events) > 0 {
			widened[c] = widened[c].union(p.logs[c].down)
		}
		widened[c] = widened[c].widen(p.slack)
	}
	return tolerated.union(p.replay(structure, widened, nil).down)
}

// addFinding records a cause of observed downtime.
func (p *pairing) addFinding(kind FindingKind, components []int, seconds float64, message string) *Finding {
	p.findings = append(p.findings, Finding{
		Kind: kind, Components: p.names(components), DowntimeS: seconds,
		Share: share(seconds, p.observed.seconds()), Message: message,
	})
	return &p.findings[len(p.findings)-1]
}

func (p *pairing) found(kind FindingKind) bool {
	return slices.ContainsFunc(p.findings, func(f Finding) bool { return f.Kind == kind })
}

// anyDown returns when at least one of some components is down.
func (p *pairing) anyDown(components []int) spans {
	if len(components) == 1 {
		return p.faults[components[0]]
	}
	return history.MergeSpans(slices.Concat(pick(p.faults, components)...))
}
