// Package survey finds a system's true availability model by choosing its
// faults. A trial fails a set of components, holds it until the services
// settle, repairs it, and waits until the system is whole again.
//
// Production unavailability is the probability of the states in which a service
// is down, plus the rate of each failure and repair times the mean gap that it
// causes. The probabilities and rates come from the model at its real times, and
// the rest from trials. Sets are tried in groups, since a service that survives
// a set survives its subsets, and the next trial is the one that narrows the
// interval most.
//
// All that a survey knows is read from the recorded history, so a stored one
// is judged again, or resumed, by the same code.
package survey

import (
	"context"
	"fmt"
	"math"
	"time"

	"github.com/nines/nines/distributions"
	"github.com/nines/nines/internal/engine/boolean"
)

// Model is the system to survey, and what is claimed of it.
type Model struct {
	Components []Component
	Services   []Service
	// Predict returns the unavailability that the model gives each service, or
	// NaN. Repairs has the measured repair times of each component that repairs
	// itself, in seconds.
	Predict func(ctx context.Context, repairs [][]float64) ([]float64, error)

	// Tolerance and Confidence are those of the verdict.
	Tolerance, Confidence float64
	// RareDefect, unless 0, asks for fail-overs enough to exclude a defect that
	// strikes this share of them.
	RareDefect float64
	// MaxDown limits the size of a trial; 0 is no limit.
	MaxDown int
	// Hold, unless 0, is the user's word that the services settle in this time.
	Hold time.Duration
	// MaxOutage, unless 0, is the longest outage that may be caused.
	MaxOutage time.Duration
	// Grace is the least time that the services get to come back after a trial.
	Grace time.Duration
}

// Component is a part that fails in production. Its times are in seconds.
type Component struct {
	Name string
	// Group is shared by the copies of a counted component.
	Group string
	// MTTF is 0 for a component that is left out of production.
	MTTF float64
	// TTR may be nil for a component that repairs itself.
	TTR distributions.Distribution
	// Parents are the components without which it does not work.
	Parents []int
	// Injected says that it has a fault. The model is trusted on the others.
	Injected   bool
	SelfRepair bool
}

// Service is a probed service.
type Service struct {
	Name string
	// Terms are the operands of the `and` at the top of its `up`. It has none
	// when no structure is claimed.
	Terms []Term
	// Gaps has the mean gaps that the model states, by component. It may be nil.
	Gaps []Gaps
	// Objective is the unavailability that it may have, or 0.
	Objective float64
	// Interval is the time between probes, and Timeout how long each waits.
	Interval, Timeout time.Duration
}

// Term builds a condition from signals that are true while each component is
// up in itself.
type Term func(circuit *boolean.Circuit, components []boolean.Signal) boolean.Signal

// Event is a kind of change that can cause a gap in a service.
type Event int

// The events.
const (
	// Failover is a failure that the service survives.
	Failover Event = iota
	// Failback is the repair that follows one.
	Failback
	// Recovery is a repair that ends an outage.
	Recovery
	events
)

// Gaps is the mean downtime, in seconds, that each Event of a component causes.
type Gaps = [events]float64

// system is a Model with what follows from it.
type system struct {
	*Model
	maxUntested float64
	index       map[string]int
	// below has, for each component, itself and all that depend on it.
	below []set
	// copies has, for each component, all the copies in its group.
	copies         []set
	injected, self set
	// ttr is each component's time to repair: as measured, if it repairs itself.
	ttr []distributions.Distribution
}

func newSystem(model *Model) (*system, error) {
	if len(model.Components) > MaxComponents {
		return nil, fmt.Errorf("a survey takes at most %d components, and there are %d", MaxComponents, len(model.Components))
	}
	s := &system{Model: model, maxUntested: MaxUntested, index: map[string]int{}, below: make([]set, len(model.Components))}
	var mark func(ancestor, c int)
	mark = func(ancestor, c int) {
		if s.below[ancestor].has(c) {
			return
		}
		s.below[ancestor] = s.below[ancestor].with(c)
		for _, parent := range model.Components[ancestor].Parents {
			mark(parent, c)
		}
	}
	for c, component := range model.Components {
		s.index[component.Name], s.ttr = c, append(s.ttr, component.TTR)
		s.copies = append(s.copies, set{})
		for other := range model.Components {
			if model.Components[other].Group == component.Group {
				s.copies[c] = s.copies[c].with(other)
			}
		}
		if mark(c, c); component.Injected {
			s.injected = s.injected.with(c)
			if component.SelfRepair {
				s.self = s.self.with(c)
			}
		}
	}
	return s, nil
}

// closure returns all that is down while a set is.
func (s *system) closure(failed set) (down set) {
	for c := range failed.all() {
		down = down.union(s.below[c])
	}
	return down
}

// roots returns the members of a set that depend on no other member.
func (s *system) roots(failed set) set {
	for c := range failed.all() {
		failed = failed.minus(s.below[c].without(c))
	}
	return failed
}

// mttr is 0 for a component whose repairs have yet to be measured.
func (s *system) mttr(c int) float64 {
	if s.ttr[c] == nil || s.Components[c].MTTF == 0 {
		return 0
	}
	return s.ttr[c].Mean()
}

// sojourn is the mean time for which a set stays down in production, until the
// first of its members is repaired.
func (s *system) sojourn(failed set) float64 {
	rate := 0.0
	for c := range failed.all() {
		rate += 1 / s.mttr(c)
	}
	return 1 / rate
}

// repairTime is how long an outage must be held to outlast a real repair.
func (s *system) repairTime(failed set) float64 {
	shortest := math.Inf(1)
	for c := range failed.all() {
		shortest = min(shortest, s.mttr(c))
	}
	return shortest
}

// cost is the mean downtime of a gap that the repair of a failed set would end:
// E[min(gap, time to the first repair)].
func (s *system) cost(gap float64, failed set) float64 {
	switch {
	case gap == 0 || failed.meets(s.self): // such a repair was part of the trial
		return gap
	case failed.size() > 1:
		mean := s.sojourn(failed)
		return -mean * math.Expm1(-gap/mean)
	}
	ttr := s.ttr[failed.first()]
	if ttr == nil || ttr.CDF(gap) < 1e-4 {
		return gap
	}
	const steps = 64
	end, sum := min(gap, ttr.Quantile(1-1e-4)), 0.0
	for i := range steps {
		sum += ttr.Survival(end * (float64(i) + 0.5) / steps)
	}
	return min(ttr.Mean(), sum*end/steps)
}

func (s *system) names(components set) (names []string) {
	for c := range components.all() {
		names = append(names, s.Components[c].Name)
	}
	return names
}
