package main

import (
	"cmp"
	"context"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/nines/nines/injector"
	"github.com/nines/nines/internal/experiment"
	"github.com/nines/nines/scenarios"
)

func init() { register(newRecoverCommand) }

func newRecoverCommand(c *cli) *cobra.Command {
	return &cobra.Command{
		Use:   "recover DIR",
		Short: "Repair what a dead run left broken",
		Long: `Undo every fault that a run's journal still holds, check each repair, and disarm
the timers on the hosts. It is safe to repeat. It needs the same keys and
environment variables as the run did.

It exits with 5 if something may still be broken.`,
		Example: "  nines recover runs/first",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			outliveClosedPipes()
			if !c.json {
				_, err := c.recoverRun(cmd.Context(), args[0], c.stdout)
				return err
			}
			done, err := c.recoverRun(cmd.Context(), args[0], io.Discard)
			if err != nil && done == nil {
				return err
			}
			type outcome struct {
				injector.Recovery
				Error string `json:"error,omitempty"`
			}
			outcomes := make([]outcome, len(done))
			for i, recovery := range done {
				if outcomes[i].Recovery = recovery; recovery.Err != nil {
					outcomes[i].Error = recovery.Err.Error()
				}
			}
			return cmp.Or(err, c.printJSON(struct {
				Components []outcome `json:"components"`
			}{outcomes}))
		},
	}
}

// recoverRun repairs from a run's journal, and tells w what it did.
func (c *cli) recoverRun(ctx context.Context, dir string, w io.Writer) ([]injector.Recovery, error) {
	done, err := experiment.Recover(ctx, dir, scenarios.Reader{}, func(message string) { fmt.Fprintln(c.stderr, message) })
	conclusion := "No fault of this run is in place."
	for _, recovery := range done {
		switch {
		case recovery.Err != nil: // err names it
		case recovery.Unverified:
			fmt.Fprintf(w, "%s: has no check, and its host has no trace of the fault; see for yourself that it is up\n", recovery.Component)
			conclusion = "No fault of this run was found in place."
		case recovery.Repaired:
			fmt.Fprintf(w, "%s: repaired\n", recovery.Component)
		default:
			fmt.Fprintf(w, "%s: needed no repair\n", recovery.Component)
		}
	}
	if err == nil {
		fmt.Fprintln(w, conclusion)
	}
	return done, err
}
