package injector

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/bug"
	"github.com/nines/nines/internal/faults/target"
	"github.com/nines/nines/internal/remote"
	"github.com/nines/nines/internal/sleep"
)

const (
	// A repair that fails is tried maxRepairs times, unless that has already
	// taken retryWindow.
	maxRepairs  = 3
	retryWindow = 20 * time.Second
	retryPause  = 250 * time.Millisecond
	// refusalPause keeps refused logins too rare to look like an attack.
	refusalPause = 5 * time.Second
	// journalTimeout is how long a last repair waits for its entry to be written.
	journalTimeout = 100 * time.Millisecond
)

// Recovery is what came of the last repair of one component.
type Recovery struct {
	Component string `json:"component"`
	Kind      string `json:"kind"`
	Host      string `json:"host,omitempty"`
	// Repaired is false if there was nothing left to do.
	Repaired bool `json:"repaired"`
	// Unverified says that the component has no check, and that its host has no
	// trace of the fault: most likely a timer undid it, or it was never sent.
	Unverified bool `json:"unverified,omitempty"`
	// Err is why the component may still be broken.
	Err error `json:"-"`
}

// brokenError names the components that may still be broken. They stay in the
// journal, and their timers stay armed.
type brokenError []Recovery

func (e brokenError) Error() string {
	names, causes := make([]string, len(e)), make([]string, len(e))
	for i, broken := range e {
		names[i], causes[i] = broken.Component, broken.Err.Error()
	}
	return strings.Join(names, ", ") + " may still be broken:\n  " + strings.Join(causes, "\n  ")
}

// RepairAll undoes every fault that Run left in place, parents first, and checks
// each repair. It waits for a host that a fault has cut off, until ctx ends. Its
// error names the components that may still be broken.
func (in *Injector) RepairAll(ctx context.Context) error {
	for _, d := range in.drivers {
		if d.entry != nil && !d.applied && (!d.gate.stale || d.plan.NoCheck) {
			d.settle() // it was journalled ahead, and never sent
		} else if d.entry == nil && d.gate.stale && !d.plan.NoCheck {
			d.journalDescendant(ctx)
		}
	}
	return stillBroken(in.repairJournalled(ctx))
}

// Recover undoes the faults in a dead run's journal, as RepairAll does, and
// settles those that are repaired. It needs no Preflight and is safe to repeat.
func (in *Injector) Recover(ctx context.Context, pending []history.Entry) ([]Recovery, error) {
	var recoveries []Recovery
	for _, entry := range pending {
		if err := in.adopt(entry); err != nil {
			recoveries = append(recoveries, Recovery{Component: entry.Component, Kind: entry.Kind, Host: entry.Host, Err: in.wrap(entry.Component, err)})
		}
	}
	for _, d := range in.drivers {
		d.gate.stale = slices.ContainsFunc(d.gate.ancestors, func(ancestor *driver) bool { return ancestor.applied })
		if d.entry == nil && d.gate.stale && !d.plan.NoCheck {
			d.journalDescendant(ctx)
		}
	}
	recoveries = append(recoveries, in.repairJournalled(ctx)...)
	return recoveries, stillBroken(recoveries)
}

func (in *Injector) adopt(entry history.Entry) error {
	i := slices.IndexFunc(in.drivers, func(d *driver) bool { return d.name() == entry.Component && d.plan.Kind == entry.Kind })
	if i < 0 {
		return fmt.Errorf("the scenario gives it no %s fault to undo", entry.Kind)
	}
	var fault target.Outage
	if err := json.Unmarshal(entry.Undo, &fault); err != nil {
		return fmt.Errorf("its entry in the journal cannot be read: %w", err)
	}
	d := in.drivers[i]
	d.entry, d.applied, d.unsure, d.plan.CutsHost = &fault, true, true, fault.CutsHost
	return nil
}

// journalDescendant journals a component that a parent's fault may have taken down. A full
// or hung disk must not stand in the way of its repair.
func (d *driver) journalDescendant(ctx context.Context) {
	d.entry = d.newEntry()
	ctx, cancel := context.WithTimeout(ctx, journalTimeout)
	defer cancel()
	_ = d.write(ctx, 0)
}

func stillBroken(recoveries []Recovery) error {
	broken := slices.DeleteFunc(slices.Clone(recoveries), func(r Recovery) bool { return r.Err == nil })
	if len(broken) == 0 {
		return nil
	}
	return brokenError(broken)
}

// lastRepair is the last repair of one component.
type lastRepair struct {
	Recovery
	done chan struct{}
}

