package judge

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/nines/nines/distributions"
	"github.com/nines/nines/internal/corrected"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/survey"
	"github.com/nines/nines/scenarios"
	"github.com/nines/nines/solver"
	"github.com/nines/nines/validate"
)

// Surveyed returns a scenario as a survey carries it out: at the real times, and
// with no workload.
func Surveyed(scenario *scenarios.Scenario) *scenarios.Scenario {
	surveyed := *scenario
	surveyed.Experiment.Acceleration, surveyed.Workload = scenarios.Acceleration{Failure: 1, Repair: 1}, nil
	return &surveyed
}

// ForSurvey is ForRun for a scenario from Surveyed. It also returns what the
// survey needs to choose its trials.
func ForSurvey(ctx context.Context, scenario *scenarios.Scenario, options validate.Options) (*Judge, *survey.Model, error) {
	j, err := newJudge(ctx, scenario, Request{})
	if err != nil {
		return nil, nil, err
	}
	model, err := j.solved.surveyModel(ctx, j.solved.complete(options))
	return j, model, err
}

// surveyModel has the components in the order of the solution's model.
func (s *solution) surveyModel(ctx context.Context, options validate.Options) (*survey.Model, error) {
	experiment := s.run.Experiment
	m := &survey.Model{
		Predict: s.predictAll, Tolerance: options.Tolerance, Confidence: options.Confidence, RareDefect: options.RareDefect,
		MaxDown: experiment.MaxDown, Hold: experiment.Survey.Hold, MaxOutage: experiment.Stop.MaxOutage, Grace: experiment.Grace,
	}
	if n := len(s.model.Components); n > survey.MaxComponents {
		return nil, source.Pos{File: s.scenario.Path}.Errorf("a survey takes at most %d components, copies counted, and there are %d; use nines run", survey.MaxComponents, n)
	}
	m.Components = make([]survey.Component, len(s.model.Components))
	// What the model says of a component takes the place of what the run's file does.
	for _, scenario := range []*scenarios.Scenario{s.run, s.scenario} {
		if err := s.describeComponents(ctx, scenario, m.Components); err != nil {
			return nil, err
		}
	}
	modelled, err := s.matchServices()
	if err != nil {
		return nil, err
	}
	for _, w := range s.watched {
		service := survey.Service{Name: w.name, Interval: w.resolution, Timeout: w.timeout}
		if objective := cmp.Or(options.Objective, modelled[w.name].Objective); objective > 0 {
			service.Objective = 1 - objective
		}
		for _, term := range corrected.Terms(modelled[w.name].Up) {
			wiring, err := s.wiringOf(ctx, term)
			if err != nil {
				return nil, err
			}
			service.Terms = append(service.Terms, wiring)
		}
		gaps, err := corrected.StatedGaps(ctx, s.scenario, modelled[w.name].Name)
		if err != nil {
			return nil, err
		}
		for _, c := range m.Components {
			service.Gaps = append(service.Gaps, gaps[c.Group])
		}
		m.Services = append(m.Services, service)
	}
	return m, nil
}

func (s *solution) describeComponents(ctx context.Context, scenario *scenarios.Scenario, components []survey.Component) error {
	solved, err := scenario.Solver.Components(ctx, solver.Options{})
	if err != nil {
		return err
	}
	index := s.componentIndex()
	for _, c := range scenario.Components {
		at, known := index[c.Name]
		if !known {
			continue
		}
		times, one := solved[slices.IndexFunc(solved, func(other solver.Component) bool { return other.Name == c.Stanza })], &components[at]
		one.Name, one.Group, one.MTTF, one.Parents = c.Name, c.Stanza, times.TTF.Mean()*unitOf(scenario), nil
		if times.TTR != nil {
			one.TTR = distributions.Scale(times.TTR, unitOf(scenario))
		}
		if scenario == s.run {
			one.Injected, one.SelfRepair = c.Fault != nil, c.SelfRepair
		}
		for _, parent := range c.DependsOn {
			if at, known := index[parent]; known {
				one.Parents = append(one.Parents, at)
			}
		}
	}
	return nil
}

// repairsOf names a survey's measured repair times.
func (s *solution) repairsOf(times [][]float64) repairs {
	measured := repairs{}
	for c, own := range times {
		if len(own) > 0 {
			measured[s.model.Components[c].Name] = own
		}
	}
	return measured
}

// predictAll implements survey.Model.Predict.
func (s *solution) predictAll(ctx context.Context, times [][]float64) (predicted []float64, _ error) {
	again := &solution{setup: s.setup}
	if err := again.solveComponents(ctx, s.repairsOf(times)); err != nil {
		return nil, err
	}
	if err := again.solveClaims(ctx); err != nil {
		return nil, err
	}
	for _, claim := range again.model.Claims {
		if predicted = append(predicted, math.NaN()); claim.Predicted != nil {
			predicted[len(predicted)-1] = cmp.Or(claim.PredictedReal, claim.Predicted).Unavailability
		}
	}
	return predicted, nil
}

// SurveyPlan is the size of a survey, if the system does what its model says and
// its faults and repairs take no time.
type SurveyPlan struct {
	Trials    int     `json:"trials"`
	Faults    int     `json:"faults"`
	DurationS float64 `json:"duration_s"`
	// AtLeast says that it would go on for longer than was simulated.
	AtLeast bool `json:"at_least"`
	// Settled says that it would settle every verdict and objective.
	Settled bool `json:"settled"`
}

// planSurvey returns nil for a scenario with no probe, or too many components.
func planSurvey(ctx context.Context, scenario *scenarios.Scenario, options validate.Options) (*SurveyPlan, error) {
	if len(scenario.Monitored()) == 0 || len(scenario.Components) > survey.MaxComponents {
		return nil, nil
	}
	planned, _ := withEveryFault(Surveyed(scenario))
	_, model, err := ForSurvey(ctx, planned, options)
	if err != nil {
		return nil, err
	}
	r, err := survey.Rehearse(ctx, model, 1)
	return &SurveyPlan{r.Trials, r.Faults, r.Duration.Seconds(), r.AtLeast, r.Complete}, err
}
