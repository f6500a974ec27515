package main

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/nines/nines/internal/report/solution"
)

func init() { register(newCutsetsCommand) }

// maxListed keeps a list of cut sets in memory.
const maxListed = 100_000

func newCutsetsCommand(c *cli) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "cutsets FILE",
		Short: "List the failures that bring a structure down, and rank its blocks",
		Long: `Analyse each service, block diagram and fault tree in a file: count the minimal
cut sets, list the likeliest, and give the importance measures of the most
critical blocks, all in the long run and at real-world values.`,
		Example: `  nines cutsets model.yaml
  nines cutsets private-cloud.yaml --model system --top 25
  nines cutsets tree.xml --json`,
	}
	c.addImportFlags(cmd)
	names := cmd.Flags().StringArray("model", nil, "analyse only the service or model with this `name`; may repeat")
	top := cmd.Flags().Int("top", 10, "list at most this many cut sets, and this many blocks; 0 only counts the sets")
	load := c.addModelFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if *top < 0 || *top > maxListed {
			return usageError("--top must be from 0 to %d, not %d", maxListed, *top)
		}
		hierarchy, options, err := load(args[0])
		if err != nil {
			return err
		}
		if len(*names) == 0 {
			if *names = solution.Structures(hierarchy); len(*names) == 0 {
				return usageError("%s has no service with an up, block diagram or fault tree", args[0])
			}
		}
		progress := c.newSolverProgress()
		options.Progress = progress.show
		found, err := solution.FindCutSets(cmd.Context(), hierarchy, options, *names, *top)
		progress.clear()
		if errors.Is(err, solution.ErrNoStructure) {
			return usageError("%w", err)
		} else if err != nil {
			return err
		}
		return c.printSolved(found.Warnings, found, found.WriteText)
	}
	return cmd
}
