// Package injector drives real components through their planned outages, and
// leaves none broken.
//
// Each component has a driver, which moves its target towards the scheduled
// state at its own pace. A fault is journalled before it is sent, and arms a
// timer on its host that undoes it if the controller cannot. There is one file
// for each kind of fault; a new kind implements Spec and Target and is listed in
// Kinds.
package injector

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/bug"
	"github.com/nines/nines/internal/remote"
	"github.com/nines/nines/internal/schedule"
	"github.com/nines/nines/internal/secret"
)

// defaultGrace is Config.Grace if that is zero.
const defaultGrace = 30 * time.Second

const (
	// shortestCycle is the least mean time from one failure to the next.
	shortestCycle = time.Millisecond
	// mostPreflights bounds the checks under way at once.
	mostPreflights = 16
)

// Component is a schedule with the fault that carries it out.
type Component struct {
	schedule.Component
	// Fault is nil for a component that is not injected, and so is always up.
	Fault Spec
}

// Store is the journal and the recorder; *store.Store is one. Only Journal may
// block. Following RecordComponent gives the live state.
type Store interface {
	Journal(ctx context.Context, entry history.Entry) error
	Settle(component string)
	RecordComponent(name string, at time.Duration, state history.State)
	RecordEvent(event history.Event)
}

// Config is all that an Injector needs.
type Config struct {
	Components []Component
	Hosts      map[string]remote.Host
	Seed       uint64
	// RunID names what the run puts on hosts.
	RunID string
	// Store may be nil until Run or Recover; see Use.
	Store Store
	// Redactor learns the secrets of hosts and faults. It may be nil.
	Redactor *secret.Redactor
	// MaxDown limits the components that are down at once; 0 is no limit.
	MaxDown int
	// Grace is how long after its planned repair a host's timer may leave a fault.
	Grace time.Duration
	// Notify, unless nil, is told what the user should know at once, such as why
	// a repair is waiting. It is called from many goroutines.
	Notify func(message string)
}

// Injector serves one run, or one recovery. Its methods are called in turn:
// Preflight, Run, RepairAll and Close; or Recover and Close.
type Injector struct {
	config  Config
	hosts   map[string]*remote.Client
	drivers []*driver
	// checked says that the preflight has passed, which a recovery goes without.
	checked bool
	failed  chan error
	// origin is the instant of run time 0, and until the run's planned end.
	origin time.Time
	until  time.Duration

	// mu guards slots and each driver's gate.
	mu    sync.Mutex
	slots int
}

// New resolves secrets and reads the SSH configuration. It touches no host.
func New(config Config) (*Injector, error) {
	if config.Redactor == nil {
		config.Redactor = &secret.Redactor{}
	}
	config.Grace = cmp.Or(config.Grace, defaultGrace)
	in := &Injector{config: config, hosts: map[string]*remote.Client{}, failed: make(chan error, 1)}
	for _, name := range slices.Sorted(maps.Keys(config.Hosts)) {
		client, err := remote.New(name, config.Hosts[name], remote.Options{Redactor: config.Redactor, Library: hostLibrary})
		if err != nil {
			return nil, err
		}
		in.hosts[name] = client
	}
	for _, component := range config.Components {
		if component.Fault == nil {
			continue
		}
		d, err := in.newDriver(component)
		if err != nil {
			return nil, in.blame(component.Name, err)
		}
		in.drivers = append(in.drivers, d)
	}
	return in, in.linkAncestors()
}

func (in *Injector) newDriver(component Component) (*driver, error) {
	if checker, ok := component.Fault.(interface{ Check() error }); ok {
		if err := checker.Check(); err != nil {
			return nil, err
		}
	}
	if err := Repairable(component.Fault); err != nil {
		return nil, err
	}
	self := HealsItself(component.Fault)
	target, err := component.Fault.Target(Site{
		Component: component.Name, RunID: in.config.RunID, Self: self, Redactor: in.config.Redactor, Notify: in.notify,
		hosts: in.hosts, grace: in.config.Grace,
	})
	if err != nil {
		return nil, err
	}
	if self {
		component.TTR = nil
	}
	return &driver{in: in, component: component.Component, self: self, target: target, plan: target.Plan(), wake: make(chan struct{}, 1)}, nil
}

