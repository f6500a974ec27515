package validate

import "cmp"

// Status says whether an objective is met.
type Status string

// The statuses. An objective is Undecided while it lies inside the interval.
const (
	Met       Status = "met"
	Missed    Status = "missed"
	Undecided Status = "undecided"
)

// Objective is an availability that a service should have in production.
type Objective struct {
	Target float64 `json:"target"`
	Status Status  `json:"status"`
}

// JudgeObjective sets the service's Objective from its production interval, or
// to nil for a target of 0.
func (s *Service) JudgeObjective(target float64) {
	switch p, allowed := s.InProduction(), 1-target; {
	case target == 0:
		s.Objective = nil
	case p != nil && p.UnavailabilityHigh <= allowed:
		s.Objective = &Objective{target, Met}
	case p != nil && p.UnavailabilityLow > allowed:
		s.Objective = &Objective{target, Missed}
	default:
		s.Objective = &Objective{target, Undecided}
	}
}

// InProduction returns what is known of the service in production: its Production,
// or the Interval of a log or a run at the real times. It is nil if nothing is.
func (s *Service) InProduction() *Production { return cmp.Or(s.Production, s.measured) }
