// Package ranking shows a sensitivity ranking, as text and as a page.
package ranking

import (
	"fmt"
	"io"
	"strings"

	"github.com/nines/nines/internal/analysis/sensitivity"
	"github.com/nines/nines/internal/figure"
	"github.com/nines/nines/solver"
)

// Text writes a ranking for a terminal.
func Text(w io.Writer, r *sensitivity.Result) {
	for _, line := range summary(r) {
		fmt.Fprintln(w, line)
	}
	for i, s := range sections(r) {
		if fmt.Fprintln(w); i > 0 || len(r.Ranking) == 0 {
			fmt.Fprintln(w, s.Title+":")
		}
		s.WriteText(w)
	}
	fmt.Fprintln(w)
	for _, note := range append(unranked(r), r.Notes...) {
		fmt.Fprintln(w, note)
	}
}

// summary returns the lines that come before the ranking.
func summary(r *sensitivity.Result) []string {
	lines := []string{describe(r.Measure, r.Baseline)}
	if r.Cost != nil {
		lines = append(lines, describe("The cost", r.Cost.Baseline))
	}
	if p := r.Prediction; p != nil {
		lines = append(lines, fmt.Sprintf("With its uncertain parameters it lies from %s to %s, with %s probability.", p.Low, p.High, figure.Level(p.Confidence)),
			fmt.Sprintf("Its median is %s, its mean %s and its standard deviation %s.", p.Median, p.Mean, digits(p.Deviation, 2)))
		if p.Explained != nil {
			lines = append(lines, fmt.Sprintf("A linear regression explains %s of its variance.", figure.Percent(*p.Explained)))
		}
	}
	switch a := r.Agreement; {
	case a == nil:
	case len(a.Parameters) == 0:
		lines = append(lines, "The methods agree on no parameter.")
	default:
		lines = append(lines, "The methods agree on "+strings.Join(a.Parameters, ", ")+".")
	}
	return lines
}

func describe(name string, v solver.Value) string {
	if v.Simulated {
		return fmt.Sprintf("%s is %s (%s, 95%% interval %s).", name, v, v.Method, v.Interval())
	}
	return fmt.Sprintf("%s is %s (%s).", name, v, v.Method)
}

// unranked returns a line for each reason that parameters were left out.
func unranked(r *sensitivity.Result) []string {
	const maxListed = 8
	var reasons []string
	names := map[string][]string{}
	for _, u := range r.Unranked {
		if names[u.Reason] == nil {
			reasons = append(reasons, u.Reason)
		}
		names[u.Reason] = append(names[u.Reason], u.Parameter)
	}
	lines := make([]string, len(reasons))
	for i, reason := range reasons {
		lines[i] = fmt.Sprintf("Left out: %s (%s).", figure.Some(names[reason], maxListed), reason)
	}
	return lines
}
