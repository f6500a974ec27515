package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/nines/nines/internal/experiment"
	"github.com/nines/nines/internal/judge"
	"github.com/nines/nines/internal/live"
	"github.com/nines/nines/internal/store"
	"github.com/nines/nines/validate"
)

// bench is where run and demo carry out an experiment in the operator's sight.
type bench struct {
	display *live.Display
	// server is nil without --listen.
	server *live.Server
}

func addListenFlag(cmd *cobra.Command, address *string) {
	cmd.Flags().StringVar(address, "listen", "", "serve a read-only live page and /metrics on this `[host:]port`; loopback if no host is given")
	markSettings(cmd, "listen")
}

func (c *cli) newBench(listen string) (*bench, error) {
	outliveClosedPipes()
	b := new(bench)
	if listen != "" {
		var err error
		if b.server, err = live.Listen(listen); err != nil {
			return nil, usageError("--listen %s: %w", listen, err)
		}
		fmt.Fprintln(c.stderr, "The live page is at", b.server.URL())
	}
	b.display = live.NewDisplay(c.stderr)
	return b, nil
}

// outliveClosedPipes keeps `nines run | head` from killing a run with its faults
// in place.
func outliveClosedPipes() { signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE) }

// conduct runs an experiment that has passed its preflight, and writes its
// results. Whatever was measured is judged, so a result may come with an error.
func (b *bench) conduct(ctx context.Context, trial *experiment.Experiment, dir string) (*validate.Result, error) {
	defer b.display.Close()
	stopWaiting := context.AfterFunc(ctx, func() { b.display.Say("Interrupted: repairing before the exit.") })
	run, err := trial.Run(ctx, b.show)
	stopWaiting()
	if run == nil {
		return nil, err
	}
	ctx = context.WithoutCancel(ctx)
	result, judgeErr := trial.Judge(ctx, run, true)
	if judgeErr != nil {
		return nil, errors.Join(err, fmt.Errorf("the history is kept in %s, but could not be judged: %w", dir, judgeErr))
	}
	path, writeErr := writeFolder(ctx, &judge.Run{Path: dir, Snapshot: run, Scenario: trial.Scenario()}, result)
	if writeErr != nil {
		return result, errors.Join(err, fmt.Errorf("%w; once that is mended, nines report %s writes the results", writeErr, dir))
	}
	b.display.Say("The report is in " + path)
	return result, err
}

func (b *bench) show(run *store.Snapshot, result *validate.Result) {
	status := live.NewStatus(run, result, true)
	b.display.Show(status)
	if b.server != nil {
		b.server.Show(status)
	}
}

func (b *bench) close() {
	b.display.Close()
	if b.server != nil {
		b.server.Close()
	}
}
