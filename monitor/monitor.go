// Package monitor probes services and records when they are up.
//
// Availability is weighted by time. A look is stamped with its start, even if
// it times out; looks keep their cadence while earlier ones hang, and are
// applied in the order they began; a change is placed midway between two looks;
// and time for which this process has no evidence is unknown. Each kind of
// probe has a file of its own, and is listed in Kinds.
package monitor

import (
	"context"
	"errors"
	"fmt"
	"hash/fnv"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/remote"
	"github.com/nines/nines/internal/secret"
)

// Config is what to monitor.
type Config struct {
	Services []Service
	// Hosts are those that command probes name.
	Hosts map[string]remote.Host
	// Seed fixes the jitter of the probe times.
	Seed uint64
	// Secrets is optional. It learns the probes' secrets, and what it knows is
	// kept out of every cause.
	Secrets *secret.Redactor
	// Changed is optional. It hears of each change after the recorder does, from
	// many goroutines but in order for one service, and must not block.
	Changed func(Change)
}

// Change is a service's change of state.
type Change struct {
	Service string
	// At is the run time where the change is placed, which has already passed.
	At    time.Duration
	State history.State
	// Cause says why the state is not Up.
	Cause error
}

// Recorder receives what the monitor finds; *store.Store is one. Its methods
// are called from many goroutines, in order for one service, and must not block.
type Recorder interface {
	RecordService(name string, at time.Duration, state history.State)
	RecordPoint(name, quantity string, point history.Point)
	RecordEvidence(service string, until time.Duration)
}

// environment is what the probes of one monitor share.
type environment struct {
	secrets *secret.Redactor
	clock   *watchdog
	hosts   map[string]remote.Host
	shells  map[string]*remote.Client
	closers []func()
}

// Monitor probes a set of services.
type Monitor struct {
	config   Config
	env      environment
	services []*watched
}

// New reads the probes' variables and files, and opens heartbeat listeners. It
// sends nothing. The caller must Close the monitor.
func New(config Config) (*Monitor, error) {
	if config.Secrets == nil {
		config.Secrets = new(secret.Redactor)
	}
	m := &Monitor{config: config, env: environment{
		secrets: config.Secrets, clock: newWatchdog(), hosts: config.Hosts, shells: map[string]*remote.Client{},
	}}
	ctx, stop := context.WithCancel(context.Background())
	var watching sync.WaitGroup
	watching.Go(func() { m.env.clock.run(ctx) })
	m.env.closers = append(m.env.closers, stop, watching.Wait)
	for _, service := range config.Services {
		if err := m.add(service); err != nil {
			m.Close()
			return nil, config.Secrets.Error(fmt.Errorf("service %s: %w", service.Name, err))
		}
	}
	return m, nil
}

func (m *Monitor) add(service Service) error {
	if err := service.Check(); err != nil {
		return err
	}
	w := &watched{Service: service, monitor: m}
	for _, spec := range service.Probes {
		probe, err := spec.open(&m.env)
		if err != nil {
			return fmt.Errorf("%s: %w", spec, err)
		}
		w.targets = append(w.targets, target{spec.String(), timeoutOf(spec), probe})
	}
	m.services = append(m.services, w)
	return nil
}

// Close releases listeners and kept connections, once Run has returned.
func (m *Monitor) Close() {
	for _, release := range m.env.closers {
		release()
	}
	m.env.closers = nil
}

// Preflight looks at every service once. Its error has a line, with the cause,
// for each probe that is not up, even one that its service can do without.
func (m *Monitor) Preflight(ctx context.Context) error {
	const atOnce = 256 // services; well within the usual limit on open files
	m.env.connect(ctx)
	problems := make([]error, len(m.services))
	slots := make(chan struct{}, atOnce)
	var looking sync.WaitGroup
	for i, service := range m.services {
		slots <- struct{}{}
		looking.Go(func() {
			problems[i] = service.preflight(ctx)
			<-slots
		})
	}
	looking.Wait()
	if err := ctx.Err(); err != nil {
		return err
	}
	return m.env.secrets.Error(errors.Join(problems...))
}

// Run probes until ctx ends. Times are counted from origin. When it returns, no
// probe is under way and every service has been recorded as unknown.
func (m *Monitor) Run(ctx context.Context, origin time.Time, recorder Recorder) {
	from := time.Since(origin)
	if from < schedulingSlack {
		from = 0
	}
	var running sync.WaitGroup
	workers := newCrew(m.env.clock)
	for _, service := range m.services {
		name := fnv.New64a()
		_, _ = name.Write([]byte("probe " + service.Name)) // a hash takes any write
		looks := newCadence(service.Interval(), from, rand.New(rand.NewPCG(m.config.Seed, name.Sum64())))
		service.begin(from, recorder)
		running.Go(func() { service.run(ctx, origin, looks, workers) })
	}
	<-ctx.Done()
	end := time.Since(origin)
	running.Wait()
	workers.dismiss()
	for _, service := range m.services {
		service.finish(end)
	}
}

// Warnings says why services have had unknown time, a line for each cause.
func (m *Monitor) Warnings() []string {
	const mostListed = 5
	var causes []string
	services := map[string][]string{}
	for _, service := range m.services {
		service.mu.Lock()
		if cause := service.firstUnknown; cause != nil {
			if services[cause.Error()] == nil {
				causes = append(causes, cause.Error())
			}
			services[cause.Error()] = append(services[cause.Error()], service.Name)
		}
		service.mu.Unlock()
	}
	var warnings []string
	for _, cause := range causes[:min(len(causes), mostListed)] {
		who := services[cause][0]
		if others := len(services[cause]) - 1; others > 0 {
			who += fmt.Sprintf(" and %d more", others)
		}
		warnings = append(warnings, fmt.Sprintf("some time is unknown for %s: %s", who, cause))
	}
	if len(causes) > mostListed {
		warnings = append(warnings, fmt.Sprintf("some time is unknown for other services, from %d more causes", len(causes)-mostListed))
	}
	return warnings
}
