package live

import (
	"cmp"

	"github.com/nines/nines/internal/report/words"
	"github.com/nines/nines/validate"
)

// Ending is the last that the page shows.
type Ending struct {
	// Broken is the folder to recover, if a fault may still be in place.
	Broken string
	// Err is why the run did not complete, if it did not.
	Err    string
	Report string
	// Answers has a line for each service and measure.
	Answers []Answer
}

// Answer is a verdict with its meaning.
type Answer struct {
	Name, Text string
	Verdict    validate.Verdict
}

// NewEnding sums up a run that is over. It may have no result and no report.
func NewEnding(result *validate.Result, report string) *Ending {
	e := &Ending{Report: report}
	if result == nil {
		return e
	}
	for _, s := range result.Services {
		text := cmp.Or(words.Headline(&s), s.Reason)
		if s.Objective != nil {
			text += " " + words.Objective(s.Objective) + "."
		}
		e.Answers = append(e.Answers, Answer{s.Name, text, s.Verdict})
	}
	for _, m := range result.Measures {
		e.Answers = append(e.Answers, Answer{m.Name, m.Reason, m.Verdict})
	}
	return e
}
