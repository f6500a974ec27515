package optimize

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/nines/nines/solver"
)

const (
	// rangeLevels is how many values stand for a continuous range in GRASP.
	rangeLevels = 33
	// maxEnumerable is more combinations than any machine would get through.
	maxEnumerable = 1 << 30
)

// errTarget ends a search that has reached its target.
var errTarget = errors.New("the target is reached")

// Run searches for the best design. options.Seed fixes both the search and any
// simulation in it. If ctx ends after some design was solved, Run returns the best
// so far with the context's error.
func Run(ctx context.Context, h *solver.Hierarchy, options solver.Options, problem Problem, settings Settings) (*Result, error) {
	s, err := newSearch(ctx, h, options, problem, settings)
	if err != nil {
		return nil, err
	}
	limited := ctx
	if settings.TimeLimit > 0 {
		var cancel context.CancelFunc
		limited, cancel = context.WithTimeout(ctx, settings.TimeLimit)
		defer cancel()
	}
	var ending Ending
	switch err := s.run(limited); {
	case err == nil:
	case errors.Is(err, errTarget):
		ending = TargetReached
	case ctx.Err() != nil:
		ending = Interrupted
	case limited.Err() != nil:
		ending = OutOfTime
	default:
		return nil, err
	}
	if len(s.leaders) == 0 {
		return nil, cmp.Or(ctx.Err(), s.nothingSolved())
	}
	result := s.result(ending)
	if result.Simulated {
		s.confirm(ctx, result)
	}
	if ending == Interrupted {
		return result, ctx.Err()
	}
	return result, nil
}

func newSearch(ctx context.Context, h *solver.Hierarchy, options solver.Options, problem Problem, settings Settings) (s *search, err error) {
	s = &search{Problem: problem, Settings: settings, options: options}
	if s.checker, err = problem.checker(h); err != nil {
		return nil, err
	}
	if s.objective, err = h.Plan(problem.Objective); err != nil {
		return nil, err
	}
	if s.Choices, err = resolve(ctx, h, options, problem.Choices, rangeLevels); err != nil {
		return nil, err
	}
	for i, c := range s.Choices {
		if c.continuous() {
			s.ranges = append(s.ranges, i)
		}
	}
	return s, s.chooseMethod()
}

func (s *search) chooseMethod() error {
	count := combinations(s.discrete())
	switch {
	case s.Method == Enumerate && s.ranges != nil:
		c := s.Choices[s.ranges[0]]
		return c.Pos.Errorf("%s may take any value in its range, so it cannot be enumerated; give it a step", c.Name)
	case s.Method == Enumerate && count > maxEnumerable:
		return s.Choices[0].Pos.Errorf("%.3g combinations are too many to enumerate; the limit is %d", count, maxEnumerable)
	case s.Method != Auto:
	case s.ranges == nil && count <= maxEnumerated:
		s.Method = Enumerate
	case s.ranges != nil && count <= maxEvolved:
		s.Method = Evolution
	default:
		s.Method = SensitiveGRASP
	}
	return nil
}

// discrete returns the choices with each continuous one cut to a single option.
func (s *search) discrete() []Choice {
	choices := slices.Clone(s.Choices)
	for _, i := range s.ranges {
		choices[i].Options = choices[i].Options[:1]
	}
	return choices
}

func (s *search) run(ctx context.Context) error {
	switch s.Method {
	case Enumerate:
		return s.enumerate(ctx)
	case Evolution:
		choices := s.discrete()
		starts := make([][]int, int(combinations(choices)))
		for i := range starts {
			starts[i] = combination(choices, i)
		}
		return s.evolveAll(ctx, starts)
	}
	minima, err := s.grasp(ctx)
	if err == nil && s.Polish {
		minima, err = s.polishAll(ctx, minima)
	}
	if err != nil || s.ranges == nil {
		return err
	}
	return s.evolveAll(ctx, s.bestStarts(minima, evolvedStarts))
}

// enumerate solves every combination. It goes in rounds, so that where it finds a
// target reached does not depend on timing.
func (s *search) enumerate(ctx context.Context) error {
	const round = 4096
	count := int(combinations(s.Choices))
	s.begin("enumerating", int64(count))
	for first := 0; first < count; first += round {
		if err := s.stopped(ctx); err != nil {
			return err
		}
		err := s.each(ctx, min(round, count-first), func(ctx context.Context, i int, options solver.Options) error {
			s.try(ctx, options, combination(s.Choices, first+i))
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *search) nothingSolved() error {
	if s.failure == nil {
		return errors.New("the time limit passed before any design was solved")
	}
	return fmt.Errorf("no design could be solved; at %s: %w", Point(s.Choices, s.failure.Picked), s.failure.err)
}

func (s *search) result(ending Ending) *Result {
	best := s.leaders[0]
	r := &Result{
		Problem: s.Problem, Method: s.Method, Ending: ending, Best: best.Design,
		Solutions: s.solutions, Failures: s.failures, Simulated: s.simulated,
		Warnings: slices.Concat(unneeded(s.checker, s.Choices), best.warnings),
	}
	if s.ranges == nil {
		r.Combinations = combinations(s.Choices)
	}
	for _, other := range s.leaders[1:] {
		if other.feasible {
			r.RunnersUp = append(r.RunnersUp, other.Design)
		}
	}
	doubted := s.doubtful != nil && (!best.feasible || s.compareObjectives(s.doubtful.Objective, best.Objective) < 0)
	proven := s.Method == Enumerate && ending == "" && s.failures == 0 && !doubted && !s.simulated
	switch {
	case best.feasible && proven:
		r.Status = Optimal
	case best.feasible:
		r.Status = Feasible
	case proven:
		r.Status = Infeasible
	default:
		r.Status = NotFound
	}
	if s.failure != nil {
		r.Warnings = append(r.Warnings, fmt.Sprintf("%d of the designs could not be solved, and were passed over; at %s: %v",
			s.failures, Point(s.Choices, s.failure.Picked), s.failure.err))
	}
	if doubted {
		r.Warnings = append(r.Warnings, fmt.Sprintf("at %s the objective is %s, but a constraint is too close to its bound to tell whether it is met",
			Point(s.Choices, s.doubtful.Picked), s.doubtful.Objective))
	}
	return r
}

// confirm simulates the best design again, with other random numbers.
func (s *search) confirm(ctx context.Context, r *Result) {
	again := s.solve(ctx, r.AtBest(s.options), r.Best.Picked)
	if again.err != nil {
		r.Warnings = append(r.Warnings, "the design was not simulated again, so its figures may flatter it: they are those that it won with")
		return
	}
	if r.Best = again.Design; r.Status == Feasible && !again.feasible {
		r.Status = NotFound
		r.Warnings = append(r.Warnings, "the design met the constraints in the search, but was not seen to when simulated again; a smaller --precision may decide it")
	} else if again.feasible {
		r.Status = Feasible
	}
}
