package monitor

import (
	"sync"
	"sync/atomic"
)

const (
	// mostIdle is how many goroutines wait for a look to make. Growing a new
	// goroutine's stack would cost a tenth of each HTTP probe.
	mostIdle = 256
	// crowd is how many looks may be under way even when this process lags: a
	// tenth of a second of work, so that it can catch up after a hiccup.
	crowd = 1024
)

// crew runs looks, as many at once as are asked for, unless that would overload
// this process.
type crew struct {
	clock      *watchdog
	jobs       chan func()
	idle, busy atomic.Int64
	workers    sync.WaitGroup
}

func newCrew(clock *watchdog) *crew { return &crew{clock: clock, jobs: make(chan func())} }

// start runs a job at once, or never. An overloaded process
// that went on starting looks would finish none, and run out of memory; one that
// leaves some out only measures more coarsely, or records unknown time.
func (c *crew) start(job func()) {
	if c.busy.Load() >= crowd && c.clock.lagging() {
		return
	}
	c.busy.Add(1)
	select {
	case c.jobs <- job:
	default:
		c.workers.Go(func() { c.work(job) })
	}
}

func (c *crew) work(job func()) {
	for job != nil {
		job()
		c.busy.Add(-1)
		if job = nil; c.idle.Add(1) <= mostIdle {
			job = <-c.jobs
		}
		c.idle.Add(-1)
	}
}

// dismiss waits for the jobs, of which no more may be started.
func (c *crew) dismiss() {
	close(c.jobs)
	c.workers.Wait()
}
