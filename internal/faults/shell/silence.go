package shell

import (
	"context"
	"errors"
	"time"

	"github.com/nines/nines/internal/faults/target"
	"github.com/nines/nines/internal/remote"
)

const (
	// A host is silent once a ping has gone unanswered for maxPing, or for
	// minPing if its outage is over by then.
	minPing, maxPing = 500 * time.Millisecond, 2 * time.Second
	pingPeriod       = 5 * time.Millisecond
)

// AwaitSilence runs a command whose answer may never come, and pings the host
// meanwhile. It returns the command's result, unless the host falls silent. The
// time is when the host was last heard before its longest pause.
func AwaitSilence(ctx context.Context, client *remote.Client, due time.Time, command func(context.Context) (string, error)) (result string, at time.Time, silent bool, err error) {
	ping := func(limit time.Duration) error {
		ctx, cancel := context.WithTimeout(ctx, limit)
		defer cancel()
		return client.Ping(ctx)
	}
	// A host that was silent beforehand proves nothing.
	if err := ping(target.HostTimeout); err != nil {
		client.Drop()
		return "", at, false, err
	}
	done := make(chan struct{})
	go func() {
		defer close(done)
		result, err = command(ctx)
	}()
	maxPause := 20 * pingPeriod
	for finished := false; !finished; {
		heard := time.Now()
		if ping(min(max(time.Until(due), minPing), maxPing)) != nil {
			client.Drop()
			<-done
			if _, failed := errors.AsType[*remote.ExitError](err); failed {
				return "", heard, false, err
			}
			return "", heard, true, nil
		}
		if pause := time.Since(heard); pause > maxPause {
			maxPause, at = pause, heard
		}
		select {
		case <-done:
			finished = true
		case <-time.After(pingPeriod):
		}
	}
	if _, lost := errors.AsType[*remote.ConnectionError](err); lost {
		return "", time.Now(), true, nil
	}
	return result, at, false, err
}
