package report

import (
	"context"
	"errors"
	"strings"

	"github.com/nines/nines/internal/figure"
	"github.com/nines/nines/internal/timeunit"
	"github.com/nines/nines/validate"
)

// improvement is a change, with the downtime that it saves in a year.
type improvement struct{ What, Saves string }

// improvements says what to improve first, and what that advice rests on: the system
// as it was measured, or else its model. A measure, which has no service, gets none.
func (r *Run) improvements(s *validate.Service) (list []improvement, note string) {
	if s == nil {
		return nil, ""
	}
	advice, modelled := r.Analysis.Advice[s.Name]
	if len(s.Fixes) > 0 && (len(s.Findings) > 0 || len(advice.Changes) == 0) {
		for _, fix := range s.Fixes {
			list = append(list, improvement{strings.ToUpper(fix.Message[:1]) + fix.Message[1:], saving(s, fix)})
		}
		return list, "Each change is taken alone, in production, in the system as it was measured."
	}
	if !modelled {
		return nil, ""
	}
	note = "Each change is taken alone, and the model solved again at its production values."
	switch {
	case errors.Is(advice.Err, context.DeadlineExceeded):
		note = "The model is too large to rank here: use `nines sensitivity`."
	case advice.Err != nil:
		note = "No ranking: " + advice.Err.Error() + "."
	case s.Verdict == validate.Refuted:
		note += " This run refuted that model: mend it before you rely on these figures."
	}
	for _, change := range advice.Changes {
		list = append(list, improvement{change.What, "about " + figure.Rough(change.Saves*timeunit.Year.Seconds())})
	}
	return list, note
}
