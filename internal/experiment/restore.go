package experiment

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"time"

	"github.com/nines/nines/history"
	"github.com/nines/nines/injector"
	"github.com/nines/nines/internal/judge"
	"github.com/nines/nines/internal/secret"
	"github.com/nines/nines/internal/store"
	"github.com/nines/nines/internal/store/peek"
	"github.com/nines/nines/internal/workload"
	"github.com/nines/nines/scenarios"
)

// BrokenError says that the system under test may not be as it was found.
type BrokenError struct {
	Dir string
	Err error
}

func (e *BrokenError) Error() string {
	return fmt.Sprintf("%v\nSomething may still be broken. Run: nines recover %s\nIf the repair itself is wrong, first mend the system by hand.", e.Err, e.Dir)
}

func (e *BrokenError) Unwrap() error { return e.Err }

// ErrBroken matches every *BrokenError.
var ErrBroken = errors.New("something may still be broken")

// Is makes e match ErrBroken.
func (e *BrokenError) Is(target error) bool { return target == ErrBroken }

// restore repairs every fault, and then sees that the services are back: a
// repair that reports success proves nothing of what stands on it.
func (e *Experiment) restore(ctx context.Context) *BrokenError {
	err := e.injector.RepairAll(ctx)
	if err == nil && len(e.injector.Plans()) > 0 {
		err = e.awaitServices(ctx)
	}
	if e.workload != nil {
		err = errors.Join(err, e.workload.ReleaseAll(ctx, e.store))
	}
	if err != nil {
		return &BrokenError{Dir: e.dir, Err: err}
	}
	return nil
}

func (e *Experiment) awaitServices(ctx context.Context) error {
	const announceAfter, pause = 2 * time.Second, 100 * time.Millisecond
	grace := e.scenario.Experiment.Grace
	announced := false
	for began := time.Now(); ; time.Sleep(pause) {
		err := e.monitor.Preflight(ctx)
		switch waited := time.Since(began); {
		case err == nil:
			return nil
		case waited > grace:
			return fmt.Errorf("every fault was repaired, but %v later not every service is back:\n%w", grace, err)
		case waited > announceAfter && !announced:
			e.notify(fmt.Sprintf("every fault is repaired; waiting up to %v for the services to come back", grace))
			announced = true
		}
	}
}

// journal is what a recovery needs of a store.
type journal interface {
	injector.Store
	workload.Store
	Close() error
}

// openJournal takes hold of a stored run or, if that cannot be read, of the copy
// of its journal.
func openJournal(ctx context.Context, dir string, reader scenarios.Reader, notify func(string)) (journal, *store.Snapshot, *scenarios.Scenario, error) {
	db, run, scenario, unread := open(dir, reader)
	if unread == nil || errors.Is(unread, store.ErrLocked) || errors.Is(unread, store.ErrNewer) {
		return db, run, scenario, unread
	}
	if peek.Running(ctx, dir) {
		return nil, nil, nil, fmt.Errorf("%s: %w", dir, store.ErrLocked)
	}
	copied, err := store.OpenJournal(dir)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil, nil, unread
	} else if err != nil {
		return nil, nil, nil, &BrokenError{Dir: dir, Err: errors.Join(unread, err)}
	}
	stored, err := judge.NewRun(dir, copied.Snapshot, reader)
	if err != nil {
		return nil, nil, nil, err
	}
	notify(fmt.Sprintf("%v; going by %s instead", unread, store.JournalName))
	return copied, stored.Snapshot, stored.Scenario, nil
}

// Recover repairs the faults that the journal of the run in dir still holds. It
// is safe to repeat, and refuses a run that is still going. Its error is a
// *BrokenError if a fault may remain.
func Recover(ctx context.Context, dir string, reader scenarios.Reader, notify func(string)) (done []injector.Recovery, err error) {
	db, run, scenario, err := openJournal(ctx, dir, reader, notify)
	if errors.Is(err, store.ErrLocked) {
		return nil, fmt.Errorf("%w; if that is the run, it is still going, and Ctrl-C or SIGTERM makes it repair and end", err)
	} else if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, db.Close()) }()
	if len(run.Pending) == 0 {
		return nil, nil
	}
	secrets := new(secret.Redactor)
	faults := slices.DeleteFunc(slices.Clone(run.Pending), func(entry history.Entry) bool { return entry.Kind == workload.JournalKind })
	in, err := newInjector(ctx, scenario, dir, run.Meta, nil, secrets, notify)
	if err == nil {
		defer in.Close()
		in.Use(db)
		done, err = in.Recover(ctx, faults)
	}
	// The faults go first, since one of them may stand in the way of a release.
	if len(faults) < len(run.Pending) {
		failure := recoverWorkload(ctx, scenario, run.Meta, db, secrets, notify)
		done = append(done, injector.Recovery{Component: history.Workload, Kind: workload.JournalKind, Repaired: failure == nil, Err: failure})
		err = errors.Join(err, failure)
	}
	if err != nil {
		return done, &BrokenError{Dir: dir, Err: err}
	}
	return done, nil
}
