package main

import (
	"cmp"
	"io"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/nines/nines/internal/analysis/sensitivity"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/model/expr"
	"github.com/nines/nines/internal/report/solution"
	"github.com/nines/nines/scenarios"
	"github.com/nines/nines/solver"
)

func init() { register(newSolveCommand) }

func newSolveCommand(c *cli) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "solve FILE",
		Short: "Solve a file's models, touching no host",
		Long: `Print the file's measures at their real-world values or, if it has none, the
availability of each service and model. Then check the file's requirements.

It exits with 3 if one is not met, and with 4 if one is too close to its bound to
tell.`,
		Example: `  nines solve model.yaml
  nines solve model.yaml --measure database.mttr --measure 'shop.unavailability * 8760'
  nines solve private-cloud.yaml --set clusters=2 --json
  nines solve queue.yaml --method simulation --precision 0.05 --seed 7
  nines solve cluster.prism --properties cluster.props --set N=16 --set T=2000 --set t=20
  nines solve pumps.dft --time 1000`,
	}
	c.addImportFlags(cmd)
	asked := cmd.Flags().StringArray("measure", nil, "solve for this `expression` in place of the file's measures; may repeat")
	draws := addDrawsFlag(cmd)
	load, files := c.addScenarioFlags(cmd), addResultFileFlags(cmd, "the models' diagrams")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		scenario, options, err := load(args[0])
		if err != nil {
			return err
		}
		if err := files.check(c, scenario); err != nil {
			return err
		}
		hierarchy := scenario.Solver
		names, measures, err := chooseMeasures(hierarchy, *asked)
		if err != nil {
			return err
		}
		if len(measures)+len(hierarchy.File().Requirements) == 0 {
			if len(hierarchy.Models("prism")) > 0 {
				return usageError("%s has nothing to solve: give a file of properties with --properties, or ask with --measure", args[0])
			}
			return usageError("%s has nothing to solve: no measures, and no service or model with an up", args[0])
		}
		progress := c.newSolverProgress()
		options.Progress, options.CheckRounding, options.CountStates = progress.show, true, true
		began := time.Now()
		solved, requirements, err := hierarchy.Check(cmd.Context(), options, measures...)
		var spreads []*sensitivity.Spread
		if err == nil {
			spreads, err = draws.spreads(cmd.Context(), hierarchy, measures, options, &solved, time.Since(began))
		}
		progress.clear()
		if err != nil {
			return err
		}
		review := solution.Review{
			Names: names, Solution: solved, Requirements: requirements, Spreads: spreads, Seed: options.Seed, TimeUnit: hierarchy.File().TimeUnit,
		}
		page := solution.Page{Review: review, Title: headingOf(scenario).File, File: scenario.Model}
		return cmp.Or(files.print(c, page, review.Warnings, review.Document(), review.WriteText), requirementsExit(review))
	}
	return cmd
}

// addModelFlags is addScenarioFlags for a command that needs only the models.
func (c *cli) addModelFlags(cmd *cobra.Command) func(path string) (*solver.Hierarchy, solver.Options, error) {
	load := c.addScenarioFlags(cmd)
	return func(path string) (*solver.Hierarchy, solver.Options, error) {
		scenario, options, err := load(path)
		if err != nil {
			return nil, options, err
		}
		return scenario.Solver, options, nil
	}
}

// addScenarioFlags gives a command --set and the solver's flags, and returns what
// reads a file by them.
func (c *cli) addScenarioFlags(cmd *cobra.Command) func(path string) (*scenarios.Scenario, solver.Options, error) {
	sets, flags := addSetFlag(cmd), addSolverFlags(cmd, "method")
	return func(path string) (*scenarios.Scenario, solver.Options, error) {
		options, err := flags.options()
		if err != nil {
			return nil, options, err
		}
		scenario, err := c.loadScenario(path, *sets)
		return scenario, options, err
	}
}

// printSolved prints the warnings, and then the JSON document or the text.
func (c *cli) printSolved(warnings []string, document any, writeText func(io.Writer)) error {
	if c.warn(warnings...); c.json {
		return c.printJSON(document)
	}
	writeText(c.stdout)
	return nil
}

// chooseMeasures returns the measures that --measure asks for, or else the file's.
func chooseMeasures(hierarchy *solver.Hierarchy, asked []string) (names []string, measures []*expr.Node, err error) {
	if len(asked) == 0 {
		for _, measure := range hierarchy.Measures() {
			names, measures = append(names, measure.Name), append(measures, measure.Value)
		}
	}
	for _, text := range asked {
		if slices.Contains(names, text) {
			continue
		}
		measure, err := hierarchy.Measure(text, source.Pos{File: "--measure"})
		if err != nil {
			return nil, nil, err
		}
		names, measures = append(names, text), append(measures, measure)
	}
	return names, measures, nil
}

// requirementsExit returns the error that carries the requirements' exit code.
func requirementsExit(review solution.Review) error {
	for _, outcome := range []struct {
		status solver.Status
		code   int
	}{{solver.NotMet, exitRefuted}, {solver.Undecided, exitInconclusive}} {
		if slices.ContainsFunc(review.Requirements, func(j solver.RequirementResult) bool { return j.Status == outcome.status }) {
			return &exitError{code: outcome.code}
		}
	}
	return nil
}
