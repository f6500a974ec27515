package judge

import (
	"context"
	"math"
	"slices"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/note"
	"github.com/nines/nines/internal/uptimelog"
	"github.com/nines/nines/solver"
	"github.com/nines/nines/validate"
)

// Log judges an uptime log. The names that match the model's components are the
// fault timeline, and the others are services. Every component counts.
func Log(ctx context.Context, request Request, log *uptimelog.Log) (*validate.Result, error) {
	s := setup{scenario: request.Model, predicted: request.Predicted}
	h := s.sortNames(&log.History)
	if len(h.Services) == 0 {
		return nil, source.Pos{}.Errorf("the log has no service to judge: all its names are components of the model")
	}
	for _, timeline := range h.Services {
		s.watched = append(s.watched, watched{name: timeline.Name, resolution: log.Resolution})
	}
	s.screen = newScreen(s.scenario, h, log.Resolution)
	solved, err := s.solve(ctx, s.measureRepairs(h))
	if err == nil && s.scenario != nil {
		solved, err = solved.orAccelerated(ctx, h)
	}
	if err != nil {
		return nil, err
	}
	result, err := solved.judge(ctx, request.Options, h)
	if err != nil {
		return nil, err
	}
	// An outage of no length is counted, though it has no part in the interval.
	for i, service := range result.Services {
		result.Services[i].Observed.Outages += len(log.Instants[service.Name])
	}
	result.Warnings, result.Reading = append(result.Warnings, log.Notes...), log.Summary
	return result, nil
}

// sortNames returns the log with its timelines sorted into components and
// services, and notes the components whose repair times it must supply.
func (s *setup) sortNames(log *history.History) *history.History {
	isComponent := map[string]bool{}
	if s.scenario != nil {
		for _, c := range s.scenario.Components {
			if isComponent[c.Name] = true; c.SelfRepair {
				s.selfHealing, s.selfRepaired = append(s.selfHealing, c), append(s.selfRepaired, c.Stanza)
			}
		}
		s.selfRepaired = slices.Compact(s.selfRepaired)
	}
	h := *log
	h.Components, h.Services = nil, nil
	for _, timeline := range slices.Concat(log.Components, log.Services) {
		if isComponent[timeline.Name] {
			h.Components = append(h.Components, timeline)
		} else {
			h.Services = append(h.Services, timeline)
		}
	}
	return &h
}

// orAccelerated deals with a model whose file has an acceleration. Its log may be
// from production or exported from a run, and to mistake one for the other would
// refute a true model. The log's own times tell which, or there is no verdict.
func (s *solution) orAccelerated(ctx context.Context, h *history.History) (*solution, error) {
	const plainly = 5 // in log-likelihood: odds of 150 to 1
	exported := s.setup
	exported.acceleration, exported.labelled = solver.Acceleration(s.scenario.Experiment.Acceleration), s.predicted == nil
	if !exported.accelerated() {
		return s, nil
	}
	exported.alwaysUp = s.leftAlone(h)
	other, err := exported.solve(ctx, s.measureRepairs(h))
	if err != nil {
		return nil, err
	}
	switch lead := other.leadOver(s, h); {
	case lead > plainly:
		other.warn("the log's times are those of an accelerated run of this model, so it is judged at the accelerated values; " +
			"if it is from the real world, remove experiment.acceleration from the model")
		return other, nil
	case lead > -plainly:
		s.warn("the model has an acceleration, and the log does not plainly show whether it is from an accelerated run; it is judged at the real values")
		s.doubtRefutations()
	}
	return s, nil
}

// doubtRefutations withholds the refutations that an acceleration would explain.
func (s *solution) doubtRefutations() {
	for i := range s.model.Claims {
		s.model.Claims[i].Doubt = &note.Note{Kind: note.MaybeAccelerated}
	}
}

// leftAlone names the stanzas that a run would not have injected, and that the
// log never shows down.
func (s *solution) leftAlone(h *history.History) (stanzas []string) {
	failed := map[string]bool{}
	for _, timeline := range h.Components {
		failed[timeline.Name] = timeline.Totals(h.Window()).Outages > 0
	}
	active, injects := map[string]bool{}, false
	for _, c := range s.scenario.Components {
		active[c.Stanza] = active[c.Stanza] || c.Fault != nil || failed[c.Name]
		injects = injects || c.Fault != nil
	}
	for _, c := range s.scenario.Model.Components {
		if injects && !active[c.Name] {
			stanzas = append(stanzas, c.Name)
		}
	}
	return stanzas
}

// leadOver is how much better this solution's mean times fit a log than another's,
// in the log-likelihood of exponential times. It goes by the components where the
// log has them, and by the services otherwise.
func (s *solution) leadOver(other *solution, h *history.History) (lead float64) {
	index := s.componentIndex()
	for _, timeline := range h.Components {
		a, b := s.model.Components[index[timeline.Name]].Stated, other.model.Components[index[timeline.Name]].Stated
		if totals := timeline.Totals(h.Window()); a.TTF != nil && b.TTF != nil {
			lead += likelihood(totals, a.TTF.Mean(), a.TTR.Mean()) - likelihood(totals, b.TTF.Mean(), b.TTR.Mean())
		}
	}
	if len(h.Components) > 0 {
		return lead
	}
	for i, timeline := range h.Services {
		a, b := s.model.Claims[i], other.model.Claims[i]
		if totals := timeline.Totals(h.Window()); min(a.MeanOutage(), a.MeanUptime(), b.MeanOutage(), b.MeanUptime()) > 0 {
			lead += likelihood(totals, a.MeanUptime(), a.MeanOutage()) - likelihood(totals, b.MeanUptime(), b.MeanOutage())
		}
	}
	return lead
}

func likelihood(totals history.Totals, mttf, mttr float64) float64 {
	return -float64(totals.Outages)*(math.Log(mttf)+math.Log(mttr)) - totals.Up.Seconds()/mttf - totals.Down.Seconds()/mttr
}
