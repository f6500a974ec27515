package workload

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/nines/nines/internal/bug"
	"github.com/nines/nines/internal/remote"
	"github.com/nines/nines/internal/sleep"
)

const (
	// explainAfter is how long a wait goes on before the operator is told why.
	explainAfter = 2 * time.Second
	maxPause     = 10 * time.Second
)

// ReleaseAll waits for the clients of a Run that has returned, releases for each
// until nothing more can be granted, and then settles the journal. It is safe to
// repeat, and needs no Run before it.
func (w *Workload) ReleaseAll(ctx context.Context, store Store) error {
	slow := time.AfterFunc(explainAfter, func() { w.Notify("waiting for the workload's requests and releases that are under way") })
	w.clients.Wait()
	slow.Stop()
	for began, told := time.Now(), false; ; {
		// Only a release that begins after the last request has ended is final.
		waited := time.Since(began)
		timeout, unsettled := w.Resource.Unsettled(ctx)
		if err := w.releaseEach(ctx); err != nil {
			return err
		}
		if unsettled == nil {
			store.Settle(journalName)
			return nil
		}
		if !told && timeout > explainAfter {
			w.Notify(fmt.Sprintf("releasing again for up to %v, since %v", timeout, unsettled))
			told = true
		}
		if waited > max(timeout, explainAfter) || !sleep.For(ctx, min(max(waited/4, retryPause), maxPause)) {
			return fmt.Errorf("the workload's clients may yet come to hold a resource: %w", unsettled)
		}
	}
}

// releaseEach gives up once the host is out of reach: to wait for it afresh for
// each of many clients could take hours, which no signal cuts short.
func (w *Workload) releaseEach(ctx context.Context) error {
	const maxAtOnce = 16
	failures := make([]error, w.Clients)
	clients, reachable := errgroup.WithContext(ctx)
	clients.SetLimit(maxAtOnce)
	for i := range failures {
		clients.Go(func() error {
			if failures[i] = context.Cause(reachable); failures[i] == nil {
				failures[i] = w.releaseAtLast(ctx, i+1)
			}
			if _, lost := errors.AsType[*remote.ConnectionError](failures[i]); lost {
				return failures[i]
			}
			return nil
		})
	}
	_ = clients.Wait() // failures has the errors
	if failed := slices.DeleteFunc(failures, func(err error) bool { return err == nil }); len(failed) > 0 {
		return fmt.Errorf("%d of the workload's clients may still hold a resource: %w", len(failed), failed[0])
	}
	return nil
}

func (w *Workload) releaseAtLast(ctx context.Context, client int) error {
	const tries = 3
	for try := 1; ; try++ {
		err := bug.Catch(func() error { return w.Resource.Release(ctx, client) })
		if err == nil || try == tries || !sleep.For(ctx, retryPause) {
			return err
		}
	}
}
