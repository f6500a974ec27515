package risk

import (
	"cmp"
	"context"
	"fmt"
	"runtime"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/engine/interval"
	"github.com/nines/nines/internal/figure"
	"github.com/nines/nines/internal/fit"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/slo"
	"github.com/nines/nines/internal/uptimelog"
	"github.com/nines/nines/scenarios"
	"github.com/nines/nines/solver"
)

// Request is what the user asked. It has a Scenario, a Log or both.
type Request struct {
	Scenario *scenarios.Scenario
	Log      *uptimelog.Log
	// Holdout is the last share of the log, with which alone a prediction is compared.
	// With no scenario, the model is fitted to the rest. 0 means all of it for both.
	Holdout float64
	// Measures choose among the services and models.
	Measures []string
	// Terms apply to every service. Their zero fields come from SLOs, or from the scenario.
	Terms  Terms
	SLOs   []slo.Objective
	Solver solver.Options
}

// Assess finds the risk of each service that is asked for and has an objective.
func Assess(ctx context.Context, request Request) (*Result, error) {
	result := &Result{Services: []Service{}, Warnings: []string{}}
	if request.Log != nil {
		result.Reading = request.Log.Summary
		result.Warn(request.Log.Notes...)
	}
	names, err := request.names()
	if err != nil {
		return nil, err
	}
	for _, o := range request.SLOs {
		if len(names) > 1 && !slices.ContainsFunc(names, func(name string) bool { return isAbout(o, name) }) {
			result.Warn(fmt.Sprintf("the SLO %s is left out: its service, %s, is not one of %s; --measure says which is meant",
				source.Quote(o.Name), source.Quote(o.Service), figure.Some(names, 5)))
		}
	}
	for _, name := range names {
		if err := request.assess(ctx, result, name, request.termsOf(name, len(names) == 1)); err != nil {
			return nil, err
		}
	}
	if len(result.Services) > 0 {
		return result, nil
	}
	if request.Terms.Objective == 0 && len(request.Terms.Tiers) == 0 && len(result.Warnings) == 0 || request.SLOs == nil && request.Log == nil {
		return nil, errNoObjective
	}
	return nil, source.Pos{}.Errorf("nothing could be assessed:\n%s", strings.Join(result.Warnings, "\n"))
}

var errNoObjective = source.Pos{}.Errorf("there is no objective: give --objective 99.9%%, --slo FILE, or a service the key objective")

func (r Request) assess(ctx context.Context, result *Result, name string, all []Terms) error {
	if len(all) == 0 {
		if r.Scenario == nil && r.SLOs == nil {
			return errNoObjective
		}
		return nil
	}
	model, fitted, err := r.modelOf(ctx, result, name)
	if err != nil || model.System == nil {
		return err
	}
	for _, terms := range all {
		if terms.Elapsed >= terms.Window {
			return source.Pos{File: "--elapsed"}.Errorf("it must be less than the window of %s", figure.Duration(terms.Window))
		}
		s, err := result.Add(ctx, name, model, terms)
		if err != nil {
			return err
		}
		if s.Fitted = fitted; r.Log == nil {
			continue
		}
		if seen, logged := r.timelineOf(name); logged {
			tested := r.tested()
			if err := result.Compare(ctx, s, model, seen.Clip(tested), tested.Length()); err != nil {
				return err
			}
		} else {
			result.Warn(fmt.Sprintf("the log has no service named %s, so there is nothing to compare", source.Quote(name)))
		}
	}
	return nil
}

// tested is the part of the log that a prediction is compared with.
func (r Request) tested() history.Span {
	length := r.Log.History.Length
	return history.Span{From: length - time.Duration(cmp.Or(r.Holdout, 1)*float64(length)), To: length}
}

// timelineOf takes a log's only name for a model's only service, whatever they are called.
func (r Request) timelineOf(name string) (history.Timeline, bool) {
	if names, _ := r.names(); len(r.Log.History.Services) == 1 && len(names) == 1 {
		return r.Log.History.Services[0], true
	}
	return r.Log.History.Service(name)
}

