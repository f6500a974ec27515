package nines

import (
	"context"
	"errors"
	"time"

	"github.com/nines/nines/internal/experiment"
	"github.com/nines/nines/internal/release"
	"github.com/nines/nines/internal/results"
	"github.com/nines/nines/internal/store"
	"github.com/nines/nines/scenarios"
	"github.com/nines/nines/validate"
)

// ErrStillBroken is in the error of an experiment that may have left a fault in
// place. [Kinds.Recover] tries the repairs again.
var ErrStillBroken = experiment.ErrBroken

// RunOptions are the choices of an experiment that its scenario does not make.
type RunOptions struct {
	// Dir is the run folder, which gets the history, the journal of faults and the
	// report. It must not hold a run yet.
	Dir string
	// Duration, unless 0, replaces the scenario's.
	Duration time.Duration
	// Notify, unless nil, is told from any goroutine what an operator should know
	// at once.
	Notify func(message string)
}

// Run injects the scenario's faults, probes its services and judges each against
// its model, as `nines run --yes` does. It really breaks things.
//
// It repairs every fault before it returns, also when ctx ends, so give it a
// context that signals end (see [os/signal.NotifyContext]). Whatever was measured
// is judged, so a result may come with an error.
func (s *Scenario) Run(ctx context.Context, options RunOptions) (*validate.Result, error) {
	return s.conduct(ctx, options, false)
}

// Survey is Run with faults that are chosen as it goes, as `nines survey --yes`
// does. The duration is only a budget, and the folder also gets corrected.yaml.
func (s *Scenario) Survey(ctx context.Context, options RunOptions) (*validate.Result, error) {
	return s.conduct(ctx, options, true)
}

func (s *Scenario) conduct(ctx context.Context, options RunOptions, survey bool) (*validate.Result, error) {
	if options.Dir == "" {
		return nil, errors.New("an experiment needs RunOptions.Dir, where its faults are journalled")
	}
	e, err := experiment.New(ctx, s.file, experiment.Options{
		Dir: options.Dir, Survey: survey, Duration: options.Duration, Version: release.Version(), Notify: orSilent(options.Notify),
	})
	if err != nil {
		return nil, err
	}
	defer func() { _ = e.Close() }() // Conduct reports what the store could not keep
	if err := e.Preflight(ctx); err != nil {
		return nil, err
	}
	result, _, err := results.Conduct(ctx, e, func(*store.Snapshot, *validate.Result) {})
	return result, err
}

// Recover repairs the faults that the run in a folder left in place, as
// `nines recover` does. It is safe to repeat.
func (k Kinds) Recover(ctx context.Context, dir string) error {
	_, err := experiment.Recover(ctx, dir, scenarios.Reader(k), orSilent(nil))
	return err
}

func orSilent(notify func(string)) func(string) {
	if notify == nil {
		return func(string) {}
	}
	return notify
}
