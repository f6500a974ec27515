package injector

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/faults/target"
	"github.com/nines/nines/internal/remote"
)

const (
	// bootTimeout is how long a host may be unreachable after a parent's return.
	bootTimeout = 5 * time.Minute
	// startDelay is how long a component has to come back with its parent before
	// its repair is run. Starting it at once could start it twice.
	startDelay = 2 * time.Second

	// A fault in place is checked every checkPeriod, and more often for a while
	// after a parent's return, when a boot may yet start the component.
	checkPeriod, bootCheckPeriod, bootWindow = 2 * time.Second, 250 * time.Millisecond, 30 * time.Second
	// minRetryPause is the least pause between tries at reaching a host.
	minRetryPause = 100 * time.Millisecond
	// timerLead lets a timer that is the repair finish before its host is called.
	timerLead = 50 * time.Millisecond
)

// attempts is what a driver remembers from one call on its target to the next.
// Its times are run times, and 0 for none.
type attempts struct {
	retryAt, unreachableSince time.Duration
	// waitingSince is when the component was first awaited, to come up by itself.
	waitingSince time.Duration
	// checked is when the target was last seen in its scheduled state, and
	// returned when that first was after a parent's outage.
	checked, returned time.Duration
	warned            bool
}

// actAt is when the target next needs a call.
func (d *driver) actAt(v view) time.Duration {
	switch {
	case v.blocked:
		return never
	case d.applied && !d.wantDown && d.plan.CutsHost:
		return max(d.retryAt, d.entry.Due.Sub(d.in.origin)+timerLead)
	case d.open != nil || v.stale || v.verify && !d.wantDown || d.applied && (d.self || d.unsure || !d.wantDown):
		return d.retryAt
	case !d.applied:
		return never
	}
	period, margin := cmp.Or(d.plan.CheckPeriod, checkPeriod), bootCheckPeriod
	if d.returned > 0 && d.checked < d.returned+bootWindow && d.plan.CheckPeriod == 0 {
		period = bootCheckPeriod
	}
	if d.plan.CutsHost {
		margin += target.DialTimeout
	}
	// A check just before the repair could make that late.
	if at := max(d.checked+period, d.retryAt); at < min(v.repairAt, d.in.until)-margin {
		return at
	}
	return never
}

// act makes one call on the target, towards the scheduled state.
func (d *driver) act(ctx context.Context, v view) error {
	if !d.wantDown && !d.applied && d.plan.NoCheck {
		d.publish(&v)
		return nil
	}
	holding := d.wantDown && d.applied && !d.self
	err := d.connect(ctx, !d.wantDown)
	switch {
	case ctx.Err() != nil:
		return nil
	case err != nil && holding && d.plan.CutsHost:
		d.finish(history.Deferred, "its host was still silent")
		d.record(d.in.now(), down)
		d.succeed(v)
		return nil
	case err != nil:
		return d.handleError(err, v)
	case d.view() != v || d.advanceAt(v) <= d.in.now():
		return nil // things have moved on while connecting
	}
	ctx = context.WithoutCancel(ctx)
	switch {
	case d.self && d.applied && d.wantDown && d.open == nil:
		err = d.awaitHealing(ctx, v)
	case d.wantDown:
		err = d.fail(ctx, v)
	case d.applied:
		err = d.repair(ctx, v)
	case v.stale:
		err = d.restart(ctx, v)
	default:
		err = d.verify(ctx, v)
	}
	if err != nil {
		return d.handleError(err, v)
	}
	return nil
}

// connect gives up early on a host that is cut off, to read the schedule again and
// to repeat a wake packet.
func (d *driver) connect(ctx context.Context, wanted bool) error {
	connector, ok := d.target.(target.Connector)
	if !ok {
		return nil
	}
	if d.applied && d.plan.CutsHost {
		limit := target.DialTimeout
		if d.unreachableSince > 0 {
			limit += (d.in.now() - d.unreachableSince) / 20
		}
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, limit)
		defer cancel()
	}
	return connector.Connect(ctx, wanted)
}

