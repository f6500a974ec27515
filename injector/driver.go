package injector

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"strings"
	"time"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/faults/target"
	"github.com/nines/nines/internal/schedule"
)

const (
	up, down, unknown = history.Up, history.Down, history.Unknown
	never             = schedule.Never

	// journalAhead is how long before a fault its undo is written, so that the
	// disk does not make it late.
	journalAhead = time.Second
)

// driver moves one target towards its scheduled state. This file follows the
// schedule; act.go talks to the target.
type driver struct {
	in        *Injector
	component Component
	self      bool
	target    target.Target
	plan      target.Plan
	gate      gate
	wake      chan struct{}

	// outage is the one under way if wantDown, and otherwise the next.
	outage   *Outage
	wantDown bool
	// open is the planned event that is due and not yet carried out.
	open       *history.Event
	openResult *result
	// unreported are the events that the schedule has yet to be told of.
	unreported []*result
	// state is the component's own state as last recorded, at changed.
	state   history.State
	changed time.Duration

	// entry is what the journal holds, written for the outage journalled.
	entry      *target.Outage
	journalled *Outage
	// applied says that the fault may be in place. unsure says that the last
	// command's result is not known.
	applied, unsure bool
	attempts
}

func (d *driver) name() string { return d.component.Name }

func (d *driver) run(ctx context.Context, from time.Duration) error {
	d.record(from, up)
	defer func() { d.finish(history.Skipped, "the run ended first") }()
	alarm := time.NewTimer(never)
	defer alarm.Stop()
	for ctx.Err() == nil {
		d.syncSchedule()
		now, v := d.in.now(), d.view()
		if now >= d.in.until {
			break
		}
		if v.masked {
			d.deferEvent(v)
		}
		advanceAt, journalAt, actAt := d.advanceAt(v), d.journalAt(now, v), d.actAt(v)
		var err error
		switch {
		case advanceAt <= now:
			d.advance(advanceAt)
		case journalAt <= now:
			err = d.journal(ctx)
		case actAt <= now:
			err = d.act(ctx, v)
		default:
			d.settleIfIdle(now, v)
			alarm.Reset(min(advanceAt, journalAt, actAt) - d.in.now())
			select {
			case <-ctx.Done():
			case <-d.wake:
			case <-alarm.C:
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// advanceAt is when the next planned event falls due. A repair that is late is
// still made before the next failure, unless a parent is down. Nobody knows when
// a component will heal by itself, and a host that is cut off cannot be told to
// repair early.
func (d *driver) advanceAt(v view) time.Duration {
	switch {
	case !d.wantDown && d.applied && !v.masked, d.wantDown && d.self && (d.applied || !v.early):
		return never
	case d.wantDown && d.applied && d.plan.CutsHost:
		return d.outage.repairBy
	case d.wantDown:
		return v.repairAt
	}
	return d.outage.at
}

// advance takes the next planned event, in place of one that was never sent.
func (d *driver) advance(planned time.Duration) {
	missed := d.finish(history.Skipped, "it was over before it could be sent")
	if !d.wantDown {
		d.openEvent(history.Fail, planned)
		if d.wantDown = d.takeSlot(); !d.wantDown {
			d.finish(history.Limited, fmt.Sprintf("max_down is %d", d.in.config.MaxDown))
			d.endOutage("its failure was left out")
		}
		return
	}
	d.openEvent(history.Repair, planned)
	d.wantDown, d.outage = false, noOutage
	if !d.applied {
		d.record(planned, up)
		if missed != history.Deferred {
			missed = history.Skipped
		}
		d.finish(missed, "there was nothing to repair")
		d.publish(nil)
	}
}

func (d *driver) openEvent(action history.Action, planned time.Duration) {
	d.open, d.openResult = &history.Event{Component: d.name(), Action: action, Planned: planned}, &d.outage.failure
	if action == history.Repair {
		d.openResult = &d.outage.repair
	}
}

// endOutage leaves an outage that may have had no repair. If so, the schedule is
// told why, and nothing is recorded.
func (d *driver) endOutage(why string) {
	if repair := &d.outage.repair; repair.event.Outcome == "" {
		repair.event = history.Event{Component: d.name(), Action: history.Repair, Planned: d.in.now(), Outcome: history.Skipped, Detail: why}
		d.unreported = append(d.unreported, repair)
	}
	d.outage = noOutage
}

// deferEvent lets the component's own clock run while a parent is down: the open
// event changes its recorded state, though nothing is sent.
func (d *driver) deferEvent(v view) {
	if d.self {
		if d.applied {
			d.record(d.in.now(), unknown)
		}
		return
	}
	if d.open == nil || d.open.Outcome == history.Deferred {
		return
	}
	d.open.Outcome, d.open.Detail = history.Deferred, "a parent was down"
	if d.wantDown {
		d.record(max(d.open.Planned, v.staleSince), down)
	} else {
		d.record(max(d.open.Planned, v.staleSince), up)
	}
	d.publish(nil)
}

// finish records the open event, if any, and returns its outcome: the one that
// it has gathered, or else the one given.
func (d *driver) finish(outcome history.Outcome, detail string) history.Outcome {
	if d.open == nil {
		return outcome
	}
	event := *d.open
	if event.Outcome == "" {
		event.Outcome, event.Detail = outcome, detail
	}
	d.open, d.openResult.event = nil, event
	d.unreported = append(d.unreported, d.openResult)
	d.in.config.Store.RecordEvent(event)
	return event.Outcome
}

func (d *driver) record(at time.Duration, state history.State) {
	if state != d.state {
		d.state, d.changed = state, max(at, d.changed)
		d.in.config.Store.RecordComponent(d.name(), d.changed, state)
	}
}

// journalAt is when the journal next needs an entry: ahead of a fault, and as
// soon as a parent's fault may have taken this component with it.
func (d *driver) journalAt(now time.Duration, v view) time.Duration {
	switch {
	case d.entry == nil && v.stale && !d.plan.NoCheck:
		return now
	case d.applied && !d.wantDown, d.entry != nil && d.journalled == d.outage, d.outage.at >= d.in.until:
		return never
	}
	return d.outage.at - journalAhead
}

func (d *driver) journal(ctx context.Context) error {
	if !d.applied {
		d.entry = d.newEntry()
	}
	d.entry.Due, d.journalled = d.due(), d.outage
	if err := d.write(ctx, d.outage.at); err != nil && ctx.Err() == nil {
		return fmt.Errorf("no fault was sent, since its undo could not be written to the journal: %w", err)
	}
	return nil
}

func (d *driver) newEntry() *target.Outage {
	return &target.Outage{ID: strings.ToLower(rand.Text()[:16]), CutsHost: d.plan.CutsHost, Notes: d.target.Notes()}
}

// due is when the outage should end. None outlasts the run.
func (d *driver) due() time.Time {
	if d.self {
		return d.in.origin.Add(min(max(d.outage.at, d.in.now()), d.in.until) + d.timeout())
	}
	return d.in.origin.Add(min(d.outage.repairBy, d.in.until))
}

func (d *driver) write(ctx context.Context, at time.Duration) error {
	undo, err := json.Marshal(d.entry)
	if err != nil {
		return err
	}
	return d.in.config.Store.Journal(ctx, history.Entry{Component: d.name(), Kind: d.plan.Kind, Host: d.plan.Host, At: min(at, d.in.until), Undo: undo})
}

// settleIfIdle drops an entry that guards nothing, and will not soon.
func (d *driver) settleIfIdle(now time.Duration, v view) {
	if d.entry != nil && !d.applied && !v.stale && now < d.outage.at-journalAhead {
		d.settle()
	}
}

func (d *driver) settle() {
	d.entry = nil
	d.in.config.Store.Settle(d.name())
}

func (d *driver) timeout() time.Duration { return cmp.Or(d.plan.Timeout, bootTimeout) }
