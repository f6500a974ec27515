package injector

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/remote"
)

const (
	// hostPatience is how long a host may be unreachable for no known reason,
	// and bootPatience how long after a parent's return.
	hostPatience = 10 * time.Second
	bootPatience = 5 * time.Minute
	// ownStart is how long a component has to come back with its parent before
	// its repair is run. Starting it at once could start it twice.
	ownStart = 2 * time.Second

	// A fault in place is looked at every watchPeriod, and more often for a while
	// after a parent's return, when a boot may yet start the component.
	watchPeriod, closeWatchPeriod, closeWatch = 2 * time.Second, 250 * time.Millisecond, 30 * time.Second
	// knock is how long one try at reaching a silenced host lasts at first.
	knock = 3 * time.Second
	// shortestRetry is the least pause between tries at reaching a host.
	shortestRetry = 100 * time.Millisecond
	// timerLead lets a timer that is the repair finish before its host is called.
	timerLead = 50 * time.Millisecond
)

// attempts is what a driver remembers from one call on its target to the next.
// Its times are run times, and 0 for none.
type attempts struct {
	retryAt, unreachableSince time.Duration
	// waitingSince is when the component was first awaited, to come up by itself.
	waitingSince time.Duration
	// looked is when the target was last seen in its scheduled state, and
	// returned when that first was after a parent's outage.
	looked, returned time.Duration
	warned           bool
}

// actAt is when the target next needs a call.
func (d *driver) actAt(v view) time.Duration {
	switch {
	case v.blocked:
		return never
	case d.applied && !d.wantDown && d.plan.Silences:
		return max(d.retryAt, d.fault.Due.Sub(d.in.origin)+timerLead)
	case d.open != nil || v.stale || d.applied && (d.self || d.unsure || !d.wantDown):
		return d.retryAt
	case !d.applied:
		return never
	}
	period, margin := cmp.Or(d.plan.Watch, watchPeriod), closeWatchPeriod
	if d.returned > 0 && d.looked < d.returned+closeWatch && d.plan.Watch == 0 {
		period = closeWatchPeriod
	}
	if d.plan.Silences {
		margin += knock
	}
	// A look just before the repair could make that late.
	if at := max(d.looked+period, d.retryAt); at < min(d.outage.Repair, d.in.until)-margin {
		return at
	}
	return never
}

// act makes one call on the target, towards the scheduled state.
func (d *driver) act(ctx context.Context, v view) error {
	if !d.wantDown && !d.applied && d.plan.Blind {
		d.publish(&v)
		return nil
	}
	holding := d.wantDown && d.applied && !d.self
	err := d.connect(ctx, !d.wantDown)
	switch {
	case ctx.Err() != nil:
		return nil
	case err != nil && holding && d.plan.Silences:
		d.finish(history.Deferred, "its host was still silent")
		d.record(d.in.now(), down)
		d.succeed(v)
		return nil
	case err != nil:
		return d.stumble(err, v)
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
	default:
		err = d.revive(ctx, v)
	}
	if err != nil {
		return d.stumble(err, v)
	}
	return nil
}

// connect gives up early on a silenced host, to look at the schedule again and
// to repeat a wake packet.
func (d *driver) connect(ctx context.Context, wanted bool) error {
	target, ok := d.target.(connector)
	if !ok {
		return nil
	}
	if d.applied && d.plan.Silences {
		limit := knock
		if d.unreachableSince > 0 {
			limit += (d.in.now() - d.unreachableSince) / 20
		}
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, limit)
		defer cancel()
	}
	return target.connect(ctx, wanted)
}

func (d *driver) request(v view) Fault {
	fault := *d.fault
	fault.Unsure = d.unsure || v.stale
	return fault
}

