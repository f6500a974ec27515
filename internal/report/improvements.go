package report

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/nines/nines/internal/analysis/advice"
	"github.com/nines/nines/internal/figure"
	"github.com/nines/nines/internal/timeunit"
	"github.com/nines/nines/validate"
)

// improvement is a change, with the downtime that it saves in a year.
type improvement struct{ What, Saves string }

// improvements says what to improve first, and what that advice rests on. A
// measure, which has no service, gets none.
func (r *Run) improvements(s *validate.Service) (list []improvement, note string) {
	if s == nil || s.PredictedReal == nil {
		return nil, ""
	}
	changes, err := slices.Clone(r.Analysis.Advice[s.Name].Changes), r.Analysis.Advice[s.Name].Err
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
		changes = append(changes, advice.Change{What: removal(s.Findings), Saves: p.Unavailability - s.PredictedReal.Unavailability})
		slices.SortStableFunc(changes, func(a, b advice.Change) int { return cmp.Compare(b.Saves, a.Saves) })
	}
	for _, change := range changes {
		list = append(list, improvement{change.What, figure.Number(change.Saves*timeunit.Year.Minutes()) + " min"})
	}
	return list, note
}

// removal is the change that would bring a system back to its model.
func removal(findings []validate.Finding) string {
	const maxNamed = 3
	var names []string
	for _, finding := range findings {
		if finding.Kind == validate.HiddenDependency || finding.GapS > 0 {
			for _, name := range finding.Components {
				names = append(names, "`"+name+"`")
			}
		}
	}
	if slices.Sort(names); len(names) == 0 {
		return "Remove the downtime that this run found and the model omits"
	}
	return "Remove the downtime that comes with faults of " + figure.Some(slices.Compact(names), maxNamed) + ", and that the model omits"
}
