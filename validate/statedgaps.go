package validate

import (
	"context"
	"math"
	"slices"

	"github.com/nines/nines/internal/note"
)

// statedGap is the gap that the model gives one group's components, in seconds.
func (p *comparison) statedGap(kind trigger, components []int) float64 {
	if p.groupOf[components[0]] != p.groupOf[components[len(components)-1]] {
		return 0
	}
	return p.claim.Gaps[p.model.Components[components[0]].group()][kind]
}

// expectGaps marks the findings of gaps that are as the model says. They are still
// worth fixing.
func (t *judgement) expectGaps(learned *diagnosis) {
	for _, d := range learned.delays {
		stated, f := learned.statedGap(d.trigger, d.components), &learned.findings[d.finding]
		f.Detail.Limit = stated
		f.Detail.AsStated = stated > 0 && (d.cost.low <= stated && stated <= d.cost.high || !differ(stated, d.cost.estimate, 1+t.options.Tolerance))
		if f.Detail.AsStated && t.Production != nil {
			t.Fixes = append(t.Fixes, f.fix())
		}
	}
}

// discountGaps lowers the run's prediction to what its gaps can show. The model adds
// each gap whole, but in a run they overlap each other and are cut short by repairs.
func (t *judgement) discountGaps(ctx context.Context) error {
	p := t.diagnosis
	if p == nil || t.Predicted == nil || len(t.claim.Gaps) == 0 {
		return nil
	}
	rates, structural, err := eventRates(ctx, t.claim.Structure, t.model.chances(statedTimes))
	if err != nil {
		return err
	}
	predicted := structural
	for _, group := range p.groups {
		for kind := range triggers {
			shown := 1.0
			if d := p.delayOf(kind, group); d != nil && len(d.times) > 0 && d.cost.estimate > 0 {
				shown = d.spans().seconds() / float64(len(d.times)) / d.cost.estimate
			}
			predicted += rates[kind].of(group) * p.statedGap(kind, group) * shown
		}
	}
	predicted = min(1, predicted)
	t.Predicted = &Prediction{complement(predicted), predicted}
	return nil
}

// delayOf returns the delay that was found for a group of components, or nil.
func (p *diagnosis) delayOf(kind trigger, group []int) *delay {
	for _, d := range p.delays {
		if d.trigger == kind && slices.Contains(d.components, group[0]) {
			return d
		}
	}
	return nil
}

// trustedGaps is the downtime of the stated gaps that the run did not show. One whose
// event never came is taken on trust, and one that did not follow its events may
// yet follow a few of them.
func (p *diagnosis) trustedGaps(rates [triggers]rateList) (u bounds) {
	for g, group := range p.groups {
		for kind := range triggers {
			stated := rates[kind].of(group) * p.statedGap(kind, group)
			switch tried := p.tried[g][kind]; {
			case stated == 0 || p.delayOf(kind, group) != nil:
			case !p.injected(group[0]):
				u = bounds{u.estimate + stated, u.low + stated, u.high + stated}
			case tried == 0:
				u.estimate, u.high = u.estimate+stated, u.high+stated
			default:
				u.high += stated * min(1, -math.Log(p.alpha/2)/float64(tried))
			}
		}
	}
	return u
}

// correction is the model as the run found it.
func (p *diagnosis) correction() *note.Correction {
	c := &note.Correction{Redundant: p.names(p.amendment.redundant), Survived: p.amendment.survived, Gaps: map[string]note.Gaps{}}
	for _, cut := range p.amendment.cuts {
		c.Cuts = append(c.Cuts, p.names(cut))
	}
	for g, group := range p.groups {
		var gaps note.Gaps
		for kind := range triggers {
			if d := p.delayOf(kind, group); d != nil {
				gaps[kind] = d.cost.estimate
			} else if p.tried[g][kind] == 0 {
				gaps[kind] = p.statedGap(kind, group)
			}
		}
		if gaps != (note.Gaps{}) {
			c.Gaps[p.model.Components[group[0]].group()] = gaps
		}
	}
	return c
}
