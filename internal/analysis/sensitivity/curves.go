package sensitivity

import (
	"context"
	"slices"

	"github.com/nines/nines/internal/analysis/batch"
	"github.com/nines/nines/solver"
)

// Curve is the measure as one parameter moves and the others keep their values.
type Curve struct {
	Parameter string
	Value     float64 // the parameter's own
	Points    []CurvePoint
}

// CurvePoint is the measure at one value of a parameter.
type CurvePoint struct {
	At      float64
	Measure solver.Value
	// Change is the measure less its baseline, with all its digits, or 0 if that
	// is within the numerical error.
	Change float64
}

// drawCurves follows the leading parameters over their ranges. A curve stops
// short of any value that cannot be solved.
func (s *study) drawCurves(ctx context.Context) error {
	var parameters []solver.Parameter
	for _, entries := range [][]Entry{s.result.Ranking, s.result.WithoutDerivative, s.result.Links} {
		for _, e := range entries[:min(len(entries), s.Curves)] {
			parameters = append(parameters, s.named[e.Parameter])
		}
	}
	if err := s.findRanges(ctx, parameters); err != nil || len(parameters) == 0 {
		return err
	}
	type job struct {
		solver.Parameter
		CurvePoint
		err error
	}
	var jobs []job
	for _, p := range parameters {
		if found := s.ranges[p.Name]; found.err == nil {
			for _, value := range s.curveGrid(p, found.Range) {
				jobs = append(jobs, job{Parameter: p, CurvePoint: CurvePoint{At: value}})
			}
		}
	}
	base := s.read(s.base)
	err := batch.Each(ctx, s.Options, "drawing curves", len(jobs), func(ctx context.Context, i int, options solver.Options) error {
		j := &jobs[i]
		j.Measure, j.err = s.vary(ctx, j.Parameter, j.At, options)
		reading := s.read(j.Measure)
		j.Change = estimate([]float64{reading.level - base.level}, reading.error+base.error, 1).Index
		return nil
	})
	curves, ended := []Curve{}, false
	for _, j := range jobs {
		if len(curves) == 0 || curves[len(curves)-1].Parameter != j.Name {
			curves, ended = append(curves, Curve{Parameter: j.Name, Value: j.Value}), false
		}
		curve := &curves[len(curves)-1]
		if ended = ended || j.err != nil && len(curve.Points) > 0; j.err == nil && !ended {
			curve.Points = append(curve.Points, j.CurvePoint)
		}
	}
	s.result.Curves = slices.DeleteFunc(curves, func(c Curve) bool { return len(c.Points) < 2 })
	return err
}

// curveGrid holds the grid of a percentage difference, whose solutions are kept.
func (s *study) curveGrid(p solver.Parameter, r Range) []float64 {
	if s.base.Simulated {
		return r.grid(defaultPoints)
	}
	return including(r.grid(4*(defaultPoints-1)+1), p.Value)
}
