// Package advice says what to improve first: which change to a model's
// parameters saves how much of a service's real-world downtime.
package advice

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/nines/nines/internal/figure"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
	"github.com/nines/nines/solver"
)

// Change is one thing to do, by itself.
type Change struct {
	// What says it in plain words.
	What string
	// Saves is the unavailability that it removes.
	Saves float64
}

// The gradient picks the parameters worth trying. Each is then halved or doubled
// and the model solved again, since a slope misjudges so large a step.
const (
	maxTried = 16
	maxGiven = 5
)

// minSaving is the share of the downtime under which a change is not worth a mention.
const minSaving = 1e-4

// For returns the changes that save a service the most downtime, the best first.
func For(ctx context.Context, hierarchy *solver.Hierarchy, service model.Service) ([]Change, error) {
	now, err := hierarchy.Predict(ctx, service.Name, solver.Options{})
	if err != nil || !now.Predicted {
		return nil, err
	}
	if now.Unavailability.Simulated {
		return nil, errors.New("its model is simulated; `nines sensitivity` ranks its parameters, with intervals")
	}
	trials, err := trialsOf(ctx, hierarchy, cmp.Or(service.Predict, expr.NewName(service.Pos, service.Name, "availability")))
	if err != nil {
		return nil, err
	}
	var tried []trial
	for _, t := range trials {
		then, err := hierarchy.Predict(ctx, service.Name, solver.Options{Set: map[string]float64{t.Name: t.to}})
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		// An error means that the model allows no such value.
		t.saves = now.Unavailability.Value - then.Unavailability.Value
		if err == nil && !then.Unavailability.Simulated && t.saves > now.Unavailability.Value*minSaving {
			tried = append(tried, t)
		}
	}
	slices.SortStableFunc(tried, func(a, b trial) int { return cmp.Compare(b.saves, a.saves) })
	return changesOf(distinct(tried), hierarchy.File().TimeUnit.Seconds()), nil
}

// trial is a parameter with a better value for it.
type trial struct {
	solver.Parameter
	to, promise, saves float64
	sources            map[string]bool // the parameters that it is computed from, however indirectly
}

func (t trial) savesAsMuchAs(other trial) bool { return math.Abs(t.saves-other.saves) < t.saves*1e-9 }

// distinct drops a change that is another by a different name, as that of
// app.ttr.mean is that of app.mttr. The computed one is nearer to the part.
func distinct(trials []trial) []trial {
	return slices.DeleteFunc(slices.Clone(trials), func(t trial) bool {
		return slices.ContainsFunc(trials, func(other trial) bool {
			return other.sources[t.Name] && !t.sources[other.Name] && other.savesAsMuchAs(t)
		})
	})
}

func trialsOf(ctx context.Context, hierarchy *solver.Hierarchy, availability *expr.Node) ([]trial, error) {
	plan, err := hierarchy.Plan(availability)
	if err != nil {
		return nil, err
	}
	gradient, err := plan.Gradient(ctx, solver.Options{})
	if err != nil {
		return nil, err
	}
	parameters, err := plan.Parameters(ctx, solver.Options{})
	if err != nil {
		return nil, err
	}
	slopes := gradient.ByName(0)
	var trials []trial
	for _, parameter := range parameters {
		// What is computed from others changes with them. A count is left alone, as
		// the model cannot tell a spare from a part that is needed.
		slope := slopes[parameter.Name].Derivative
		if slope == 0 || parameter.Value <= 0 || len(parameter.Uses) > 0 && !parameter.IsTime {
			continue
		}
		to := improved(parameter, slope > 0)
		trials = append(trials, trial{Parameter: parameter, to: to, promise: math.Abs(slope * min(parameter.Value, to))})
	}
	slices.SortStableFunc(trials, func(a, b trial) int { return cmp.Compare(b.promise, a.promise) })
	trials = trials[:min(len(trials), maxTried)]
	findSources(trials, parameters)
	return trials, nil
}

func findSources(trials []trial, parameters []solver.Parameter) {
	uses := map[string][]string{}
	for _, p := range parameters {
		uses[p.Name] = p.Uses
	}
	for i, t := range trials {
		sources := map[string]bool{}
		for queue := slices.Clone(t.Uses); len(queue) > 0; queue = queue[1:] {
			if name := queue[0]; !sources[name] {
				sources[name], queue = true, append(queue, uses[name]...)
			}
		}
		trials[i].sources = sources
	}
}

// improved halves or doubles a parameter, within its range. What may be a
// probability goes half the way to 1 instead of past it.
func improved(p solver.Parameter, raise bool) float64 {
	to := p.Value / 2
	if raise {
		to = p.Value * 2
		if !p.IsTime && p.Value <= 1 && to > 1 {
			to = (1 + p.Value) / 2
		}
	}
	if p.Min != nil {
		to = max(to, *p.Min)
	}
	if p.Max != nil {
		to = min(to, *p.Max)
	}
	return to
}

// changesOf words the trials. Two of one part that save the same, as its failure
// and repair times mostly do, become one change with a choice.
func changesOf(trials []trial, unit float64) (changes []Change) {
	owner := func(t trial) string { return t.Name[:strings.LastIndex(t.Name, ".")+1] }
	for len(trials) > 0 && len(changes) < maxGiven {
		first := trials[0]
		trials = trials[1:]
		what := first.words(unit)
		if i := slices.IndexFunc(trials, func(t trial) bool {
			return t.IsTime && first.IsTime && owner(t) == owner(first) && first.savesAsMuchAs(t)
		}); i >= 0 {
			what += ", or " + trials[i].words(unit)
			trials = slices.Delete(trials, i, i+1)
		}
		changes = append(changes, Change{What: strings.ToUpper(what[:1]) + what[1:], Saves: first.saves})
	}
	return changes
}

func (t trial) words(unit float64) string {
	from, to := fmt.Sprintf("%.6g", t.Value), fmt.Sprintf("%.6g", t.to)
	if t.IsTime {
		from, to = figure.Seconds(t.Value*unit), figure.Seconds(t.to*unit)
	}
	if part, ok := strings.CutSuffix(t.Name, ".mttr"); ok && t.IsTime && t.to < t.Value {
		return fmt.Sprintf("repair `%s` in %s instead of %s", part, to, from)
	}
	if part, ok := strings.CutSuffix(t.Name, ".mttf"); ok && t.IsTime && t.to > t.Value {
		return fmt.Sprintf("make `%s` last %s between failures instead of %s", part, to, from)
	}
	verb := "lower"
	if t.to > t.Value {
		verb = "raise"
	}
	return fmt.Sprintf("%s `%s` from %s to %s", verb, t.Name, from, to)
}
