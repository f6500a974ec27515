package judge

import (
	"context"
	"slices"
	"time"

	"github.com/nines/nines/injector"
	"github.com/nines/nines/internal/analysis/advice"
	"github.com/nines/nines/internal/corrected"
	"github.com/nines/nines/internal/model/expr"
	"github.com/nines/nines/validate"
)

// adviceTimeout keeps a large model from holding a report up.
const adviceTimeout = 20 * time.Second

// Analysis is what a report shows of a run's model, beyond the verdicts.
type Analysis struct {
	// Injected has the planned times of each of the scenario's components.
	Injected []injector.Component
	// Corrected is the text of corrected.yaml, if the run found something to correct.
	Corrected []byte
	// Found has the `up` of each service whose structure is not the one claimed.
	Found map[string]*expr.Node
	// Advice has an entry for each service with a real-world prediction.
	Advice map[string]Advice
}

// Advice is what to improve in a service's model, or why that is not known.
type Advice struct {
	Changes []advice.Change
	Err     error
}

// Analyze solves the run's model for what a report on its result shows.
func (r *Run) Analyze(ctx context.Context, result *validate.Result) (a Analysis, err error) {
	a.Advice = map[string]Advice{}
	for _, service := range r.Scenario.Model.Services {
		if slices.ContainsFunc(result.Services, func(s validate.Service) bool { return s.Name == service.Name && s.PredictedReal != nil }) {
			limited, cancel := context.WithTimeout(ctx, adviceTimeout)
			changes, err := advice.For(limited, r.Scenario.Solver, service)
			cancel()
			a.Advice[service.Name] = Advice{changes, err}
		}
	}
	if measured := r.Corrected(result); measured != nil {
		a.Found = map[string]*expr.Node{}
		for _, service := range measured.Services {
			a.Found[service.Name] = service.Up
		}
		if a.Corrected, err = corrected.Text(r.Scenario, *measured); err != nil {
			result.Warnings = append(result.Warnings, err.Error()) // the report matters more
		}
	}
	a.Injected, err = r.Scenario.Injected(ctx)
	return a, err
}
