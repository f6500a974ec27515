package optimize

import (
	"cmp"
	"context"
	"math/rand/v2"
	"slices"

	"github.com/nines/nines/solver"
)

const (
	// maxEvolved is the most combinations of the other choices for which the
	// ranges are optimised one by one.
	maxEvolved = 64
	// evolvedStarts is how many of GRASP's results get that treatment.
	evolvedStarts = 16

	minPopulation      = 16
	populationPerRange = 8
	maxGenerations     = 1000
	// patience is how many generations may pass with no gain by the best member.
	patience  = 60
	crossover = 0.9

	// firstEvolution is the random stream of the first start. They count down, as
	// those of GRASP's iterations count up.
	firstEvolution = -2
)

func (s *search) bestStarts(minima []*candidate, limit int) (starts [][]int) {
	for _, c := range s.bestDistinct(minima, limit) {
		starts = append(starts, c.picks)
	}
	return starts
}

func (s *search) evolveAll(ctx context.Context, starts [][]int) error {
	s.begin("searching the ranges", 0)
	for i, picks := range starts {
		if err := s.evolve(ctx, picks, s.random(firstEvolution-i)); err != nil {
			return err
		}
	}
	return nil
}

// member is a design with its place, from 0 to 1, in each range.
type member struct {
	places []float64
	*candidate
}

// evolve optimises the continuous choices, with the others as picked, by
// differential evolution (rand/1/bin, Storn and Price 1997). It only compares
// designs, so it can follow the edge of a constraint and cross a step, which
// gonum's unconstrained minimisers cannot.
func (s *search) evolve(ctx context.Context, picks []int, random *rand.Rand) error {
	population := scatter(random, max(minPopulation, populationPerRange*len(s.ranges)), len(s.ranges))
	if err := s.solveMembers(ctx, picks, population); err != nil {
		return err
	}
	byMerit := func(a, b member) int { return s.compare(a.candidate, b.candidate) }
	best, lastGain := slices.MinFunc(population, byMerit), 0
	for generation := 0; generation < min(maxGenerations, lastGain+patience) && !converged(population); generation++ {
		trials := make([]member, len(population))
		for i := range trials {
			trials[i].places = breed(random, population, i)
		}
		if err := s.solveMembers(ctx, picks, trials); err != nil {
			return err
		}
		for i, trial := range trials {
			if byMerit(trial, population[i]) <= 0 {
				population[i] = trial
			}
			if byMerit(trial, best) < 0 {
				best, lastGain = trial, generation
			}
		}
	}
	return s.tryEnds(ctx, picks, best)
}

// tryEnds moves each value in turn to the nearer end of its range, where that is
// no worse. Evolution only nears an end, and an optimum often lies on one.
func (s *search) tryEnds(ctx context.Context, picks []int, best member) error {
	for k, place := range best.places {
		trial := []member{{places: slices.Clone(best.places)}}
		if trial[0].places[k] = 0; place > 0.5 {
			trial[0].places[k] = 1
		}
		if err := s.solveMembers(ctx, picks, trial); err != nil {
			return err
		}
		if s.compare(trial[0].candidate, best.candidate) <= 0 {
			best = trial[0]
		}
	}
	return nil
}

// scatter returns a Latin hypercube, with two members moved to opposite corners:
// the cheapest and the dearest design are the likeliest to meet a tight constraint.
func scatter(random *rand.Rand, size, dimensions int) []member {
	population := make([]member, size)
	for range dimensions {
		for i, stratum := range random.Perm(size) {
			place := (float64(stratum) + random.Float64()) / float64(size)
			if i < 2 {
				place = float64(i)
			}
			population[i].places = append(population[i].places, place)
		}
	}
	return population
}

// breed crosses a member with the sum of a second and the scaled difference of two more.
func breed(random *rand.Rand, population []member, parent int) []float64 {
	others := slices.DeleteFunc(random.Perm(len(population)), func(i int) bool { return i == parent })
	base, plus, minus := population[others[0]].places, population[others[1]].places, population[others[2]].places
	places := slices.Clone(population[parent].places)
	scale, always := 0.4+0.5*random.Float64(), random.IntN(len(places))
	for k, place := range places {
		if k != always && random.Float64() >= crossover {
			continue
		}
		// A step past an end goes half way to it, which keeps the members apart.
		if places[k] = base[k] + scale*(plus[k]-minus[k]); places[k] < 0 {
			places[k] = place / 2
		} else if places[k] > 1 {
			places[k] = (place + 1) / 2
		}
	}
	return places
}

func converged(population []member) bool {
	return !slices.ContainsFunc(population, func(m member) bool {
		for k, place := range m.places {
			if gap := place - population[0].places[k]; max(gap, -gap) > 2*resolution {
				return true
			}
		}
		return false
	})
}

func (s *search) solveMembers(ctx context.Context, picks []int, members []member) error {
	err := s.each(ctx, len(members), func(ctx context.Context, i int, options solver.Options) error {
		picked := optionsAt(s.Choices, picks)
		for k, choice := range s.ranges {
			picked[choice] = Option{Values: []float64{s.Choices[choice].Range.at(members[i].places[k])}}
		}
		members[i].candidate = s.tryPicked(ctx, options, picks, picked)
		return nil
	})
	return cmp.Or(err, s.stopped(ctx))
}
