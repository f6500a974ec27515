package injector

import (
	"fmt"
	"slices"
	"time"

	"github.com/nines/nines/history"
)

// gate is the part of a driver that other drivers see. Injector.mu guards it.
type gate struct {
	// ancestors are the injected components that this one depends on, however
	// indirectly. isolators are the others whose fault cuts off its host.
	ancestors, descendants, isolators, isolated []*driver

	// down holds from just before a fault is sent until its repair is confirmed,
	// and through an outage that passes under a parent's.
	down bool
	// silent says that a fault which cuts off the host may be in place.
	silent bool
	// stale says that an ancestor has been down since staleSince, and that the
	// target has not been checked since.
	stale      bool
	staleSince time.Duration
	// interruptions counts the faults of ancestors and isolators. A command that fails
	// while it rises is not at fault.
	interruptions int
	slot          bool

	// queue holds the outages that the schedule has asked for and the driver has
	// yet to take. idle says that it has none in hand, and no fault in place.
	queue []*Outage
	idle  bool
	// verify asks for a check of a component that should be up, and returned is
	// how it last came back from another's fault.
	verify   bool
	returned *history.Event
}

// view is a driver's gate at one moment.
type view struct {
	// masked says that an ancestor is down, or is yet to be checked. blocked
	// says that nothing may be sent.
	masked, blocked, stale bool
	staleSince             time.Duration
	interruptions          int
	verify                 bool
	// repairAt is when the outage in hand should end, and early says that the
	// schedule has brought that forward.
	repairAt time.Duration
	early    bool
}

func (in *Injector) linkAncestors() error {
	parents, drivers := map[string][]string{}, map[string]*driver{}
	for _, component := range in.config.Components {
		parents[component.Name] = component.DependsOn
	}
	for _, d := range in.drivers {
		drivers[d.name()] = d
	}
	for _, d := range in.drivers {
		seen := map[string]bool{}
		for queue := slices.Clone(parents[d.name()]); len(queue) > 0; queue = queue[1:] {
			name := queue[0]
			if name == d.name() {
				return fmt.Errorf("component %s depends on itself", name)
			} else if seen[name] {
				continue
			}
			seen[name], queue = true, append(queue, parents[name]...)
			if ancestor := drivers[name]; ancestor != nil {
				d.gate.ancestors = append(d.gate.ancestors, ancestor)
				ancestor.gate.descendants = append(ancestor.gate.descendants, d)
			}
		}
	}
	return nil
}

func (in *Injector) linkIsolators() {
	for _, d := range in.drivers {
		d.gate.isolators, d.gate.isolated = nil, nil
	}
	for _, isolator := range in.drivers {
		if !isolator.plan.CutsHost {
			continue
		}
		for _, d := range in.drivers {
			if d != isolator && d.plan.Host == isolator.plan.Host {
				d.gate.isolators = append(d.gate.isolators, isolator)
				isolator.gate.isolated = append(isolator.gate.isolated, d)
			}
		}
	}
}

func (d *driver) view() view {
	d.in.mu.Lock()
	defer d.in.mu.Unlock()
	v := d.gate.view()
	v.repairAt, v.early = min(d.outage.repairBy, d.outage.early), d.outage.early != never
	return v
}

func (g *gate) view() view {
	v := view{stale: g.stale, staleSince: g.staleSince, interruptions: g.interruptions, verify: g.verify}
	for _, ancestor := range g.ancestors {
		// A stale ancestor may be waiting for this very host to answer again.
		v.masked = v.masked || ancestor.gate.down || ancestor.gate.stale && !g.silent
	}
	v.blocked = v.masked || slices.ContainsFunc(g.isolators, func(s *driver) bool { return s.gate.silent })
	return v
}

// claim announces a fault that is about to be sent, unless nothing may be sent.
func (d *driver) claim() bool {
	d.in.mu.Lock()
	defer d.in.mu.Unlock()
	if d.gate.view().blocked {
		return false
	}
	d.gate.markDown(d.in.now())
	if d.plan.CutsHost && !d.gate.silent {
		d.gate.silent = true
		for _, other := range d.gate.isolated {
			other.gate.interruptions++
		}
	}
	return true
}

func (g *gate) markDown(now time.Duration) {
	if g.down {
		return
	}
	g.down = true
	for _, descendant := range g.descendants {
		if !descendant.gate.stale {
			descendant.gate.stale, descendant.gate.staleSince = true, now
		}
		descendant.gate.interruptions++
		descendant.signal()
	}
}

// publish brings the gate in line with the driver. If the target has just been
// checked, checked is the view from before that.
func (d *driver) publish(checked *view) {
	d.in.mu.Lock()
	defer d.in.mu.Unlock()
	g := &d.gate
	if checked != nil && checked.interruptions == g.interruptions {
		g.stale, g.verify = false, g.verify && !checked.verify
	}
	if d.state != up {
		g.markDown(d.in.now())
	} else {
		g.down = false
	}
	g.silent = g.silent && d.applied
	if g.slot && !d.wantDown && !d.applied {
		g.slot = false
		d.in.slots--
	}
	for _, other := range slices.Concat(g.descendants, g.isolated) {
		other.signal()
	}
}

// syncSchedule reports finished events, and takes the next outage. It is called
// between steps, so a schedule that learns of a repair finds its slot free.
func (d *driver) syncSchedule() {
	d.in.mu.Lock()
	defer d.in.mu.Unlock()
	for _, finished := range d.unreported {
		close(finished.done)
	}
	d.unreported = d.unreported[:0]
	g := &d.gate
	if d.outage == noOutage && len(g.queue) > 0 {
		d.outage, g.queue = g.queue[0], g.queue[1:]
	}
	if g.idle = d.outage == noOutage && d.open == nil && !d.applied; g.idle {
		d.in.idled.Broadcast()
	}
}

func (d *driver) markStale() {
	d.in.mu.Lock()
	defer d.in.mu.Unlock()
	d.gate.stale, d.gate.staleSince = true, d.in.now()
}

func (d *driver) noteReturn(event history.Event) {
	d.in.mu.Lock()
	defer d.in.mu.Unlock()
	d.gate.returned = &event
}

// takeSlot reports whether the limit on components down at once allows this one.
func (d *driver) takeSlot() bool {
	d.in.mu.Lock()
	defer d.in.mu.Unlock()
	if limit := d.in.config.MaxDown; !d.gate.slot && (limit == 0 || d.in.slots < limit) {
		d.gate.slot = true
		d.in.slots++
	}
	return d.gate.slot
}

func (d *driver) signal() {
	select {
	case d.wake <- struct{}{}:
	default:
	}
}
