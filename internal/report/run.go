package report

import (
	"cmp"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/nines/nines/internal/figure"
	"github.com/nines/nines/internal/judge"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/remote"
	"github.com/nines/nines/internal/report/words"
	"github.com/nines/nines/internal/store"
	"github.com/nines/nines/validate"
)

// Run is a judged run. Its figures need a Result that has its traces.
type Run struct {
	*judge.Run
	Result   *validate.Result
	Analysis judge.Analysis
	// JudgedBy is the version that gave Result, which need not be the run's.
	JudgedBy string
	// IsLog says that it is an uptime log, which may have no Scenario.
	IsLog bool
}

func (r *Run) title() string {
	if r.IsLog {
		return r.Path
	}
	return cmp.Or(r.Scenario.Model.Name, strings.TrimSuffix(filepath.Base(r.Meta.ScenarioPath), filepath.Ext(r.Meta.ScenarioPath)))
}

// subtitle says when the run was, and how it ended.
func (r *Run) subtitle() string {
	text := figure.Duration(r.History.Observed()) + " observed"
	if !r.History.Start.IsZero() {
		text += " from " + r.History.Start.UTC().Format("2006-01-02 15:04 UTC")
	}
	if r.Meta.Survey {
		text += ", in a survey of " + figure.Count(r.Result.Trials, "trial")
	} else if a := r.Result.Acceleration; a != nil {
		text += ", with " + words.Acceleration(a)
	}
	switch {
	case r.IsLog:
	case r.Running:
		return text + ". The run is still going, so nothing here is final."
	case r.Meta.Ending == "":
		return text + ". The run was killed."
	case r.Meta.Ending != store.Completed:
		return strings.TrimSuffix(fmt.Sprintf("%s. The run was %s: %s", text, r.Meta.Ending, r.Meta.Reason), ": ") + "."
	}
	return text + "."
}

// ending is the word for how a run ended.
func (r *Run) ending() string {
	if r.Running {
		return "still running"
	}
	return cmp.Or(string(r.Meta.Ending), "killed")
}

// label names a run among others, and marks one that did not complete.
func (r *Run) label() string {
	if r.Meta.Ending == store.Completed {
		return r.Path
	}
	return r.Path + " (" + r.ending() + ")"
}

// alarm is "" unless the run ended with a fault that may still be in place.
func (r *Run) alarm() string {
	const maxNamed = 5
	if r.Running || len(r.Pending) == 0 {
		return ""
	}
	var names []string
	for _, entry := range r.Pending {
		names = append(names, entry.Component)
	}
	return fmt.Sprintf("Still broken: run `nines recover %s`. Not known to be repaired: %s.", word(r.Path), figure.Some(names, maxNamed))
}

// command is the command line that repeats the run.
func (r *Run) command() string {
	command := []string{"nines", r.Meta.Command(), word(filepath.Base(r.Meta.ScenarioPath)), "--out DIR --seed", fmt.Sprint(r.Meta.Seed)}
	for _, set := range r.Meta.Sets {
		command = append(command, "--set", word(set))
	}
	if length := r.Meta.Duration; length > 0 && length != r.Scenario.Experiment.Duration {
		command = append(command, "--duration", strconv.FormatFloat(length.Seconds(), 'f', -1, 64)+"s")
	}
	if r.Meta.UntilVerdict {
		command = append(command, "--until-verdict")
	}
	if r.Meta.RareDefect > 0 {
		command = append(command, "--rare-defect", fmt.Sprint(r.Meta.RareDefect))
	}
	if r.Meta.Judge != "" {
		command = append(command, "--judge", word(r.Meta.Judge))
	}
	if r.Meta.Objective > 0 {
		command = append(command, "--objective", fmt.Sprint(r.Meta.Objective))
	}
	return strings.Join(command, " ")
}

// provenance returns what is needed to repeat the run, but for the scenario.
func (r *Run) provenance() []fact {
	if r.IsLog {
		return []fact{{"log", r.Path}, {"read as", r.Result.Reading}, {"version", "nines " + r.JudgedBy}}
	}
	acceleration := r.Scenario.Experiment.Acceleration
	version := "nines " + r.Meta.Version
	if r.JudgedBy != "" && r.JudgedBy != r.Meta.Version {
		version += "; judged again by " + r.JudgedBy
	}
	facts := []fact{
		{"run", r.Meta.RunID},
		{"seed", fmt.Sprint(r.Meta.Seed)},
		{"version", version},
		{"acceleration", fmt.Sprintf("failures %.10g times, repairs %.10g times", acceleration.Failure, acceleration.Repair)},
		{"command", r.command()},
	}
	if r.Meta.Survey {
		facts = slices.DeleteFunc(facts, func(f fact) bool { return f.Label == "acceleration" })
	}
	for _, name := range slices.Sorted(maps.Keys(r.Meta.Files)) {
		facts = append(facts, fact{"data file", name})
	}
	return facts
}

// word quotes text for a shell, if it needs that.
func word(text string) string {
	if strings.Trim(text, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789._=-/") == "" {
		return text
	}
	return remote.Quote(text)
}

func (r *Run) modelOf(service string) model.Service {
	services := r.Scenario.Model.Services
	if i := slices.IndexFunc(services, func(s model.Service) bool { return s.Name == service }); i >= 0 {
		return services[i]
	}
	return model.Service{Name: service}
}
