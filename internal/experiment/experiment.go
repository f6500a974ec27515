// Package experiment carries one run from start to end: it checks the system,
// injects faults while it monitors, and repairs on every way out.
package experiment

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"time"

	"github.com/nines/nines/injector"
	"github.com/nines/nines/internal/faults/target"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/judge"
	"github.com/nines/nines/internal/probes"
	"github.com/nines/nines/internal/secret"
	"github.com/nines/nines/internal/store"
	"github.com/nines/nines/internal/survey"
	"github.com/nines/nines/internal/workload"
	"github.com/nines/nines/monitor"
	"github.com/nines/nines/scenarios"
	"github.com/nines/nines/validate"
)

// Options are the choices of a run that its scenario does not make.
type Options struct {
	// Dir is the run folder. A dry run needs none.
	Dir string
	// Version is the release of nines, for the record.
	Version string
	// Seed, unless nil, replaces the scenario's.
	Seed *uint64
	// Duration, unless 0, replaces the scenario's.
	Duration time.Duration
	// Survey chooses the faults as it goes. Duration is then a budget, and may be 0.
	Survey bool
	// UntilVerdict ends the run as soon as every service has its verdict.
	UntilVerdict bool
	// RareDefect is validate.Options.RareDefect.
	RareDefect float64
	// Judge and Objective are those of validate.Options too.
	Judge     string
	Objective float64
	// Notify is told, from any goroutine, what the operator should know at once.
	Notify func(message string)
}

// Experiment is one run. Call Preflight, then Run, and in any case Close.
type Experiment struct {
	dir      string
	scenario *scenarios.Scenario
	meta     store.Meta
	notify   func(string)
	// remaining is the time still to observe.
	remaining time.Duration

	judge    *judge.Judge
	injector *injector.Injector
	monitor  *monitor.Monitor
	guards   *monitor.Monitor
	// ready has the probe of experiment.survey.ready, if there is one.
	ready *monitor.Monitor
	// survey is nil in a random run, and surveyEnding says why it stopped.
	survey       *survey.Model
	surveyEnding string
	// warnings are for the operator who has yet to start it.
	warnings []string
	// workload is nil unless the scenario has one.
	workload *workload.Workload
	stops    *stopConditions
	// store is nil until a new run begins, so that one that fails its preflight
	// leaves nothing behind.
	store *store.Store
}

// New readies a new run of a scenario. It touches no host and writes no file.
func New(ctx context.Context, scenario *scenarios.Scenario, options Options) (*Experiment, error) {
	if options.Dir != "" {
		if err := store.Vacant(options.Dir); err != nil {
			return nil, err
		}
	}
	duration := cmp.Or(options.Duration, scenario.Experiment.Duration)
	var warnings []string
	if options.Survey {
		if scenario.Workload != nil {
			warnings = append(warnings, "a survey does not run the workload")
		}
		scenario = judge.Surveyed(scenario)
	}
	e := &Experiment{
		dir: options.Dir, scenario: scenario, notify: options.Notify, remaining: cmp.Or(duration, noBudget), warnings: warnings,
		meta: store.Meta{
			RunID: newRunID(), Seed: newSeed(), Version: options.Version,
			ScenarioPath: scenario.Path, Scenario: scenario.Source, Files: scenario.Files, Sets: scenario.Sets,
			Duration: duration, Survey: options.Survey, UntilVerdict: options.UntilVerdict && !options.Survey, RareDefect: options.RareDefect,
			Judge: options.Judge, Objective: options.Objective,
		},
	}
	if seed := cmp.Or(options.Seed, scenario.Experiment.Seed); seed != nil {
		e.meta.Seed = *seed
	}
	if err := e.assemble(ctx); err != nil {
		return nil, errors.Join(err, e.Close())
	}
	return e, nil
}

// Resume readies the rest of the run in dir, with its own scenario and seed.
// The run must have nothing left to Recover.
func Resume(ctx context.Context, dir string, notify func(string)) (*Experiment, error) {
	db, run, scenario, err := open(dir, scenarios.Reader{})
	if err != nil {
		return nil, err
	}
	e := &Experiment{
		dir: dir, scenario: scenario, meta: run.Meta, notify: notify, store: db,
		remaining: cmp.Or(run.Meta.Duration, noBudget) - run.History.Observed(),
	}
	switch {
	case len(run.Pending) > 0:
		err = &BrokenError{Dir: dir, Err: errors.New("the run's journal still holds faults")}
	case run.Meta.Ending == store.Completed || e.remaining <= 0:
		err = source.Pos{File: dir}.Errorf("this run is complete; start another, and give both to nines validate to pool them")
	default:
		err = e.assemble(ctx)
	}
	if err != nil {
		return nil, errors.Join(err, e.Close())
	}
	return e, nil
}

// open takes hold of a stored run.
func open(dir string, reader scenarios.Reader) (*store.Store, *store.Snapshot, *scenarios.Scenario, error) {
	db, err := store.Open(dir)
	if err != nil {
		return nil, nil, nil, err
	}
	run, err := judge.NewRun(dir, db.Snapshot(), reader)
	if err != nil {
		return nil, nil, nil, errors.Join(err, db.Close())
	}
	return db, run.Snapshot, run.Scenario, nil
}

