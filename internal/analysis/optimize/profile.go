package optimize

import (
	"context"
	"slices"

	"github.com/nines/nines/solver"
)

// Profiles shows how much each choice matters: it solves a result's best design
// again with one choice changed at a time. A slot's designs come best first, and a
// parameter's in the order of its values, of which it takes a sample if they are
// many. Those that cannot be solved are left out.
func Profiles(ctx context.Context, h *solver.Hierarchy, options solver.Options, r *Result) (profiles [][]Design, err error) {
	s := &search{Problem: r.Problem, options: options}
	if s.checker, err = r.checker(h); err != nil {
		return nil, err
	}
	s.begin("varying the best design", 0)
	for choice, c := range r.Choices {
		tried := c.Options
		if !c.IsSlot() {
			tried = sample(tried, r.Best.Picked[choice])
		}
		candidates := make([]*candidate, len(tried))
		err := s.each(ctx, len(tried), func(ctx context.Context, i int, options solver.Options) error {
			picked := slices.Clone(r.Best.Picked)
			picked[choice] = tried[i]
			candidates[i] = s.solve(ctx, options, picked)
			s.countAside()
			return nil
		})
		if err != nil {
			return nil, err
		}
		if c.IsSlot() {
			slices.SortStableFunc(candidates, s.compare)
		}
		var designs []Design
		for _, c := range candidates {
			if c.err == nil {
				designs = append(designs, c.Design)
			}
		}
		profiles = append(profiles, designs)
	}
	return profiles, nil
}

// sample returns up to rangeLevels of some values and the chosen one, in order.
func sample(values []Option, chosen Option) []Option {
	count := min(len(values), rangeLevels)
	taken := []Option{chosen}
	for i := range count {
		taken = append(taken, values[i*(len(values)-1)/max(1, count-1)])
	}
	slices.SortFunc(taken, func(a, b Option) int { return slices.Compare(a.Values, b.Values) })
	return slices.CompactFunc(taken, func(a, b Option) bool { return slices.Equal(a.Values, b.Values) })
}
