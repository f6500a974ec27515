package main

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"github.com/nines/nines/internal/analysis/optimize"
	"github.com/nines/nines/internal/report/design"
	"github.com/nines/nines/scenarios"
)

func init() { register(newSweepCommand) }

const varyHelp = `  --vary replicas=1,2,5            these values
  --vary replicas=1..5             whole numbers, when both ends are written so
  --vary mttr=10min..8h            a range, which may go on with :step=S,
                                   :points=N or :log
  --vary coverage                  the parameter's own min and max, or the choice
                                   of that name in the file's optimize section`

func newSweepCommand(c *cli) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "sweep FILE --vary NAME=VALUES...",
		Short: "Solve a file over a grid of parameter values",
		Long: `Solve the file's measures at every combination of the values given:

` + varyHelp + `

A range has 11 points by default. Plots have the first parameter along the foot,
and a curve for each combination of the others. A point that cannot be solved is
marked, and the command exits with 1 after writing the rest.`,
		Example: `  nines sweep private-cloud.yaml --vary clusters=1..4
  nines sweep model.yaml --vary database.repair=5min..8h:log --vary web_servers=2,3 --html sweep.html
  nines sweep model.yaml --vary database.failover=30s..5min:step=30s --measure shop.unavailability --csv -`,
	}
	c.addImportFlags(cmd)
	varied := cmd.Flags().StringArray("vary", nil, "a parameter and its values, as `name=values`; may repeat")
	asked := cmd.Flags().StringArray("measure", nil, "solve for this `expression` in place of the file's measures; may repeat")
	files := addResultFileFlags(cmd, "the plot of the first measure")
	files.addAxisFlags(cmd, "x", "y")
	sets, flags := addSetFlag(cmd), addSolverFlags(cmd, "solver")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		options, err := flags.options()
		switch {
		case err != nil:
			return err
		case len(*varied) == 0:
			return usageError("say what to sweep, as in --vary replicas=1..5")
		}
		scenario, err := c.loadScenario(args[0], *sets)
		if err != nil {
			return err
		}
		choices, err := scenario.Vary(*varied)
		if err != nil {
			return err
		}
		names, measures, err := chooseMeasures(scenario.Solver, *asked)
		if err != nil {
			return err
		}
		if len(measures) == 0 {
			return usageError("%s has no measures; name one with --measure", args[0])
		}
		if err := files.check(c, scenario); err != nil {
			return err
		}
		progress := c.newSolverProgress()
		options.Progress = progress.show
		grid, stopped := optimize.Sweep(cmd.Context(), scenario.Solver, options, choices, measures)
		if progress.clear(); grid == nil {
			return stopped
		}
		sweep := design.Sweep{Heading: headingOf(scenario), Grid: grid, Measures: names, Figure: files.figure}
		sweep.AlongUnit = design.UnitOf(scenario.Model, choices[0].Name, (*varied)[0])
		return c.printSweep(sweep, files, options.Seed, stopped)
	}
	c.addShardFlags(cmd)
	return cmd
}

func headingOf(s *scenarios.Scenario) design.Heading {
	return design.Heading{File: cmp.Or(s.Model.Name, filepath.Base(s.Path)), TimeUnit: s.Model.TimeUnit}
}

// printSweep writes all that was solved, even of a sweep that was stopped.
func (c *cli) printSweep(s design.Sweep, files *resultFiles, seed uint64, stopped error) error {
	rows := s.Finished()
	failed := slices.DeleteFunc(slices.Clone(rows), func(row optimize.Row) bool { return row.Err == nil })
	if len(failed) == len(rows) {
		if stopped != nil {
			return stopped
		}
		return fmt.Errorf("no point could be solved; at %s: %w", optimize.Point(s.Choices, failed[0].Picked), failed[0].Err)
	}
	errs := []error{files.print(c, s, s.Warnings, s.Document(seed), s.WriteText)}
	if stopped != nil {
		errs = append(errs, fmt.Errorf("%w after %d of %d points", stopped, len(rows), len(s.Rows)))
	} else if len(failed) > 0 {
		errs = append(errs, fmt.Errorf("%d of %d points could not be solved", len(failed), len(rows)))
	}
	return errors.Join(errs...)
}
