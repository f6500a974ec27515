package monitor

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"sync"
	"time"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/bug"
	"github.com/nines/nines/internal/neterr"
	"github.com/nines/nines/internal/watchdog"
)

var (
	errStalled   = errors.New("nines itself was stalled or overloaded")
	errSuspended = errors.New("this machine was suspended")
)

// target is an open probe.
type target struct {
	name    string
	timeout time.Duration
	probe   Probe
}

// sample probes once. The time-out runs on the watchdog's clock, so that a stall
// cannot fake one. An answer read after a long stall, good or bad, may be about
// any time, and is dropped. A time-out stands, unless it is too short for that
// clock to vouch for: hung samples meet the most stalls, and dropping them would
// flatter the service.
func (t target) sample(ctx context.Context, clock *watchdog.Clock) Sample {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	before := clock.Now()
	stop := clock.AfterAwake(before.Awake+t.timeout, func() { cancel(context.DeadlineExceeded) })
	r := t.ask(ctx)
	stop()
	timedOut := errors.Is(context.Cause(ctx), context.DeadlineExceeded) && cutShort(r.Cause)
	switch after := clock.Now(); {
	case before.Waking || after.Waking:
		return unknown(errSuspended)
	case after.Lost-before.Lost > max(t.timeout/2, watchdog.Slack) && (!timedOut || t.timeout < watchdog.Slack):
		return unknown(errStalled)
	case r.State == history.Up:
		return r
	case neterr.Exhausted(r.Cause):
		r = unknown(fmt.Errorf("this machine ran out of sockets or memory: %w", neterr.Bare(r.Cause)))
	case timedOut:
		r.Cause = fmt.Errorf("no answer within %v", t.timeout)
	}
	r.Cause = fmt.Errorf("%s: %w", t.name, neterr.Bare(r.Cause))
	return r
}

// sampleAll probes the targets at the same instant.
func sampleAll(ctx context.Context, targets []target, clock *watchdog.Clock) []Sample {
	samples := make([]Sample, len(targets))
	var others sync.WaitGroup
	for i := 1; i < len(targets); i++ {
		others.Go(func() { samples[i] = targets[i].sample(ctx, clock) })
	}
	samples[0] = targets[0].sample(ctx, clock)
	others.Wait()
	return samples
}

// cutShort reports whether an error is only the echo of a context's end.
func cutShort(err error) bool {
	return errors.Is(err, context.DeadlineExceeded) || errors.Is(err, context.Canceled) || errors.Is(err, net.ErrClosed)
}

// ask takes a probe's panic as saying nothing of the service.
func (t target) ask(ctx context.Context) (r Sample) {
	err := bug.Catch(func() error {
		if sampler, ok := t.probe.(Sampler); ok {
			r = sampler.Sample(ctx)
		} else {
			r = sampleOf(t.probe.Probe(ctx))
		}
		return nil
	})
	switch {
	case err != nil:
		return unknown(err)
	case r.State == history.Unknown:
		return unknown(cmp.Or(r.Cause, ErrUnknown))
	case r.State == history.Down && r.Cause == nil:
		r.Cause = errors.New("down")
	}
	return r
}
