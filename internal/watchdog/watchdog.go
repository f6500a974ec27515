// Package watchdog keeps a clock that stands still while this process cannot run.
package watchdog

import (
	"context"
	"runtime"
	"sync"
	"time"
)

const (
	// Slack is how late a sample may be on a busy machine, however short the
	// interval, before the wait counts as a stall.
	Slack = 300 * time.Millisecond
	// Tick is how often the clock checks that the process runs.
	Tick = 10 * time.Millisecond
	// A wall clock that gains suspendJump on the monotonic one was suspended,
	// and the network then takes up to WakingTime to come back.
	suspendJump = 2 * time.Second

	// WakingTime is how long after a suspend a Reading is Waking.
	WakingTime = 5 * time.Second
)

// Clock measures how long this process could not run: stopped, starved of
// CPU, or on a suspended machine. That time must not be blamed on a target.
type Clock struct {
	start time.Time

	mu      sync.Mutex
	last    time.Time
	lost    time.Duration
	late    bool      // whether the last tick was
	wakeful time.Time // when the last suspend is over
}

// New returns a clock, which must then Run.
func New() *Clock {
	now := time.Now()
	return &Clock{start: now, last: now}
}

// Run keeps the clock going until ctx ends.
func (w *Clock) Run(ctx context.Context) {
	for ctx.Err() == nil {
		time.Sleep(Tick)
		runtime.Gosched() // queue behind other work, as a probe's answer does
		w.mu.Lock()
		now := time.Now()
		w.Account(now, now.Round(0).Sub(w.last.Round(0)))
		w.mu.Unlock()
	}
}

// Account books the time since the last tick, of which the wall clock saw wall.
func (w *Clock) Account(now time.Time, wall time.Duration) {
	if wall-now.Sub(w.last) > suspendJump {
		w.wakeful = now.Add(WakingTime)
	}
	overdue := w.overdue(now)
	w.last, w.lost, w.late = now, w.lost+overdue, overdue > 0
}

func (w *Clock) overdue(now time.Time) time.Duration {
	return max(0, now.Sub(w.last)-2*Tick)
}

// Lagging reports whether work is queueing up just now.
func (w *Clock) Lagging() bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.late || w.overdue(time.Now()) > 0
}

// Reading is a reading of the watchdog.
type Reading struct {
	// Awake is a clock that stands still while the process cannot run, and Lost
	// is how far it has fallen behind.
	Awake, Lost time.Duration
	// Waking is true just after a suspend.
	Waking bool
}

// Now reads the clock.
func (w *Clock) Now() Reading {
	w.mu.Lock()
	defer w.mu.Unlock()
	// A stall counts at once, though the tick that will book it has yet to run.
	now := time.Now()
	lost := w.lost + w.overdue(now)
	suspended := now.Round(0).Sub(w.last.Round(0))-now.Sub(w.last) > suspendJump
	return Reading{now.Sub(w.start) - lost, lost, suspended || now.Before(w.wakeful)}
}

// AfterAwake calls expire once the awake clock reaches deadline, unless stop is
// called first.
func (w *Clock) AfterAwake(deadline time.Duration, expire func()) (stop func()) {
	var mu sync.Mutex
	var timer *time.Timer
	stopped := false
	mu.Lock()
	defer mu.Unlock()
	timer = time.AfterFunc(deadline-w.Now().Awake, func() {
		mu.Lock()
		defer mu.Unlock()
		switch left := deadline - w.Now().Awake; {
		case stopped:
		case left > 0:
			timer.Reset(max(left, time.Millisecond))
		default:
			expire()
		}
	})
	return func() {
		mu.Lock()
		defer mu.Unlock()
		stopped = true
		timer.Stop()
	}
}

type contextKey struct{}

// NewContext returns a context that carries the clock.
func NewContext(ctx context.Context, clock *Clock) context.Context {
	return context.WithValue(ctx, contextKey{}, clock)
}

// FromContext returns the clock that ctx carries, or nil.
func FromContext(ctx context.Context) *Clock {
	clock, _ := ctx.Value(contextKey{}).(*Clock)
	return clock
}
