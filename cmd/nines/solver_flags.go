package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/input/quantity"
	"github.com/nines/nines/solver"
)

var solutionMethods = []string{
	string(engine.Auto), string(engine.Analytic), string(engine.Direct), string(engine.Iterative),
	string(engine.PhaseType), string(engine.Simulation),
}

// solverFlags are the flags of every command that solves models.
type solverFlags struct {
	chosen             solver.Options
	methodFlag, method string
	memory             byteSize
}

// addSolverFlags gives a command the solver's flags. The method of solution is
// --solver on every command. One that has no --method of its own may give that as
// methodFlag, for a second name.
func addSolverFlags(cmd *cobra.Command, methodFlag string) *solverFlags {
	f := &solverFlags{methodFlag: methodFlag, memory: engine.DefaultMaxMemory}
	flags := cmd.Flags()
	flags.StringVar(&f.method, methodFlag, string(engine.Auto), "how to solve chains and nets: "+strings.Join(solutionMethods, ", "))
	if methodFlag != "solver" {
		flags.StringVar(&f.method, "solver", string(engine.Auto), "the same as --"+methodFlag)
	}
	flags.Uint64Var(&f.chosen.Seed, "seed", 1, "the seed of simulations")
	flags.Float64Var(&f.chosen.Precision, "precision", engine.DefaultPrecision, "simulate until each 95% interval is within this share of its value")
	flags.IntVar(&f.chosen.MaxStates, "max-states", engine.DefaultMaxStates, "the most states of one model")
	flags.Var(&f.memory, "max-memory", "the most memory for one model, such as 500MB or 8GB")
	flags.Int64Var(&f.chosen.MaxFirings, "max-firings", engine.DefaultMaxFirings, "the most firings of one simulation")
	flags.IntVar(&f.chosen.Workers, "workers", 0, "the most cores to use; 0 for all")
	markSettings(cmd, "max-states", "max-memory", "max-firings", "workers")
	offerValues(cmd, methodFlag, solutionMethods...)
	return f
}

func (f *solverFlags) options() (solver.Options, error) {
	const maxWorkers = 4096
	options := f.chosen
	options.Method, options.MaxMemory = engine.Method(f.method), int64(f.memory)
	switch {
	case !slices.Contains(solutionMethods, f.method):
		return options, usageError("--%s must be one of %s, not %q", f.methodFlag, strings.Join(solutionMethods, ", "), f.method)
	case !(options.Precision > 0 && options.Precision < 1):
		return options, usageError("--precision must be between 0 and 1, such as 0.01 for ±1%%, not %g", options.Precision)
	case options.MaxStates < 1:
		return options, usageError("--max-states must be at least 1, not %d", options.MaxStates)
	case options.MaxFirings < 1:
		return options, usageError("--max-firings must be at least 1, not %d", options.MaxFirings)
	case options.Workers < 0 || options.Workers > maxWorkers:
		return options, usageError("--workers must be from 0 to %d, not %d", maxWorkers, options.Workers)
	}
	return options, nil
}

// byteSize is a flag for an amount of memory. Its units are powers of 1024.
type byteSize int64

func (*byteSize) Type() string { return "size" }

func (s *byteSize) String() string { return fmt.Sprintf("%gGB", float64(*s)/(1<<30)) }

func (s *byteSize) Set(text string) error {
	size, err := quantity.Bytes(text)
	if err != nil {
		return errors.New("write a size with its unit, such as 500MB or 8GB")
	}
	*s = byteSize(size)
	return nil
}