// repairJournalled repairs side by side every component with an entry. Each waits for its
// ancestors, and is tried even if they fail.
func (in *Injector) repairJournalled(ctx context.Context) []Recovery {
	repairs, silentUntil := map[*driver]*lastRepair{}, map[string]time.Time{}
	for _, d := range in.drivers {
		if d.entry == nil {
			continue
		}
		repairs[d] = &lastRepair{Recovery{Component: d.name(), Kind: d.plan.Kind, Host: d.plan.Host}, make(chan struct{})}
		if d.applied && d.plan.CutsHost {
			silentUntil[d.plan.Host] = latest(silentUntil[d.plan.Host], d.cutEnds().Add(d.timeout()))
		}
	}
	var group sync.WaitGroup
	for d, m := range repairs {
		group.Go(func() {
			defer close(m.done)
			reachBy := latest(awaitAncestors(d, repairs), silentUntil[d.plan.Host])
			m.Err = in.wrap(d.name(), bug.Catch(func() error {
				effect, err := d.repairWithRetries(ctx, reachBy)
				m.Repaired, m.Unverified = effect.Changed, effect.Unverified
				return err
			}))
		})
	}
	group.Wait()
	var recoveries []Recovery
	for _, d := range in.drivers {
		if m := repairs[d]; m != nil {
			recoveries = append(recoveries, m.Recovery)
		}
	}
	return recoveries
}

// awaitAncestors returns how long to keep calling d's host once they are done.
func awaitAncestors(d *driver, repairs map[*driver]*lastRepair) time.Time {
	booting, broken := d.gate.stale, false
	for _, ancestor := range d.gate.ancestors {
		if m := repairs[ancestor]; m != nil {
			<-m.done
			broken = broken || m.Err != nil
		}
	}
	if booting && !broken {
		return time.Now().Add(bootTimeout)
	}
	return time.Now().Add(target.HostTimeout)
}

// cutEnds is when a host that is cut off should begin to come back. A fault with no
// guard on the host ends when it is repaired.
func (d *driver) cutEnds() time.Time {
	if d.plan.Unguarded || d.self {
		return time.Now()
	}
	return latest(d.entry.Due, time.Now())
}

// repairWithRetries tries the last repair a few times, and waits until reachBy for its host.
func (d *driver) repairWithRetries(ctx context.Context, reachBy time.Time) (target.Effect, error) {
	began, failures, waiting := time.Now(), 0, false
	// A host that is booting may refuse a login that worked before.
	booting := d.in.checked && (d.gate.stale || d.applied && d.plan.CutsHost)
	for {
		sent := d.in.now()
		effect, err := d.tryRepair(ctx)
		if err == nil {
			if d.in.checked && (d.applied || effect.Changed) {
				d.restored(history.Repair, sent, d.in.now(), "the run ended")
			}
			d.applied, d.gate.stale = false, false
			d.settle()
			return effect, nil
		}
		d.unsure = true
		lost, ok := errors.AsType[*remote.ConnectionError](err)
		switch away := ok && (!lost.Refused || booting || waiting); {
		case away && time.Now().After(reachBy):
			return target.Effect{}, err
		case away:
			if !waiting {
				d.reportWait(reachBy)
			}
			began, waiting = time.Now(), true
		default:
			if failures++; failures == maxRepairs || time.Since(began) > retryWindow {
				return target.Effect{}, err
			}
		}
		pause := retryPause << failures
		if waiting && ok && lost.Refused {
			pause = refusalPause
		}
		if !sleep.For(ctx, pause) {
			return target.Effect{}, err
		}
	}
}

func (d *driver) reportWait(reachBy time.Time) {
	if left := time.Until(d.cutEnds()); d.applied && d.plan.CutsHost && left > time.Second {
		d.in.notify("waiting for %s: its fault has cut off host %s, and ends by itself in %v", d.name(), d.plan.Host, left.Round(time.Second))
		return
	}
	d.in.notify("waiting up to %v for host %s to answer, to repair %s", time.Until(reachBy).Round(time.Second), d.plan.Host, d.name())
}

func (d *driver) tryRepair(ctx context.Context) (target.Effect, error) {
	d.unreachableSince = 0
	if err := d.connect(ctx, true); err != nil {
		return target.Effect{}, err
	}
	// In a recovery, an entry may stand for a fault that was never sent.
	comingUp := d.self || d.gate.stale && (!d.applied || !d.in.checked)
	if comingUp && !d.plan.NoCheck {
		for began := time.Now(); time.Since(began) < startDelay; {
			if back, err := d.target.Up(ctx); back || err != nil || !sleep.For(ctx, target.PollPeriod(time.Since(began))) {
				break
			}
		}
	}
	fault := d.request(view{stale: d.gate.stale || d.self})
	return d.target.Repair(ctx, fault)
}

func latest(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}
