// Package monitor probes services and records when they are up.
//
// Availability is weighted by time. A sample is stamped with its start, even if
// it times out; samples keep their cadence while earlier ones hang, and are
// applied in the order they began; a change is placed midway between two samples;
// and time for which this process has no evidence is unknown.
package monitor

import (
	"context"
	"errors"
	"fmt"
	"hash/fnv"
	"io"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/watchdog"
)

// Config is what to monitor.
type Config struct {
	Services []Service
	// Seed fixes the jitter of the probe times.
	Seed uint64
	// Redact is optional. Every error and cause passes through it, to lose its
	// secrets.
	Redact func(error) error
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

// Monitor probes a set of services.
type Monitor struct {
	config   Config
	clock    *watchdog.Clock
	services []*monitored
	closers  []func()
}

// New validates and opens the probes, and gives ctx to each [Opener]. It sends
// nothing. The caller must Close the monitor.
func New(ctx context.Context, config Config) (*Monitor, error) {
	m := &Monitor{config: config, clock: watchdog.New()}
	ticking, stop := context.WithCancel(context.WithoutCancel(ctx))
	var watching sync.WaitGroup
	watching.Go(func() { m.clock.Run(ticking) })
	m.closers = append(m.closers, stop, watching.Wait)
	for _, service := range config.Services {
		if err := m.add(watchdog.NewContext(ctx, m.clock), service); err != nil {
			m.Close()
			return nil, m.redact(fmt.Errorf("service %s: %w", service.Name, err))
		}
	}
	return m, nil
}

func (m *Monitor) add(ctx context.Context, service Service) error {
	if err := service.Validate(); err != nil {
		return err
	}
	w := &monitored{Service: service, monitor: m}
	for _, probe := range service.Probes {
		t := target{Describe(probe), timeoutOf(probe), probe}
		if opener, ok := probe.(Opener); ok {
			var err error
			if t.probe, err = opener.Open(ctx); err != nil {
				return fmt.Errorf("%s: %w", t.name, err)
			}
			if closer, ok := t.probe.(io.Closer); ok {
				m.closers = append(m.closers, func() { _ = closer.Close() })
			}
		}
		w.targets = append(w.targets, t)
	}
	m.services = append(m.services, w)
	return nil
}

func (m *Monitor) redact(err error) error {
	if err == nil || m.config.Redact == nil {
		return err
	}
	return m.config.Redact(err)
}

// Close releases listeners and kept connections, once Run has returned.
func (m *Monitor) Close() {
	for _, release := range m.closers {
		release()
	}
	m.closers = nil
}

// Sample probes one service now, and records nothing.
func (m *Monitor) Sample(ctx context.Context, service string) Sample {
	for _, w := range m.services {
		if w.Name == service {
			found := w.combine(sampleAll(ctx, w.targets, m.clock))
			found.Cause = m.redact(found.Cause)
			return found
		}
	}
	return unknown(fmt.Errorf("no service is named %q", service))
}

func (m *Monitor) connect(ctx context.Context) {
	var connecting sync.WaitGroup
	for _, service := range m.services {
		for _, t := range service.targets {
			if slow, ok := t.probe.(interface{ Connect(context.Context) }); ok {
				connecting.Go(func() { slow.Connect(ctx) })
			}
		}
	}
	connecting.Wait()
}

// Preflight samples every service once. Its error has a line, with the cause,
// for each probe that is not up, even one that its service can do without.
func (m *Monitor) Preflight(ctx context.Context) error {
	const atOnce = 256 // services; well within the usual limit on open files
	m.connect(ctx)
	problems := make([]error, len(m.services))
	slots := make(chan struct{}, atOnce)
	var sampling sync.WaitGroup
	for i, service := range m.services {
		slots <- struct{}{}
		sampling.Go(func() {
			problems[i] = service.preflight(ctx)
			<-slots
		})
	}
	sampling.Wait()
	if err := ctx.Err(); err != nil {
		return err
	}
	return m.redact(errors.Join(problems...))
}

// Run probes until ctx ends. Times are counted from origin. When it returns, no
// probe is under way and every service has been recorded as unknown.
func (m *Monitor) Run(ctx context.Context, origin time.Time, recorder Recorder) {
	m.run(ctx, origin, recorder)
}

func (m *Monitor) run(ctx context.Context, origin time.Time, recorder Recorder) (end time.Duration) {
	from := time.Since(origin)
	if from < watchdog.Slack {
		from = 0
	}
	var running sync.WaitGroup
	workers := newPool(m.clock)
	for _, service := range m.services {
		name := fnv.New64a()
		_, _ = name.Write([]byte("probe " + service.Name)) // a hash takes any write
		samples := newCadence(service.Interval(), from, rand.New(rand.NewPCG(m.config.Seed, name.Sum64())))
		service.begin(from, recorder)
		running.Go(func() { service.run(ctx, origin, samples, workers) })
	}
	<-ctx.Done()
	end = time.Since(origin)
	running.Wait()
	workers.close()
	for _, service := range m.services {
		service.finish(end)
	}
	return end
}

// Warnings says why services have had unknown time, a line for each cause.
func (m *Monitor) Warnings() []string {
	const maxListed = 5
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
	for _, cause := range causes[:min(len(causes), maxListed)] {
		who := services[cause][0]
		if others := len(services[cause]) - 1; others > 0 {
			who += fmt.Sprintf(" and %d more", others)
		}
		warnings = append(warnings, fmt.Sprintf("some time is unknown for %s: %s", who, cause))
	}
	if len(causes) > maxListed {
		warnings = append(warnings, fmt.Sprintf("some time is unknown for other services, from %d more causes", len(causes)-maxListed))
	}
	return warnings
}
