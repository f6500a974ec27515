package monitor

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/nines/nines/history"
)

// watched is a service being probed.
type watched struct {
	Service
	monitor *Monitor
	targets []target

	mu       sync.Mutex
	recorder Recorder
	track    tracker
	// rounds are the looks not yet applied, oldest first.
	rounds       []*round
	recorded     reading
	firstUnknown error
}

// round is one look at all of a service's probes.
type round struct {
	began time.Duration
	done  bool
	reading
}

func (w *watched) preflight(ctx context.Context) error {
	const tries = 3 // a stall of our own is no reason to refuse a run
	var readings []reading
	for range tries {
		readings = lookAll(ctx, w.targets, w.monitor.env.clock)
		if !slices.ContainsFunc(readings, func(r reading) bool { return errors.Is(r.cause, errStalled) }) {
			break
		}
	}
	var problems []error
	for _, r := range readings {
		switch {
		case r.state == history.Unknown:
			problems = append(problems, fmt.Errorf("service %s cannot be measured: %w", w.Name, r.cause))
		case r.state == history.Down && w.combine(readings).state == history.Up:
			problems = append(problems, fmt.Errorf("service %s has a probe that is down: %w", w.Name, r.cause))
		case r.state == history.Down:
			problems = append(problems, fmt.Errorf("service %s is down: %w", w.Name, r.cause))
		}
	}
	return errors.Join(problems...)
}

func (w *watched) begin(from time.Duration, recorder Recorder) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.recorder, w.recorded, w.rounds = recorder, unknown(nil), nil
	w.track = tracker{interval: w.Interval(), step: w.record, last: from}
	recorder.RecordService(w.Name, from, history.Unknown) // so that it is listed even if never seen
}

// run starts looks until ctx ends.
func (w *watched) run(ctx context.Context, origin time.Time, looks *cadence, workers *crew) {
	look := func() { w.look(ctx, origin) }
	timer := time.NewTimer(looks.next - time.Since(origin))
	defer timer.Stop()
	for {
		select {
		case <-timer.C:
			workers.start(look)
			now := time.Since(origin)
			looks.advance(now)
			timer.Reset(looks.next - now)
		case <-ctx.Done():
			return
		}
	}
}

func (w *watched) finish(at time.Duration) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.track.finish(at)
}

// look makes one round, and applies those that no earlier round holds up.
func (w *watched) look(ctx context.Context, origin time.Time) {
	w.mu.Lock()
	this := &round{began: time.Since(origin)}
	w.rounds = append(w.rounds, this)
	w.mu.Unlock()

	found := w.combine(lookAll(ctx, w.targets, w.monitor.env.clock))
	if ctx.Err() != nil {
		return // cut short by the end of the run, so it is no evidence
	}

	w.mu.Lock()
	defer w.mu.Unlock()
	this.done, this.reading = true, found
	applied := 0
	for ; applied < len(w.rounds) && w.rounds[applied].done; applied++ {
		w.track.observe(w.rounds[applied].began, w.rounds[applied].reading)
	}
	if applied > 0 {
		w.rounds = slices.Delete(w.rounds, 0, applied)
		w.recorder.RecordEvidence(w.Name, w.track.reach())
	}
}

// record passes on what differs from the last step.
func (w *watched) record(at time.Duration, r reading) {
	before := w.recorded
	w.recorded = r
	if r.capacity != before.capacity && w.HasCapacity() {
		w.recorder.RecordPoint(w.Name, history.Capacity, history.Point{At: at, Value: r.capacity, Known: r.capacity >= 0})
	}
	secrets := w.monitor.env.secrets
	if r.state == history.Unknown && w.firstUnknown == nil {
		w.firstUnknown = secrets.Error(r.cause)
	}
	// A service begins as unknown for no cause, so a first look that fails is news.
	if r.state == before.state && (r.state != history.Unknown || before.cause != nil) {
		return
	}
	w.recorder.RecordService(w.Name, at, r.state)
	ending := r.state == history.Unknown && r.cause == nil
	if changed := w.monitor.config.Changed; changed != nil && !ending {
		changed(Change{w.Name, at, r.state, secrets.Error(r.cause)})
	}
}
