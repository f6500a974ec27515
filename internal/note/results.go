package note

// Trial is an experiment that would narrow a production interval: to fail some
// components together, for HoldS seconds if a short fault would not do.
type Trial struct {
	Components []string `json:"components"`
	HoldS      float64  `json:"hold_s,omitempty"`
}

// Fix is a change to a system, with the production downtime that it alone saves.
type Fix struct {
	// Change is the condition of the finding to remove, or HalveRepair.
	Change         Kind     `json:"change"`
	Components     []string `json:"components"`
	MinutesPerYear float64  `json:"minutes_per_year"`
	Message        string   `json:"message"`
	// Group names the counted component, when Components are all its copies.
	Group string `json:"-"`
}

// HalveRepair is the fix of repairing some components in half the time.
const HalveRepair Kind = "halve_repair_time"

// Requirement is one of a file's requirements, checked at the production figures.
type Requirement struct {
	Name      string `json:"name,omitempty"`
	Condition string `json:"condition"`
	// Status is met, not_met or undecided, as for `nines solve`.
	Status string `json:"status"`
	Met    bool   `json:"met"`
	// Measured is false when it rests on the model alone.
	Measured bool `json:"measured"`
}

// Acceleration is how many times faster than in production a run's failures came,
// and its repairs.
type Acceleration struct {
	Failure float64 `json:"failure"`
	Repair  float64 `json:"repair"`
}

// Gaps is the mean downtime in seconds after a failure that a service survives,
// after the repair of one, and after a repair that ends an outage.
type Gaps = [3]float64

// Correction is what a run showed to be wrong with a service's model.
type Correction struct {
	// Cuts are the cut sets that the model lacks.
	Cuts [][]string
	// Kept, in a survey, indexes the operands of the `and` at the top of `up` that
	// no trial disproved.
	Kept []int
	// Redundant components are not needed, while no more than Survived of them are down.
	Redundant []string
	Survived  int
	// Gaps has all the gaps, by the components' names in the file.
	Gaps map[string]Gaps
}

// Survey is what a survey tried.
type Survey struct {
	// Faults counts the failures injected, and Combinations the distinct sets.
	Faults       int     `json:"faults"`
	Combinations int     `json:"combinations"`
	Tried        []Tried `json:"tried"`
	// Repairs has the mean time, in seconds, that components took to repair
	// themselves, by their names in the file.
	Repairs map[string]float64 `json:"-"`
}

// Tried is one trial of a survey.
type Tried struct {
	Components []string  `json:"components"`
	StartS     float64   `json:"start_s"`
	HoldS      float64   `json:"hold_s"`
	Outcomes   []Outcome `json:"outcomes"`
}

// Outcome is what a service did in a trial.
type Outcome struct {
	Service string `json:"service"`
	// State is up, down or unknown, at the end of the hold.
	State string `json:"state"`
	// DowntimeS is that during the hold.
	DowntimeS float64 `json:"downtime_s"`
}
