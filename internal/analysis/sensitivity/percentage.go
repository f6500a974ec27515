package sensitivity

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nines/nines/internal/analysis/batch"
	"github.com/nines/nines/solver"
)

// Ends is the measure at the ends of a range.
type Ends struct {
	AtMin solver.Value `json:"at_min"`
	AtMax solver.Value `json:"at_max"`
	// Turns is set when the measure is greatest or least between the ends.
	Turns bool `json:"turns,omitempty"`
}

const (
	defaultPoints = 5
	// fewWholeNumbers is how many are all tried, by default.
	fewWholeNumbers = 12
)

// trace is the measure at several values of one parameter.
type trace struct {
	solver.Parameter
	over   Range
	values []float64
	levels [][]float64 // at each value, in each replication
	errors []float64   // numerical, at each value
	// measures has the measure at each value as it was solved, if it is not simulated.
	measures []solver.Value
}

func (s *study) percentage(ctx context.Context) (err error) {
	s.notePercentage()
	s.result.Ranking, err = s.byPercentage(ctx, s.chosen)
	return err
}

func (s *study) notePercentage() {
	s.note("A percentage difference is (max − min) / max of the measure over the parameter's range, negative if the measure falls as the parameter rises.")
}

func (s *study) byPercentage(ctx context.Context, parameters []solver.Parameter) ([]Entry, error) {
	traces, err := s.follow(ctx, parameters, s.percentageGrid)
	entries := make([]Entry, len(traces))
	for i, t := range traces {
		entries[i], _ = s.difference(t)
	}
	return ranked(entries), err
}

// percentageGrid has only the ends for a simulated measure, unless more are
// asked for: the extremes of many noisy values overstate a weak effect.
func (s *study) percentageGrid(p solver.Parameter, r Range) []float64 {
	switch {
	case s.Points > 0:
		return r.grid(s.Points)
	case s.base.Simulated:
		return r.grid(2)
	case r.Whole && r.Max-r.Min < fewWholeNumbers:
		return r.grid(fewWholeNumbers)
	}
	return including(r.grid(defaultPoints), p.Value)
}

