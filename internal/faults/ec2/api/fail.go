package api

import (
	"context"
	"fmt"
	"time"

	"github.com/nines/nines/internal/faults/target"
	"github.com/nines/nines/internal/remote"
	"github.com/nines/nines/internal/sleep"
)

// maxLag is how long DescribeInstances is given to show a stop.
const maxLag = 30 * time.Second

// Fail returns once the instance has left the running state and, if it has an
// address, has stopped answering there.
func (t *instanceFault) Fail(ctx context.Context, fault target.Outage) (target.Effect, error) {
	ctx, cancel := context.WithTimeout(ctx, t.limit())
	defer cancel()
	v, err := t.locate(ctx, fault.Notes)
	if err != nil {
		return target.Effect{}, err
	}
	if t.reboots() {
		return t.reboot(ctx, v, fault.Unsure)
	}
	changed, err := t.stop(ctx, v, fault.Unsure)
	if err != nil || !changed {
		return target.Effect{}, err
	}
	effect := target.Effect{Changed: true, At: time.Now()}
	if t.address != "" {
		if effect.At, err = t.awaitSilence(ctx, v); err != nil {
			return effect, err
		}
	}
	// A stale "running" must not be taken for the instance's return.
	if !awaitShown(ctx, v) && t.site.Self && t.address == "" {
		return effect, target.ErrNotSeenDown
	}
	return effect, nil
}

// stop waits out a pending instance, which cannot be stopped.
func (t *instanceFault) stop(ctx context.Context, v located, check bool) (changed bool, err error) {
	err = await(ctx, func() error {
		if check {
			switch i, err := v.describe(ctx, v.Instance); {
			case err != nil:
				return err
			case gone(i.state):
				return fmt.Errorf("%v; if Auto Scaling replaces it, name it by tags and give it repair: self", i)
			case i.state == pending:
				return waitf("%v", i)
			case i.state != running:
				return nil
			}
		}
		made, err := v.stop(ctx, v.Instance, t.hard(), false)
		if code := errorCode(err); code == incorrectState || code == incorrectSpotState {
			check = true
			return waitf("%v", err)
		}
		// If a retry finds it stopping, the lost first try has stopped it.
		changed = !check || made.from != stopping && made.from != stopped
		return err
	})
	return changed, err
}

func awaitShown(ctx context.Context, v located) bool {
	ctx, cancel := context.WithTimeout(ctx, maxLag)
	defer cancel()
	return await(ctx, func() error {
		i, err := v.describe(ctx, v.Instance)
		if err == nil && i.state == running {
			return waitf("%v", i)
		}
		return err
	}) == nil
}

// reboot believes only silence: the call is queued, and the state never changes.
func (t *instanceFault) reboot(ctx context.Context, v located, check bool) (target.Effect, error) {
	if check && t.silent(ctx) {
		return target.Effect{}, nil
	}
	if err := await(ctx, func() error { return v.reboot(ctx, v.Instance, false) }); err != nil {
		return target.Effect{}, err
	}
	at, err := t.awaitSilence(ctx, v)
	if isWaiting(err) {
		err = target.ErrNotSeenDown
	}
	return target.Effect{Changed: true, At: at}, err
}

// awaitSilence returns when the instance's address stopped answering.
func (t *instanceFault) awaitSilence(ctx context.Context, v located) (at time.Time, err error) {
	offSince := time.Time{}
	err = await(ctx, func() error {
		sleep.For(ctx, remote.PenaltiesAt(t.address).Wait())
		if at = time.Now(); t.silent(ctx) {
			return nil
		}
		if !t.reboots() {
			if i, err := v.describe(ctx, v.Instance); err != nil || i.state != stopped {
				offSince = time.Time{}
			} else if offSince.IsZero() {
				offSince = at
			} else if at.Sub(offSince) > min(maxLag, t.limit()/2) {
				return fmt.Errorf("%v, but %s still answers: address must be the instance's own", i, t.spec.Address)
			}
		}
		return waitf("%s still answers", t.spec.Address)
	})
	return at, err
}
