package judge

import (
	"context"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
	"github.com/nines/nines/internal/note"
	"github.com/nines/nines/internal/timeunit"
	"github.com/nines/nines/scenarios"
	"github.com/nines/nines/solver"
	"github.com/nines/nines/validate"
)

const (
	// warmUpCycles of a client are left out of a workload's measures, since its
	// clients begin all idle and in step.
	warmUpCycles = 2
	// minShare is how much of a measure a component must be able to account for,
	// before a verdict waits for its faults.
	minShare = 0.05
)

// solveMeasures works out what the model says of a run's workload and of its
// services' capacity. Each claim's Series has only its name.
func (s *solution) solveMeasures(ctx context.Context) error {
	if s.run == nil {
		return nil
	}
	add := func(claim validate.MeasureClaim, name, quantity string, predict *expr.Node) error {
		claim.Series = history.Series{Name: name, Quantity: quantity}
		if predict != nil && s.predicted == nil {
			if err := s.predictMeasure(ctx, &claim, predict); err != nil {
				return err
			}
		}
		s.awaitFaults(&claim)
		s.measures = append(s.measures, claim)
		return nil
	}
	// The workload is the run's; the predictions are the model's.
	if ran := s.run.Workload; ran != nil {
		var modelled scenarios.Workload
		if s.scenario.Workload != nil {
			modelled = *s.scenario.Workload
		}
		cycle, err := clientCycle(ctx, s.run)
		if err != nil {
			return err
		}
		s.warmUp = time.Duration(min(warmUpCycles*cycle*float64(time.Second), math.MaxInt64/4))
		utilization := validate.MeasureClaim{Name: "utilization", Scale: 1 / float64(ran.Slots), Cycle: cycle}
		if err := add(utilization, history.Workload, history.Held, modelled.Predict.Utilization); err != nil {
			return err
		}
		throughput := validate.MeasureClaim{
			Name: "throughput", Counter: true, Scale: unitOf(s.scenario), Per: timeunit.Symbol(timeUnitOf(s.scenario)), Cycle: cycle,
		}
		if err := add(throughput, history.Workload, history.Served, modelled.Predict.Throughput); err != nil {
			return err
		}
	}
	for _, service := range s.scenario.Services {
		if service.PredictCapacity != nil && slices.ContainsFunc(s.watched, func(w watched) bool { return w.name == service.Name }) {
			if err := add(validate.MeasureClaim{Name: service.Name + ".capacity", Scale: 1, Shortfall: true}, service.Name, history.Capacity, service.PredictCapacity); err != nil {
				return err
			}
		}
	}
	return nil
}

// clientCycle is a client's mean request time and holding time, in seconds.
func clientCycle(ctx context.Context, run *scenarios.Scenario) (seconds float64, _ error) {
	for _, stated := range []model.Time{run.Workload.RequestTime, run.Workload.HoldTime} {
		d, err := run.Seconds(ctx, stated)
		if err != nil {
			return 0, err
		}
		seconds += d.Mean()
	}
	return seconds, nil
}

// awaitFaults lengthens a claim's cycle to the time between the faults of each
// stanza that is down enough to matter. Until those have come, a busy workload
// would give a narrow interval around the figure of a system that never fails.
func (s *solution) awaitFaults(claim *validate.MeasureClaim) {
	judged := 1.0
	if claim.Shortfall && claim.Predicted != nil {
		judged = 1 - *claim.Predicted
	}
	copies := map[string]float64{}
	for _, c := range s.model.Components {
		copies[c.Group]++
	}
	for _, c := range s.model.Components {
		if c.Drawn.TTF == nil || c.Drawn.TTR == nil {
			continue
		}
		down := c.Drawn.TTR.Mean()
		cycle := (c.Drawn.TTF.Mean() + down) / copies[c.Group]
		if down/cycle > minShare*judged && cycle > claim.Cycle {
			claim.Cycle, claim.CycleOf = cycle, []string{c.Group}
		}
	}
}

func (s *solution) predictMeasure(ctx context.Context, claim *validate.MeasureClaim, predict *expr.Node) error {
	if len(s.unmeasured) > 0 {
		claim.Obstacle = &note.Note{Kind: note.RepairsUnmeasured, Names: s.unmeasured[:1]}
		return nil
	}
	solved, err := s.scenario.Solver.Evaluate(ctx, s.judged, predict)
	if err != nil {
		return err
	}
	for _, warning := range solved.Warnings {
		s.warn("%s", warning)
	}
	v := solved.Values[0]
	if !(v.Value >= 0 && v.Value < 1e300) || !claim.Counter && v.Value > 1+1e-9 {
		return predict.Pos.Errorf("the predicted %s is %v, which it cannot be", claim.Name, v.Value)
	}
	if claim.Predicted, claim.Low, claim.High = &v.Value, v.Value, v.Value; v.Simulated {
		claim.Low, claim.High = v.Low, v.High
	}
	if s.accelerated() && len(s.alwaysUp) < len(s.scenario.Model.Components) {
		plan, err := s.scenario.Solver.Plan(predict)
		if err != nil {
			return err
		}
		parameters, err := plan.Parameters(ctx, s.judged)
		if err == nil && !slices.ContainsFunc(parameters, s.isComponentTime) {
			s.warn("the predicted %s refers to no component's times, so it takes no account of the faults or their acceleration", claim.Name)
		}
		return err
	}
	return nil
}

func (s *solution) isComponentTime(p solver.Parameter) bool {
	return slices.ContainsFunc(s.scenario.Model.Components, func(c model.Component) bool { return strings.HasPrefix(p.Name, c.Name+".") })
}

// measureClaims gives the claims their series from a history.
func (s *solution) measureClaims(h *history.History) []validate.MeasureClaim {
	var warmUps []history.Span
	for _, start := range h.WorkloadStarts() {
		warmUps = append(warmUps, history.Span{From: start, To: start + s.warmUp})
	}
	claims := slices.Clone(s.measures)
	for i := range claims {
		claim := &claims[i]
		named := claim.Series
		if series, recorded := h.Quantity(named.Name, named.Quantity); recorded {
			claim.Series = series
		}
		if named.Quantity == history.Held {
			slots := s.run.Workload.Slots
			if slices.ContainsFunc(claim.Series.Points, func(p history.Point) bool { return p.Value > float64(slots) }) {
				claim.Obstacle = &note.Note{Kind: note.TooManyClients, Total: slots}
			}
		}
		if named.Name == history.Workload {
			claim.Series = claim.Series.Without(warmUps, h.Length)
		}
	}
	return claims
}