// follow solves along a grid for each parameter, and leaves out those for which
// it cannot.
func (s *study) follow(ctx context.Context, parameters []solver.Parameter, grid func(solver.Parameter, Range) []float64) ([]*trace, error) {
	if err := s.findRanges(ctx, parameters); err != nil {
		return nil, err
	}
	type job struct {
		*trace
		point, replication int
		measure            solver.Value
		err                error
	}
	var traces []*trace
	var jobs []job
	for _, p := range s.withRanges(parameters) {
		t := &trace{Parameter: p, over: s.ranges[p.Name].Range}
		t.values = grid(p, t.over)
		t.levels, t.errors, t.measures = make([][]float64, len(t.values)), make([]float64, len(t.values)), make([]solver.Value, len(t.values))
		for i := range len(t.values) * s.replications() {
			jobs = append(jobs, job{trace: t, point: i / s.replications(), replication: i % s.replications()})
		}
		if traces = append(traces, t); len(jobs) > maxSolutions {
			return nil, refusal("that takes more than %d solutions; ask for fewer points or parameters", maxSolutions)
		}
	}
	err := batch.Split(ctx, s.Options, "varying each parameter", len(jobs), func(ctx context.Context, i int, options solver.Options) error {
		j := &jobs[i]
		j.measure, j.err = s.vary(ctx, j.Parameter, j.values[j.point], s.replication(options, j.replication))
		// A range that the file gives is the user's to mend, unless it is only an aside.
		if j.err != nil && (given(j.Min) || given(j.Max)) && s.result.Method != Differential {
			return fmt.Errorf("the range of %s cannot be solved %w", j.Name, j.err)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	failed := map[*trace]bool{}
	for _, j := range jobs {
		if j.err != nil && !failed[j.trace] {
			failed[j.trace] = true
			s.leaveOut(j.Parameter, "it cannot be solved "+j.err.Error())
		}
		reading := s.read(j.measure)
		j.levels[j.point] = append(j.levels[j.point], reading.level)
		j.errors[j.point], j.measures[j.point] = max(j.errors[j.point], reading.error), j.measure
	}
	traces = slices.DeleteFunc(traces, func(t *trace) bool { return failed[t] })
	var levels []float64
	for _, t := range traces {
		levels = append(levels, slices.Concat(t.levels...)...)
	}
	return traces, s.checkSimulations(levels)
}

// withRanges leaves out the parameters for which findRanges found none.
func (s *study) withRanges(parameters []solver.Parameter) (kept []solver.Parameter) {
	for _, p := range parameters {
		if err := s.ranges[p.Name].err; err != nil {
			s.leaveOut(p, err.Error())
		} else {
			kept = append(kept, p)
		}
	}
	return kept
}

// checkSimulations refuses simulations that saw nothing happen, whose
// replications would agree on indices of 0. Otherwise it says how they were run.
func (s *study) checkSimulations(levels []float64) error {
	if !s.base.Simulated || len(levels) == 0 {
		return nil
	}
	if slices.Min(levels) == slices.Max(levels) && s.base.Low < s.base.High {
		return fmt.Errorf("%s was the same in every simulation: whatever would change it is too rare to rank by simulating", s.Measure.Name)
	}
	s.note("Each point is simulated %d times, with random numbers common to all points, and the intervals are 95%%.", s.replications())
	return nil
}

// difference returns the percentage difference of a trace (Hoffman and Gardner
// 1983; Matos 2016, equation 2.7), and its replicates.
func (s *study) difference(t *trace) (Entry, []float64) {
	means := make([]float64, len(t.values))
	for i, levels := range t.levels {
		means[i] = floats.Sum(levels) / float64(len(levels))
	}
	least, most, last := floats.MinIdx(means), floats.MaxIdx(means), len(means)-1
	largest := most // in magnitude, so that a negative measure has an index too
	if math.Abs(means[least]+s.offset()) > math.Abs(means[most]+s.offset()) {
		largest = least
	}
	if least == most {
		least, most = 0, last
	}
	e, replicates := entryOf(t.Parameter), make([]float64, s.replications())
	e.Range, e.Ends = &t.over, &Ends{AtMin: s.valueAt(t, 0), AtMax: s.valueAt(t, last)}
	doubt := t.errors[least] + t.errors[most]
	size := means[largest] + s.offset()
	if size != 0 {
		sizes := slices.Clone(t.levels[largest])
		floats.AddConst(s.offset(), sizes)
		floats.Scale(math.Copysign(1, size), sizes)
		floats.SubTo(replicates, t.levels[max(least, most)], t.levels[min(least, most)])
		replicates = ratio(replicates, sizes)
	}
	e.Estimate = estimate(replicates, doubt/cmp.Or(math.Abs(size), 1), t.pairs())
	e.Turns = !s.base.Simulated && means[most]-means[least] > math.Abs(means[last]-means[0])+doubt+t.errors[0]+t.errors[last]
	return e, replicates
}

// pairs is how many differences the largest was picked from.
func (t *trace) pairs() int { return len(t.values) * (len(t.values) - 1) / 2 }

// valueAt returns the measure at one of a trace's values. A level would do for an
// exact one only while it is near the baseline: 1e-14 less 1 has two digits left.
func (s *study) valueAt(t *trace, point int) solver.Value {
	if !s.base.Simulated {
		v := t.measures[point]
		if v.Value = unsigned(v.Value); t.errors[point] > v.Error+2*rounding*math.Abs(t.levels[point][0]) {
			v.Error = t.errors[point] // Its terms cancel.
		}
		return v
	}
	e := estimate(t.levels[point], t.errors[point], 1)
	v := s.valueOf(e.Index, 0, s.base.Method)
	v.Simulated, v.Low, v.High = true, e.Low+s.offset(), e.High+s.offset()
	if s.base.IsProbability {
		v.Low, v.High = max(v.Low, 0), min(v.High, 1)
	}
	return v
}
