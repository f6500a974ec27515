package validate

import (
	"slices"
	"time"

	"github.com/nines/nines/history"
)

// comparison sets what a service did beside what its structure expects.
type comparison struct {
	*evidence
	claim Claim
	// watched is when the service and all its components had a known state, and
	// observed is the service's downtime within that.
	watched, observed spans
	// faults is each component's downtime, aligned with the service's.
	faults []spans
	// slack is how far an observed edge may lie from its cause for no other
	// reason than the resolution of the measurement.
	slack time.Duration
	// stated is the replay of the model's structure, and expected its downtime
	// within watched.
	stated   replay
	expected spans
	// unexplained and survived are where the service departs from the model's
	// structure by more than slack.
	unexplained, survived spans
}

// unrecorded lists the components of a structure that can fail, and of which
// the history says nothing.
func (e *evidence) unrecorded(structure *Structure) []int {
	var missing []int
	for _, c := range structure.members {
		if !e.logs[c].recorded && e.model.Components[c].actual().given() {
			missing = append(missing, c)
		}
	}
	return missing
}

// compare replays the faults through the structure. It returns nil when the
// history has no fault timeline for most of the time that the service was seen.
func (e *evidence) compare(claim Claim, timeline history.Timeline) *comparison {
	if claim.Structure == nil || len(e.history.Components) == 0 || len(e.unrecorded(claim.Structure)) > 0 {
		return nil
	}
	window := e.history.Window()
	known := spans{window}.without(spansIn(timeline, window, history.Unknown))
	var blind []history.Span
	for _, c := range claim.Structure.members {
		blind = append(blind, e.logs[c].unknown...)
	}
	p := &comparison{evidence: e, claim: claim, watched: known.without(history.MergeSpans(blind))}
	if p.watched.seconds() <= known.seconds()/2 {
		return nil
	}
	p.observed = spansIn(timeline, window, history.Down).intersect(p.watched)
	p.faults = make([]spans, len(e.logs))
	for c := range p.faults {
		p.faults[c] = e.logs[c].aligned(p.observed, claim.Resolution)
	}
	p.stated = e.replay(claim.Structure, p.faults, p.watched)
	p.expected = p.stated.down.intersect(p.watched)
	p.slack = p.measureSlack()
	p.unexplained = p.observed.without(p.expected).outside(p.tolerated(claim.Structure, p.stated))
	p.survived = p.expected.widen(-p.slack).without(p.observed).widen(p.slack).intersect(p.expected).without(p.observed)
	return p
}

// tolerated returns when a structure would be down if each fault were longer by
// slack at both ends, as recorded, as aligned, or from when it was sent.
// Downtime within that needs no other explanation.
func (p *comparison) tolerated(structure *Structure, exact replay) spans {
	tolerated := exact.down.widen(p.slack)
	if len(p.observed.outside(tolerated)) == 0 {
		return tolerated
	}
	widened := make([]spans, len(p.faults))
	for _, c := range structure.members {
		if widened[c] = p.faults[c]; len(p.logs[c].events) > 0 {
			widened[c] = widened[c].union(p.logs[c].down).union(p.logs[c].failing)
		}
		widened[c] = widened[c].widen(p.slack)
	}
	return tolerated.union(p.replay(structure, widened, nil).down)
}

// anyDown returns when at least one of some components is down.
func (p *comparison) anyDown(components []int) spans {
	if len(components) == 1 {
		return p.faults[components[0]]
	}
	return history.MergeSpans(slices.Concat(pick(p.faults, components)...))
}

// nextSeenUp is the first time from one on at which the service was seen up.
func (p *comparison) nextSeenUp(at time.Duration) time.Duration {
	for _, watched := range p.watched.after(at) {
		at = max(at, watched.From)
		if down := p.observed.after(at); len(down) > 0 && down[0].From <= at {
			at = down[0].To
		}
		if at < watched.To {
			return at
		}
	}
	return p.history.Length
}

// faultCount is the number of faults that were watched.
func (p *comparison) faultCount() (count int) {
	for _, down := range p.faults {
		count += len(down.intersect(p.watched))
	}
	return count
}
