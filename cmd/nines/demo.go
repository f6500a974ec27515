package main

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/spf13/cobra"

	"github.com/nines/nines/internal/experiment"
	"github.com/nines/nines/internal/figure"
	"github.com/nines/nines/internal/release"
	"github.com/nines/nines/internal/store"
	"github.com/nines/nines/solver"
	"github.com/nines/nines/testbed"
)

func init() { register(newDemoCommand) }

func newDemoCommand(c *cli) *cobra.Command {
	var dir, listen string
	length := 30 * time.Second
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Run a whole experiment on an embedded testbed",
		Long: `Start an SSH server and four processes on loopback, kill and restart them for half
a minute, and judge two models: a true one, and one that omits a dependency.
It needs no root and no network, and touches nothing but what it started.

The run folder also gets scenario.yaml, to start your own from, and corrected.yaml.`,
		Example: `  nines demo
  nines demo --out runs/demo --duration 1min`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if length < time.Millisecond {
				return usageError("--duration %v: give a length of time, such as 30s", length)
			}
			return c.demo(cmd.Context(), cmp.Or(dir, freeDemoFolder()), length, listen)
		},
	}
	cmd.Flags().StringVar(&dir, "out", "", "the run folder `DIR` (default nines-demo, then nines-demo-2 and so on)")
	cmd.Flags().Var((*duration)(&length), "duration", "how long to run")
	addListenFlag(cmd, &listen)
	return cmd
}

func (c *cli) demo(ctx context.Context, dir string, length time.Duration, listen string) error {
	if err := store.Vacant(dir); err != nil {
		return err
	}
	console, err := c.newConsole(listen)
	if err != nil {
		return err
	}
	defer console.close()
	system, err := testbed.Start(ctx)
	if err != nil {
		return err
	}
	defer system.Close()
	path := filepath.Join(dir, "scenario.yaml")
	if err := cmp.Or(os.MkdirAll(dir, 0o700), writeNewFile(path, system.Scenario(length))); err != nil {
		return err
	}
	scenario, err := c.loadScenario(path, nil)
	if err != nil {
		return err
	}
	run, err := experiment.New(ctx, scenario, experiment.Options{Dir: dir, Version: release.Version(), Notify: console.display.Say})
	if err != nil {
		return err
	}
	defer func() { _ = run.Close() }() // Run reports what the store could not keep
	if err := run.Preflight(ctx); err != nil {
		return err
	}
	fmt.Fprintf(c.stderr, "Running %s for %v: killing and restarting four processes over SSH on loopback.\n", path, length)
	result, err := console.conduct(ctx, run)
	if result != nil {
		err = cmp.Or(err, c.writeResult(result))
	}
	if _, missing := os.Stat(correctedIn(dir)); err != nil || missing != nil || c.json {
		return err
	}
	return c.printCorrected(ctx, correctedIn(dir))
}

// printCorrected solves a corrected model as any other file.
func (c *cli) printCorrected(ctx context.Context, path string) error {
	scenario, err := c.loadScenario(path, nil)
	if err != nil {
		return err
	}
	fmt.Fprintf(c.stdout, "\nThe corrected model, in %s:\n", path)
	for _, service := range scenario.Model.Services {
		predicted, err := scenario.Solver.Predict(ctx, service.Name, solver.Options{})
		if err != nil {
			return err
		}
		fmt.Fprintf(c.stdout, "  %s is up with %s: %s down a year in production\n", service.Name, service.Up, figure.Yearly(predicted.Unavailability.Value))
	}
	return nil
}

// freeDemoFolder returns a name for a run folder that does not exist yet.
func freeDemoFolder() string {
	for name, n := "nines-demo", 2; ; name, n = fmt.Sprintf("nines-demo-%d", n), n+1 {
		if _, err := os.Lstat(name); err != nil {
			return name
		}
	}
}
