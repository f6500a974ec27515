// Package faulttest runs faults through an injector in tests, on a host that is
// an SSH server in the test's own process.
package faulttest

import (
	"context"
	"maps"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nines/nines/distributions"
	"github.com/nines/nines/history"
	"github.com/nines/nines/injector"
)

// Memory is a Store that keeps all in memory.
type Memory struct {
	mu        sync.Mutex
	journal   map[string]history.Entry
	Timelines map[string]*history.Timeline
	Events    []history.Event
	// Delay is how long the journal takes, and Failure what it then returns.
	Delay   time.Duration
	Failure error
}

func NewMemory() *Memory {
	return &Memory{journal: map[string]history.Entry{}, Timelines: map[string]*history.Timeline{}}
}

func (m *Memory) Journal(_ context.Context, entry history.Entry) error {
	time.Sleep(m.Delay)
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.Failure == nil {
		m.journal[entry.Component] = entry
	}
	return m.Failure
}

func (m *Memory) Settle(component string) {
	m.mu.Lock()
	defer m.mu.Unlock()
	delete(m.journal, component)
}

func (m *Memory) RecordComponent(name string, at time.Duration, state history.State) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.Timelines[name] == nil {
		m.Timelines[name] = &history.Timeline{Name: name}
	}
	m.Timelines[name].Set(at, state)
}

func (m *Memory) RecordEvent(event history.Event) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.Events = append(m.Events, event)
}

func (m *Memory) Pending() []history.Entry {
	m.mu.Lock()
	defer m.mu.Unlock()
	return slices.Collect(maps.Values(m.journal))
}

// Count returns how many of a component's events have an action and an outcome.
func (m *Memory) Count(component string, action history.Action, outcome history.Outcome) (n int) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, event := range m.Events {
		if event.Component == component && event.Action == action && event.Outcome == outcome {
			n++
		}
	}
	return n
}

// Timeline writes a component's changes as "0s up, 2s down".
func (m *Memory) Timeline(component string) string {
	m.mu.Lock()
	defer m.mu.Unlock()
	var changes []string
	for _, change := range m.Timelines[component].Changes {
		changes = append(changes, change.At.String()+" "+change.State.String())
	}
	return strings.Join(changes, ", ")
}

// Fixed is a component that is up and down for fixed numbers of seconds.
func Fixed(name string, ttf, ttr float64, fault injector.Fault, parents ...string) injector.Component {
	return injector.Component{Fault: fault,
		Name: name, TTF: distributions.Deterministic{Value: ttf}, TTR: distributions.Deterministic{Value: ttr}, DependsOn: parents,
	}
}

// Ready returns an injector that has passed its preflight.
func Ready(t testing.TB, config injector.Config) (*injector.Injector, *Memory) {
	t.Helper()
	store := NewMemory()
	if config.Store == nil {
		config.Store = store
	}
	if config.RunID = "test"; config.Schedule == nil {
		config.Schedule = injector.Random(0)
	}
	in, err := injector.New(config)
	require.NoError(t, err)
	t.Cleanup(in.Close)
	require.NoError(t, in.Preflight(t.Context()))
	return in, store
}

// Refusal returns the error that keeps a configuration from running.
func Refusal(t testing.TB, config injector.Config) error {
	t.Helper()
	config.Schedule = injector.Random(0)
	in, err := injector.New(config)
	if err != nil {
		return err
	}
	defer in.Close()
	return in.Preflight(t.Context())
}

// WantBroken checks which components an error says may still be broken.
func WantBroken(t testing.TB, err error, components ...string) {
	t.Helper()
	require.Error(t, err)
	names, _, _ := strings.Cut(err.Error(), " may still be broken")
	assert.Equal(t, strings.Join(components, ", "), names, "broken")
}
