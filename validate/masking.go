package validate

import (
	"context"
	"maps"
	"math"
	"slices"

	"github.com/nines/nines/internal/note"
)

// masked names the injected components that the acceleration makes too
// small to judge: an error of 2× in one would take the real downtime out of the
// band, and leave the run's inside it.
func (m *Model) masked(ctx context.Context, claim Claim, options Options) (caveats []note.Note, err error) {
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
			caveats = append(caveats, note.Note{Kind: note.Masked, Names: []string{group}, Value: min(1, world), Limit: run})
		}
	}
	return caveats, nil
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
