package main

import (
	"io"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/nines/nines/internal/fit"
	"github.com/nines/nines/internal/judge"
	"github.com/nines/nines/internal/outfile"
	"github.com/nines/nines/scenarios"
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
  nines fit outages.csv --into shop.yaml
  nines fit runs/first --name 'web*' --pool`,
		Args: cobra.MinimumNArgs(1),
	}
	var options fit.Options
	cmd.Flags().Float64Var(&options.Confidence, "confidence", 0.95, "the `level` of the intervals and of the test of fit")
	cmd.Flags().IntVar(&options.Machines, "machines", 0, "pool this `number` of machines, of which those not in the log never failed")
	pool := cmd.Flags().Bool("pool", false, "fit all names as like machines (default: if there are over 20, and most seldom failed)")
	into := cmd.Flags().String("into", "", "write the times, with their uncertainty, into this scenario `file`")
	component := cmd.Flags().String("component", "", "with --into: pool all the log's names as this `component`")
	logs := addLogFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, sources []string) error {
		if cmd.Flags().Changed("pool") {
			options.Pool = pool
		}
		scenario, err := c.scenarioToFit(*into, *component, &options)
		if err != nil {
			return err
		}
		result, err := fitSources(cmd, logs, sources, options)
		if err == nil && scenario != nil {
			err = writeFit(result, scenario)
		}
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

// scenarioToFit reads the file of --into, if there is one, and groups the log's names by its components.
func (c *cli) scenarioToFit(path, component string, options *fit.Options) (s *scenarios.Scenario, err error) {
	switch {
	case path == "" && component != "":
		return nil, usageError("--component needs --into")
	case path == "":
		return nil, nil
	case component == "" && (options.Machines > 0 || options.Pool != nil && *options.Pool):
		return nil, usageError("say with --component which component of %s the pool is", path)
	}
	if s, err = c.loadScenario(path, nil); err == nil {
		options.Group, err = fit.ComponentOf(s, component)
	}
	return s, err
}

// writeFit keeps the file's mode, and a link to it.
func writeFit(result *fit.Result, s *scenarios.Scenario) error {
	text, err := result.Into(s)
	if err != nil {
		return err
	}
	path, err := filepath.EvalSymlinks(s.Path)
	if err != nil {
		return err
	}
	info, err := os.Stat(path)
	if err != nil {
		return err
	}
	if err := outfile.Replace(path, func(w io.Writer) error { _, err := w.Write(text); return err }); err != nil {
		return err
	}
	return os.Chmod(path, info.Mode().Perm())
}

func fitSources(cmd *cobra.Command, logs *logFlags, sources []string, options fit.Options) (*fit.Result, error) {
	switch runs, err := logs.areRuns(sources, "name"); {
	case err != nil:
		return nil, err
	case runs && len(sources) > 1:
		return nil, usageError("fit takes one run at a time")
	case runs:
		run, err := judge.Load(sources[0])
		if err == nil && run.Meta.Survey {
			err = usageError("%s is a survey, whose up and down times were chosen, so there is nothing to fit", sources[0])
		}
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
