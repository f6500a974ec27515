package optimize

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/nines/nines/solver"
)

// The limits of the local search: MaxPool and MaxIt, at the source's values.
const (
	maxPool  = 20
	maxMoves = 40
)

// A construction builds a starting point.
type construction func(context.Context, solver.Options, *rand.Rand) []int

// grasp is the greedy randomised adaptive search procedure (Matos 2016, algorithm
// 3). It returns the approximate local minimum of each iteration.
func (s *search) grasp(ctx context.Context) ([]*candidate, error) {
	s.begin("searching", 0)
	construct := s.constructSensitively
	if s.Method == GRASP {
		var err error
		if construct, err = s.plainConstruction(ctx); err != nil {
			return nil, err
		}
	}
	minima := make([]*candidate, s.Iterations)
	// Iterations that raced for a target would end differently each time.
	round := s.Iterations
	if s.Target != nil {
		round = 1
	}
	for first := 0; first < s.Iterations; first += round {
		err := s.each(ctx, round, func(ctx context.Context, i int, options solver.Options) (err error) {
			random := s.random(first + i)
			minima[first+i], err = s.searchNearby(ctx, options, random, construct(ctx, options, random))
			return err
		})
		if err != nil {
			return nil, err
		}
	}
	return minima, nil
}

// searchNearby is the approximate local search (algorithm 5). It gathers a pool of
// better neighbours, moves to any one of them, and stops when it finds none.
func (s *search) searchNearby(ctx context.Context, options solver.Options, random *rand.Rand, start []int) (*candidate, error) {
	var open []int // the choices with more than one option
	for i, c := range s.Choices {
		if len(c.Options) > 1 {
			open = append(open, i)
		}
	}
	pivot := s.try(ctx, options, start)
	for {
		var pool []*candidate
		for moves := 0; moves < maxMoves && len(pool) < maxPool && open != nil; moves++ {
			if err := s.stopped(ctx); err != nil {
				return nil, err
			}
			choice := open[random.IntN(len(open))]
			count := len(s.Choices[choice].Options)
			other := (pivot.picks[choice] + 1 + random.IntN(count-1)) % count
			if neighbour := s.try(ctx, options, with(pivot.picks, choice, other)); s.compare(neighbour, pivot) < 0 {
				pool = append(pool, neighbour)
			}
		}
		if pool == nil {
			return pivot, s.stopped(ctx)
		}
		pivot = pool[random.IntN(len(pool))]
	}
}

// shortlisted draws from the restricted candidate list: the head of a ranking.
// Algorithm 4 prints its length as greediness × n, but its text and experiments
// have (1 − greediness) × n, as here.
func (s *search) shortlisted(random *rand.Rand, ranking []int) int {
	length := math.Ceil((1-s.Greediness)*float64(len(ranking)) - 1e-9)
	return ranking[random.IntN(max(1, int(length)))]
}

// ranked returns the indices under count in the order of compare.
func ranked(count int, compare func(a, b int) int) []int {
	indices := make([]int, count)
	for i := range indices {
		indices[i] = i
	}
	slices.SortFunc(indices, func(a, b int) int { return cmp.Or(compare(a, b), a-b) })
	return indices
}

// plainConstruction draws every choice from its candidate list. The source ranks
// providers by response time. For any model, each option is ranked here by the
// design that it gives with the other choices at their middle options.
func (s *search) plainConstruction(ctx context.Context) (construction, error) {
	middle := make([]int, len(s.Choices))
	for i, c := range s.Choices {
		middle[i] = len(c.Options) / 2
	}
	neighbours, err := s.neighbours(ctx, middle)
	if err != nil {
		return nil, err
	}
	rankings := make([][]int, len(s.Choices))
	for i, designs := range neighbours {
		rankings[i] = ranked(len(designs), func(a, b int) int { return s.compare(designs[a], designs[b]) })
	}
	return func(_ context.Context, _ solver.Options, random *rand.Rand) []int {
		picks := make([]int, len(rankings))
		for i, ranking := range rankings {
			picks[i] = s.shortlisted(random, ranking)
		}
		return picks
	}, nil
}

// constructSensitively is algorithm 4. It picks at random, finds the choice with
// the largest scaled sensitivity there, and draws that one again from its
// candidate list, in which options are ranked by their first-order effect.
func (s *search) constructSensitively(ctx context.Context, options solver.Options, random *rand.Rand) []int {
	picks := make([]int, len(s.Choices))
	for i, c := range s.Choices {
		picks[i] = random.IntN(len(c.Options))
	}
	slopes := s.slopes(ctx, options, picks)
	top, largest := -1, 0.0
	for i, bySlot := range slopes {
		sensitivity := 0.0
		for k, slope := range bySlot {
			sensitivity += math.Abs(slope * s.Choices[i].Options[picks[i]].Values[k])
		}
		if sensitivity > largest && len(s.Choices[i].Options) > 1 {
			top, largest = i, sensitivity
		}
	}
	if top < 0 {
		return picks
	}
	effects := make([]float64, len(s.Choices[top].Options))
	for i, option := range s.Choices[top].Options {
		for k, value := range option.Values {
			effects[i] += slopes[top][k] * value
		}
		if s.Maximize {
			effects[i] = -effects[i]
		}
	}
	picks[top] = s.shortlisted(random, ranked(len(effects), func(a, b int) int { return cmp.Compare(effects[a], effects[b]) }))
	return picks
}

// slopes returns the objective's slope by each parameter of each choice, or nil
// if the design cannot be solved.
func (s *search) slopes(ctx context.Context, options solver.Options, picks []int) [][]float64 {
	options = at(options, s.Choices, optionsAt(s.Choices, picks))
	s.countAside()
	gradient, err := s.objective.Gradient(ctx, options)
	if err != nil {
		return nil
	}
	derivatives := gradient.ByName(0)
	slopes := make([][]float64, len(s.Choices))
	for i, c := range s.Choices {
		for k, name := range c.Parameters {
			slope := derivatives[name].Derivative
			if derivatives[name].Obstacle != "" {
				slope = s.secant(ctx, options, c, k, gradient.Values[0])
			}
			slopes[i] = append(slopes[i], slope)
		}
	}
	return slopes
}

// secant stands in for the derivative that a count or a simulated model lacks. It
// runs to the value, among the choice's options, that is farthest from here.
func (s *search) secant(ctx context.Context, options solver.Options, c Choice, parameter int, here solver.Value) float64 {
	name := c.Parameters[parameter]
	from := options.Set[name]
	to := slices.MaxFunc(c.Options, func(a, b Option) int {
		return cmp.Compare(math.Abs(a.Values[parameter]-from), math.Abs(b.Values[parameter]-from))
	}).Values[parameter]
	if to == from {
		return 0
	}
	options.Set[name] = to
	defer func() { options.Set[name] = from }()
	s.countAside()
	there, err := s.objective.Solve(ctx, options)
	if err != nil || math.IsInf(there.Values[0].Value, 0) || math.IsInf(here.Value, 0) {
		return 0
	}
	return (there.Values[0].Value - here.Value) / (to - from)
}

// countAside counts a solution that guides the search but is no candidate.
func (s *search) countAside() {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.solutions++
}
