package optimize

import (
	"context"
	"fmt"
	"slices"
)

const (
	// polishedStarts is how many of GRASP's results are polished.
	polishedStarts = 8
	// maxTradeOffs limits the options of one choice that are tried in pairs.
	maxTradeOffs = 24
)

// polishAll descends from the best of the approximate minima to true ones. This
// is not in the source, whose local search only samples a neighbourhood.
func (s *search) polishAll(ctx context.Context, minima []*candidate) ([]*candidate, error) {
	s.begin("polishing", 0)
	visited := map[string]bool{}
	for _, c := range s.bestDistinct(minima, polishedStarts) {
		for key := fmt.Sprint(c.picks); !visited[key]; key = fmt.Sprint(c.picks) {
			visited[key] = true
			var err error
			if c, err = s.improve(ctx, c); err != nil {
				return nil, err
			}
		}
		minima = append(minima, c)
	}
	return minima, nil
}

// improve returns a better design that differs in some single choices or, failing
// that, in two at once. With none, it returns the pivot.
func (s *search) improve(ctx context.Context, pivot *candidate) (*candidate, error) {
	neighbours, err := s.neighbours(ctx, pivot.picks)
	if err != nil {
		return nil, err
	}
	var moves []move
	for choice, designs := range neighbours {
		if best := slices.MinFunc(designs, s.order); s.compare(best, pivot) < 0 {
			moves = append(moves, move{choice, best})
		}
	}
	if moves == nil {
		return s.exchange(ctx, pivot, neighbours)
	}
	// Gains in different choices often add up, which saves a scan for each.
	slices.SortFunc(moves, func(a, b move) int { return s.order(a.to, b.to) })
	best := moves[0].to
	for _, m := range moves[1:] {
		both, err := s.tryAll(ctx, [][]int{with(best.picks, m.choice, m.to.picks[m.choice])})
		if err != nil {
			return nil, err
		}
		if s.compare(both[0], best) < 0 {
			best = both[0]
		}
	}
	return best, nil
}

// move is a neighbour that differs in one choice.
type move struct {
	choice int
	to     *candidate
}

// neighbours solves, for each choice, every one of its options with the other
// choices as picked.
func (s *search) neighbours(ctx context.Context, picks []int) (byChoice [][]*candidate, err error) {
	byChoice = make([][]*candidate, len(s.Choices))
	for choice, c := range s.Choices {
		designs := make([][]int, len(c.Options))
		for option := range designs {
			designs[option] = with(picks, choice, option)
		}
		if byChoice[choice], err = s.tryAll(ctx, designs); err != nil {
			return nil, err
		}
	}
	return byChoice, nil
}

// exchange tries changing two choices at once. At the edge of a budget no single
// change helps, but spending less on one choice may pay for more of another.
func (s *search) exchange(ctx context.Context, pivot *candidate, neighbours [][]*candidate) (*candidate, error) {
	offers := make([][]*candidate, len(neighbours))
	for choice, designs := range neighbours {
		offers[choice] = s.tradeOffs(pivot, designs)
	}
	gains := func(c *candidate) bool { return s.compareObjectives(c.Objective, pivot.Objective) < 0 }
	best := pivot
	for first := range offers {
		var designs [][]int
		for second := range first {
			for _, a := range offers[first] {
				for _, b := range offers[second] {
					if gains(a) != gains(b) || !pivot.feasible {
						designs = append(designs, with(a.picks, second, b.picks[second]))
					}
				}
			}
		}
		candidates, err := s.tryAll(ctx, designs)
		if err != nil {
			return nil, err
		}
		best = slices.MinFunc(append([]*candidate{best}, candidates...), s.compare)
	}
	return best, nil
}

// tradeOffs returns the designs that no other beats on both the objective and
// every constraint's slack: the nearest to the pivot on either side.
func (s *search) tradeOffs(pivot *candidate, designs []*candidate) []*candidate {
	if pivot.err != nil {
		return nil
	}
	designs = slices.DeleteFunc(slices.Clone(designs), func(c *candidate) bool { return c.err != nil })
	slices.SortStableFunc(designs, func(a, b *candidate) int { return s.compareObjectives(a.Objective, b.Objective) })
	var front []*candidate
	gains := 0
	for _, c := range designs {
		// The latest is the likeliest to cover it.
		covered := slices.ContainsFunc(front[max(0, len(front)-4*maxTradeOffs):], func(better *candidate) bool { return better.covers(c) })
		if covered {
			continue
		}
		if front = append(front, c); s.compareObjectives(c.Objective, pivot.Objective) < 0 {
			gains++
		}
	}
	front = front[max(0, gains-maxTradeOffs/2):min(len(front), gains+maxTradeOffs/2+1)]
	return slices.DeleteFunc(front, func(c *candidate) bool { return slices.Equal(c.picks, pivot.picks) })
}

// covers reports whether c has at least the other's slack in every constraint.
func (c *candidate) covers(other *candidate) bool {
	for i, j := range c.Constraints {
		if j.Slack < other.Constraints[i].Slack {
			return false
		}
	}
	return true
}
