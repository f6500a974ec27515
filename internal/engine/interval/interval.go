// Package interval finds the distribution of a system's downtime over a window
// that starts in the long-run state: its interval availability.
//
// A Markov model that is small enough is solved by uniformisation, and any other
// by simulation. exact.go and simulate.go describe the two methods.
package interval

import (
	"context"
	"errors"
	"fmt"

	"github.com/nines/nines/internal/engine"
)

// The methods of a Result.
const (
	Uniformisation = "uniformisation"
	Simulation     = "simulation"
)

// Question asks for the chance of more than Downtime in the first Time of the window.
type Question struct{ Time, Downtime float64 }

// Chance is a probability, with its 95% interval if it is simulated, and otherwise
// with bounds on its error.
type Chance struct {
	Probability float64 `json:"probability"`
	Low         float64 `json:"low"`
	High        float64 `json:"high"`
}

// Result is the distribution of a window's downtime.
type Result struct {
	Method string
	// Windows is how many were simulated.
	Windows int64
	Mean    float64
	// Chances answers each question.
	Chances []Chance
	// Exceeded returns the least downtime that is exceeded with at most the given
	// chance, which must be 1e-5 or more.
	Exceeded func(chance float64) float64
}

// tie keeps a downtime that equals a limit, but for rounding, from exceeding it.
const tie = 1 + 1e-9

// Solve answers questions about a window. A simulation goes on until the first is
// as precise as the options ask.
func (s *System) Solve(ctx context.Context, window float64, questions []Question, options *engine.Options) (*Result, error) {
	if options.Method != engine.Simulation {
		work := float64(maxExactWork)
		if options.Method != engine.Auto {
			work *= 100
		}
		result, err := s.uniformise(ctx, window, questions, work)
		if _, unfit := errors.AsType[inexact](err); !unfit {
			return result, err
		}
		if options.Method != engine.Auto {
			return nil, fmt.Errorf("there is no exact method, because %w; use the method %q", err, engine.Simulation)
		}
	}
	return s.simulate(ctx, window, questions, options)
}

// inexact is a reason to simulate.
type inexact string

func (e inexact) Error() string { return string(e) }
