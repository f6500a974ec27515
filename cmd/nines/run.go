package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/nines/nines/internal/experiment"
	"github.com/nines/nines/internal/release"
	"github.com/nines/nines/internal/store"
	"github.com/nines/nines/validate"
)

func init() { register(newRunCommand) }

type runFlags struct {
	experiment.Options
	sets                *[]string
	listen              string
	yes, dryRun, resume bool
}

const experimentExitCodes = `Exit codes: 0 confirmed, 3 refuted, 4 inconclusive, 1 failed or stopped by a stop
condition, 130 interrupted, 5 something may still be broken (run nines recover).`

func newRunCommand(c *cli) *cobra.Command {
	cmd := experimentCommand(c, false)
	cmd.Use, cmd.Short = "run FILE --out DIR", "Inject random faults, measure, and judge the model"
	cmd.Long = `Check that everything is up, show what will be broken, and ask. Then inject the
scenario's faults, probe its services, and judge each against its model. Every
fault is repaired when the run ends, however it ends.

DIR gets run.db, result.json and report.html. An earlier run is never overwritten.

` + experimentExitCodes
	cmd.Example = `  nines run shop.yaml --dry-run
  nines run shop.yaml --out runs/first
  nines run shop.yaml --out runs/second --yes --until-verdict --listen 9099
  nines run --resume --out runs/first`
	return cmd
}

// experimentCommand has the flags and the work that run and survey share.
func experimentCommand(c *cli, survey bool) *cobra.Command {
	f := runFlags{Options: experiment.Options{Survey: survey}}
	var seed uint64
	cmd := &cobra.Command{
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if cmd.Flags().Changed("seed") {
				f.Seed = &seed
			}
			if cmd.Flags().Changed("duration") && f.Duration <= 0 {
				return usageError("--duration %v: give a length of time, such as 10min", f.Duration)
			}
			return c.run(cmd.Context(), f, args)
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&f.Dir, "out", "", "the run folder `DIR`")
	flags.BoolVarP(&f.yes, "yes", "y", false, "do not ask before breaking things")
	flags.BoolVar(&f.dryRun, "dry-run", false, "do only the preflight, and print the exact commands")
	flags.BoolVar(&f.resume, "resume", false, "continue an interrupted run with its own scenario and seed; the gap is unknown time")
	flags.BoolVar(&f.UntilVerdict, "until-verdict", false, "stop as soon as every service has its verdict; the duration is the limit")
	flags.Var((*share)(&f.RareDefect), "rare-defect", "confirm only once a defect that strikes this `share` of fail-overs, such as 0.05, is excluded")
	flags.Uint64Var(&seed, "seed", 0, "fix the schedule of faults, in place of the scenario's seed")
	flags.Var((*duration)(&f.Duration), "duration", "how long to run, in place of the scenario's duration")
	addProductionFlags(cmd, &f.Judge, &f.Objective)
	addListenFlag(cmd, &f.listen)
	f.sets = addSetFlag(cmd)
	for _, fixed := range []string{"dry-run", "duration", "seed", "until-verdict", "rare-defect", "judge", "objective"} {
		cmd.MarkFlagsMutuallyExclusive("resume", fixed)
	}
	return cmd
}

func (c *cli) run(ctx context.Context, f runFlags, args []string) (err error) {
	if err := (validate.Options{RareDefect: f.RareDefect, Judge: f.Judge}).Check(); err != nil {
		return usageError("%w", err)
	}
	if f.resume && f.Dir == "" && len(args) == 1 {
		f.Dir, args = args[0], nil
	}
	switch {
	case len(args) == 0 && !f.resume:
		return usageError("name the scenario file: nines %s FILE --out DIR", store.Meta{Survey: f.Survey}.Command())
	case f.Dir == "" && !f.dryRun:
		return usageError("name the run folder with --out DIR")
	}
	console, err := c.newConsole(f.listen)
	if err != nil {
		return err
	}
	defer console.close()
	f.Version, f.Notify = release.Version(), console.display.Say

	run, err := c.prepare(ctx, f, args)
	if err != nil {
		return err
	}
	defer func() { _ = run.Close() }() // Run reports what the store could not keep
	if err := run.Preflight(ctx); err != nil {
		return err
	}
	brief := run.Brief()
	c.warn(brief.Warnings...)
	if f.dryRun {
		if c.json {
			return c.printJSON(brief)
		}
		fmt.Fprint(c.stdout, brief.Text(true))
		return nil
	}
	fmt.Fprint(c.stderr, brief.Text(false))
	if !f.yes {
		if err := c.confirm(ctx); err != nil {
			return err
		}
		// The answer may have been long in coming.
		if err := run.Preflight(ctx); err != nil {
			return err
		}
	}
	result, err := console.conduct(ctx, run)
	if result != nil {
		if verdict := c.printResult(result); err == nil {
			return verdict
		}
	}
	return err
}

// prepare returns a new run, or the rest of an interrupted one.
func (c *cli) prepare(ctx context.Context, f runFlags, args []string) (*experiment.Experiment, error) {
	if f.resume {
		return c.prepareResumed(ctx, f, args)
	}
	scenario, err := c.loadScenario(args[0], *f.sets)
	if err != nil {
		return nil, err
	}
	run, err := experiment.New(ctx, scenario, f.Options)
	if errors.Is(err, store.ErrExists) {
		err = fmt.Errorf("%w, or continue it with --resume", err)
	}
	return run, err
}

func (c *cli) prepareResumed(ctx context.Context, f runFlags, args []string) (*experiment.Experiment, error) {
	stored, err := store.Load(f.Dir)
	if err != nil {
		return nil, err
	}
	if stored.Meta.Survey != f.Survey {
		return nil, usageError("%s holds a %[2]s: go on with nines %[2]s --resume --out %[1]s", f.Dir, stored.Meta.Command())
	}
	// The first command line with --resume added is welcome, but it cannot change
	// the experiment half way.
	if len(args) > 0 {
		scenario, err := c.loadScenario(args[0], *f.sets)
		if err != nil {
			return nil, err
		}
		if !bytes.Equal(scenario.Source, stored.Meta.Scenario) {
			return nil, usageError("%s is not the scenario that %s began with; leave it out to resume with the stored one", args[0], f.Dir)
		}
	}
	if len(*f.sets) > 0 && !slices.Equal(*f.sets, stored.Meta.Sets) {
		return nil, usageError("--set cannot change a run that has begun")
	}
	if len(stored.Pending) > 0 {
		if _, err := c.recoverRun(ctx, f.Dir, c.stderr); err != nil {
			return nil, err
		}
	}
	return experiment.Resume(ctx, f.Dir, f.Notify)
}
