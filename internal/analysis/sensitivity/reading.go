package sensitivity

import (
	"context"
	"fmt"
	"math"
	"sync"

	"github.com/nines/nines/internal/analysis/batch"
	"github.com/nines/nines/solver"
)

// rounding is the relative error allowed for in a direct solution.
const rounding = 4e-15

// reading is the measure at one point.
type reading struct {
	// level is the measure, less 1 if it is a probability near 1, so that the
	// difference of two availabilities keeps its digits.
	level float64
	error float64 // numerical, and not that of a simulation
}

func (s *study) read(v solver.Value) reading {
	if s.nearOne && v.IsProbability {
		return reading{-v.Complement, v.Error + rounding*v.Complement}
	}
	return reading{v.Value - s.offset(), v.Error + rounding*max(math.Abs(v.Value), *s.cancelled)}
}

// prepareReadings must come before read. It costs a solution, which a ranking by
// derivatives alone is spared.
func (s *study) prepareReadings(ctx context.Context) error {
	const notable = 4 // times the measure
	if s.cancelled != nil {
		return nil
	}
	if s.cancelled = new(0.0); s.nearOne || s.base.Simulated {
		return nil
	}
	sizes, err := s.plan.LargestTerms(ctx, s.Options)
	if err == nil && sizes[0] > notable*math.Abs(s.base.Value) {
		s.cancelled = &sizes[0]
	}
	return err
}

func (s *study) offset() float64 {
	if s.nearOne {
		return 1
	}
	return 0
}

// valueOf turns a level back into a value of the measure.
func (s *study) valueOf(level, doubt float64, method string) solver.Value {
	v := solver.Value{Value: unsigned(level + s.offset()), Error: doubt, Method: method}
	if s.nearOne && level <= 0 && level >= -1 {
		v.IsProbability, v.Complement = true, unsigned(-level)
		if v.Value == 1 && level < 0 {
			v.Value = math.Nextafter(1, 0)
		}
	}
	return v
}

// solve returns the measure at a point. Its errors name the point.
func (s *study) solve(ctx context.Context, point batch.Point, options solver.Options) (solver.Value, error) {
	options = point.In(options)
	solution, err := batch.Solve(ctx, options, func() (batch.Record, error) {
		solution, err := s.plan.Solve(ctx, options)
		return batch.Record{Solution: solution}, err
	})
	switch {
	case err != nil:
		return solver.Value{}, fmt.Errorf("with %s: %w", point, err)
	case !finite(solution.Values[0].Value):
		return solver.Value{}, fmt.Errorf("with %s: %s is infinite", point, s.Measure.Name)
	case solution.Values[0].Simulated && !s.base.Simulated:
		return solver.Value{}, fmt.Errorf("with %s: %s has to be simulated, as it need not be at the file's values; to simulate throughout, choose that method of solution", point, s.Measure.Name)
	}
	s.warnings.add(solution.Warnings)
	return solution.Values[0], nil
}

// vary returns the measure with one parameter changed. A link moves with the
// other links held, so that no path is counted twice.
func (s *study) vary(ctx context.Context, p solver.Parameter, value float64, options solver.Options) (solver.Value, error) {
	if _, isLink := s.links[p.Name]; isLink {
		options = s.links.In(options)
	}
	solve := func() (solver.Value, error) { return s.solve(ctx, batch.Point{p.Name: value}, options) }
	switch {
	case s.base.Simulated:
		return solve()
	case value == p.Value:
		return s.base, nil
	}
	return s.memo.get(setting{p.Name, value}, solve)
}

type setting struct {
	parameter string
	value     float64
}

// memo keeps exact solutions, so that finding a range, ranking over it and
// drawing it solve each point once.
type memo struct {
	mutex     sync.Mutex
	solutions map[setting]func() (solver.Value, error)
}

func (m *memo) get(key setting, solve func() (solver.Value, error)) (solver.Value, error) {
	m.mutex.Lock()
	if m.solutions == nil {
		m.solutions = map[setting]func() (solver.Value, error){}
	}
	once := m.solutions[key]
	if once == nil {
		once = sync.OnceValues(solve)
		m.solutions[key] = once
	}
	m.mutex.Unlock()
	return once()
}
