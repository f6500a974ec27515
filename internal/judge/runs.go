package judge

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/nines/nines/internal/store"
	"github.com/nines/nines/internal/store/peek"
	"github.com/nines/nines/scenarios"
	"github.com/nines/nines/validate"
)

// Run is a stored run, with its scenario read again.
type Run struct {
	// Path is where it was found, for messages.
	Path string
	*store.Snapshot
	Scenario *scenarios.Scenario
	// Running says that the run was still going when it was read.
	Running bool
}

// Load reads the run in a folder, which may still be going.
func Load(dir string) (*Run, error) {
	snapshot, running, err := peek.Load(dir)
	if err != nil {
		return nil, err
	}
	if running {
		snapshot.Meta.Notes = append(snapshot.Meta.Notes, "the run is still going, so its verdict may change")
	}
	run, err := NewRun(dir, snapshot, scenarios.Reader{})
	if err != nil {
		return nil, err
	}
	run.Running = running
	return run, nil
}

// NewRun reads the scenario of a stored run.
func NewRun(path string, snapshot *store.Snapshot, reader scenarios.Reader) (*Run, error) {
	meta := snapshot.Meta
	scenario, err := reader.ParseRun(meta.ScenarioPath, meta.Scenario, meta.Files, meta.Sets)
	if err != nil {
		return nil, fmt.Errorf("the scenario stored in %s: %w", path, err)
	}
	if meta.Survey {
		scenario = Surveyed(scenario)
	}
	return &Run{Path: path, Snapshot: snapshot, Scenario: scenario}, nil
}

// With returns the run's scenario with more overrides, to judge the run against.
func (r *Run) With(sets []string) (*scenarios.Scenario, error) {
	return scenarios.ParseRun(r.Meta.ScenarioPath, r.Meta.Scenario, r.Meta.Files, slices.Concat(r.Meta.Sets, sets))
}

// Runs judges one stored run, or several of one scenario as if they were one.
func Runs(ctx context.Context, request Request, runs ...*Run) (*validate.Result, error) {
	runs, warnings, err := poolable(runs)
	if err != nil {
		return nil, err
	}
	j, err := newJudge(ctx, runs[0].Scenario, request)
	if err != nil {
		return nil, err
	}
	result, err := j.pooled(ctx, request.Options, runs)
	if err != nil {
		return nil, err
	}
	if request.Predicted != nil && j.setup.accelerated() {
		warnings = append(warnings, "the run was accelerated, so the given prediction must be for the accelerated times, not the real ones")
	}
	for _, doubt := range runs[0].Scenario.Doubts {
		warnings = append(warnings, "the run's scenario is read as it was when it ran, perhaps not as it was meant: "+doubt)
	}
	result.Warnings = append(result.Warnings, warnings...)
	return result, nil
}

// Pool returns runs as the one that Runs judges.
func Pool(runs ...*Run) (*Run, error) {
	kept, _, err := poolable(runs)
	if err != nil {
		return nil, err
	}
	pooled, snapshot := *kept[0], *kept[0].Snapshot
	if pooled.Snapshot = &snapshot; len(kept) > 1 {
		snapshot.History = *concatenate(kept)
		snapshot.History.Start = time.Time{} // no one clock fits them all
	}
	return &pooled, nil
}

// Run judges the run as it stands, which need not be over, just as it will be
// judged from its folder. A run that goes on until its verdict is judged by the
// rule for repeated testing, and may stop as soon as the result is Decided.
func (j *Judge) Run(ctx context.Context, options validate.Options, run *store.Snapshot) (*validate.Result, error) {
	return j.pooled(ctx, options, []*Run{{Snapshot: run}})
}

func (j *Judge) pooled(ctx context.Context, options validate.Options, runs []*Run) (*validate.Result, error) {
	var notes []string
	for _, run := range runs {
		options.Sequential = options.Sequential || run.Meta.UntilVerdict
		options.RareDefect = cmp.Or(options.RareDefect, run.Meta.RareDefect)
		options.Judge, options.Objective = cmp.Or(options.Judge, run.Meta.Judge), cmp.Or(options.Objective, run.Meta.Objective)
		for _, note := range run.notes() {
			if len(runs) > 1 {
				note = run.Path + ": " + note
			}
			notes = append(notes, note)
		}
	}
	judge := j.judgeRun
	if runs[0].Meta.Survey {
		judge = j.judgeSurvey
	}
	result, solved, err := judge(ctx, options, concatenate(runs))
	if err != nil {
		return nil, err
	}
	addLostWrites(result, runs)
	// Solving them again at each interim analysis would take the run's processor.
	if solved.labelled && (options.Trace || runs[0].Scenario != nil) {
		Requirements(ctx, solved.scenario, solved.real, result)
	}
	if result.Warnings = append(result.Warnings, notes...); len(runs) > 1 {
		result.Runs = len(runs)
	}
	return result, nil
}

// notes are what a reader of the run's result must know.
func (r *Run) notes() []string {
	notes := slices.Clone(r.Meta.Notes)
	if r.Meta.Ending == store.Stopped {
		notes = append(notes, "a stop condition ended the run, which may have cut its worst outage short: "+r.Meta.Reason)
	}
	return notes
}
