// Package report presents judged runs: as text, as one HTML page, and in the
// formats that CI systems, spreadsheets and papers take.
package report

import (
	"fmt"
	"io"
	"strings"

	"github.com/nines/nines/validate"
)

// Text writes each service's verdict, with its cause first. Warnings are not
// part of it.
func Text(w io.Writer, result *validate.Result) error {
	var verdicts []string
	for _, v := range verdictsOf(result) {
		verdicts = append(verdicts, v.text())
	}
	_, err := io.WriteString(w, strings.Join(verdicts, "\n"))
	return err
}

func (v verdict) text() string {
	text := fmt.Sprintf("%s: %s. %s\n", v.Name, v.Word(), v.Reason)
	for _, fact := range v.Facts {
		text += fmt.Sprintf("  %-11s %s\n", fact.Label, fact.Text)
	}
	return text
}
