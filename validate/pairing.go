package validate

import (
	"context"
	"time"

	"github.com/nines/nines/history"
)

// pairing sets what a service did beside what its structure expects.
type pairing struct {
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
	// control is the structure that the interval pairs with: the model's, amended
	// by what the diagnosis is sure of. amended is its replay.
	control *Structure
	amended replay
	// delays are the fail-over gaps and slow recoveries found.
	delays   []*delay
	findings []Finding
	// oddDowntime and oddUptime say that a finding of either follows no rule that
	// the control can take up.
	oddDowntime, oddUptime bool
	// unexplained and survived are where the service departs from the model's
	// structure by more than slack.
	unexplained, survived spans
	// residual is the unexplained downtime that the control does not expect either.
	residual spans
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

// pair replays the faults and diagnoses the differences. It returns nil when the
// history has no fault timeline for most of the time that the service was seen.
func (e *evidence) pair(ctx context.Context, claim Claim, timeline history.Timeline) (*pairing, error) {
	if claim.Structure == nil || len(e.history.Components) == 0 || len(e.unrecorded(claim.Structure)) > 0 {
		return nil, nil
	}
	window := e.history.Window()
	known := spans{window}.without(spansIn(timeline, window, history.Unknown))
	var blind []history.Span
	for _, c := range claim.Structure.members {
		blind = append(blind, e.logs[c].unknown...)
	}
	p := &pairing{evidence: e, claim: claim, control: claim.Structure, watched: known.without(history.MergeSpans(blind))}
	if p.watched.seconds() <= known.seconds()/2 {
		return nil, nil
	}
	p.observed = spansIn(timeline, window, history.Down).intersect(p.watched)
	p.faults = make([]spans, len(e.logs))
	for c := range p.faults {
		p.faults[c] = e.logs[c].aligned(p.observed, claim.Resolution)
	}
	p.stated = e.replay(claim.Structure, p.faults, p.watched)
	p.amended, p.expected = p.stated, p.stated.down.intersect(p.watched)
	p.slack = p.measureSlack()
	return p, p.diagnose(ctx)
}

// cycles cuts the watched time wherever both the service and the control are up.
func (p *pairing) cycles() []cycle {
	observed, expected, watched := p.observed, p.amended.down.intersect(p.watched), p.watched
	episodes := observed.union(expected).widen(p.slack / 2)
	cycles := make([]cycle, len(episodes))
	var from time.Duration
	for i, episode := range episodes {
		stretch := history.Span{From: from, To: episode.To}
		if i == len(episodes)-1 {
			stretch.To = p.history.Length
		}
		observed, expected, watched = observed.after(from), expected.after(from), watched.after(from)
		down := observed.secondsIn(stretch)
		cycles[i] = cycle{stretch.To, watched.secondsIn(stretch) - down, down, expected.secondsIn(stretch)}
		from = stretch.To
	}
	return cycles
}
