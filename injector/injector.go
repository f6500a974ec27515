// Package injector drives components through a schedule of outages, and leaves
// none broken.
//
// A [Fault] fails and repairs one component. A [Schedule] decides when: [Random]
// draws the times, and a [ScheduleFunc] can choose each step from what the last
// one showed. An [Injector] moves each component towards its scheduled state at
// its own pace, so a slow one delays no other. It journals a fault before it
// sends it, and records every decision and its outcome as a history.Event.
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

	"github.com/nines/nines/distributions"
	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/bug"
	"github.com/nines/nines/internal/faults/shell"
	"github.com/nines/nines/internal/faults/target"
	"github.com/nines/nines/internal/remote"
	"github.com/nines/nines/internal/secret"
)

// defaultGrace is Config.Grace if that is zero.
const defaultGrace = 30 * time.Second

// maxPreflights bounds the checks under way at once.
const maxPreflights = 16

// Component is a part of the system that can fail.
type Component struct {
	Name string
	// Fault is nil for a component that is not injected, and so is always up.
	Fault Fault
	// DependsOn names the components without which this one does not work.
	// Nothing is sent to it while one of them is down, and it is checked, and
	// repaired if need be, when they are back.
	DependsOn []string
	// TTF and TTR are its times to failure and to repair in seconds, for a Random
	// schedule. With no TTF it never fails. A SelfHealer needs no TTR.
	TTF, TTR distributions.Distribution
}

// Plan is what a fault will do, for the operator who must agree to it. It holds
// no secret.
type Plan struct {
	Component string `json:"component"`
	Kind      string `json:"kind"`
	Host      string `json:"host,omitempty"`
	// Summary is a phrase such as "stop the unit shop".
	Summary string `json:"summary"`
	// Guarantee says what repairs the fault if nines is killed or cut off.
	Guarantee string `json:"guarantee"`
	// Unguarded says that only a recovery does.
	Unguarded bool `json:"unguarded"`
	// Fail, Repair and Check are the exact commands or calls.
	Fail   string `json:"fail"`
	Repair string `json:"repair,omitempty"`
	Check  string `json:"check,omitempty"`
	// CutsHost says that the fault makes its host unreachable, so that it cannot be
	// repaired before its latest time.
	CutsHost bool `json:"-"`
}

// Store is the journal and the recorder. Only Journal may
// block. Following RecordComponent gives the live state.
type Store interface {
	Journal(ctx context.Context, entry history.Entry) error
	Settle(component string)
	RecordComponent(name string, at time.Duration, state history.State)
	RecordEvent(event history.Event)
}

type discard struct{}

func (discard) Journal(context.Context, history.Entry) error         { return nil }
func (discard) Settle(string)                                        {}
func (discard) RecordComponent(string, time.Duration, history.State) {}
func (discard) RecordEvent(history.Event)                            {}

// Config is all that an Injector needs.
type Config struct {
	Components []Component
	// Hosts are those that the built-in faults of a scenario name.
	Hosts map[string]remote.Host
	// Schedule decides the outages. A recovery needs none.
	Schedule Schedule
	// RunID names what the run puts on hosts.
	RunID string
	// Label names the run to another that finds its targets in use.
	Label string
	// Store may be given later; see Use. With none, nothing is recorded, and
	// nothing can be recovered after a crash.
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
	// open ends with Close.
	open  context.Context
	close context.CancelFunc
	// origin is the instant of run time 0, and until the run's planned end.
	origin time.Time
	until  time.Duration

	// mu guards slots and each driver's gate.
	mu    sync.Mutex
	slots int
	// idled is signalled when a driver has nothing left to do.
	idled sync.Cond
}

// New resolves secrets and reads the SSH configuration. It touches no host.
func New(config Config) (*Injector, error) {
	if config.Redactor == nil {
		config.Redactor = &secret.Redactor{}
	}
	if config.Store == nil {
		config.Store = discard{}
	}
	config.Grace = cmp.Or(config.Grace, defaultGrace)
	in := &Injector{config: config, hosts: map[string]*remote.Client{}, failed: make(chan error, 1)}
	in.idled.L = &in.mu
	in.open, in.close = context.WithCancel(context.Background())
	for _, name := range slices.Sorted(maps.Keys(config.Hosts)) {
		client, err := remote.New(name, config.Hosts[name], remote.Options{Redactor: config.Redactor, Library: shell.Library})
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
			return nil, in.wrap(component.Name, err)
		}
		in.drivers = append(in.drivers, d)
	}
	return in, in.linkAncestors()
}

