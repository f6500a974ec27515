package monitor

import (
	"sync"
	"sync/atomic"

	"github.com/nines/nines/internal/watchdog"
)

const (
	// maxIdle is how many goroutines wait for a sample to make. Growing a new
	// goroutine's stack would cost a tenth of each HTTP probe.
	maxIdle = 256
	// maxBusy is how many samples may be under way even when this process lags: a
	// tenth of a second of work, so that it can catch up after a hiccup.
	maxBusy = 1024
)

// pool runs samples, as many at once as are asked for, unless that would overload
// this process.
type pool struct {
	clock      *watchdog.Clock
	jobs       chan func()
	idle, busy atomic.Int64
	workers    sync.WaitGroup
}

func newPool(clock *watchdog.Clock) *pool { return &pool{clock: clock, jobs: make(chan func())} }

// start runs a job at once, or never. An overloaded process
// that went on starting samples would finish none, and run out of memory; one that
// leaves some out only measures more coarsely, or records unknown time.
func (c *pool) start(job func()) {
	if c.busy.Load() >= maxBusy && c.clock.Lagging() {
		return
	}
	c.busy.Add(1)
	select {
	case c.jobs <- job:
	default:
		c.workers.Go(func() { c.work(job) })
	}
}

func (c *pool) work(job func()) {
	for job != nil {
		job()
		c.busy.Add(-1)
		if job = nil; c.idle.Add(1) <= maxIdle {
			job = <-c.jobs
		}
		c.idle.Add(-1)
	}
}

// close waits for the jobs, of which no more may be started.
func (c *pool) close() {
	close(c.jobs)
	c.workers.Wait()
}
