package validate

import (
	"context"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/nines/nines/internal/figure"
)

// MaskingWarnings names the injected components that the acceleration makes too
// small to judge: an error of 2× in one would take the real downtime out of the
// band, and leave the run's inside it.
func (m *Model) MaskingWarnings(ctx context.Context, claim Claim, options Options) (warnings []string, err error) {
	if !m.Accelerated || claim.Structure == nil {
		return nil, nil
	}
	inRun, err := m.criticality(ctx, claim.Structure, statedTimes)
	if err != nil {
		return nil, err
	}
	inWorld, err := m.criticality(ctx, claim.Structure, realTimes)
	if err != nil {
		return nil, err
	}
	tolerance := options.withDefaults().Tolerance
	for _, group := range slices.Sorted(maps.Keys(inRun)) {
		if run, world := inRun[group], inWorld[group]; run < tolerance && world > max(tolerance, 2*run) {
			warnings = append(warnings, fmt.Sprintf("%s accounts for %s of the real downtime but %s of the run's, so the verdict says little of its times: "+
				"accelerate failures less, or repairs more", quoted(group), figure.Percent(min(1, world)), figure.Percent(run)))
		}
	}
	return warnings, nil
}

// criticality gives, for each group that can fail, the share of a structure's
// downtime for which one of its components is down and its repair would end it.
func (m *Model) criticality(ctx context.Context, structure *Structure, times func(Component) Times) (map[string]float64, error) {
	chances := m.chances(times)
	evaluator := structure.evaluator(chances)
	whole := evaluator.Chance().False
	importance, err := evaluator.Gradient(ctx)
	if err != nil || whole == 0 {
		return nil, err
	}
	shares := map[string]float64{}
	for _, c := range structure.members {
		if chances[c].False > 0 {
			shares[m.Components[c].group()] += math.Abs(importance[c].Value) * chances[c].False / whole
		}
	}
	return shares, nil
}

// realCaveat ends the sentence of a confirmation whose findings, though small in
// the run, would take the real downtime out of the band. Otherwise it is "".
func (t *trial) realCaveat() string {
	p, predicted := t.Production, t.PredictedReal
	if p == nil || predicted == nil || predicted.Unavailability == 0 || len(t.Findings) == 0 {
		return ""
	}
	u := predicted.Unavailability
	ratio := newRatio(p.Unavailability/u, (1-p.High)/u, (1-p.Low)/u, t.options.Tolerance)
	if ratio.verdict() != Refuted {
		return ""
	}
	return fmt.Sprintf(", but only at the run's acceleration: in the real world it would be %s times the prediction%s", figure.Number(ratio.Estimate), t.cause())
}
