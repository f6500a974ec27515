// Package batch runs the many solutions of a study in parallel.
package batch

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/solver"
)

// Point gives values to some parameters, by name.
type Point map[string]float64

// String writes the point as "a = 1, b = 2".
func (p Point) String() string {
	var settings []string
	for _, name := range slices.Sorted(maps.Keys(p)) {
		settings = append(settings, fmt.Sprintf("%s = %.10g", name, p[name]))
	}
	return strings.Join(settings, ", ")
}

// In returns the options with the point added to their overrides.
func (p Point) In(options solver.Options) solver.Options {
	set := make(map[string]float64, len(options.Set)+len(p))
	maps.Copy(set, options.Set)
	maps.Copy(set, p)
	options.Set = set
	return options
}

// Each calls work for every index under count, on up to options.Workers
// goroutines. The options that work gets have its share of the cores, and report
// to options.Progress how many of the stage's solutions are done.
//
// An error stops the handing out of indices, and the one with the lowest index
// is returned, so the outcome does not depend on timing.
func Each(ctx context.Context, options solver.Options, stage string, count int,
	work func(ctx context.Context, index int, options solver.Options) error) error {
	cores := cmp.Or(options.Workers, runtime.GOMAXPROCS(0))
	workers := max(1, min(cores, count))
	tally := &tally{report: options.Progress, Progress: engine.Progress{Stage: stage, Total: int64(count), Unit: "solutions"}}
	options.Workers = cores / workers
	if options.Progress != nil {
		options.Progress = func(engine.Progress) { tally.add(0) }
	}
	var (
		next    atomic.Int64
		failure firstError
		group   sync.WaitGroup
	)
	for range workers {
		group.Go(func() {
			for ctx.Err() == nil && !failure.seen.Load() {
				index := int(next.Add(1)) - 1
				if index >= count {
					return
				}
				failure.record(index, work(ctx, index, options))
				tally.add(1)
			}
		})
	}
	group.Wait()
	return cmp.Or(ctx.Err(), failure.err)
}

// tally counts solutions, and reports from one goroutine at a time.
type tally struct {
	engine.Progress
	report func(engine.Progress)
	mutex  sync.Mutex
}

func (t *tally) add(done int64) {
	if t.report == nil {
		return
	}
	t.mutex.Lock()
	defer t.mutex.Unlock()
	t.Done += done
	t.report(t.Progress)
}

// firstError keeps the error with the lowest index.
type firstError struct {
	seen  atomic.Bool
	mutex sync.Mutex
	index int
	err   error
}

func (f *firstError) record(index int, err error) {
	if err == nil {
		return
	}
	f.mutex.Lock()
	defer f.mutex.Unlock()
	if !f.seen.Swap(true) || index < f.index {
		f.index, f.err = index, err
	}
}
