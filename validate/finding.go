package validate

import "github.com/nines/nines/internal/note"

// FindingKind names a way in which a system departs from its model.
type FindingKind string

// The kinds of finding.
const (
	HiddenDependency  FindingKind = "hidden_dependency"
	FailoverGap       FindingKind = "failover_gap"
	OmittedRedundancy FindingKind = "omitted_redundancy"
	SlowRecovery      FindingKind = "slow_recovery"
	UnrelatedOutages  FindingKind = "unrelated_outages"
	Drift             FindingKind = "drift"
	StrayTimes        FindingKind = "stray_times"
	// LostWrites counts them in Occurrences, and all acknowledged writes in Opportunities.
	LostWrites FindingKind = "lost_writes"
)

// Finding is one cause of a difference between the system and its model.
type Finding struct {
	Kind       FindingKind `json:"kind"`
	Components []string    `json:"components"`
	// Condition says when it occurs, such as "after_restoring_repair".
	Condition note.Kind `json:"condition,omitempty"`
	// Group names the counted component, when Components are all its copies.
	Group string `json:"-"`
	// Occurrences counts its outages. For a gap, Opportunities counts the failures
	// or repairs that could have brought one.
	Occurrences   int `json:"occurrences,omitempty"`
	Opportunities int `json:"opportunities,omitempty"`
	// DowntimeS is the downtime that it accounts for. For omitted redundancy,
	// and times that stray short, it is the expected downtime that did not come.
	DowntimeS float64 `json:"downtime_s"`
	// Share is DowntimeS over the observed downtime, or over the expected
	// downtime for what did not come. It is from 0 to 1.
	Share float64 `json:"share"`
	// GapS is the mean length of a fail-over gap or of a slow recovery.
	GapS float64 `json:"gap_s,omitempty"`
	// ProductionMinutes is the downtime a year that its removal would save.
	ProductionMinutes float64 `json:"production_minutes_per_year,omitempty"`
	// Detail has the figures of its condition, and Message is its sentence.
	Detail  note.Note `json:"-"`
	Message string    `json:"message"`
}

// fix is the removal of a finding.
func (f Finding) fix() note.Fix {
	return note.Fix{Change: f.Condition, Components: f.Components, Group: f.Group, MinutesPerYear: f.ProductionMinutes}
}
