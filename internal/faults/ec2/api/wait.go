package api

import (
	"context"
	"errors"
	"fmt"
	"net"
	"time"

	"github.com/nines/nines/internal/remote"
	"github.com/nines/nines/internal/sleep"
)

const (
	// A wait polls every twentieth of the time waited, within these bounds. The
	// SDK's waiters poll every 15 s at best, which would distort measured times.
	minPoll, maxPoll = 100 * time.Millisecond, time.Second
	dialTimeout      = 2 * time.Second
)

// waiting is the reason why a step is not done yet.
type waiting string

func (w waiting) Error() string { return string(w) }

func isWaiting(err error) bool {
	_, is := errors.AsType[waiting](err)
	return is
}

func waitf(format string, args ...any) error { return waiting(fmt.Sprintf(format, args...)) }

// await repeats a step while its error is transient or from waitf. If ctx ends
// first, the error gives the last such reason.
func await(ctx context.Context, step func() error) error {
	var reason error
	for began := time.Now(); ; {
		switch err := step(); {
		case err == nil:
			return nil
		case ctx.Err() != nil && reason != nil:
			return fmt.Errorf("gave up after %v: %w", time.Since(began).Round(time.Second), reason)
		case isWaiting(err) || transient(err):
			reason = err
		default:
			return err
		}
		sleep.For(ctx, min(max(time.Since(began)/20, minPoll), maxPoll))
	}
}

// dial returns nil if the instance's address accepts a connection. It keeps to the
// pace that an SSH server there allows.
func (t *instanceFault) dial(ctx context.Context) error {
	penalties := remote.PenaltiesAt(t.address)
	sleep.For(ctx, penalties.Wait())
	conn, err := (&net.Dialer{Timeout: dialTimeout}).DialContext(ctx, "tcp", t.address)
	if err != nil {
		return err
	}
	if t.penalises {
		penalties.Charge()
	}
	_ = conn.Close()
	return nil
}

// silent dials twice, so that one lost packet is not taken for an outage.
func (t *instanceFault) silent(ctx context.Context) bool {
	if t.dial(ctx) == nil {
		return false
	}
	return t.dial(ctx) != nil && ctx.Err() == nil
}