func (in *Injector) newDriver(component Component) (*driver, error) {
	if validator, ok := component.Fault.(Validator); ok {
		if err := validator.Validate(); err != nil {
			return nil, err
		}
	}
	if err := target.Repairable(component.Fault); err != nil {
		return nil, err
	}
	d := &driver{in: in, component: component, self: HealsItself(component.Fault), outage: noOutage, wake: make(chan struct{}, 1)}
	d.target = &faultTarget{fault: component.Fault, self: d.self}
	if builtIn, ok := component.Fault.(target.Spec); ok {
		var err error
		d.target, err = builtIn.Open(target.Site{
			Component: component.Name, RunID: in.config.RunID, Self: d.self, Redactor: in.config.Redactor, Notify: in.notify,
			Hosts: in.hosts, Grace: in.config.Grace,
		})
		if err != nil {
			return nil, err
		}
	}
	d.plan = d.target.Plan()
	return d, nil
}

// Use sets the store, for a run whose store is made after its preflight.
func (in *Injector) Use(store Store) { in.config.Store = store }

// Preflight checks that every host answers and that every injected component is
// up and could be broken and repaired. It changes nothing, and reports all that
// it finds. It refuses a built-in fault's target that another run is using.
func (in *Injector) Preflight(ctx context.Context) error {
	names := slices.Sorted(maps.Keys(in.hosts))
	err := checkAll(ctx, names, func(name string) error {
		_, err := in.hosts[name].Connect(ctx)
		return err
	})
	if err != nil {
		return err
	}
	err = checkAll(ctx, in.drivers, func(d *driver) error { return in.wrap(d.name(), d.preflight(ctx)) })
	// Another run would also explain a component that is down.
	err = cmp.Or(in.claimTargets(ctx), err)
	if in.checked = err == nil; in.checked {
		in.linkIsolators()
	}
	return err
}

func (d *driver) preflight(ctx context.Context) error {
	if plan, ok := d.in.config.Schedule.(random); ok {
		if err := plan.admit(d.component); err != nil {
			return err
		}
	}
	err := d.target.Preflight(ctx)
	d.plan = d.target.Plan()
	return err
}

func checkAll[T any](ctx context.Context, items []T, check func(T) error) error {
	const maxReported = 10
	problems := make([]error, len(items))
	var group errgroup.Group
	group.SetLimit(maxPreflights)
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
	if more := len(problems) - maxReported; more > 0 {
		problems = append(problems[:maxReported], fmt.Errorf("and %d more", more))
	}
	return errors.Join(problems...)
}

// Plans describes each injected component's fault. Call it after Preflight,
// which finds out addresses and whether a fault cuts SSH.
func (in *Injector) Plans() []Plan {
	plans := make([]Plan, len(in.drivers))
	for i, d := range in.drivers {
		p := d.plan
		plans[i] = Plan{d.name(), p.Kind, p.Host, p.Summary, p.Guarantee, p.Unguarded, p.Fail, p.Repair, p.Check, p.CutsHost}
	}
	return plans
}

// Run follows the schedule from one run time to another, where origin is the
// instant of run time 0. Every component must be up; an outage that spans from
// begins at once.
//
// It returns nil at until, when ctx ends or when the schedule returns nil, and
// an error if the schedule, a fault, a repair or the journal fails. It first lets the commands under way finish.
// Faults stay in place: call RepairAll, whatever Run returns.
func (in *Injector) Run(ctx context.Context, origin time.Time, from, until time.Duration) error {
	if !in.checked || in.config.Schedule == nil {
		return errors.New("the injector needs a passed preflight and a schedule before it runs")
	}
	in.origin, in.until = origin, until
	ctx, cancel := context.WithDeadline(ctx, origin.Add(until))
	defer cancel()
	group, running := errgroup.WithContext(ctx)
	for _, d := range in.drivers {
		group.Go(func() error {
			return in.wrap(d.name(), bug.Catch(func() error { return d.run(running, from) }))
		})
	}
	group.Go(func() error {
		err := bug.Catch(func() error { return in.config.Schedule.Run(running, in.control(running, from)) })
		if err != nil && (running.Err() == nil || !errors.Is(err, running.Err())) {
			return err
		}
		if running.Err() == nil {
			cancel()
		}
		return nil
	})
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
	in.close()
	for _, client := range in.hosts {
		client.Close()
	}
}

func (in *Injector) now() time.Duration { return time.Since(in.origin) }

// wrap names the component in an error, and takes the secrets out.
func (in *Injector) wrap(component string, err error) error {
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
