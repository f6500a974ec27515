package main

import "github.com/spf13/cobra"

func init() { register(newSurveyCommand) }

func newSurveyCommand(c *cli) *cobra.Command {
	cmd := experimentCommand(c, true)
	cmd.Use, cmd.Short = "survey FILE --out DIR", "Find the system's true model, by faults chosen one trial at a time"
	cmd.Long = `Check that everything is up, show what will be broken, and ask. Then fail sets of
components, one trial at a time, until the cut sets and fail-over gaps that matter
in production are known. It needs no acceleration and no duration, and no model
but the components' times. Every fault is repaired when it ends, however it ends.

DIR gets run.db, result.json, report.html and corrected.yaml: your file, with the
model that was measured. An earlier run is never overwritten.

` + experimentExitCodes
	cmd.Example = `  nines survey shop.yaml --dry-run
  nines survey shop.yaml --out runs/first
  nines survey shop.yaml --out runs/second --yes --objective 99.99% --duration 20min
  nines survey --resume --out runs/first`
	cmd.Flags().Lookup("duration").Usage = "the most time to take, in place of the scenario's duration"
	cmd.Flags().Lookup("seed").Usage = "fix the survey's random choices, in place of the scenario's seed"
	cmd.Flags().Lookup("until-verdict").Usage = "changes nothing: a survey always stops once its result is settled"
	cmd.Flags().Lookup("judge").Usage = "changes nothing: a survey's verdict is always on production"
	return cmd
}
