// Package results judges a run and writes what its folder holds beside the store.
package results

import (
	"context"
	"errors"
	"fmt"

	"github.com/nines/nines/internal/experiment"
	"github.com/nines/nines/internal/judge"
	"github.com/nines/nines/internal/release"
	"github.com/nines/nines/internal/report"
	"github.com/nines/nines/validate"
)

// Load reads and judges the run in a folder, which may still be going.
func Load(ctx context.Context, dir string) (*report.Run, error) {
	run, err := judge.Load(dir)
	if err != nil {
		return nil, err
	}
	result, err := judge.Runs(ctx, judge.Request{Options: validate.Options{Trace: true}}, run)
	if err != nil {
		return nil, err
	}
	return reportOf(ctx, run, result)
}

// reportOf gathers what a report shows of a judged run.
func reportOf(ctx context.Context, run *judge.Run, result *validate.Result) (*report.Run, error) {
	analysis, err := run.Analyze(ctx, result)
	return &report.Run{Run: run, Result: result, Analysis: analysis, JudgedBy: release.Version()}, err
}

// Conduct runs an experiment that has passed its preflight, and writes its results.
// It returns the report's path, if that was written. Whatever was measured is
// judged, so a result may come with an error.
func Conduct(ctx context.Context, e *experiment.Experiment, watch experiment.Watcher) (_ *validate.Result, path string, _ error) {
	snapshot, err := e.Run(ctx, watch)
	if snapshot == nil {
		return nil, "", err
	}
	ctx = context.WithoutCancel(ctx)
	result, judgeErr := e.Judge(ctx, snapshot, true)
	if judgeErr != nil {
		return nil, "", errors.Join(err, fmt.Errorf("the history is kept in %s, but could not be judged: %w", e.Dir(), judgeErr))
	}
	run, writeErr := reportOf(ctx, &judge.Run{Path: e.Dir(), Snapshot: snapshot, Scenario: e.Scenario()}, result)
	if writeErr == nil {
		path, writeErr = report.WriteFolder(run)
	}
	if writeErr != nil {
		return result, "", errors.Join(err, fmt.Errorf("%w; once that is mended, nines report %s writes the results", writeErr, e.Dir()))
	}
	return result, path, err
}
