package monitor

import (
	"context"
	"runtime"
	"sync"
	"time"
)

const (
	watchdogTick = 10 * time.Millisecond
	// A wall clock that gains suspendJump on the monotonic one was suspended,
	// and the network then takes up to wakingTime to come back.
	suspendJump = 2 * time.Second
	wakingTime  = 5 * time.Second
)

// watchdog measures how long this process could not run: stopped, starved of
// CPU, or on a suspended machine. That time must not be blamed on a target.
type watchdog struct {
	start time.Time

	mu      sync.Mutex
	last    time.Time
	lost    time.Duration
	late    bool      // whether the last tick was
	wakeful time.Time // when the last suspend is over
}

func newWatchdog() *watchdog {
	now := time.Now()
	return &watchdog{start: now, last: now}
}

func (w *watchdog) run(ctx context.Context) {
	for ctx.Err() == nil {
		time.Sleep(watchdogTick)
		runtime.Gosched() // queue behind other work, as a probe's answer does
		w.mu.Lock()
		now := time.Now()
		w.account(now, now.Round(0).Sub(w.last.Round(0)))
		w.mu.Unlock()
	}
}

// account books the time since the last tick, of which the wall clock saw wall.
func (w *watchdog) account(now time.Time, wall time.Duration) {
	if wall-now.Sub(w.last) > suspendJump {
		w.wakeful = now.Add(wakingTime)
	}
	overdue := w.overdue(now)
	w.last, w.lost, w.late = now, w.lost+overdue, overdue > 0
}

func (w *watchdog) overdue(now time.Time) time.Duration {
	return max(0, now.Sub(w.last)-2*watchdogTick)
}

// lagging reports whether work is queueing up just now.
func (w *watchdog) lagging() bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.late || w.overdue(time.Now()) > 0
}

// moment is a reading of the watchdog.
type moment struct {
	// awake is a clock that stands still while the process cannot run, and lost
	// is how far it has fallen behind.
	awake, lost time.Duration
	// waking is true just after a suspend.
	waking bool
}

func (w *watchdog) now() moment {
	w.mu.Lock()
	defer w.mu.Unlock()
	// A stall counts at once, though the tick that will book it has yet to run.
	now := time.Now()
	lost := w.lost + w.overdue(now)
	suspended := now.Round(0).Sub(w.last.Round(0))-now.Sub(w.last) > suspendJump
	return moment{now.Sub(w.start) - lost, lost, suspended || now.Before(w.wakeful)}
}

// afterAwake calls expire once the awake clock reaches deadline, unless stop is
// called first.
func (w *watchdog) afterAwake(deadline time.Duration, expire func()) (stop func()) {
	var mu sync.Mutex
	var timer *time.Timer
	stopped := false
	mu.Lock()
	defer mu.Unlock()
	timer = time.AfterFunc(deadline-w.now().awake, func() {
		mu.Lock()
		defer mu.Unlock()
		switch left := deadline - w.now().awake; {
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