func (d *driver) request(v view) target.Outage {
	fault := *d.entry
	fault.Unsure = d.unsure || v.stale
	return fault
}

func (d *driver) fail(ctx context.Context, v view) error {
	if !d.claim() {
		return nil
	}
	if d.self {
		d.entry.Due = d.due()
	}
	fault, again, sent := d.request(v), d.applied, d.in.now()
	fault.Unsure = fault.Unsure || again
	d.applied = true
	d.markSent(sent)
	effect, err := d.target.Fail(ctx, fault)
	if errors.Is(err, target.ErrNotSeenDown) {
		d.open.Outcome, d.open.Detail = history.Failed, err.Error()
		d.finish(history.Failed, "")
		return d.healed(ctx, v)
	} else if err != nil {
		if lost, ok := errors.AsType[*remote.ConnectionError](err); ok && lost.Sent && d.state == up {
			d.record(sent, unknown)
		}
		return fmt.Errorf("the fault failed: %w", err)
	}
	at := d.effectTime(effect, sent)
	if d.open == nil && effect.Changed {
		d.reportDrift(sent, at, v)
	}
	d.confirm(at)
	d.record(at, down)
	d.succeed(v)
	return nil
}

// reportDrift records that a component was found up during its outage.
func (d *driver) reportDrift(sent, at time.Duration, v view) {
	if v.stale || d.returned > 0 && sent < d.returned+bootWindow {
		d.restored(history.Fail, sent, at, "it came up with its parent, before its own repair")
		return
	}
	d.restored(history.Fail, sent, at, "it came up before its repair")
	d.record(d.checked, unknown)
	if !d.warned {
		d.warned = true
		d.in.notify("%s came up before its repair and was failed again; if the system heals it, give it repair: self", d.name())
	}
}

func (d *driver) repair(ctx context.Context, v view) error {
	sent := d.in.now()
	d.markSent(sent)
	effect, err := d.target.Repair(ctx, d.request(v))
	if err != nil {
		return fmt.Errorf("the repair failed: %w", err)
	}
	if !effect.UnknownSince.IsZero() && d.state == down {
		d.record(effect.UnknownSince.Sub(d.in.origin), unknown)
	}
	at := d.effectTime(effect, d.changed)
	d.markSent(min(sent, at))
	d.confirm(at)
	d.record(at, up)
	d.applied = false
	d.settle()
	d.succeed(v)
	return nil
}

// awaitHealing checks once on a component that the system should repair.
func (d *driver) awaitHealing(ctx context.Context, v view) error {
	back, waited, err := d.poll(ctx, v)
	switch {
	case err != nil:
		return err
	case back:
		now := d.in.now()
		d.openEvent(history.Repair, now)
		d.markSent(now)
		d.confirm(now)
		d.record(now, up)
		return d.healed(ctx, v)
	case waited > d.timeout():
		return fmt.Errorf("it did not heal by itself within %v", d.timeout())
	}
	d.record(d.in.now(), down)
	return nil
}

// healed ends the outage, and disarms the timer.
func (d *driver) healed(ctx context.Context, v view) error {
	d.wantDown, d.unsure = false, true
	d.endOutage("there was nothing to repair")
	return d.repair(ctx, v)
}

// restart checks once on a component that should be up after its parent's
// outage, and repairs it if it has not come back in time.
func (d *driver) restart(ctx context.Context, v view) error {
	back, waited, err := d.poll(ctx, v)
	if err != nil || !back && waited < d.startTimeout() {
		return err
	}
	now := d.in.now()
	event := history.Event{Component: d.name(), Action: history.Repair, Planned: now, Confirmed: now, Outcome: history.Done}
	if !back {
		if _, err := d.target.Repair(ctx, d.request(v)); err != nil {
			return fmt.Errorf("it did not come back with its parent, and the repair failed: %w", err)
		}
		event = d.restored(history.Repair, now, d.in.now(), "it did not come back with its parent")
	}
	d.noteReturn(event)
	d.succeed(v)
	return nil
}

