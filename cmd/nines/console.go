package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/nines/nines/internal/corrected"
	"github.com/nines/nines/internal/experiment"
	"github.com/nines/nines/internal/live"
	"github.com/nines/nines/internal/results"
	"github.com/nines/nines/internal/store"
	"github.com/nines/nines/validate"
)

// console shows the operator an experiment as it goes.
type console struct {
	display *live.Display
	// server is nil without --listen.
	server *live.Server
}

func addListenFlag(cmd *cobra.Command, address *string) {
	cmd.Flags().StringVar(address, "listen", "", "serve a read-only live page and /metrics on this `[host:]port`; loopback if no host is given")
	markSettings(cmd, "listen")
}

func (c *cli) newConsole(listen string) (*console, error) {
	outliveClosedPipes()
	out := new(console)
	if listen != "" {
		var err error
		if out.server, err = live.Listen(listen); err != nil {
			return nil, usageError("--listen %s: %w", listen, err)
		}
		fmt.Fprintln(c.stderr, "The live page is at", out.server.URL())
	}
	out.display = live.NewDisplay(c.stderr)
	return out, nil
}

// outliveClosedPipes keeps `nines run | head` from killing a run with its faults
// in place.
func outliveClosedPipes() { signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE) }

// conduct runs an experiment that has passed its preflight, and writes its
// results. Whatever was measured is judged, so a result may come with an error.
func (out *console) conduct(ctx context.Context, e *experiment.Experiment) (*validate.Result, error) {
	defer out.display.Close()
	defer context.AfterFunc(ctx, func() { out.display.Say("Interrupted: repairing before the exit.") })()
	result, path, err := results.Conduct(ctx, e, out.show)
	if path != "" {
		out.display.Say("The report is in " + path)
		if _, err := os.Stat(correctedIn(e.Dir())); err == nil {
			out.display.Say("The corrected model is in " + correctedIn(e.Dir()))
		}
	}
	if out.server != nil {
		out.server.End(endingOf(ctx, result, path, err))
	}
	return result, err
}

func correctedIn(dir string) string { return filepath.Join(dir, corrected.FileName) }

// endingOf is what the live page shows of a run that is over.
func endingOf(ctx context.Context, result *validate.Result, report string, err error) (state string, _ *live.Ending) {
	if absolute, err := filepath.Abs(report); err == nil && report != "" {
		report = absolute
	}
	ending := live.NewEnding(result, report)
	code, message := explain(ctx, err)
	if broken, ok := errors.AsType[*experiment.BrokenError](err); ok {
		ending.Broken, message = broken.Dir, broken.Err.Error()
	}
	switch ending.Err = message; code {
	case exitOK:
		return "completed", ending
	case exitInterrupted:
		return "interrupted", ending
	}
	return "failed", ending
}

func (out *console) show(run *store.Snapshot, result *validate.Result) {
	status := live.NewStatus(run, result, true)
	out.display.Show(status)
	if out.server != nil {
		out.server.Show(status)
	}
}

func (out *console) close() {
	out.display.Close()
	if out.server != nil {
		out.server.Close()
	}
}
