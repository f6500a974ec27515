package main

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/nines/nines/internal/judge"
	"github.com/nines/nines/internal/report"
	"github.com/nines/nines/validate"
)

func init() { register(newPlanCommand) }

func newPlanCommand(c *cli) *cobra.Command {
	const listedAsText, maxListed = 20, 1_000_000
	cmd := &cobra.Command{
		Use:   "plan FILE",
		Short: "Show a run's schedule, and how long it must be",
		Long: `Show the faults that a run would inject, the outages to expect, and the length at
which a true model is confirmed four times in five. No host is touched.`,
		Example: `  nines plan ssh.yaml
  nines plan ssh.yaml --rare-defect 0.05
  nines plan ssh.yaml --json > plan.json`,
		Args: cobra.ExactArgs(1),
	}
	sets, options := addSetFlag(cmd), addJudgingFlags(cmd)
	untilVerdict := cmd.Flags().Bool("until-verdict", false, "plan for run --until-verdict, whose intervals are wider")
	seed := cmd.Flags().Uint64("seed", 0, "show the schedule of this seed, as run --seed would follow it")
	faults := cmd.Flags().Int("faults", 0, "list the first `N` faults (default 20, or a million with --json)")
	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		request := judge.PlanRequest{Faults: *faults}
		switch {
		case *faults < 0 || *faults > maxListed:
			return usageError("--faults must be from 0 to %d", maxListed)
		case cmd.Flags().Changed("faults"):
		case c.json:
			request.Faults = maxListed
		default:
			request.Faults = listedAsText
		}
		if request.Options, err = options(); err != nil {
			return err
		}
		request.Options.Sequential = *untilVerdict
		scenario, err := c.loadScenario(args[0], *sets)
		if err != nil {
			return err
		}
		if cmd.Flags().Changed("seed") {
			scenario.Experiment.Seed = seed
		}
		plan, err := judge.NewPlan(cmd.Context(), scenario, request)
		if errors.Is(err, validate.ErrCannotPair) {
			return usageError("%w", err)
		} else if err != nil {
			return err
		}
		if c.warn(plan.Warnings...); c.json {
			return c.printJSON(plan)
		}
		return report.PlanText(c.stdout, plan)
	}
	return cmd
}
