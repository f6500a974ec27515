package nines

import (
	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/store"
)

// ReadRun returns what a finished or killed run observed. The path is the run's
// folder, or its run.db. The run is not changed.
func ReadRun(path string) (*history.History, error) {
	run, err := store.Load(path)
	if err != nil {
		return nil, err
	}
	return &run.History, nil
}
