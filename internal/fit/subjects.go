package fit

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/store"
	"github.com/nines/nines/internal/uptimelog"
	"github.com/nines/nines/scenarios"
)

const (
	// A log with more names than fleetSize, most of which failed too seldom to be
	// fitted, is of a fleet.
	fleetSize = 20
	// Of more subjects than maxThorough, the tests of fit are brief.
	maxThorough = 10
	maxMachines = 1_000_000
)

// Options say what to fit.
type Options struct {
	Confidence float64
	// Pool fits all names as one. If nil, only a fleet is pooled.
	Pool *bool
	// Machines is the size of the pool, with those that never failed, or 0.
	Machines int
	// Group, unless nil, renames each name, and those that then share one are pooled.
	Group func(name string) string
}

// Log fits the names of an uptime log.
func Log(ctx context.Context, log *uptimelog.Log, options Options) (*Result, error) {
	subjects := make([]subject, len(log.History.Services))
	for i, timeline := range log.History.Services {
		seen := record{timeline, log.Instants[timeline.Name], log.FailedAtStart[timeline.Name]}
		subjects[i] = subject{timeline.Name, []record{seen}, log.History.Length, log.Resolution, log.Resolution > 0}
	}
	notes := slices.Clone(log.Notes)
	if options.Pool == nil && options.Group == nil && options.Machines == 0 && isFleet(subjects) {
		options.Pool = new(true)
		notes = append(notes, fmt.Sprintf("the %d names are pooled as like machines, since most failed too seldom to be fitted; --pool=false keeps them apart", len(subjects)))
	}
	if (options.pooled() || options.Group != nil && len(options.group(subjects)) < len(subjects)) && options.Machines == 0 && log.OnlyFailures {
		notes = append(notes, "a machine that never failed is not in the log, which makes the MTTF too short; give the number of all with --machines")
	}
	result, err := options.analyse(ctx, subjects, notes)
	if err == nil {
		result.Reading = log.Summary
	}
	return result, err
}

// Start fits one name over the first part of a log.
func Start(ctx context.Context, log *uptimelog.Log, name string, length time.Duration) (Fit, error) {
	timeline, _ := log.History.Service(name)
	instants := slices.DeleteFunc(slices.Clone(log.Instants[name]), func(at time.Duration) bool { return at > length })
	seen := record{timeline, instants, log.FailedAtStart[name]}
	return subject{name, []record{seen}, length, log.Resolution, log.Resolution > 0}.fit(ctx, rigour{0.95, maxSimulations, true})
}

// Run fits the components and services of a run whose names match the patterns.
// A pool with no patterns is of the components.
func Run(ctx context.Context, path string, run *store.Snapshot, scenario *scenarios.Scenario, patterns []string, options Options) (*Result, error) {
	var subjects []subject
	var names []string
	h, intervals := &run.History, map[string]time.Duration{}
	for _, service := range scenario.Monitored() {
		intervals[service.Name] = service.Interval()
	}
	for i, timeline := range slices.Concat(h.Components, h.Services) {
		isComponent := i < len(h.Components)
		names = append(names, timeline.Name)
		if uptimelog.Matches(patterns, timeline.Name) && (isComponent || len(patterns) > 0 || !options.pooled() || len(h.Components) == 0) {
			// A run draws each component's first time to failure as it starts.
			records := []record{{Timeline: timeline, Fresh: isComponent}}
			subjects = append(subjects, subject{Name: timeline.Name, Records: records, Length: h.Length, Resolution: intervals[timeline.Name]})
		}
	}
	if err := uptimelog.CheckPatterns(patterns, names); err != nil {
		return nil, err
	}
	if len(subjects) == 0 {
		return nil, source.Pos{File: path}.Errorf("the run has observed nothing")
	}
	speed := scenario.Experiment.Acceleration
	accelerated := speed.Failure != 1 || speed.Repair != 1
	if accelerated && options.Group != nil {
		return nil, source.Pos{File: "--into"}.Errorf("the run was accelerated, so its times are not those of the real world")
	}
	result, err := options.analyse(ctx, subjects, slices.Clone(run.Meta.Notes))
	if err == nil && accelerated {
		caution := fmt.Sprintf("these are the times of a run that sped up failures %g times and repairs %g times, not those of the real world", speed.Failure, speed.Repair)
		if result.Warnings = append(result.Warnings, caution); result.Stanza != "" {
			result.Stanza = "# " + caution + "\n" + result.Stanza
		}
	}
	return result, err
}

func (o Options) pooled() bool { return o.Machines > 0 || o.Pool != nil && *o.Pool }

func (o Options) analyse(ctx context.Context, subjects []subject, notes []string) (*Result, error) {
	switch {
	case !(o.Confidence > 0 && o.Confidence < 1):
		return nil, source.Pos{File: "--confidence"}.Errorf("it must be between 0 and 1, such as 0.95, not %g", o.Confidence)
	case o.Machines != 0 && (o.Machines < len(subjects) || o.Machines > maxMachines):
		return nil, source.Pos{File: "--machines"}.Errorf("it must be from the %d that were observed to %d, not %d", len(subjects), maxMachines, o.Machines)
	case o.Machines != 0 && o.Pool != nil && !*o.Pool:
		return nil, source.Pos{File: "--machines"}.Errorf("it is the size of a pool, so it does not go with --pool=false")
	case o.Group != nil:
		subjects = o.group(subjects)
	case o.pooled():
		subjects = []subject{pool(subjects, o.Machines)}
	}
	result, err := fitAll(ctx, subjects, rigour{o.Confidence, maxSimulations, len(subjects) > maxThorough})
	if err != nil {
		return nil, err
	}
	result.Warnings = append(result.Warnings, notes...)
	return result, nil
}

func (o Options) group(subjects []subject) (grouped []subject) {
	members := map[string][]subject{}
	for _, s := range subjects {
		members[o.Group(s.Name)] = append(members[o.Group(s.Name)], s)
	}
	for _, name := range slices.Sorted(maps.Keys(members)) {
		s := pool(members[name], o.Machines)
		s.Name = name
		grouped = append(grouped, s)
	}
	return grouped
}

func isFleet(subjects []subject) bool {
	seldom := 0
	for _, s := range subjects {
		if s.Records[0].Totals(history.Span{To: s.Length}).Outages < minFitted {
			seldom++
		}
	}
	return len(subjects) > fleetSize && 2*seldom > len(subjects)
}

// pool joins subjects, and adds machines that were always up to make up the number.
func pool(subjects []subject, machines int) subject {
	pooled := subject{Name: "pool", Length: subjects[0].Length, Regular: subjects[0].Regular}
	for _, s := range subjects {
		pooled.Records, pooled.Resolution = append(pooled.Records, s.Records...), max(pooled.Resolution, s.Resolution)
	}
	sound := record{Timeline: history.Timeline{Changes: []history.Change{{State: history.Up}}}}
	for len(pooled.Records) < machines {
		pooled.Records = append(pooled.Records, sound)
	}
	return pooled
}
