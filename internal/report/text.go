// Package report presents judged runs: as text, as one HTML page, and in the
// formats that CI systems, spreadsheets and papers take.
package report

import (
	"fmt"
	"io"
	"strings"

	"github.com/nines/nines/internal/figure"
	"github.com/nines/nines/internal/report/words"
	"github.com/nines/nines/validate"
)

// Text writes what each service's result means for production, and then the evidence.
// Warnings are not part of it.
func Text(w io.Writer, result *validate.Result) error {
	var parts []string
	for _, v := range verdictsOf(result) {
		parts = append(parts, v.text(result))
	}
	if requirements := requirementFacts(result); len(requirements) > 0 {
		parts = append(parts, "Requirements, at the production figures:\n"+factLines("  ", requirements))
	}
	_, err := io.WriteString(w, strings.Join(parts, "\n"))
	return err
}

func (v verdict) text(result *validate.Result) string {
	text := fmt.Sprintf("%s: %s. %s\n", v.Name, v.Word(), v.Headline)
	if v.Test != "" {
		text += "  " + v.Test + "\n"
	}
	text += factLines("  ", v.Answer)
	if heading := evidenceHeading(result); heading != "" && v.service != nil {
		return text + "  " + heading + ":\n" + factLines("    ", v.Facts)
	}
	return text + factLines("  ", v.Facts)
}

// evidenceHeading keeps the figures of a lab from being taken for production's. It
// is "" for a result whose figures are production's.
func evidenceHeading(result *validate.Result) string {
	switch {
	case result.Trials > 0:
		return "In the survey, of " + figure.Count(result.Trials, "trial")
	case result.Acceleration != nil:
		return "In the run, with " + words.Acceleration(result.Acceleration)
	}
	return ""
}

func factLines(indent string, facts []fact) (text string) {
	for _, fact := range facts {
		text += fmt.Sprintf("%s%-11s %s\n", indent, fact.Label, fact.Text)
	}
	return text
}
