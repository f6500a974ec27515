package solver

import (
	"cmp"
	"fmt"
	"math"
	"runtime"

	"github.com/nines/nines/distributions"
	"github.com/nines/nines/internal/engine"
)

// Acceleration divides the components' times. A factor of 0 means 1.
type Acceleration struct{ Failure, Repair float64 }

// Options say at what values to solve, and how. The zero value gives the file's
// real-world figures.
type Options struct {
	// Set overrides parameters, by the names that Parameter has.
	Set map[string]float64

	Acceleration Acceleration
	// AlwaysUp names components that never fail: their mttf is infinite.
	AlwaysUp []string
	// Repairs replaces components' times to repair with measured ones, which
	// acceleration leaves as they are.
	Repairs map[string]distributions.Distribution

	// Method is "auto" (the default), "analytic", "direct", "iterative",
	// "phase-type" or "simulation".
	Method engine.Method
	// Seed fixes the random numbers of simulations. Solutions with the same seed
	// use common random numbers.
	Seed uint64
	// Precision is the relative half-width to which simulated measures are run:
	// 0.01 by default.
	Precision  float64
	MaxStates  int   // of one model; 10 million by default
	MaxMemory  int64 // in bytes; 2 GiB by default
	MaxFirings int64 // of one simulation; 300 million by default
	Workers    int   // all cores by default
	// CheckRounding asks for a warning where a measure's terms cancel. It costs
	// more than the arithmetic itself, so repeated solutions leave it off.
	CheckRounding bool
	// CountStates asks for the Sizes of a solution, which take a pass over each chain.
	CountStates bool
	// Progress, if set, is called often during a long solution, from one
	// goroutine at a time.
	Progress func(engine.Progress)
}

// withDefaults fills in what is left out, and checks the rest.
func (o Options) withDefaults() (Options, error) {
	o.Acceleration.Failure = cmp.Or(o.Acceleration.Failure, 1)
	o.Acceleration.Repair = cmp.Or(o.Acceleration.Repair, 1)
	o.Method = cmp.Or(o.Method, engine.Auto)
	o.Precision = cmp.Or(o.Precision, engine.DefaultPrecision)
	o.MaxStates = cmp.Or(o.MaxStates, engine.DefaultMaxStates)
	o.MaxMemory = cmp.Or(o.MaxMemory, engine.DefaultMaxMemory)
	o.MaxFirings = cmp.Or(o.MaxFirings, engine.DefaultMaxFirings)
	if o.Workers <= 0 {
		o.Workers = runtime.GOMAXPROCS(0)
	}
	for _, factor := range [...]float64{o.Acceleration.Failure, o.Acceleration.Repair} {
		if !(factor > 0) || math.IsInf(factor, 1) {
			return o, fmt.Errorf("an acceleration must be a number over 0, not %g", factor)
		}
	}
	if !(o.Precision > 0 && o.Precision < 1) {
		return o, fmt.Errorf("the precision must be between 0 and 1, not %g", o.Precision)
	}
	return o, nil
}
