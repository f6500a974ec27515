package engine

import "fmt"

// Method chooses how chains and nets are solved. A model that has only one
// method ignores it.
type Method string

// The methods. All but Auto and Simulation forbid simulating.
const (
	Auto       Method = "auto"       // analytic where possible, otherwise simulation
	Analytic   Method = "analytic"   // direct or iterative, by size
	Direct     Method = "direct"     // elimination
	Iterative  Method = "iterative"  // iteration, with a bound on the error
	PhaseType  Method = "phase-type" // analytic, with non-exponential delays expanded into phases
	Simulation Method = "simulation"
)

// The defaults of Options.
const (
	DefaultPrecision  = 0.01
	DefaultMaxStates  = 10_000_000
	DefaultMaxMemory  = 2 << 30
	DefaultMaxFirings = 300_000_000
)

// ClosedForm is the method of a value that no model lies under.
const ClosedForm = "closed form"

// Options steer a solution. The hierarchy fills in every default, so a model
// finds no zero in Method, Precision or the limits.
type Options struct {
	Method     Method
	Seed       uint64  // of a simulation; the hierarchy gives each model its own
	Precision  float64 // the relative half-width of a simulation's 95% intervals
	MaxStates  int     // the most states of a state space
	MaxMemory  int64   // the most bytes for a state space, matrix or diagram
	MaxFirings int64   // the most firings of a simulation, after which it reports the precision it has
	Workers    int     // the most goroutines to keep busy

	// Progress and Warn may be nil. Use Report and Warnf.
	Progress func(Progress)
	Warn     func(message string)
}

// Progress says how far a long solution has come.
type Progress struct {
	Model       string // set by the hierarchy
	Stage       string // such as "exploring" or "iterating"
	Done, Total int64  // Total is 0 when it is not known
	Unit        string // such as "states"
}

// Report passes on progress, from one goroutine at a time. A few hundred calls
// a second are fine: the receiver decides what to show.
func (o *Options) Report(progress Progress) {
	if o.Progress != nil {
		o.Progress(progress)
	}
}

// Warnf tells the user something about the answers: that a net was simulated
// and why, or that it has a deadlock. The hierarchy adds the model's name.
func (o *Options) Warnf(format string, args ...any) {
	if o.Warn != nil {
		o.Warn(fmt.Sprintf(format, args...))
	}
}
