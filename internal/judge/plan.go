package judge

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/nines/nines/internal/faults"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/schedule"
	"github.com/nines/nines/internal/study"
	"github.com/nines/nines/scenarios"
	"github.com/nines/nines/solver"
	"github.com/nines/nines/validate"
)

// Plan is what to expect of a run. Its JSON is the output of `nines plan`.
type Plan struct {
	// DurationS is the experiment's, or else the length needed.
	DurationS float64 `json:"duration_s"`
	// NeededS is the longest of the services', and 0 if one's is not known.
	NeededS float64 `json:"needed_s"`
	// Seed is that of Schedule. It is the run's only if SeedIsFixed.
	Seed        uint64          `json:"seed"`
	SeedIsFixed bool            `json:"seed_is_fixed"`
	Components  []ComponentPlan `json:"components"`
	Services    []ServicePlan   `json:"services"`
	// Proposal is nil when no other acceleration would serve plainly better.
	Proposal *Proposal `json:"proposal,omitempty"`
	// Survey is nil when the file cannot be surveyed.
	Survey *SurveyPlan `json:"survey,omitempty"`
	// Schedule holds the first faults, before max_down leaves any out.
	Schedule []PlannedFault `json:"schedule"`
	// ScheduleIsWhole says that the run has no others.
	ScheduleIsWhole bool     `json:"schedule_is_whole"`
	Warnings        []string `json:"warnings"`
}

// ComponentPlan gives the accelerated mean times of an injected component. One
// that repairs itself in a time not stated has none.
type ComponentPlan struct {
	Name           string  `json:"name"`
	MTTFS          float64 `json:"mttf_s"`
	MTTRS          float64 `json:"mttr_s"`
	ExpectedFaults float64 `json:"expected_faults"`
}

// ServicePlan is what to expect of one service. A figure that the model does not
// give is left out.
type ServicePlan struct {
	Name            string               `json:"name"`
	Predicted       *validate.Prediction `json:"predicted,omitempty"`
	PredictedReal   *validate.Prediction `json:"predicted_real,omitempty"`
	MeanOutageS     float64              `json:"mean_outage_s,omitempty"`
	ExpectedOutages float64              `json:"expected_outages,omitempty"`
	// NeededS is the length at which a true model is confirmed in four runs of
	// five, and NeededOutages the outages expected by then.
	NeededS       float64 `json:"needed_s,omitempty"`
	NeededOutages float64 `json:"needed_outages,omitempty"`
	// AtLeast says that NeededS comes from a formula that leaves something out,
	// and not from simulated runs.
	AtLeast bool `json:"at_least"`
}

// PlannedFault is an outage of a component, in seconds from the run's start.
type PlannedFault struct {
	Component string  `json:"component"`
	FailS     float64 `json:"fail_s"`
	RepairS   float64 `json:"repair_s"`
}

// PlanRequest says what run to plan.
type PlanRequest struct {
	// Options are those that the run would be judged with.
	Options validate.Options
	// Faults is the most to list in the schedule.
	Faults int
}

// NewPlan says what a run of a scenario would do, and how long it must be. It
// touches no host.
func NewPlan(ctx context.Context, scenario *scenarios.Scenario, request PlanRequest) (*Plan, error) {
	solved, err := solveForPlan(ctx, scenario)
	if err != nil {
		return nil, err
	}
	plan := &Plan{Seed: 1, Components: []ComponentPlan{}, Services: []ServicePlan{}, Schedule: []PlannedFault{}}
	if seed := scenario.Experiment.Seed; seed != nil {
		plan.Seed, plan.SeedIsFixed = *seed, true
	}
	lab, known := solved.lab(), true
	for _, claim := range solved.model.Claims {
		service, err := solved.planService(ctx, claim, lab, solved.complete(request.Options))
		if err != nil {
			return nil, err
		}
		plan.Services, plan.NeededS = append(plan.Services, service), max(plan.NeededS, service.NeededS)
		known = known && (service.NeededS > 0 || claim.Predicted == nil && claim.Obstacle == nil)
	}
	plan.DurationS = cmp.Or(scenario.Experiment.Duration.Seconds(), plan.NeededS)
	if !known {
		plan.NeededS = 0
	}
	for i, claim := range solved.model.Claims {
		if plan.Services[i].ExpectedOutages = claim.OutageRate * plan.DurationS; plan.Services[i].NeededS > plan.DurationS {
			solved.warn("the duration is too short for a likely verdict on %s", claim.Service)
		}
	}
	plan.addFaults(lab, request.Faults)
	plan.Warnings = append(append([]string{}, solved.warnings...), solved.distortions()...)
	if plan.Survey, err = planSurvey(ctx, scenario, request.Options); err != nil {
		return nil, err
	}
	plan.Proposal, err = solved.propose(ctx, solved.complete(request.Options), plan.NeededS)
	return plan, err
}

