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
	component schedule.Component
	self      bool
	target    Target
	plan      Plan
	gate      gate
	wake      chan struct{}

	stream *schedule.Stream
	// outage is the one under way if wantDown, and otherwise the next.
	outage   schedule.Outage
	wantDown bool
	// open is the planned event that is due and not yet carried out.
	open *history.Event
	// state is the component's own state as last recorded, at changed.
	state   history.State
	changed time.Duration

	// fault is what the journal holds, written for the failure at journalled.
	fault      *Fault
	journalled time.Duration
	// applied says that the fault may be in place. unsure says that the last
	// command's result is not known.
	applied, unsure bool
	attempts
}

func (d *driver) name() string { return d.component.Name }

func (d *driver) run(ctx context.Context, from time.Duration) error {
	d.begin(from)
	defer func() { d.finish(history.Skipped, "the run ended first") }()
	alarm := time.NewTimer(never)
	defer alarm.Stop()
	for ctx.Err() == nil {
		now, v := d.in.now(), d.view()
		if now >= d.in.until {
			break
		}
		if v.masked {
			d.passUnder(v)
		}
		advanceAt, journalAt, actAt := d.advanceAt(v), d.journalAt(now, v), d.actAt(v)
		var err error
		switch {
		case advanceAt <= now:
			d.advance()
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

func (d *driver) begin(from time.Duration) {
	d.stream = d.component.Stream(d.in.config.Seed)
	for d.outage = d.stream.Next(); d.outage.Repair <= from; {
		d.outage = d.stream.Next()
	}
	d.record(from, up)
}

// advanceAt is when the next planned event falls due. A repair that is late is
// still made before the next failure, unless a parent is down; and nobody knows
// when a component will heal by itself.
func (d *driver) advanceAt(v view) time.Duration {
	switch {
	case d.wantDown && d.self, !d.wantDown && d.applied && !v.masked:
		return never
	case d.wantDown:
		return d.outage.Repair
	}
	return d.outage.Fail
}

// advance takes the next planned event, in place of one that was never sent.
func (d *driver) advance() {
	missed := d.finish(history.Skipped, "it was over before it could be sent")
	if !d.wantDown {
		d.open = &history.Event{Component: d.name(), Action: history.Fail, Planned: d.outage.Fail}
		if d.wantDown = d.takeSlot(); !d.wantDown {
			d.open.Outcome, d.open.Detail = history.Limited, fmt.Sprintf("max_down is %d", d.in.config.MaxDown)
			d.finish(history.Limited, "")
			d.outage = d.stream.Next()
		}
		return
	}
	d.open = &history.Event{Component: d.name(), Action: history.Repair, Planned: d.outage.Repair}
	d.wantDown, d.outage = false, d.stream.Next()
	if !d.applied {
		d.record(d.open.Planned, up)
		if missed != history.Deferred {
			missed = history.Skipped
		}
		d.finish(missed, "there was nothing to repair")
		d.publish(nil)
	}
}

// passUnder lets the component's own clock run while a parent is down: the open
// event changes its recorded state, though nothing is sent.
func (d *driver) passUnder(v view) {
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
	d.open = nil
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
	case d.fault == nil && v.stale && !d.plan.Blind:
		return now
	case d.applied && !d.wantDown, d.fault != nil && d.journalled == d.outage.Fail, d.outage.Fail >= d.in.until:
		return never
	}
	return d.outage.Fail - journalAhead
}

func (d *driver) journal(ctx context.Context) error {
	if !d.applied {
		d.fault = d.newFault()
	}
	d.fault.Due, d.journalled = d.due(), d.outage.Fail
	if err := d.write(ctx, d.outage.Fail); err != nil && ctx.Err() == nil {
		return fmt.Errorf("no fault was sent, since its undo could not be written to the journal: %w", err)
	}
	return nil
}

func (d *driver) newFault() *Fault {
	return &Fault{ID: strings.ToLower(rand.Text()[:16]), Silences: d.plan.Silences, Notes: d.target.Notes()}
}

// due is when the outage should end. None outlasts the run.
func (d *driver) due() time.Time {
	if d.self {
		return d.in.origin.Add(min(max(d.outage.Fail, d.in.now()), d.in.until) + d.patience())
	}
	return d.in.origin.Add(min(d.outage.Repair, d.in.until))
}

func (d *driver) write(ctx context.Context, at time.Duration) error {
	undo, err := json.Marshal(d.fault)
	if err != nil {
		return err
	}
	return d.in.config.Store.Journal(ctx, history.Entry{Component: d.name(), Kind: d.plan.Kind, Host: d.plan.Host, At: min(at, d.in.until), Undo: undo})
}

// settleIfIdle drops an entry that guards nothing, and will not soon.
func (d *driver) settleIfIdle(now time.Duration, v view) {
	if d.fault != nil && !d.applied && !v.stale && now < d.outage.Fail-journalAhead {
		d.settle()
	}
}

func (d *driver) settle() {
	d.fault = nil
	d.in.config.Store.Settle(d.name())
}

func (d *driver) patience() time.Duration { return cmp.Or(d.plan.Patience, bootPatience) }
