package injector

import (
	"context"
	"errors"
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
	"github.com/nines/nines/internal/schedule"
)

// memory is a Store that keeps all in memory.
type memory struct {
	mu        sync.Mutex
	journal   map[string]history.Entry
	timelines map[string]*history.Timeline
	events    []history.Event
	// delay is how long the journal takes, and failure what it then returns.
	delay   time.Duration
	failure error
}

func newMemory() *memory {
	return &memory{journal: map[string]history.Entry{}, timelines: map[string]*history.Timeline{}}
}

func (m *memory) Journal(_ context.Context, entry history.Entry) error {
	time.Sleep(m.delay)
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.failure == nil {
		m.journal[entry.Component] = entry
	}
	return m.failure
}

func (m *memory) Settle(component string) {
	m.mu.Lock()
	defer m.mu.Unlock()
	delete(m.journal, component)
}

func (m *memory) RecordComponent(name string, at time.Duration, state history.State) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.timelines[name] == nil {
		m.timelines[name] = &history.Timeline{Name: name}
	}
	m.timelines[name].Set(at, state)
}

func (m *memory) RecordEvent(event history.Event) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.events = append(m.events, event)
}

func (m *memory) pending() []history.Entry {
	m.mu.Lock()
	defer m.mu.Unlock()
	return slices.Collect(maps.Values(m.journal))
}

// count returns how many of a component's events have an action and an outcome.
func (m *memory) count(component string, action history.Action, outcome history.Outcome) (n int) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, event := range m.events {
		if event.Component == component && event.Action == action && event.Outcome == outcome {
			n++
		}
	}
	return n
}

// timeline writes a component's changes as "0s up, 2s down".
func (m *memory) timeline(component string) string {
	m.mu.Lock()
	defer m.mu.Unlock()
	var changes []string
	for _, change := range m.timelines[component].Changes {
		changes = append(changes, change.At.String()+" "+change.State.String())
	}
	return strings.Join(changes, ", ")
}

// fixed is a component that is up and down for fixed numbers of seconds.
func fixed(name string, ttf, ttr float64, fault Spec, parents ...string) Component {
	return Component{Fault: fault, Component: schedule.Component{
		Name: name, TTF: distributions.Deterministic{Value: ttf}, TTR: distributions.Deterministic{Value: ttr}, DependsOn: parents,
	}}
}

// ready returns an injector that has passed its preflight.
func ready(t testing.TB, config Config) (*Injector, *memory) {
	t.Helper()
	store := newMemory()
	if config.Store == nil {
		config.Store = store
	}
	config.RunID = "test"
	in, err := New(config)
	require.NoError(t, err)
	t.Cleanup(in.Close)
	require.NoError(t, in.Preflight(t.Context()))
	return in, store
}

// refusal returns the error that keeps a configuration from running.
func refusal(t testing.TB, config Config) error {
	t.Helper()
	in, err := New(config)
	if err != nil {
		return err
	}
	defer in.Close()
	return in.Preflight(t.Context())
}

func wantBroken(t testing.TB, err error, components ...string) {
	t.Helper()
	broken, ok := errors.AsType[brokenError](err)
	if !ok {
		t.Fatalf("got %v, want a brokenError", err)
	}
	var names []string
	for _, b := range broken {
		names = append(names, b.Component)
	}
	assert.Equal(t, strings.Join(components, " "), strings.Join(names, " "), "broken")
}
