package monitor

import (
	"context"
	"sync"
	"time"

	"github.com/nines/nines/history"
)

// Observe runs the monitor until ctx ends, and returns what it saw.
func (m *Monitor) Observe(ctx context.Context) *history.History {
	origin := time.Now()
	r := &memory{services: map[string]*history.Timeline{}, capacities: map[string]*history.Series{}}
	for _, service := range m.services {
		r.services[service.Name] = &history.Timeline{Name: service.Name}
		r.capacities[service.Name] = &history.Series{Name: service.Name, Quantity: history.Capacity}
	}
	h := &history.History{Start: origin.Round(0), Length: m.run(ctx, origin, r)}
	for _, service := range m.services {
		h.Services = append(h.Services, r.services[service.Name].Clip(h.Window()))
		if service.HasCapacity() {
			h.Series = append(h.Series, *r.capacities[service.Name])
		}
	}
	return h
}

// memory is the Recorder of Observe.
type memory struct {
	mu         sync.Mutex
	services   map[string]*history.Timeline
	capacities map[string]*history.Series
}

func (r *memory) RecordService(name string, at time.Duration, state history.State) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.services[name].Set(at, state)
}

func (r *memory) RecordPoint(name, _ string, point history.Point) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.capacities[name].Set(point)
}

func (r *memory) RecordEvidence(string, time.Duration) {}
