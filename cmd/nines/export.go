package main

import (
	"github.com/spf13/cobra"

	"github.com/nines/nines/internal/store"
	"github.com/nines/nines/internal/store/peek"
)

func init() { register(newExportCommand) }

func newExportCommand(c *cli) *cobra.Command {
	return &cobra.Command{
		Use:   "export DIR",
		Short: "Print a run's history as CSV",
		Long: `Print what a run observed as CSV, with the columns time, name and state.

A state (up, down or unknown) holds until that name's next row, and the last time
ends the observation. With --json, the injection events and capacity come too.`,
		Example: `  nines export runs/first > first.csv
  nines export runs/first --json`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			run, running, err := peek.LoadContext(cmd.Context(), args[0])
			if err != nil {
				return err
			}
			if running {
				c.warn("the run is still going: this is its history so far")
			}
			c.warn(run.Meta.Notes...)
			if c.json {
				return c.printJSON(run.Document())
			}
			return store.WriteCSV(c.stdout, &run.History)
		},
	}
}
