package injector

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/nines/nines/history"
)

// Schedule decides the outages of a whole run. What it asks for, and what comes
// of that, is recorded as events. Whatever it asks, the injector keeps to
// MaxDown and DependsOn, journals first, and arms the hosts' timers.
type Schedule interface {
	// Run ends the run by returning, and must return once ctx has ended.
	Run(ctx context.Context, control *Control) error
}

// ScheduleFunc makes a function a Schedule.
type ScheduleFunc func(ctx context.Context, control *Control) error

// Run calls f.
func (f ScheduleFunc) Run(ctx context.Context, control *Control) error { return f(ctx, control) }

// Control is a Schedule's hold on the injector. Its times are run times. It is
// safe for concurrent use, and its waits end with the error of the context that
// the Schedule was given.
type Control struct {
	in      *Injector
	running context.Context
	from    time.Duration
	drivers map[string]*driver
}

func (in *Injector) control(running context.Context, from time.Duration) *Control {
	c := &Control{in: in, running: running, from: from, drivers: map[string]*driver{}}
	for _, d := range in.drivers {
		c.drivers[d.name()] = d
	}
	return c
}

// Now is the run time.
func (c *Control) Now() time.Duration { return c.in.now() }

// Window is the part of the run to schedule. It starts after 0 in a resumed run.
func (c *Control) Window() history.Span { return history.Span{From: c.from, To: c.in.until} }

// Components returns those that have a fault.
func (c *Control) Components() []Component {
	components := make([]Component, len(c.in.drivers))
	for i, d := range c.in.drivers {
		components[i] = d.component
	}
	return components
}

// Fail asks for a component to fail at one time, such as Now, and to be repaired
// by another, for which its host's timer is armed. It does not wait. A component's
// outages are carried out in the order asked for. One that heals by itself takes
// as long as it takes, within its fault's timeout.
func (c *Control) Fail(component string, at, repairBy time.Duration) (*Outage, error) {
	d := c.drivers[component]
	switch {
	case d == nil:
		return nil, fmt.Errorf("the schedule fails %q, which is not a component with a fault", component)
	case repairBy <= at:
		return nil, fmt.Errorf("the schedule repairs %s at %v, which is not after its failure at %v", component, repairBy, at)
	}
	outage := &Outage{control: c, driver: d, at: min(at, never), repairBy: min(repairBy, never), early: never}
	outage.failure.done, outage.repair.done = make(chan struct{}), make(chan struct{})
	c.in.mu.Lock()
	defer c.in.mu.Unlock()
	d.gate.queue = append(d.gate.queue, outage)
	d.signal()
	return outage, nil
}

// AwaitUp waits until every outage asked for is over, and every component that
// has a check has then passed it. It repairs one that went down with another and
// has not come back.
//
// It returns, in order of time, how those that another's fault may have taken
// down since the last call came back: Done if by themselves, and Restored if they
// were repaired.
func (c *Control) AwaitUp() (returns []history.Event, err error) {
	in := c.in
	defer context.AfterFunc(c.running, func() {
		in.mu.Lock()
		defer in.mu.Unlock()
		in.idled.Broadcast()
	})()
	awaitIdle := func() {
		for c.running.Err() == nil && slices.ContainsFunc(in.drivers, (*driver).busy) {
			in.idled.Wait()
		}
	}
	in.mu.Lock()
	defer in.mu.Unlock()
	awaitIdle()
	for _, d := range in.drivers {
		d.gate.verify = !d.plan.NoCheck
		d.signal()
	}
	awaitIdle()
	for _, d := range in.drivers {
		if d.gate.returned != nil {
			returns, d.gate.returned = append(returns, *d.gate.returned), nil
		}
	}
	slices.SortStableFunc(returns, func(a, b history.Event) int { return cmp.Compare(a.Confirmed, b.Confirmed) })
	return returns, c.running.Err()
}

func (d *driver) busy() bool {
	return !d.gate.idle || len(d.gate.queue) > 0 || d.gate.stale || d.gate.verify
}

// Outage is one failure that a Schedule has asked for, and its repair.
type Outage struct {
	control      *Control
	driver       *driver
	at, repairBy time.Duration
	// early is when Repair was called. Injector.mu guards it.
	early           time.Duration
	failure, repair result
}

// noOutage is what a driver has in hand when nothing is asked of it.
var noOutage = &Outage{at: never, repairBy: never, early: never}

// result is an event that the driver has finished with, once done is closed.
type result struct {
	event history.Event
	done  chan struct{}
}

// Repair asks for the repair now, ahead of its latest time. It does not wait. A
// fault that has not been sent never will be. One in place that cuts off its own
// host lasts until its latest time, and one that heals by itself until it has.
func (o *Outage) Repair() {
	in := o.control.in
	in.mu.Lock()
	defer in.mu.Unlock()
	o.early = min(o.early, max(in.now(), o.at))
	o.driver.signal()
}

// AwaitFailure waits for what comes of the failure. The component was seen to go
// down at the event's Confirmed time, unless that is 0. A failure that a parent's
// outage holds back is sent when the parent is back, or else ends with its repair.
func (o *Outage) AwaitFailure() (history.Event, error) { return o.await(&o.failure) }

// AwaitRepair waits for what comes of the repair, or of the component's healing.
// Its outcome is Skipped if there was nothing to repair. A repair waits for the
// component's parents.
func (o *Outage) AwaitRepair() (history.Event, error) { return o.await(&o.repair) }

func (o *Outage) await(r *result) (history.Event, error) {
	select {
	case <-r.done:
		return r.event, nil
	case <-o.control.running.Done():
		return history.Event{}, o.control.running.Err()
	}
}
