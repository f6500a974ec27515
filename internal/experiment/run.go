package experiment

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/nines/nines/internal/bug"
	"github.com/nines/nines/internal/store"
	"github.com/nines/nines/internal/store/peek"
	"github.com/nines/nines/validate"
)

// Watcher is shown a run as it goes, with its verdict so far, or nil.
type Watcher func(*store.Snapshot, *validate.Result)

// ending is how the observation ended. Only a run that took its course has no
// error.
type ending struct {
	kind   store.Ending
	reason string
	err    error
}

func aborted(err error) ending { return ending{store.Aborted, err.Error(), err} }

// Run injects and monitors until the time is up, a stop condition is met,
// something fails or ctx ends, and then repairs whatever it broke.
//
// It returns what was measured, even with an error, unless the run never began.
// The error holds a *BrokenError if the system may not be as it was found.
func (e *Experiment) Run(ctx context.Context, watch Watcher) (*store.Snapshot, error) {
	if e.store == nil {
		store, err := store.Create(e.dir, e.meta)
		if err != nil {
			return nil, err
		}
		e.store = store
	}
	stopServing, err := peek.Serve(e.dir, e.store)
	if err != nil {
		e.notify(fmt.Sprintf("nines status cannot show this run while it goes: %v", err))
	} else {
		defer stopServing()
	}
	e.injector.Use(e.store)

	end := e.observe(ctx, watch)
	for _, warning := range e.monitor.Warnings() {
		e.store.Note(warning)
	}
	broken := e.restore(context.WithoutCancel(ctx))
	if broken != nil {
		headline, _, _ := strings.Cut(broken.Err.Error(), ":\n") // the error goes on to the causes
		e.store.Note("at the end of the run, " + headline)
	}
	err = end.err
	if closeErr := e.store.Close(); closeErr != nil && (err == nil || !errors.Is(err, e.store.Err())) {
		err = errors.Join(err, closeErr)
	}
	if broken != nil {
		err = errors.Join(err, broken)
	}
	return e.store.Snapshot(), err
}

// observe runs the monitor and the injector, and returns once both are still.
func (e *Experiment) observe(ctx context.Context, watch Watcher) ending {
	// The workers outlive ctx by a moment: the observation must end before they
	// do, or its last instants would be recorded as unknown.
	working, halt := context.WithCancel(context.WithoutCancel(ctx))
	var workers sync.WaitGroup
	defer workers.Wait()
	defer halt()
	failed := make(chan error, 1)
	start := func(work func() error) {
		workers.Go(func() {
			if err := bug.Catch(work); err != nil {
				select {
				case failed <- err:
				default: // the first failure ends the run
				}
			}
		})
	}

	origin, from := e.store.Begin()
	until := from + e.remaining
	e.stops.origin = origin
	decided := make(chan struct{})
	start(func() error {
		e.monitor.Run(working, origin, e.store)
		return nil
	})
	start(func() error {
		e.guards.Run(working, origin, unrecorded{})
		return nil
	})
	surveyed := make(chan struct{})
	start(func() error {
		err := e.injector.Run(working, origin, from, until)
		if err == nil && e.meta.Survey && time.Since(origin) < until {
			close(surveyed)
		}
		return err
	})
	if e.workload != nil {
		start(func() error { return e.workload.Run(working, origin, from, e.store) })
	}
	start(func() error {
		e.follow(working, watch, decided)
		return nil
	})

	var end ending
	select {
	case <-time.After(time.Until(origin.Add(until))):
		if end.kind = store.Completed; e.meta.Survey {
			end.reason = budgetSpent
		}
	case <-surveyed:
		end = ending{kind: store.Completed, reason: e.surveyEnding}
	case <-decided:
		end = ending{kind: store.Completed, reason: "the verdict was in"}
	case <-ctx.Done():
		end = ending{kind: store.Interrupted, err: fmt.Errorf("%w; to go on: nines %s --resume --out %s", ctx.Err(), e.meta.Command(), e.dir)}
	case reason := <-e.stops.met:
		end = ending{store.Stopped, reason, fmt.Errorf("the run was stopped: %s", reason)}
	case err := <-failed:
		end = aborted(err)
	case err := <-e.injector.Failed():
		end = aborted(err)
	case <-e.store.Failed():
		end = aborted(e.store.Err())
	}
	e.store.End(end.kind, end.reason)
	return end
}
