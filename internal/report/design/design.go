// Package design reports on sweeps and optimisations: as text, JSON, CSV, plots and pages.
package design

import (
	"fmt"
	"strings"
	"time"

	"github.com/nines/nines/internal/analysis/optimize"
	"github.com/nines/nines/internal/timeunit"
	"github.com/nines/nines/solver"
)

// shown writes a value, with its interval if it was simulated.
func shown(v solver.Value) string {
	if v.Simulated {
		return fmt.Sprintf("%s (%s)", v, v.Interval())
	}
	return v.String()
}

func statusWord(status solver.Status) string { return strings.ReplaceAll(string(status), "_", " ") }

func names(choices []optimize.Choice) (names []string) {
	for _, c := range choices {
		names = append(names, c.Name)
	}
	return names
}

func labels(picked []optimize.Option) (labels []string) {
	for _, option := range picked {
		labels = append(labels, option.String())
	}
	return labels
}

// Heading is what a page says of its file.
type Heading struct {
	File     string
	TimeUnit time.Duration
}

// Unit names the file's time unit.
func (h Heading) Unit() string { return timeunit.Plural(h.TimeUnit) }

// warningsTemplate lists the Warnings of a page's data.
const warningsTemplate = `{{- range .Warnings}}
<p class="note"><b>Warning:</b> {{prose .}}</p>
{{- end}}`
