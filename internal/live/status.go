// Package live shows how a run stands: on a terminal, as plain lines, as a page
// and as Prometheus metrics.
package live

import (
	"cmp"
	"slices"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/figure"
	"github.com/nines/nines/internal/store"
	"github.com/nines/nines/validate"
)

// The states of a run that has no store.Ending.
const (
	running = "running"
	killed  = "killed"
)

// Status is a run at one moment. Its JSON is that of `nines status`.
type Status struct {
	RunID string `json:"run_id"`
	// State is running, killed, or a store.Ending.
	State      string            `json:"state"`
	Reason     string            `json:"reason,omitempty"`
	ObservedS  float64           `json:"observed_s"`
	RemainingS float64           `json:"remaining_s"`
	Components []ComponentStatus `json:"components"`
	Services   []Service         `json:"services"`
	// Measures are a workload's and the services' capacities, as last judged.
	Measures []validate.Measure `json:"measures,omitempty"`
	// Unrepaired names the components that the journal of an ended run holds.
	Unrepaired []string `json:"unrepaired"`
	// Ending is there once the run is over, for the page.
	Ending *Ending `json:"-"`
}

// ComponentStatus is the last state of a component, and how often it has failed.
type ComponentStatus struct {
	Name   string        `json:"name"`
	State  history.State `json:"state"`
	Faults int           `json:"faults"`
}

// Service is the last state of a service, and its judgement so far.
type Service struct {
	Name    string        `json:"name"`
	State   history.State `json:"state"`
	Outages int           `json:"outages"`
	// Estimate is nil until the service has been observed and judged.
	Estimate *Estimate `json:"estimate,omitempty"`
}

// Estimate is the part of a validate.Service that is worth following.
type Estimate struct {
	Verdict   validate.Verdict     `json:"verdict"`
	Observed  validate.Observed    `json:"observed"`
	Interval  validate.Interval    `json:"interval"`
	Predicted *validate.Prediction `json:"predicted,omitempty"`
}

// estimateOf follows a survey's production figure, since it has no interval of its own.
func estimateOf(s validate.Service) *Estimate {
	if p := s.Production; s.Interval.Method == "" && p != nil {
		return &Estimate{s.Verdict, s.Observed, validate.Interval{
			Low: p.Low, High: p.High, Estimate: p.Availability, UnavailabilityLow: p.UnavailabilityLow, UnavailabilityHigh: p.UnavailabilityHigh,
		}, s.PredictedReal}
	}
	return &Estimate{s.Verdict, s.Observed, s.Interval, s.Predicted}
}

// NewStatus sums up a run. The result may be nil, or a little older than the run.
func NewStatus(run *store.Snapshot, result *validate.Result, isRunning bool) *Status {
	observed := run.History.Observed()
	s := &Status{
		RunID: run.Meta.RunID, State: cmp.Or(string(run.Meta.Ending), killed), Reason: run.Meta.Reason,
		ObservedS: observed.Seconds(), Components: []ComponentStatus{}, Services: []Service{}, Unrepaired: []string{},
	}
	if run.Meta.Ending != store.Completed {
		s.RemainingS = max(0, run.Meta.Duration-observed).Seconds()
	}
	if isRunning {
		s.State = running
	} else {
		for _, entry := range run.Pending {
			s.Unrepaired = append(s.Unrepaired, entry.Component)
		}
	}
	window := run.History.Window()
	for _, timeline := range run.History.Components {
		s.Components = append(s.Components, ComponentStatus{timeline.Name, timeline.Last(), timeline.Totals(window).Outages})
	}
	slices.SortStableFunc(s.Components, func(a, b ComponentStatus) int { return figure.CompareNames(a.Name, b.Name) })
	estimates := map[string]*Estimate{}
	if result != nil {
		s.Measures = result.Measures
		for _, judged := range result.Services {
			if judged.Observed.Known() {
				estimates[judged.Name] = estimateOf(judged)
			}
		}
	}
	for _, timeline := range run.History.Services {
		s.Services = append(s.Services, Service{timeline.Name, timeline.Last(), timeline.Totals(window).Outages, estimates[timeline.Name]})
	}
	return s
}
