package main

import (
	"strings"

	"github.com/spf13/cobra"

	"github.com/nines/nines/internal/analysis/formula"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/report/solution"
)

func init() { register(newFormulaCommand) }

func newFormulaCommand(c *cli) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "formula FILE",
		Short: "Print a measure and its derivatives in closed form",
		Long: `Write a measure as an equation for each level: the long-run availability of
services, block diagrams, fault trees and small Markov chains, down to the
parameters. Anything else, such as a net, stays a name with its value.`,
		Example: `  nines formula model.yaml --measure shop.availability
  nines formula private-cloud.yaml --measure availability --by cloud_manager.mu --latex`,
		Args: cobra.ExactArgs(1),
	}
	asked := cmd.Flags().String("measure", "", "the `expression` to write out; needed if the file has several measures")
	by := cmd.Flags().StringArray("by", nil, "also write the derivative by this `parameter`; may repeat")
	latex := cmd.Flags().Bool("latex", false, "write LaTeX in place of text")
	load := c.addModelFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		hierarchy, options, err := load(args[0])
		if err != nil {
			return err
		}
		var wanted []string
		if *asked != "" {
			wanted = []string{*asked}
		}
		names, measures, err := chooseMeasures(hierarchy, wanted)
		if err != nil {
			return err
		}
		if len(measures) != 1 {
			return usageError("choose one measure with --measure; the file has %d: %s", len(measures), strings.Join(names, ", "))
		}
		for _, parameter := range *by {
			if err := hierarchy.CheckParameter(parameter, source.Pos{File: "--by"}); err != nil {
				return err
			}
		}
		result, err := formula.Derive(cmd.Context(), hierarchy, options, measures[0], *by)
		if err != nil {
			return err
		}
		formulas := solution.NewFormulas(result)
		if *latex {
			return c.printSolved(formulas.Warnings, formulas, formulas.WriteLaTeX)
		}
		return c.printSolved(formulas.Warnings, formulas, formulas.WriteText)
	}
	return cmd
}
