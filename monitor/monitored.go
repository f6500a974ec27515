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

// monitored is a service being probed.
type monitored struct {
	Service
	monitor *Monitor
	targets []target

	mu       sync.Mutex
	recorder Recorder
	track    tracker
	// rounds are the samples not yet applied, oldest first.
	rounds       []*round
	recorded     Sample
	firstUnknown error
	// The counts of writes that were last recorded, and when.
	writes, lost int
	countedAt    time.Duration
}

// round is one sample of all of a service's probes.
type round struct {
	began time.Duration
	done  bool
	found Sample
}

func (w *monitored) preflight(ctx context.Context) error {
	const tries = 3 // a stall of our own is no reason to refuse a run
	var samples []Sample
	for range tries {
		samples = sampleAll(ctx, w.targets, w.monitor.clock)
		if !slices.ContainsFunc(samples, func(r Sample) bool { return errors.Is(r.Cause, errStalled) }) {
			break
		}
	}
	var problems []error
	for _, r := range samples {
		switch {
		case r.State == history.Unknown:
			problems = append(problems, fmt.Errorf("service %s cannot be measured: %w", w.Name, r.Cause))
		case r.State == history.Down && w.combine(samples).State == history.Up:
			problems = append(problems, fmt.Errorf("service %s has a probe that is down: %w", w.Name, r.Cause))
		case r.State == history.Down:
			problems = append(problems, fmt.Errorf("service %s is down: %w", w.Name, r.Cause))
		}
	}
	return errors.Join(problems...)
}

func (w *monitored) begin(from time.Duration, recorder Recorder) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.recorder, w.recorded, w.rounds = recorder, unknown(nil), nil
	w.track = tracker{interval: w.Interval(), step: w.record, last: from}
	recorder.RecordService(w.Name, from, history.Unknown) // so that it is listed even if never seen
}

// run starts samples until ctx ends.
func (w *monitored) run(ctx context.Context, origin time.Time, samples *cadence, workers *pool) {
	sample := func() { w.sample(ctx, origin) }
	timer := time.NewTimer(samples.next - time.Since(origin))
	defer timer.Stop()
	for {
		select {
		case <-timer.C:
			workers.start(sample)
			now := time.Since(origin)
			samples.advance(now)
			timer.Reset(samples.next - now)
		case <-ctx.Done():
			return
		}
	}
}

func (w *monitored) finish(at time.Duration) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.track.finish(at)
}

// sample makes one round, and applies those that no earlier round holds up.
func (w *monitored) sample(ctx context.Context, origin time.Time) {
	w.mu.Lock()
	this := &round{began: time.Since(origin)}
	w.rounds = append(w.rounds, this)
	w.mu.Unlock()

	found := w.combine(sampleAll(ctx, w.targets, w.monitor.clock))
	if ctx.Err() != nil {
		return // cut short by the end of the run, so it is no evidence
	}

	w.mu.Lock()
	defer w.mu.Unlock()
	this.done, this.found = true, found
	applied := 0
	for ; applied < len(w.rounds) && w.rounds[applied].done; applied++ {
		w.track.observe(w.rounds[applied].began, w.rounds[applied].found)
	}
	if applied > 0 {
		w.rounds = slices.Delete(w.rounds, 0, applied)
		w.recorder.RecordEvidence(w.Name, w.track.reach())
		w.recordWrites(w.track.last)
	}
}

// recordWrites records each loss at once, and the acknowledged writes once a second.
func (w *monitored) recordWrites(at time.Duration) {
	var writes, lost int
	for _, t := range w.targets {
		if writer, ok := t.probe.(interface{ Writes() (int, int) }); ok {
			own, ownLost := writer.Writes()
			writes, lost = writes+own, lost+ownLost
		}
	}
	if writes == w.writes && lost == w.lost || w.writes > 0 && lost == w.lost && at-w.countedAt < time.Second {
		return
	}
	w.writes, w.lost, w.countedAt = writes, lost, at
	w.recorder.RecordPoint(w.Name, history.AcknowledgedWrites, history.Point{At: at, Value: float64(writes), Known: true})
	w.recorder.RecordPoint(w.Name, history.LostWrites, history.Point{At: at, Value: float64(lost), Known: true})
}

// record passes on what differs from the last step.
func (w *monitored) record(at time.Duration, r Sample) {
	before := w.recorded
	w.recorded = r
	if r.Capacity != before.Capacity && w.HasCapacity() {
		w.recorder.RecordPoint(w.Name, history.Capacity, history.Point{At: at, Value: r.Capacity, Known: r.Capacity >= 0})
	}
	if r.State == history.Unknown && w.firstUnknown == nil {
		w.firstUnknown = w.monitor.redact(r.Cause)
	}
	// A service begins as unknown for no cause, so a first sample that fails is news.
	if r.State == before.State && (r.State != history.Unknown || before.Cause != nil) {
		return
	}
	w.recorder.RecordService(w.Name, at, r.State)
	ending := r.State == history.Unknown && r.Cause == nil
	if changed := w.monitor.config.Changed; changed != nil && !ending {
		changed(Change{w.Name, at, r.State, w.monitor.redact(r.Cause)})
	}
}
