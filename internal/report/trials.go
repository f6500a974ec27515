package report

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/figure"
	"github.com/nines/nines/internal/note"
	"github.com/nines/nines/internal/report/table"
	"github.com/nines/nines/validate"
)

// trialTable lists what a survey tried, in order, and what each service did. It is
// nil for a run or a log.
func trialTable(result *validate.Result) *table.Table {
	const maxListed = 1000
	survey := result.Survey
	if survey == nil || len(survey.Tried) == 0 {
		return nil
	}
	t := &table.Table{
		Title:  fmt.Sprintf("What was tried: %s of %s", figure.Count(len(survey.Tried), "trial"), figure.Count(survey.Combinations, "combination")),
		Header: []string{"Trial", "At", "Failed", "Held for"},
	}
	if len(survey.Tried) > maxListed {
		t.Title += fmt.Sprintf("; the first %d are listed", maxListed)
	}
	for _, s := range result.Services {
		t.Header = append(t.Header, s.Name)
	}
	for i, tried := range survey.Tried[:min(len(survey.Tried), maxListed)] {
		row := []string{strconv.Itoa(i + 1), figure.Seconds(tried.StartS), strings.Join(tried.Components, ", "), figure.Seconds(tried.HoldS)}
		for _, s := range result.Services {
			row = append(row, outcomeOf(tried, s.Name))
		}
		t.Rows = append(t.Rows, row)
	}
	return t
}

func outcomeOf(tried note.Tried, service string) string {
	i := slices.IndexFunc(tried.Outcomes, func(o note.Outcome) bool { return o.Service == service })
	if i < 0 {
		return history.Unknown.String()
	}
	switch o := tried.Outcomes[i]; {
	case o.State == history.Down.String():
		return "DOWN"
	case o.State == history.Up.String() && o.DowntimeS > 0:
		return "up, after " + figure.Seconds(o.DowntimeS) + " down"
	default:
		return o.State
	}
}
