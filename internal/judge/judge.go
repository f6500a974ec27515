// Package judge joins a scenario, its solver and a history into a verdict. It
// decides at which values the model is solved, which components count, and which
// runs may be pooled; the statistics are in package validate.
package judge

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"sync"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/note"
	"github.com/nines/nines/internal/report/words"
	"github.com/nines/nines/scenarios"
	"github.com/nines/nines/validate"
)

// Request says what to judge a stored run or a log against, and how.
type Request struct {
	// Options' zero fields take the scenario's values.
	Options validate.Options
	// Model is nil to judge a run against its own scenario.
	Model *scenarios.Scenario
	// Predicted, if given, is judged in place of the model's figures.
	Predicted *validate.Prediction
}

// Judge gives the verdicts on a run, as often as it is asked. It is safe for
// concurrent use.
type Judge struct {
	setup    setup
	warnings []string

	mutex sync.Mutex
	// solved is kept for as long as the measured repairs stay the same.
	solved *solution
}

// ForRun solves a scenario as a run of it is judged: at the accelerated values,
// with the components that have no fault always up. Call it before the run. Its
// error is a *source.Error when the scenario's run could not be judged.
func ForRun(ctx context.Context, scenario *scenarios.Scenario) (*Judge, error) {
	j, err := newJudge(ctx, scenario, Request{})
	if err != nil {
		return nil, err
	}
	j.warnings = slices.Concat(j.solved.warnings, j.solved.distortions())
	return j, nil
}

func newJudge(ctx context.Context, run *scenarios.Scenario, request Request) (*Judge, error) {
	setup, err := setupOfRun(run, request)
	if err != nil {
		return nil, err
	}
	j := &Judge{setup: setup}
	if j.solved, err = setup.solve(ctx, nil); err != nil {
		return nil, err
	}
	return j, nil
}

// Warnings says what would distort the run's result, for a user who has yet to
// start it.
func (j *Judge) Warnings() []string { return j.warnings }

func (j *Judge) solutionWith(ctx context.Context, repairs repairs) (*solution, error) {
	j.mutex.Lock()
	defer j.mutex.Unlock()
	if !maps.EqualFunc(repairs, j.solved.measured, slices.Equal) {
		solved, err := j.setup.solve(ctx, repairs)
		if err != nil {
			return nil, err
		}
		j.solved = solved
	}
	return j.solved, nil
}

// judgeRun gives the verdicts on a random run's history, and the solution that they rest on.
func (j *Judge) judgeRun(ctx context.Context, options validate.Options, h *history.History) (*validate.Result, *solution, error) {
	solved, err := j.solutionWith(ctx, j.setup.measureRepairs(h))
	if err != nil {
		return nil, nil, err
	}
	result, err := solved.judge(ctx, options, h)
	return result, solved, err
}

func (s *solution) judge(ctx context.Context, options validate.Options, h *history.History) (result *validate.Result, err error) {
	if s.screen != nil {
		result, err = s.judgeScreened(ctx, s.complete(options))
	} else {
		result, err = validate.Judge(ctx, &s.model, h, s.complete(options))
	}
	if err != nil {
		return nil, err
	}
	result.JudgeMeasures(s.measureClaims(h), h, s.complete(options))
	if s.accelerated() {
		result.Acceleration = &note.Acceleration{Failure: cmp.Or(s.acceleration.Failure, 1), Repair: cmp.Or(s.acceleration.Repair, 1)}
	}
	words.Fill(result)
	result.Warnings = append(result.Warnings, s.warnings...)
	return result, nil
}

// complete fills in the options that the scenario gives.
func (s *solution) complete(options validate.Options) validate.Options {
	if s.scenario != nil {
		options.Confidence = cmp.Or(options.Confidence, s.scenario.Experiment.Confidence)
		options.Tolerance = cmp.Or(options.Tolerance, s.scenario.Experiment.Tolerance)
	}
	return options
}