func (e *Experiment) assemble(ctx context.Context) (err error) {
	file := source.Pos{File: e.scenario.Path}
	services := e.scenario.Monitored()
	switch {
	case len(services) == 0 && e.scenario.Workload == nil:
		return file.Errorf("no service has a probe, so a run would measure nothing")
	case e.meta.Survey && !slices.ContainsFunc(e.scenario.Components, func(c scenarios.Component) bool { return c.Fault != nil }):
		return file.Errorf("no component has a fault, so a survey would have nothing to try")
	case e.meta.Duration == 0 && !e.meta.Survey:
		return file.Errorf("a run needs its length: add `experiment: {duration: 10min}` or give --duration; nines plan suggests one, and nines survey needs none")
	}
	for _, component := range e.scenario.Components {
		if err := target.Repairable(component.Fault); err != nil {
			return component.Pos.Errorf("component %s: %w", component.Name, err)
		}
	}
	schedule := injector.Random(e.meta.Seed)
	if e.meta.Survey {
		schedule = injector.ScheduleFunc(e.conductSurvey)
		e.judge, e.survey, err = judge.ForSurvey(ctx, e.scenario, validate.Options{RareDefect: e.meta.RareDefect, Objective: e.meta.Objective})
	} else {
		e.judge, err = judge.ForRun(ctx, e.scenario)
	}
	if err != nil {
		return err
	}
	secrets := new(secret.Redactor)
	if e.injector, err = newInjector(ctx, e.scenario, e.dir, e.meta, schedule, secrets, e.notify); err != nil {
		return err
	}
	if e.workload, err = newWorkload(ctx, e.scenario, e.meta, workload.Site{Redactor: secrets}, e.notify); err != nil {
		return err
	}
	stop := e.scenario.Experiment.Stop
	e.stops = newStopConditions(stop)
	config := monitor.Config{Services: services, Seed: e.meta.Seed, Changed: e.stops.changed}
	if e.monitor, err = probes.NewMonitor(ctx, config, e.scenario.Hosts, secrets); err != nil {
		return err
	}
	if config.Services = nil; e.meta.Survey && e.scenario.Experiment.Survey.Ready != nil {
		config.Services = []monitor.Service{{Name: "experiment.survey.ready", Probes: []monitor.Probe{e.scenario.Experiment.Survey.Ready}}}
	}
	if e.ready, err = probes.NewMonitor(ctx, config, e.scenario.Hosts, secrets); err != nil {
		return err
	}
	config.Services = stop.Guards
	e.guards, err = probes.NewMonitor(ctx, config, e.scenario.Hosts, secrets)
	return err
}

func newInjector(ctx context.Context, scenario *scenarios.Scenario, dir string, meta store.Meta, schedule injector.Schedule, secrets *secret.Redactor, notify func(string)) (*injector.Injector, error) {
	components, err := scenario.Injected(ctx)
	if err != nil {
		return nil, err
	}
	secrets.Add(scenario.Variables...)
	label := "a dry run"
	if whole, err := filepath.Abs(dir); dir != "" && err == nil {
		label = whole
	}
	return injector.New(injector.Config{
		Components: components, Hosts: scenario.Hosts, Schedule: schedule, RunID: meta.RunID, Label: label, Redactor: secrets,
		MaxDown: scenario.Experiment.MaxDown, Grace: scenario.Experiment.Grace, Notify: notify,
	})
}

// newRunID returns a name that is safe in a file's or a firewall table's name.
func newRunID() string { return fmt.Sprintf("%012x", rand.Uint64N(1<<48)) }

// newSeed returns a seed that every reader of JSON keeps exact.
func newSeed() uint64 { return rand.Uint64N(1 << 53) }

// Dir is the run folder.
func (e *Experiment) Dir() string { return e.dir }

// Scenario is what the run carries out.
func (e *Experiment) Scenario() *scenarios.Scenario { return e.scenario }

// Preflight checks that every host answers, and that every component, service
// and guard is up. It changes nothing, and reports all that is wrong at once.
func (e *Experiment) Preflight(ctx context.Context) error {
	probed := make(chan error, 1)
	go func() {
		probed <- errors.Join(e.monitor.Preflight(ctx), e.guards.Preflight(ctx), e.ready.Preflight(ctx))
	}()
	err := e.injector.Preflight(ctx)
	if e.workload != nil {
		err = errors.Join(err, e.workload.Resource.Preflight(ctx))
	}
	if err := errors.Join(err, <-probed); err != nil {
		return fmt.Errorf("the preflight failed, and nothing was touched:\n%w", err)
	}
	return nil
}

// Close lets go of the hosts and the store.
func (e *Experiment) Close() error {
	for _, m := range []*monitor.Monitor{e.monitor, e.guards, e.ready} {
		if m != nil {
			m.Close()
		}
	}
	if e.injector != nil {
		e.injector.Close()
	}
	if e.workload != nil {
		e.workload.Resource.Close()
	}
	if e.store != nil {
		return e.store.Close()
	}
	return nil
}
