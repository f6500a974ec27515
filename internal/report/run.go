package report

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/nines/nines/internal/advice"
	"github.com/nines/nines/internal/assess"
	"github.com/nines/nines/internal/figure"
	"github.com/nines/nines/internal/history"
	"github.com/nines/nines/internal/remote"
	"github.com/nines/nines/internal/solver/model"
	"github.com/nines/nines/internal/validate"
)

// Run is a judged run. Its figures need a Result that has its traces.
type Run struct {
	*assess.Run
	Result *validate.Result
}

// Load reads and judges the run in a folder, which may still be going.
func Load(ctx context.Context, dir string) (*Run, error) {
	stored, err := assess.Load(dir)
	if err != nil {
		return nil, err
	}
	result, err := assess.Runs(ctx, assess.Request{Options: validate.Options{Trace: true}}, stored)
	return &Run{Run: stored, Result: result}, err
}

func (r *Run) title() string {
	return cmp.Or(r.Scenario.Model.Name, strings.TrimSuffix(filepath.Base(r.Meta.ScenarioPath), filepath.Ext(r.Meta.ScenarioPath)))
}

// subtitle says when the run was, and how it ended.
func (r *Run) subtitle() string {
	text := figure.Duration(r.History.Observed()) + " observed"
	if !r.History.Start.IsZero() {
		text += " from " + r.History.Start.UTC().Format("2006-01-02 15:04 UTC")
	}
	switch {
	case r.Running:
		return text + ". The run is still going, so nothing here is final."
	case r.Meta.Ending == "":
		return text + ". The run was killed."
	case r.Meta.Ending != history.Completed:
		return strings.TrimSuffix(fmt.Sprintf("%s. The run was %s: %s", text, r.Meta.Ending, r.Meta.Reason), ": ") + "."
	}
	return text + "."
}

// provenance returns what is needed to repeat the run, but for the scenario.
func (r *Run) provenance() []fact {
	acceleration := r.Scenario.Experiment.Acceleration
	command := []string{"nines run", word(filepath.Base(r.Meta.ScenarioPath)), "--out DIR --seed", fmt.Sprint(r.Meta.Seed)}
	for _, set := range r.Meta.Sets {
		command = append(command, "--set", word(set))
	}
	if r.Meta.UntilVerdict {
		command = append(command, "--until-verdict")
	}
	if r.Meta.RareDefect > 0 {
		command = append(command, "--rare-defect", fmt.Sprint(r.Meta.RareDefect))
	}
	return []fact{
		{"run", r.Meta.RunID},
		{"seed", fmt.Sprint(r.Meta.Seed)},
		{"version", "nines " + r.Meta.Version},
		{"acceleration", fmt.Sprintf("failures %.10g times, repairs %.10g times", acceleration.Failure, acceleration.Repair)},
		{"command", strings.Join(command, " ")},
	}
}

// word quotes text for a shell, if it needs that.
func word(text string) string {
	if strings.Trim(text, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789._=-") == "" {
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

// improvement is a change, with the downtime that it saves in a year.
type improvement struct{ What, Saves string }

// adviceLimit keeps a large model from holding a report up.
const adviceLimit = 20 * time.Second

// improvements says what to improve first, and what that advice rests on.
func (r *Run) improvements(ctx context.Context, s validate.Service) (list []improvement, note string) {
	if s.PredictedReal == nil {
		return nil, ""
	}
	ctx, cancel := context.WithTimeout(ctx, adviceLimit)
	defer cancel()
	changes, err := advice.For(ctx, r.Scenario.Solver, r.modelOf(s.Name))
	note = "Each change is taken alone, and the model solved again at its real-world values."
	switch {
	case errors.Is(err, context.DeadlineExceeded):
		note = "The model is too large to rank here: use `nines sensitivity`."
	case err != nil:
		note = "No ranking: " + err.Error() + "."
	case s.Verdict == validate.Refuted:
		note += " This run refuted that model: mend it before you rely on these figures."
	}
	if p := s.Production; p != nil && len(s.Findings) > 0 && 1-p.High > s.PredictedReal.Unavailability*1.01 {
		changes = append(changes, advice.Change{What: "Remove the downtime that this run found and the model omits", Saves: p.Unavailability - s.PredictedReal.Unavailability})
		slices.SortStableFunc(changes, func(a, b advice.Change) int { return cmp.Compare(b.Saves, a.Saves) })
	}
	for _, change := range changes {
		list = append(list, improvement{change.What, figure.Number(change.Saves*8760*60) + " min"})
	}
	return list, note
}

// worstFirst orders verdicts so that a refuted one leads.
func worstFirst(verdicts []verdict) []verdict {
	slices.SortStableFunc(verdicts, func(a, b verdict) int { return a.Verdict.Compare(b.Verdict) })
	return verdicts
}

// service returns the judgement behind a verdict, unless that is on a measure.
func (r *Run) service(v verdict) (validate.Service, bool) {
	i := slices.IndexFunc(r.Result.Services, func(s validate.Service) bool { return s.Name == v.Name && s.Reason == v.Reason })
	if i < 0 {
		return validate.Service{}, false
	}
	return r.Result.Services[i], true
}
