package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/nines/nines/internal/experiment"
	"github.com/nines/nines/internal/judge"
	"github.com/nines/nines/internal/live"
	"github.com/nines/nines/internal/store/peek"
	"github.com/nines/nines/scenarios"
	"github.com/nines/nines/validate"
)

func init() { register(newStatusCommand) }

func newStatusCommand(c *cli) *cobra.Command {
	return &cobra.Command{
		Use:   "status DIR",
		Short: "Show how a run stands, even while it is going",
		Long: `Show a run's progress, each component's state and the estimate so far.

It exits with 5 if the run has ended and may have left a fault in place.`,
		Example: "  nines status runs/first",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			snapshot, running, err := peek.LoadContext(cmd.Context(), args[0])
			if err != nil {
				return err
			}
			// How the run stands matters even if it cannot be judged.
			var result *validate.Result
			run, err := judge.NewRun(args[0], snapshot, scenarios.Reader{})
			if err == nil {
				result, err = judge.Runs(cmd.Context(), judge.Request{}, run)
			}
			if err != nil {
				c.warn(err.Error())
			}
			status := live.NewStatus(snapshot, result, running)
			if c.json {
				err = c.printJSON(status)
			} else {
				_, err = fmt.Fprint(c.stdout, status.Text())
			}
			if len(status.Unrepaired) > 0 {
				return &experiment.BrokenError{Dir: args[0], Err: fmt.Errorf("not known to be repaired: %s", strings.Join(status.Unrepaired, ", "))}
			}
			return err
		},
	}
}
