package optimize

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/nines/nines/internal/analysis/batch"
	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/solver"
)

// keptLeaders is how many of the best designs a search remembers.
const keptLeaders = 5

// search is one run, with the record of all that it has solved.
type search struct {
	Problem
	Settings
	options   solver.Options
	checker   *solver.Checker
	objective *solver.Plan // for its gradient
	ranges    []int        // the continuous choices

	mutex               sync.Mutex
	leaders             []*candidate // best first, each with other discrete options
	doubtful            *candidate   // the best that may or may not be feasible
	failure             *candidate   // the first in order that could not be solved
	solutions, failures int64
	simulated           bool
	progress            engine.Progress
}

// candidate is a design with what ranks it.
type candidate struct {
	Design
	picks    []int // indices of options; of a continuous choice, only during GRASP
	feasible bool
	// shortfall sums the constraints' misses, and slack is the least room to spare.
	shortfall, slack float64
	warnings         []string
	err              error
}

// solve solves a design without recording it.
func (s *search) solve(ctx context.Context, options solver.Options, picked []Option) *candidate {
	c := &candidate{Design: Design{Picked: picked}, slack: math.Inf(1)}
	var solution solver.Solution
	if solution, c.Constraints, c.err = s.checker.Check(ctx, at(options, s.Choices, picked)); c.err != nil {
		return c
	}
	c.Objective, c.warnings, c.feasible = solution.Values[0], solution.Warnings, c.Feasible()
	for _, j := range c.Constraints {
		if c.slack = min(c.slack, j.Slack); j.Status != solver.Met {
			c.shortfall += max(0, -j.Slack)
		}
	}
	return c
}

// try solves and records the design that takes these options.
func (s *search) try(ctx context.Context, options solver.Options, picks []int) *candidate {
	return s.tryPicked(ctx, options, picks, optionsAt(s.Choices, picks))
}

func (s *search) tryPicked(ctx context.Context, options solver.Options, picks []int, picked []Option) *candidate {
	c := s.solve(ctx, options, picked)
	if c.picks = picks; c.err == nil || ctx.Err() == nil {
		s.record(c)
	}
	return c
}

// tryAll is try for many designs in parallel.
func (s *search) tryAll(ctx context.Context, designs [][]int) ([]*candidate, error) {
	candidates := make([]*candidate, len(designs))
	err := s.each(ctx, len(designs), func(ctx context.Context, i int, options solver.Options) error {
		candidates[i] = s.try(ctx, options, designs[i])
		return nil
	})
	return candidates, cmp.Or(err, s.stopped(ctx))
}

// record keeps what is worth keeping of a candidate. What is kept in the end does
// not depend on the order in which candidates come.
func (s *search) record(c *candidate) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.solutions++
	s.report()
	if c.err != nil {
		if s.failures++; s.failure == nil || s.order(c, s.failure) < 0 {
			s.failure = c
		}
		return
	}
	s.simulated = s.simulated || c.Objective.Simulated || slices.ContainsFunc(c.Constraints, solver.RequirementResult.Simulated)
	if worst(c.Constraints) == solver.Undecided &&
		(s.doubtful == nil || cmp.Or(s.compareObjectives(c.Objective, s.doubtful.Objective), s.order(c, s.doubtful)) < 0) {
		s.doubtful = c
	}
	if len(s.leaders) < keptLeaders || s.order(c, s.leaders[keptLeaders-1]) < 0 {
		s.leaders = s.bestDistinct(append(s.leaders, c), keptLeaders)
	}
}

// bestDistinct sorts candidates, and returns the best few that differ in a choice
// that is not continuous.
func (s *search) bestDistinct(candidates []*candidate, limit int) (best []*candidate) {
	slices.SortFunc(candidates, s.order)
	for _, c := range candidates {
		repeats := slices.ContainsFunc(best, func(other *candidate) bool {
			for i, pick := range c.picks {
				if pick != other.picks[i] && !slices.Contains(s.ranges, i) {
					return false
				}
			}
			return true
		})
		if !repeats && len(best) < limit {
			best = append(best, c)
		}
	}
	return best
}

// compare is negative if a is the better. A feasible design beats any other, and
// of two others the nearer to feasible wins (Deb 2000), so no penalty has to be
// weighed against the objective. A tie goes to the one with more room to spare.
func (s *search) compare(a, b *candidate) int {
	if byClass := cmp.Compare(a.class(), b.class()); byClass != 0 || a.err != nil {
		return byClass
	}
	return cmp.Or(cmp.Compare(a.shortfall, b.shortfall), s.compareObjectives(a.Objective, b.Objective), cmp.Compare(b.slack, a.slack))
}

func (c *candidate) class() int {
	switch {
	case c.feasible:
		return 0
	case c.err == nil:
		return 1
	}
	return 2
}

// order is compare with every tie broken, in favour of the options listed first.
func (s *search) order(a, b *candidate) int {
	if byMerit := s.compare(a, b); byMerit != 0 {
		return byMerit
	}
	for i := range a.picks {
		byOption := cmp.Compare(a.picks[i], b.picks[i])
		if slices.Contains(s.ranges, i) {
			byOption = cmp.Compare(a.Picked[i].Values[0], b.Picked[i].Values[0])
		}
		if byOption != 0 {
			return byOption
		}
	}
	return 0
}

// compareObjectives is negative if a is the better. It tells availabilities apart
// by their complements, which keep the digits that they lose.
func (p *Problem) compareObjectives(a, b solver.Value) int {
	order := cmp.Compare(a.Value, b.Value)
	if a.IsProbability && b.IsProbability && min(a.Value, b.Value) > 0.5 {
		order = cmp.Compare(b.Complement, a.Complement)
	}
	if p.Maximize {
		return -order
	}
	return order
}

// stopped returns why the search must stop, if it must.
func (s *search) stopped(ctx context.Context) error {
	if s.Target != nil {
		s.mutex.Lock()
		defer s.mutex.Unlock()
		if len(s.leaders) > 0 && s.leaders[0].feasible && s.compareObjectives(s.leaders[0].Objective, solver.Value{Value: *s.Target}) <= 0 {
			return errTarget
		}
	}
	return ctx.Err()
}

// each runs work in parallel. The search reports progress itself, across stages.
func (s *search) each(ctx context.Context, count int, work func(context.Context, int, solver.Options) error) error {
	options := s.options
	options.Progress = nil
	return batch.Each(ctx, options, "", count, func(ctx context.Context, i int, options solver.Options) error {
		if s.options.Progress != nil {
			options.Progress = s.stillWorking
		}
		return work(ctx, i, options)
	})
}

// begin names the stage that progress reports.
func (s *search) begin(stage string, total int64) {
	s.progress = engine.Progress{Stage: stage, Total: total, Unit: "solutions"}
}

func (s *search) stillWorking(engine.Progress) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.report()
}

func (s *search) report() {
	if s.progress.Done = s.solutions; s.options.Progress != nil {
		s.options.Progress(s.progress)
	}
}

// random returns one of the seed's independent streams.
func (s *search) random(stream int) *rand.Rand {
	// PCG's nearby states give related first draws, so the seeds are mixed.
	mixer := rand.NewPCG(s.options.Seed, 0x9e3779b97f4a7c15*uint64(stream+1))
	return rand.New(rand.NewPCG(mixer.Uint64(), mixer.Uint64()))
}

// with returns picks with one choice changed.
func with(picks []int, choice, option int) []int {
	changed := slices.Clone(picks)
	changed[choice] = option
	return changed
}