// solveForPlan stands in the stated times for those that a run would measure.
func solveForPlan(ctx context.Context, scenario *scenarios.Scenario) (*solution, error) {
	if len(scenario.Components) == 0 {
		return nil, source.Pos{File: scenario.Path}.Errorf("there is no run to plan: the file has no components")
	}
	planned, assumed := withEveryFault(scenario)
	s, err := setupOfRun(planned, Request{})
	if err != nil {
		return nil, err
	}
	if len(s.watched) == 0 {
		for _, service := range scenario.Services {
			s.watched = append(s.watched, watched{name: service.Name})
		}
	}
	stated, err := scenario.Solver.Components(ctx, solver.Options{})
	if err != nil {
		return nil, err
	}
	guessed := repairs{}
	for _, c := range s.selfHealing {
		if ttr := stated[slices.IndexFunc(stated, func(one solver.Component) bool { return one.Name == c.Stanza })].TTR; ttr != nil {
			guessed[c.Name] = []float64{ttr.Mean() * unitOf(scenario)}
		}
	}
	solved, err := s.solve(ctx, guessed)
	if err != nil {
		return nil, err
	}
	if assumed {
		solved.warn("no component has a fault yet, so this plan supposes that all of them will")
	}
	for _, stanza := range solved.unmeasured {
		solved.warn("%s repairs itself in a time not stated: give it an mttr, as a guess, to plan the length of the run", stanza)
	}
	return solved, nil
}

// withEveryFault returns the scenario, or, if it has no fault at all, a copy in
// which each component has one.
func withEveryFault(scenario *scenarios.Scenario) (_ *scenarios.Scenario, assumed bool) {
	if slices.ContainsFunc(scenario.Components, func(c scenarios.Component) bool { return c.Fault != nil }) {
		return scenario, false
	}
	planned := *scenario
	planned.Components = slices.Clone(scenario.Components)
	for i := range planned.Components {
		planned.Components[i].Fault = faults.Kinds["command"]()
	}
	return &planned, true
}

// lab is a simulated injector with the model's components, in the model's order.
func (s *solution) lab() study.Lab {
	lab := study.Lab{MaxDown: s.run.Experiment.MaxDown}
	for _, c := range s.model.Components {
		lab.Components = append(lab.Components, schedule.Component{Name: c.Name, TTF: c.Drawn.TTF, TTR: c.Drawn.TTR})
	}
	return lab
}

// addFaults lists the injected components, and the first of their faults.
func (p *Plan) addFaults(lab study.Lab, limit int) {
	length := duration(p.DurationS)
	for _, c := range lab.Components {
		if c.TTF == nil {
			continue
		}
		mttf, mttr := c.TTF.Mean(), c.TTR.Mean()
		p.Components = append(p.Components, ComponentPlan{c.Name, mttf, mttr, p.DurationS / (mttf + mttr)})
	}
	// Draw only as far as it takes to fill the list.
	horizon := min(length, max(time.Millisecond, duration(float64(limit+1)/lab.FaultRate())))
	faults := lab.Schedule(p.Seed, horizon)
	for ; len(faults) <= limit && horizon < length; faults = lab.Schedule(p.Seed, horizon) {
		horizon = min(length, 2*horizon)
	}
	p.ScheduleIsWhole = len(faults) <= limit
	for _, fault := range faults[:min(len(faults), limit)] {
		p.Schedule = append(p.Schedule, PlannedFault{lab.Components[fault.Component].Name, fault.From.Seconds(), min(fault.To, length).Seconds()})
	}
}

func duration(seconds float64) time.Duration {
	return time.Duration(min(seconds, schedule.Never.Seconds()) * float64(time.Second))
}
