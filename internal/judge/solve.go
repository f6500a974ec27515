package judge

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/nines/nines/distributions"
	"github.com/nines/nines/scenarios"
	"github.com/nines/nines/solver"
	"github.com/nines/nines/validate"
)

// solution is a setup with its numbers worked out.
type solution struct {
	setup
	model    validate.Model
	measures []validate.MeasureClaim
	// warmUp is left out of a workload's measures, each time that it starts.
	warmUp   time.Duration
	warnings []string
	// judged and real are the solver's options for the two predictions.
	judged, real solver.Options
	// measured are the repair times that it was solved with.
	measured repairs
	// unmeasured names the self-repaired stanzas with no time to repair yet.
	unmeasured []string
	// scopes has the components of each service, if there is a screen.
	scopes map[string][]int
}

func (s *solution) warn(format string, args ...any) {
	if warning := fmt.Sprintf(format, args...); !slices.Contains(s.warnings, warning) {
		s.warnings = append(s.warnings, warning)
	}
}

func (s setup) solve(ctx context.Context, measured repairs) (*solution, error) {
	solved := &solution{setup: s, scopes: map[string][]int{}, measured: measured, model: validate.Model{Accelerated: s.accelerated() || len(s.alwaysUp) > 0}}
	if s.scenario != nil {
		if err := solved.solveComponents(ctx, measured); err != nil {
			return nil, err
		}
	}
	if s.run != nil || s.accelerated() {
		if err := solved.addDraws(ctx); err != nil {
			return nil, err
		}
	}
	if err := solved.solveClaims(ctx); err != nil {
		return nil, err
	}
	return solved, solved.solveMeasures(ctx)
}

func timeUnitOf(scenario *scenarios.Scenario) time.Duration {
	return cmp.Or(scenario.Model.TimeUnit, time.Hour)
}

// unitOf is a scenario's time unit in seconds.
func unitOf(scenario *scenarios.Scenario) float64 { return timeUnitOf(scenario).Seconds() }

// optionsFor gives a scenario's real-world options, with the measured repair
// times in place. It holds up the self-repaired stanzas that have none yet, and
// names them.
func optionsFor(scenario *scenarios.Scenario, measured repairs, selfRepaired []string) (options solver.Options, err error) {
	times := map[string][]float64{}
	for _, c := range scenario.Components {
		times[c.Stanza] = append(times[c.Stanza], measured[c.Name]...)
	}
	options.Repairs = map[string]distributions.Distribution{}
	for _, stanza := range selfRepaired {
		if len(times[stanza]) == 0 {
			options.AlwaysUp = append(options.AlwaysUp, stanza)
			continue
		}
		empirical, err := distributions.NewEmpirical(times[stanza])
		if err != nil {
			return options, fmt.Errorf("the measured repairs of %s: %w", stanza, err)
		}
		options.Repairs[stanza] = distributions.Scale(empirical, 1/unitOf(scenario))
	}
	return options, nil
}

// timesOf returns the times of each of a scenario's stanzas, in seconds.
func timesOf(ctx context.Context, scenario *scenarios.Scenario, options solver.Options) (map[string]validate.Times, error) {
	components, err := scenario.Solver.Components(ctx, options)
	if err != nil {
		return nil, err
	}
	times := map[string]validate.Times{}
	for _, c := range components {
		if c.TTF != nil && c.TTR != nil {
			times[c.Name] = validate.Times{TTF: distributions.Scale(c.TTF, unitOf(scenario)), TTR: distributions.Scale(c.TTR, unitOf(scenario))}
		}
	}
	return times, nil
}

func (s *solution) solveComponents(ctx context.Context, measured repairs) (err error) {
	if s.real, err = optionsFor(s.scenario, measured, s.selfRepaired); err != nil {
		return err
	}
	s.unmeasured = s.real.AlwaysUp
	s.judged = solver.Options{Acceleration: s.acceleration, AlwaysUp: slices.Concat(s.alwaysUp, s.unmeasured), Repairs: s.real.Repairs}
	// In the real world a component fails even if this run leaves it alone, but one
	// with no time to repair cannot be counted.
	for _, c := range s.scenario.Model.Components {
		if !c.TTR.Given() && s.real.Repairs[c.Name] == nil && !slices.Contains(s.real.AlwaysUp, c.Name) {
			s.real.AlwaysUp = append(slices.Clip(s.real.AlwaysUp), c.Name)
		}
	}
	stated, err := timesOf(ctx, s.scenario, s.judged)
	if err != nil {
		return err
	}
	realTimes, err := timesOf(ctx, s.scenario, s.real)
	if err != nil {
		return err
	}
	for _, c := range s.scenario.Components {
		s.model.Components = append(s.model.Components, validate.Component{
			Name: c.Name, Group: c.Stanza, Stated: stated[c.Stanza], Real: realTimes[c.Stanza],
			SelfRepair: slices.Contains(s.selfRepaired, c.Stanza),
		})
	}
	for _, stanza := range s.selfRepaired {
		if times, ok := stated[stanza]; ok {
			s.warn("%s repairs itself, so the predictions use its measured repair times (%.3g s on average), and take them as exact", stanza, times.TTR.Mean())
		}
	}
	if s.run == nil {
		return nil
	}
	return s.addDrawn(ctx, measured)
}

// addDrawn records the times that the run's schedule came from, and adds the
// injected components that the model does not know.
func (s *solution) addDrawn(ctx context.Context, measured repairs) error {
	var selfRepaired []string
	for _, c := range s.selfHealing {
		selfRepaired = append(selfRepaired, c.Stanza)
	}
	options, err := optionsFor(s.run, measured, slices.Compact(selfRepaired))
	if err != nil {
		return err
	}
	realTimes, err := timesOf(ctx, s.run, options)
	if err != nil {
		return err
	}
	options.Acceleration = s.acceleration
	drawn, err := timesOf(ctx, s.run, options)
	if err != nil {
		return err
	}
	index := s.componentIndex()
	for _, c := range s.run.Components {
		if c.Fault == nil {
			continue
		}
		if i, known := index[c.Name]; known {
			s.model.Components[i].Drawn = drawn[c.Stanza]
		} else {
			s.model.Components = append(s.model.Components, validate.Component{
				Name: c.Name, Group: c.Stanza, Drawn: drawn[c.Stanza], Real: realTimes[c.Stanza], SelfRepair: c.SelfRepair,
			})
		}
	}
	return nil
}

func (s *solution) componentIndex() map[string]int {
	index := make(map[string]int, len(s.model.Components))
	for i, c := range s.model.Components {
		index[c.Name] = i
	}
	return index
}
