package markov

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/engine/hugepage"
)

var (
	// ErrTooLarge says that a method would pass the limit on memory or work.
	ErrTooLarge = errors.New("the chain is too large")

	// errNotConverged says that no method could vouch for an answer.
	errNotConverged = errors.New("no answer can be vouched for")

	// errRounding is errNotConverged from an iteration that converged, but not to enough digits.
	errRounding = fmt.Errorf("%w", errNotConverged)
)

const (
	// tolerance is the relative error that the methods which approximate aim for.
	tolerance = 1e-10

	epsilon = 0x1p-53 // the relative error of one rounding

	// minProbability is safely above the numbers that lose digits to underflow.
	minProbability = 1e-290
	// flushed is taken as 0, for processors are slow on smaller numbers.
	flushed = 1e-305

	// reportedWork is the multiplications between reports of progress.
	reportedWork = 1 << 22
)

// run is what a solution may spend, and whom it tells of its progress.
type run struct {
	ctx     context.Context
	options *engine.Options
	held    int64 // bytes that callers are using
}

// report passes on progress, and returns an error once the run is cancelled.
func (r run) report(stage string, done, total int, unit string) error {
	r.options.Report(engine.Progress{Stage: stage, Done: int64(done), Total: int64(total), Unit: unit})
	return r.ctx.Err()
}

// quiet returns the run for a second goroutine, which reports no progress.
func (r run) quiet() run {
	options := *r.options
	options.Progress, r.options = nil, &options
	return r
}

// spare returns the bytes that are still free.
func (r run) spare() int64 { return r.options.MaxMemory - r.held }

// hold returns the run with more bytes in use, or an error past the limit.
func (r run) hold(what string, bytes int64) (run, error) {
	r.held += bytes
	if r.spare() < 0 {
		return r, fmt.Errorf("%w: %s needs %d MB, and the limit (--max-memory) is %d MB",
			ErrTooLarge, what, r.held>>20+1, r.options.MaxMemory>>20)
	}
	return r, nil
}

// gaveUp reports whether an error leaves room for another method.
func gaveUp(err error) bool { return errors.Is(err, ErrTooLarge) || errors.Is(err, errNotConverged) }

// inParallel calls work(0) to work(parts-1) at the same time, and waits for them.
func inParallel(parts int, work func(part int)) {
	var group sync.WaitGroup
	for part := 1; part < parts; part++ {
		group.Go(func() { work(part) })
	}
	work(0)
	group.Wait()
}

// zeroed returns n zeros, in buffer if it has room.
func zeroed[T any](buffer []T, n int) []T {
	if cap(buffer) < n {
		return hugepage.Make[T](n)
	}
	clear(buffer[:n])
	return buffer[:n]
}

// dot returns the sum of x[i] * y[i], with Kahan's compensation: the error of
// a plain sum grows with the number of states.
func dot(x, y []float64) float64 {
	var sum, lost float64
	for i, v := range x {
		term := v*y[i] - lost
		next := sum + term
		sum, lost = next, (next-sum)-term
	}
	return sum
}

// normalize scales x so that it sums to 1.
func normalize(x []float64) {
	var sum, lost float64
	for _, v := range x {
		term := v - lost
		next := sum + term
		sum, lost = next, (next-sum)-term
	}
	for i := range x {
		x[i] /= sum
	}
}

// exitRate returns the total rate of a row.
func exitRate(row []Arc, rates []float64) float64 {
	var sum float64
	for _, arc := range row {
		sum += rates[arc.Class]
	}
	return sum
}

// addScaled adds scale * x to sum.
func addScaled(sum []float64, scale float64, x []float64) { floats.AddScaled(sum, scale, x[:len(sum)]) }
