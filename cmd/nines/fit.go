package main

import (
	"github.com/spf13/cobra"

	"github.com/nines/nines/internal/fit"
	"github.com/nines/nines/internal/judge"
)

func init() { register(newFitCommand) }

func newFitCommand(c *cli) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "fit LOG...",
		Short: "Find the distributions that fit a log's up and down times",
		Long: `Estimate the MTTF and MTTR of each name in an uptime log or a run folder, with
intervals. Distributions are fitted by maximum likelihood, ranked and tested, and
the best are printed as a stanza to paste into a scenario.

A log is a CSV, TSV or JSON table, an export of Uptime Kuma or Gatus, a saved
Prometheus range query, the URL of a Prometheus server, or - for standard input.`,
		Example: `  nines fit outages.csv
  nines fit faults.json --time-unit d --machines 400
  nines fit runs/first --name 'web*' --pool`,
		Args: cobra.MinimumNArgs(1),
	}
	var options fit.Options
	cmd.Flags().Float64Var(&options.Confidence, "confidence", 0.95, "the `level` of the intervals and of the test of fit")
	cmd.Flags().IntVar(&options.Machines, "machines", 0, "pool this `number` of machines, of which those not in the log never failed")
	pool := cmd.Flags().Bool("pool", false, "fit all names as like machines (default: if there are over 20, and most seldom failed)")
	logs := addLogFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, sources []string) error {
		if cmd.Flags().Changed("pool") {
			options.Pool = pool
		}
		result, err := fitSources(cmd, logs, sources, options)
		if err != nil {
			return err
		}
		c.sayReading(result.Reading)
		c.warn(result.Warnings...)
		for _, f := range result.Fits {
			for _, warning := range f.Warnings {
				c.warn(f.Name + ": " + warning)
			}
		}
		if c.json {
			return c.printJSON(result)
		}
		return result.WriteText(c.stdout)
	}
	return cmd
}

func fitSources(cmd *cobra.Command, logs *logFlags, sources []string, options fit.Options) (*fit.Result, error) {
	switch runs, err := logs.areRuns(sources, "name"); {
	case err != nil:
		return nil, err
	case runs && len(sources) > 1:
		return nil, usageError("fit takes one run at a time")
	case runs:
		run, err := judge.Load(sources[0])
		if err != nil {
			return nil, err
		}
		return fit.Run(cmd.Context(), run.Path, run.Snapshot, run.Scenario, logs.Names, options)
	}
	log, err := logs.read(cmd, sources)
	if err != nil {
		return nil, err
	}
	return fit.Log(cmd.Context(), log, options)
}