func (d *driver) fail(ctx context.Context, v view) error {
	if !d.claim() {
		return nil
	}
	if d.self {
		d.fault.Due = d.due()
	}
	fault, again, sent := d.request(v), d.applied, d.in.now()
	fault.Unsure = fault.Unsure || again
	d.applied = true
	d.markSent(sent)
	effect, err := d.target.Fail(ctx, fault)
	if errors.Is(err, ErrNotSeenDown) {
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
	if v.stale || d.returned > 0 && sent < d.returned+closeWatch {
		d.restored(history.Fail, sent, at, "it came up with its parent, before its own repair")
		return
	}
	d.restored(history.Fail, sent, at, "it came up before its repair")
	d.record(d.looked, unknown)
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

// awaitHealing takes one look at a component that the system should repair.
func (d *driver) awaitHealing(ctx context.Context, v view) error {
	back, waited, err := d.poll(ctx, v)
	switch {
	case err != nil:
		return err
	case back:
		now := d.in.now()
		d.open = &history.Event{Component: d.name(), Action: history.Repair, Planned: now, Sent: now}
		d.confirm(now)
		d.record(now, up)
		return d.healed(ctx, v)
	case waited > d.patience():
		return fmt.Errorf("it did not heal by itself within %v", d.patience())
	}
	d.record(d.in.now(), down)
	return nil
}

// healed starts the next up time, and disarms the timer.
func (d *driver) healed(ctx context.Context, v view) error {
	d.stream.Renew(d.in.now())
	d.wantDown, d.outage, d.unsure = false, d.stream.Next(), true
	return d.repair(ctx, v)
}

// revive takes one look at a component that should be up after its parent's
// outage, and repairs it if it has not come back in time.
func (d *driver) revive(ctx context.Context, v view) error {
	back, waited, err := d.poll(ctx, v)
	if err != nil || !back && waited < d.startPatience() {
		return err
	}
	if !back {
		sent := d.in.now()
		if _, err := d.target.Repair(ctx, d.request(v)); err != nil {
			return fmt.Errorf("it did not come back with its parent, and the repair failed: %w", err)
		}
		d.restored(history.Repair, sent, d.in.now(), "it did not come back with its parent")
	}
	d.succeed(v)
	return nil
}

func (d *driver) startPatience() time.Duration {
	if d.self {
		return d.patience()
	}
	return ownStart
}

// poll looks at the target, and sets the next look a twentieth of the wait on.
func (d *driver) poll(ctx context.Context, v view) (back bool, waited time.Duration, err error) {
	if d.waitingSince == 0 || v.staleSince > d.waitingSince {
		d.waitingSince = d.in.now()
	}
	if back, err = d.target.Up(ctx); err != nil {
		return false, 0, fmt.Errorf("the check failed: %w", err)
	}
	waited = d.in.now() - d.waitingSince
	d.retryAt, d.unreachableSince = d.in.now()+pollPeriod(waited), 0
	return back, waited, nil
}

func pollPeriod(waited time.Duration) time.Duration {
	return min(max(waited/20, 10*time.Millisecond), time.Second)
}

func (d *driver) succeed(v view) {
	d.unsure, d.looked = false, d.in.now()
	d.retryAt, d.unreachableSince, d.waitingSince = 0, 0, 0
	if v.stale {
		d.returned = d.looked
	}
	d.publish(&v)
}

// stumble decides what an error means. It ends the run, unless a parent's fault
// got in the way or the host may yet answer.
func (d *driver) stumble(err error, v view) error {
	now := d.in.now()
	d.unsure = d.applied
	if d.view().upsets != v.upsets {
		d.unreachableSince, d.waitingSince = 0, 0
		return nil
	}
	if d.open != nil {
		d.open.Outcome, d.open.Detail = history.Failed, d.in.config.Redactor.Redact(err.Error())
	}
	if lost, ok := errors.AsType[*remote.ConnectionError](err); ok {
		d.unreachableSince = cmp.Or(d.unreachableSince, now)
		if waited := now - d.unreachableSince; waited < d.hostPatience(lost, v.stale) {
			d.retryAt = now + max(pollPeriod(waited), shortestRetry)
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

// hostPatience bears even with a refused login while a host may be booting.
func (d *driver) hostPatience(lost *remote.ConnectionError, stale bool) time.Duration {
	switch {
	case d.applied && (d.plan.Silences || d.self):
		return d.patience()
	case stale:
		return bootPatience
	case lost.Refused:
		return 0
	}
	return hostPatience
}

func (d *driver) effectTime(effect Effect, earliest time.Duration) time.Duration {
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

func (d *driver) restored(action history.Action, sent, confirmed time.Duration, detail string) {
	d.in.config.Store.RecordEvent(history.Event{
		Component: d.name(), Action: action, Planned: sent, Sent: sent, Confirmed: confirmed, Outcome: history.Restored, Detail: detail,
	})
}