// names are those asked for, or else the services, or else the models.
func (r Request) names() (names []string, err error) {
	if r.Scenario == nil {
		for _, t := range r.Log.History.Services {
			if uptimelog.Matches(r.Measures, t.Name) {
				names = append(names, t.Name)
			}
		}
		if names == nil {
			err = source.Pos{File: "--measure"}.Errorf("the log has no such name")
		}
		return names, err
	}
	for _, name := range r.Measures {
		names = append(names, strings.TrimSuffix(strings.TrimSuffix(name, ".availability"), ".unavailability"))
	}
	if names != nil {
		return names, nil
	}
	for _, s := range r.Scenario.Model.Services {
		if s.Up != nil || s.Predict != nil && len(s.Predict.Path) == 2 && s.Predict.Path[1] == "availability" {
			names = append(names, s.Name)
		}
	}
	if names != nil {
		return names, nil
	}
	for _, m := range r.Scenario.Solver.ResolvedModels() {
		if !m.Generated && m.Body.HasUp() {
			names = append(names, m.Name)
		}
	}
	if names == nil {
		err = source.Pos{File: r.Scenario.Path}.Errorf("no service or model has an up")
	}
	return names, err
}

// isAbout lets web-shop be web_shop.
func isAbout(o slo.Objective, name string) bool {
	fold := func(text string) string {
		return strings.Join(strings.FieldsFunc(strings.ToLower(text), func(c rune) bool { return !unicode.IsLetter(c) && !unicode.IsDigit(c) }), "")
	}
	return fold(o.Service) == fold(name) || fold(o.Name) == fold(name)
}

// termsOf returns a service's objectives. The only service gets all the SLOs,
// unless some name it.
func (r Request) termsOf(name string, only bool) (all []Terms) {
	named := slices.ContainsFunc(r.SLOs, func(o slo.Objective) bool { return isAbout(o, name) })
	for _, o := range r.SLOs {
		if isAbout(o, name) || only && !named {
			terms := r.Terms
			terms.SLO, terms.Objective, terms.Window = o.Name, o.Target, cmp.Or(terms.Window, o.Window, DefaultWindow)
			all = append(all, terms)
		}
	}
	if r.SLOs != nil {
		return all
	}
	terms := r.Terms
	if terms.Window = cmp.Or(terms.Window, DefaultWindow); terms.Objective == 0 && r.Scenario != nil {
		for _, s := range r.Scenario.Services {
			if s.Name == name {
				terms.Objective = s.Objective
			}
		}
	}
	if terms.Objective == 0 {
		for _, tier := range terms.Tiers {
			terms.Objective = max(terms.Objective, tier.Below)
		}
	}
	if terms.Objective == 0 {
		return nil
	}
	return []Terms{terms}
}

// modelOf returns no system, and warns, for a name with too little in the log to fit.
func (r Request) modelOf(ctx context.Context, result *Result, name string) (m Model, fitted string, err error) {
	if r.Scenario != nil {
		m, warnings, err := ModelOf(ctx, r.Scenario.Solver, name, r.Solver)
		result.Warn(warnings...)
		return m, "", err
	}
	trained, part := r.Log.History.Length, "the whole log, which flatters the comparison (--holdout 50% is a fair test)"
	if r.Holdout > 0 {
		trained = r.tested().From
		part = "the log's first " + figure.Duration(trained)
	}
	f, err := fit.Start(ctx, r.Log, name, trained)
	if err != nil {
		return m, "", err
	}
	if f.Up.Chosen == nil || f.Down.Chosen == nil {
		result.Warn(fmt.Sprintf("%s is left out: with no whole outage to fit, it needs --model", name))
		return m, "", nil
	}
	for _, warning := range f.Warnings {
		result.Warn(name + ": " + strings.ReplaceAll(warning, "the stanza", "the model"))
	}
	o := r.Solver
	m = Model{TimeUnit: time.Second, Options: engine.Options{
		Method: o.Method, Seed: o.Seed, Precision: o.Precision, MaxMemory: o.MaxMemory, MaxFirings: o.MaxFirings,
		Workers: cmp.Or(o.Workers, runtime.GOMAXPROCS(0)), Progress: o.Progress,
	}}
	m.System, err = interval.NewSystem(&interval.Part{Unit: interval.Renewal(f.Up.Chosen, f.Down.Chosen)})
	return m, fmt.Sprintf("%s up and %s down times, fitted to %s in %s", f.Up.Family, f.Down.Family, figure.Count(f.Outages, "outage"), part), err
}
