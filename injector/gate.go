package injector

import (
	"fmt"
	"slices"
	"time"
)

// gate is the part of a driver that other drivers see. Injector.mu guards it.
type gate struct {
	// ancestors are the injected components that this one depends on, however
	// indirectly. silencers are the others whose fault cuts off its host.
	ancestors, descendants, silencers, silenced []*driver

	// down holds from just before a fault is sent until its repair is confirmed,
	// and through an outage that passes under a parent's.
	down bool
	// silent says that a fault which cuts off the host may be in place.
	silent bool
	// stale says that an ancestor has been down since staleSince, and that the
	// target has not been looked at since.
	stale      bool
	staleSince time.Duration
	// upsets counts the faults of ancestors and silencers. A command that fails
	// while it rises is not to blame.
	upsets int
	slot   bool
}

// view is a driver's gate at one moment.
type view struct {
	// masked says that an ancestor is down, or is yet to be looked at. blocked
	// says that nothing may be sent.
	masked, blocked, stale bool
	staleSince             time.Duration
	upsets                 int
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

func (in *Injector) linkSilencers() {
	for _, d := range in.drivers {
		d.gate.silencers, d.gate.silenced = nil, nil
	}
	for _, silencer := range in.drivers {
		if !silencer.plan.Silences {
			continue
		}
		for _, d := range in.drivers {
			if d != silencer && d.plan.Host == silencer.plan.Host {
				d.gate.silencers = append(d.gate.silencers, silencer)
				silencer.gate.silenced = append(silencer.gate.silenced, d)
			}
		}
	}
}

func (d *driver) view() view {
	d.in.mu.Lock()
	defer d.in.mu.Unlock()
	return d.gate.view()
}

func (g *gate) view() view {
	v := view{stale: g.stale, staleSince: g.staleSince, upsets: g.upsets}
	for _, ancestor := range g.ancestors {
		// A stale ancestor may be waiting for this very host to answer again.
		v.masked = v.masked || ancestor.gate.down || ancestor.gate.stale && !g.silent
	}
	v.blocked = v.masked || slices.ContainsFunc(g.silencers, func(s *driver) bool { return s.gate.silent })
	return v
}

// claim announces a fault that is about to be sent, unless nothing may be sent.
func (d *driver) claim() bool {
	d.in.mu.Lock()
	defer d.in.mu.Unlock()
	if d.gate.view().blocked {
		return false
	}
	d.gate.fall(d.in.now())
	if d.plan.Silences && !d.gate.silent {
		d.gate.silent = true
		for _, other := range d.gate.silenced {
			other.gate.upsets++
		}
	}
	return true
}

func (g *gate) fall(now time.Duration) {
	if g.down {
		return
	}
	g.down = true
	for _, descendant := range g.descendants {
		if !descendant.gate.stale {
			descendant.gate.stale, descendant.gate.staleSince = true, now
		}
		descendant.gate.upsets++
		descendant.rouse()
	}
}

// publish brings the gate in line with the driver. If the target has just been
// looked at, looked is the view from before that.
func (d *driver) publish(looked *view) {
	d.in.mu.Lock()
	defer d.in.mu.Unlock()
	g := &d.gate
	if looked != nil && looked.upsets == g.upsets {
		g.stale = false
	}
	if d.state != up {
		g.fall(d.in.now())
	} else {
		g.down = false
	}
	g.silent = g.silent && d.applied
	if g.slot && !d.wantDown && !d.applied {
		g.slot = false
		d.in.slots--
	}
	for _, other := range slices.Concat(g.descendants, g.silenced) {
		other.rouse()
	}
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

func (d *driver) rouse() {
	select {
	case d.wake <- struct{}{}:
	default:
	}
}