// Use sets the store, for a run whose store is made after its preflight.
func (in *Injector) Use(store Store) { in.config.Store = store }

// Preflight checks that every host answers and that every injected component is
// up and could be broken and repaired. It changes nothing, and reports all that
// it finds.
func (in *Injector) Preflight(ctx context.Context) error {
	names := slices.Sorted(maps.Keys(in.hosts))
	err := checkAll(ctx, names, func(name string) error {
		_, err := in.hosts[name].Connect(ctx)
		return err
	})
	if err != nil {
		return err
	}
	err = checkAll(ctx, in.drivers, func(d *driver) error { return in.blame(d.name(), d.preflight(ctx)) })
	if in.checked = err == nil; in.checked {
		in.linkSilencers()
	}
	return err
}

func (d *driver) preflight(ctx context.Context) error {
	cycle := 0.0
	if d.component.TTR != nil {
		cycle = d.component.TTR.Mean()
	} else if !d.self && d.component.TTF != nil {
		return errors.New("it has no time to repair, and does not heal by itself")
	}
	if d.component.TTF != nil && cycle+d.component.TTF.Mean() < shortestCycle.Seconds() {
		return fmt.Errorf("it would fail more than once every %v: lower the acceleration", shortestCycle)
	}
	err := d.target.Preflight(ctx)
	d.plan = d.target.Plan()
	return err
}

func checkAll[T any](ctx context.Context, items []T, check func(T) error) error {
	const mostReported = 10
	problems := make([]error, len(items))
	var group errgroup.Group
	group.SetLimit(mostPreflights)
	for i, item := range items {
		group.Go(func() error {
			problems[i] = check(item)
			return nil
		})
	}
	if _ = group.Wait(); ctx.Err() != nil {
		return ctx.Err()
	}
	problems = slices.DeleteFunc(problems, func(err error) bool { return err == nil })
	if more := len(problems) - mostReported; more > 0 {
		problems = append(problems[:mostReported], fmt.Errorf("and %d more", more))
	}
	return errors.Join(problems...)
}

// Plans describes each injected component's fault. Call it after Preflight,
// which finds out addresses and whether a fault cuts SSH.
func (in *Injector) Plans() []Plan {
	plans := make([]Plan, len(in.drivers))
	for i, d := range in.drivers {
		plans[i] = d.plan
		plans[i].Component = d.name()
	}
	return plans
}

// Run follows the schedule from one run time to another, where origin is the
// instant of run time 0. Every component must be up; an outage that spans from
// begins at once.
//
// It returns nil at until or when ctx ends, and an error if a fault, a repair
// or the journal fails. It first lets the commands under way finish.
// Faults stay in place: call RepairAll, whatever Run returns.
func (in *Injector) Run(ctx context.Context, origin time.Time, from, until time.Duration) error {
	if !in.checked || in.config.Store == nil {
		return errors.New("the injector needs a passed preflight and a store before it runs")
	}
	in.origin, in.until = origin, until
	ctx, cancel := context.WithDeadline(ctx, origin.Add(until))
	defer cancel()
	group, running := errgroup.WithContext(ctx)
	for _, d := range in.drivers {
		group.Go(func() error {
			return in.blame(d.name(), bug.Catch(func() error { return d.run(running, from) }))
		})
	}
	if <-running.Done(); ctx.Err() == nil {
		in.failed <- context.Cause(running)
	}
	return group.Wait()
}

// Failed delivers Run's error without waiting for the commands under way. No
// component follows its schedule meanwhile, so the observation must end at once.
func (in *Injector) Failed() <-chan error { return in.failed }

// Close ends the connections. Timers that are still armed go on.
func (in *Injector) Close() {
	for _, client := range in.hosts {
		client.Close()
	}
}

func (in *Injector) now() time.Duration { return time.Since(in.origin) }

// blame names the component in an error, and takes the secrets out.
func (in *Injector) blame(component string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("component %s: %w", component, in.config.Redactor.Error(err))
}

func (in *Injector) notify(format string, args ...any) {
	if in.config.Notify != nil {
		in.config.Notify(fmt.Sprintf(format, args...))
	}
}
