package store

import (
	"time"

	"github.com/nines/nines/history"
)

// Ending is how a run ended.
type Ending string

// A run that is still going, or was killed, has no ending: "".
const (
	// Completed: it ran its time, or until its verdict.
	Completed Ending = "completed"
	// Interrupted: a signal ended it.
	Interrupted Ending = "interrupted"
	// Stopped: a stop condition ended it.
	Stopped Ending = "stopped"
	// Aborted: an error ended it.
	Aborted Ending = "aborted"
)

// Meta is all that is needed to judge, repeat or resume a run. Its JSON is part
// of the stored format.
type Meta struct {
	RunID string `json:"run_id"`
	// Scenario is the file as it was read, with {env: NAME} unresolved.
	Scenario     []byte `json:"scenario"`
	ScenarioPath string `json:"scenario_path"`
	// Files are the side files that the scenario names, never keys.
	Files map[string][]byte `json:"files,omitempty"`
	// Sets are the --set overrides, each "name=value".
	Sets []string `json:"sets,omitempty"`
	Seed uint64   `json:"seed"`
	// Version is the release of nines that began the run.
	Version string `json:"version"`
	// Start is set by the first Store.Begin.
	Start time.Time `json:"start"`
	// Duration is the planned length.
	Duration time.Duration `json:"duration_ns"`
	// Survey says that the faults were a survey's trials. Duration is then its budget, or 0.
	Survey bool `json:"survey,omitempty"`
	// UntilVerdict says that the run was judged repeatedly as it went.
	UntilVerdict bool `json:"until_verdict,omitempty"`
	// RareDefect is the share of faults that a defect the run had to exclude
	// would strike.
	RareDefect float64 `json:"rare_defect,omitempty"`
	// Judge and Objective are those of validate.Options.
	Judge     string  `json:"judge,omitempty"`
	Objective float64 `json:"objective,omitempty"`
	Ending    Ending  `json:"ending,omitempty"`
	// Reason says more of the ending.
	Reason string `json:"reason,omitempty"`
	// Notes are warnings that a reader of the results must see.
	Notes []string `json:"notes,omitempty"`
}

// Snapshot is a run at one moment. It shares no changing memory with the store.
type Snapshot struct {
	Meta    Meta
	History history.History
	// Pending are the faults not known to be repaired, oldest first.
	Pending []history.Entry
}

// Command names the command that carried the run out.
func (m Meta) Command() string {
	if m.Survey {
		return "survey"
	}
	return "run"
}