// verify checks a component that should be up, for Control.AwaitUp. One that is
// not went down with another, and is then treated as that one's child.
func (d *driver) verify(ctx context.Context, v view) error {
	isUp, err := d.target.Up(ctx)
	if err != nil {
		return fmt.Errorf("the check failed: %w", err)
	}
	if isUp {
		d.succeed(v)
	} else {
		d.markStale()
	}
	return nil
}

func (d *driver) startTimeout() time.Duration {
	if d.self {
		return d.timeout()
	}
	return startDelay
}

// poll checks the target, and sets the next check a twentieth of the wait on.
func (d *driver) poll(ctx context.Context, v view) (back bool, waited time.Duration, err error) {
	if d.waitingSince == 0 || v.staleSince > d.waitingSince {
		d.waitingSince = d.in.now()
	}
	if back, err = d.target.Up(ctx); err != nil {
		return false, 0, fmt.Errorf("the check failed: %w", err)
	}
	waited = d.in.now() - d.waitingSince
	d.retryAt, d.unreachableSince = d.in.now()+target.PollPeriod(waited), 0
	return back, waited, nil
}

func (d *driver) succeed(v view) {
	d.unsure, d.checked = false, d.in.now()
	d.retryAt, d.unreachableSince, d.waitingSince = 0, 0, 0
	if v.stale {
		d.returned = d.checked
	}
	d.publish(&v)
}

// handleError decides what an error means. It ends the run, unless a parent's fault
// got in the way or the host may yet answer.
func (d *driver) handleError(err error, v view) error {
	now := d.in.now()
	d.unsure = d.applied
	if d.view().interruptions != v.interruptions {
		d.unreachableSince, d.waitingSince = 0, 0
		return nil
	}
	if d.open != nil {
		d.open.Outcome, d.open.Detail = history.Failed, d.in.config.Redactor.Redact(err.Error())
	}
	if lost, ok := errors.AsType[*remote.ConnectionError](err); ok {
		d.unreachableSince = cmp.Or(d.unreachableSince, now)
		if waited := now - d.unreachableSince; waited < d.unreachableTimeout(lost, v.stale) {
			d.retryAt = now + max(target.PollPeriod(waited), minRetryPause)
			return nil
		}
	}
	if d.open != nil && d.wantDown && d.state == down {
		// It was taken to be down under a parent, and the fault never came.
		d.record(d.open.Sent, unknown)
	} else if !d.wantDown && d.applied && d.state == up {
		d.record(now, down)
	}
	return err
}

// unreachableTimeout allows even a refused login while a host may be booting.
func (d *driver) unreachableTimeout(lost *remote.ConnectionError, stale bool) time.Duration {
	switch {
	case d.applied && (d.plan.CutsHost || d.self):
		return d.timeout()
	case stale:
		return bootTimeout
	case lost.Refused:
		return 0
	}
	return target.HostTimeout
}

func (d *driver) effectTime(effect target.Effect, earliest time.Duration) time.Duration {
	if effect.At.IsZero() {
		return d.in.now()
	}
	return max(effect.At.Sub(d.in.origin), earliest)
}

func (d *driver) markSent(at time.Duration) {
	if d.open != nil {
		d.open.Sent = at
	}
}

// confirm records the open event as carried out. One that a parent held back
// stays Deferred, so that its lateness is not taken for the injector's.
func (d *driver) confirm(at time.Duration) {
	if d.open == nil {
		return
	}
	if d.open.Confirmed = at; d.open.Outcome != history.Deferred {
		d.open.Outcome = ""
	}
	d.finish(history.Done, "")
}

func (d *driver) restored(action history.Action, sent, confirmed time.Duration, detail string) history.Event {
	event := history.Event{
		Component: d.name(), Action: action, Planned: sent, Sent: sent, Confirmed: confirmed, Outcome: history.Restored, Detail: detail,
	}
	d.in.config.Store.RecordEvent(event)
	return event
}
