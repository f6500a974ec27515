// Package solution writes what solve, cutsets and invariants find: as text, and
// as their JSON documents.
package solution

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/nines/nines/internal/analysis/sensitivity"
	"github.com/nines/nines/internal/figure"
	"github.com/nines/nines/solver"
)

// Review is a file's solved measures, and its requirements as checked.
type Review struct {
	// Names are those of the solution's values.
	Names []string
	solver.Solution
	Requirements []solver.RequirementResult
	// Spreads, unless nil, has an entry for each value, which is nil if no uncertain input moves it.
	Spreads  []*sensitivity.Spread
	Seed     uint64
	TimeUnit time.Duration // the file's
}

// WriteText writes a line for each measure and each requirement.
func (r Review) WriteText(w io.Writer) {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	for i, value := range r.Values {
		notes := describeMethod(value)
		if value.IsTime {
			notes += "; in " + r.unit()
		}
		fmt.Fprintf(table, "%s\t%s\t%s\n", r.Names[i], value, notes)
	}
	if len(r.Values) > 0 && len(r.Requirements) > 0 {
		fmt.Fprintln(table)
	}
	for _, j := range r.Requirements {
		fmt.Fprintf(table, "%s\t%s\t%s\n", strings.ReplaceAll(string(j.Status), "_", " "), j.Title(), j.Detail())
	}
	_ = table.Flush()
	for _, line := range r.Uncertainties() {
		fmt.Fprintln(w, line)
	}
	if len(r.Sizes) > 0 {
		fmt.Fprintln(w)
	}
	for _, size := range r.Sizes {
		fmt.Fprintf(w, "%s has %s and %s.\n", size.Model, figure.Count(size.States, "state"), figure.Count(size.Transitions, "transition"))
	}
}

// Uncertainties has a sentence for each measure that an uncertain input moves.
func (r Review) Uncertainties() (lines []string) {
	for i, s := range r.Spreads {
		if s != nil {
			lines = append(lines, fmt.Sprintf("%s is from %s (95%%) for the uncertainty of its inputs; that of %s matters most, with about %.0f%% of it.",
				r.Names[i], spreadText(s), s.Input, 100*s.Share))
		}
	}
	return lines
}

func spreadText(s *sensitivity.Spread) string {
	if s.Low.IsProbability && s.Low.Value > 0.5 {
		return figure.AvailabilityRange(s.Low.Complement, s.High.Complement)
	}
	return figure.Number(s.Low.Value) + " to " + figure.Number(s.High.Value)
}

func describeMethod(value solver.Value) string {
	switch {
	case value.Simulated:
		return fmt.Sprintf("%s, 95%% interval %s", value.Method, value.Interval())
	case value.Error > 0 && !math.IsInf(value.Error, 0):
		return fmt.Sprintf("%s, error %.1e", value.Method, value.Error)
	}
	return value.Method
}

// Document is the JSON of solve.
type Document struct {
	Measures     map[string]solver.Value `json:"measures"`
	Requirements []Requirement           `json:"requirements,omitempty"`
	Models       []solver.Size           `json:"models,omitempty"`
	// Uncertainty has the measures that uncertain inputs move.
	Uncertainty map[string]Uncertainty `json:"uncertainty,omitempty"`
	Seed        *uint64                `json:"seed,omitempty"` // when something was simulated
	Warnings    []string               `json:"warnings"`
}

// Uncertainty is the 95% interval of a measure over its uncertain inputs, and the one that matters most.
type Uncertainty struct {
	Low   float64 `json:"low"`
	High  float64 `json:"high"`
	Input string  `json:"input"`
	Share float64 `json:"share"`
}

// Document returns the review as JSON has it.
func (r Review) Document() Document {
	document := Document{Measures: ByName(r.Names, r.Values), Models: r.Sizes, Warnings: append([]string{}, r.Warnings...)}
	simulated := slices.ContainsFunc(r.Values, func(value solver.Value) bool { return value.Simulated })
	for _, j := range r.Requirements {
		document.Requirements, simulated = append(document.Requirements, NewRequirement(j)), simulated || j.Simulated()
	}
	for i, s := range r.Spreads {
		if s == nil {
			continue
		}
		if document.Uncertainty == nil {
			document.Uncertainty = map[string]Uncertainty{}
		}
		document.Uncertainty[r.Names[i]] = Uncertainty{s.Low.Value, s.High.Value, s.Input, s.Share}
	}
	if simulated {
		document.Seed = &r.Seed
	}
	return document
}

// ByName gives each value the name in the same place.
func ByName(names []string, values []solver.Value) map[string]solver.Value {
	named := make(map[string]solver.Value, len(values))
	for i, value := range values {
		named[names[i]] = value
	}
	return named
}

// Requirement is the JSON of a checked requirement or constraint.
type Requirement struct {
	Name      string                  `json:"name,omitempty"`
	Condition string                  `json:"condition"`
	Status    solver.Status           `json:"status"`
	Met       bool                    `json:"met"`
	Values    map[string]solver.Value `json:"values"`
}

// NewRequirement returns a result as JSON has it.
func NewRequirement(j solver.RequirementResult) Requirement {
	requirement := Requirement{j.Name, j.Condition.String(), j.Status, j.Status == solver.Met, map[string]solver.Value{}}
	for _, term := range j.Terms {
		requirement.Values[term.Expr.String()] = term.Value
	}
	return requirement
}
