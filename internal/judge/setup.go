package judge

import (
	"cmp"
	"slices"
	"time"

	"github.com/nines/nines/history"
	"github.com/nines/nines/scenarios"
	"github.com/nines/nines/solver"
	"github.com/nines/nines/validate"
)

// setup says how a model is to be solved for one run or log.
type setup struct {
	// scenario holds the model, and run drew the schedule. A log has no run.
	scenario, run *scenarios.Scenario
	acceleration  solver.Acceleration
	// alwaysUp and selfRepaired name stanzas of scenario.
	alwaysUp, selfRepaired []string
	// selfHealing are the components whose repairs are measured, as the history
	// names them.
	selfHealing []scenarios.Component
	watched     []watched
	predicted   *validate.Prediction
	// labelled says that each claim also gets its real-world figure.
	labelled bool
	// screen is nil unless the history is a log with very many names.
	screen *screen
}

// watched is a service in the history.
type watched struct {
	name                string
	resolution, timeout time.Duration
}

func (s *setup) accelerated() bool {
	return cmp.Or(s.acceleration.Failure, 1) != 1 || cmp.Or(s.acceleration.Repair, 1) != 1
}

// setupOfRun takes the acceleration and the injected components from the run,
// whatever the model's own file says: they are what happened.
func setupOfRun(run *scenarios.Scenario, request Request) (setup, error) {
	s := setup{
		scenario: cmp.Or(request.Model, run), run: run, predicted: request.Predicted,
		acceleration: solver.Acceleration(run.Experiment.Acceleration), labelled: request.Predicted == nil,
	}
	for _, service := range run.Monitored() {
		s.watched = append(s.watched, watched{service.Name, service.Interval(), service.Timeout()})
	}
	injected := map[string]scenarios.Component{}
	for _, c := range run.Components {
		if c.Fault != nil {
			injected[c.Name] = c
		}
		if c.Fault != nil && c.SelfRepair {
			s.selfHealing = append(s.selfHealing, c)
		}
	}
	stanzas := map[string]bool{}
	for _, c := range s.scenario.Components {
		actual, isInjected := injected[c.Name]
		first, seen := stanzas[c.Stanza]
		switch {
		case seen && first != isInjected:
			return s, c.Pos.Errorf("the run injected only some of the copies of %q, so this model does not describe it", c.Stanza)
		case !seen && !isInjected:
			s.alwaysUp = append(s.alwaysUp, c.Stanza)
		case !seen && actual.SelfRepair:
			s.selfRepaired = append(s.selfRepaired, c.Stanza)
		}
		stanzas[c.Stanza] = isInjected
	}
	return s, nil
}

// repairs holds the measured times to repair, in seconds, by component.
type repairs map[string][]float64

// measureRepairs takes the outages that were seen from start to end. One that is
// still going on counts too once it is the longest, so that a component that
// never heals is not taken for a quick one.
func (s *setup) measureRepairs(h *history.History) repairs {
	measured := repairs{}
	for _, c := range s.selfHealing {
		timeline, _ := h.Component(c.Name)
		var times []float64
		for _, outage := range timeline.Outages(h.Window()) {
			whole := timeline.At(outage.From-1) == history.Up && outage.To < h.Length && timeline.At(outage.To) == history.Up
			if length := outage.Length().Seconds(); whole || len(times) > 0 && length > slices.Max(times) {
				times = append(times, length)
			}
		}
		if len(times) > 0 {
			measured[c.Name] = times
		}
	}
	return measured
}
