package design

import (
	"github.com/nines/nines/internal/analysis/optimize"
	"github.com/nines/nines/internal/report/solution"
	"github.com/nines/nines/solver"
)

// pickedJSON is an option of each choice.
type pickedJSON struct {
	Providers  map[string]string  `json:"providers,omitempty"`
	Parameters map[string]float64 `json:"parameters"`
}

func newPickedJSON(choices []optimize.Choice, picked []optimize.Option) pickedJSON {
	document := pickedJSON{map[string]string{}, optimize.Point(choices, picked)}
	for i, option := range picked {
		if option.Provider != "" {
			document.Providers[choices[i].Name] = option.Provider
		}
	}
	return document
}

// SweepDocument is the JSON of sweep.
type SweepDocument struct {
	Varied      []string    `json:"varied"`
	Points      []pointJSON `json:"points"`
	Interrupted bool        `json:"interrupted,omitempty"`
	Seed        uint64      `json:"seed"`
	Warnings    []string    `json:"warnings"`
}

type pointJSON struct {
	pickedJSON
	Measures     map[string]solver.Value `json:"measures,omitempty"`
	Requirements solver.Status           `json:"requirements,omitempty"`
	Error        string                  `json:"error,omitempty"`
}

// Document returns the points that were finished.
func (s Sweep) Document(seed uint64) SweepDocument {
	document := SweepDocument{Seed: seed, Warnings: append([]string{}, s.Warnings...)}
	for _, choice := range s.Choices {
		document.Varied = append(document.Varied, choice.Name)
	}
	for _, row := range s.Finished() {
		point := pointJSON{pickedJSON: newPickedJSON(s.Choices, row.Picked), Measures: solution.ByName(s.Measures, row.Values), Requirements: row.Requirements}
		if row.Err != nil {
			point.Error = row.Err.Error()
		}
		document.Points = append(document.Points, point)
	}
	document.Interrupted = len(document.Points) < len(s.Rows)
	return document
}

// OptimumDocument is the JSON of optimize.
type OptimumDocument struct {
	Status    optimize.Status `json:"status"`
	Minimize  string          `json:"minimize,omitempty"`
	Maximize  string          `json:"maximize,omitempty"`
	Best      *designJSON     `json:"best,omitempty"`
	Nearest   *designJSON     `json:"nearest,omitempty"` // in place of best, when none is feasible
	RunnersUp []designJSON    `json:"runners_up,omitempty"`
	Method    optimize.Method `json:"method"`
	Stopped   optimize.Ending `json:"stopped,omitempty"`
	Solutions int64           `json:"solutions"`
	Failures  int64           `json:"failures"`
	Seed      uint64          `json:"seed"`
	Warnings  []string        `json:"warnings"`
}

type designJSON struct {
	pickedJSON
	Objective   solver.Value            `json:"objective"`
	Constraints []solution.Requirement  `json:"constraints,omitempty"`
	Measures    map[string]solver.Value `json:"measures,omitempty"`
}

// Document returns the best design found, or else the nearest.
func (o Optimum) Document(seed uint64) OptimumDocument {
	describe := func(d optimize.Design) designJSON {
		document := designJSON{pickedJSON: newPickedJSON(o.Choices, d.Picked), Objective: d.Objective}
		for _, j := range d.Constraints {
			document.Constraints = append(document.Constraints, solution.NewRequirement(j))
		}
		return document
	}
	document := OptimumDocument{
		Status: o.Status, Method: o.Method, Stopped: o.Ending, Solutions: o.Solutions, Failures: o.Failures,
		Seed: seed, Warnings: append([]string{}, o.Warnings...),
	}
	if o.Maximize {
		document.Maximize = o.Objective.String()
	} else {
		document.Minimize = o.Objective.String()
	}
	best := describe(o.Best)
	if best.Measures = solution.ByName(o.Measures, o.Values); o.Best.Feasible() {
		document.Best = &best
	} else {
		document.Nearest = &best
	}
	for _, d := range o.RunnersUp {
		document.RunnersUp = append(document.RunnersUp, describe(d))
	}
	return document
}
