package monitor

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/nines/nines/history"
)

// Observe runs the monitor until ctx ends, and returns what it saw.
func (m *Monitor) Observe(ctx context.Context) *history.History {
	origin := time.Now()
	r := &memory{services: map[string]*history.Timeline{}, series: map[string][]history.Series{}}
	for _, service := range m.services {
		r.services[service.Name] = &history.Timeline{Name: service.Name}
	}
	h := &history.History{Start: origin.Round(0), Length: m.run(ctx, origin, r)}
	for _, service := range m.services {
		h.Services = append(h.Services, r.services[service.Name].Clip(h.Window()))
		h.Series = append(h.Series, r.series[service.Name]...)
	}
	return h
}

// memory is the Recorder of Observe.
type memory struct {
	mu       sync.Mutex
	services map[string]*history.Timeline
	series   map[string][]history.Series
}

func (r *memory) RecordService(name string, at time.Duration, state history.State) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.services[name].Set(at, state)
}

func (r *memory) RecordPoint(name, quantity string, point history.Point) {
	r.mu.Lock()
	defer r.mu.Unlock()
	i := slices.IndexFunc(r.series[name], func(s history.Series) bool { return s.Quantity == quantity })
	if i < 0 {
		i, r.series[name] = len(r.series[name]), append(r.series[name], history.Series{Name: name, Quantity: quantity})
	}
	r.series[name][i].Set(point)
}

func (r *memory) RecordEvidence(string, time.Duration) {}
