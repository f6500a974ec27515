package main

import (
	"slices"

	"github.com/spf13/cobra"

	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/report/solution"
)

func init() { register(newInvariantsCommand) }

func newInvariantsCommand(c *cli) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "invariants FILE",
		Short: "List the place and transition invariants of a file's Petri nets",
		Long: `List, for each net, the weighted sums of tokens that no firing changes, and say
whether they show the net to be bounded. Then list the sets of firings that
together change no place. No state is explored.`,
		Example: `  nines invariants kanban.yaml
  nines invariants eucabomber.yaml --model testbed --set required_vms=2`,
		Args: cobra.ExactArgs(1),
	}
	chosen := cmd.Flags().StringArray("model", nil, "analyse only the net with this `name`; may repeat")
	load := c.addModelFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		hierarchy, options, err := load(args[0])
		if err != nil {
			return err
		}
		nets := hierarchy.Models("spn")
		if len(nets) == 0 {
			return usageError("%s has no model of type spn", args[0])
		}
		for _, name := range *chosen {
			if !slices.Contains(nets, name) {
				return usageError("%s has no net named %q%s", args[0], name, source.Suggest(name, nets))
			}
		}
		if len(*chosen) > 0 {
			nets = *chosen
		}
		found, err := solution.FindInvariants(cmd.Context(), hierarchy, options, nets)
		if err != nil {
			return err
		}
		return c.printSolved(found.Warnings, found, found.WriteText)
	}
	return cmd
}
