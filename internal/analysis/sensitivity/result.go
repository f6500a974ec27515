package sensitivity

import (
	"cmp"
	"math"
	"slices"

	"github.com/nines/nines/solver"
)

// Result is a ranking, and the JSON document of nines sensitivity. Every number
// in it is finite.
type Result struct {
	Measure  string       `json:"measure"`
	Baseline solver.Value `json:"baseline"`
	Method   Method       `json:"method"`
	Scale    Scale        `json:"scale,omitempty"` // of an index made of derivatives
	// Notes say what the index means, and what was chosen for the user.
	Notes []string `json:"notes"`

	// Ranking has the largest magnitude first.
	Ranking []Entry `json:"ranking"`
	// WithoutDerivative ranks, by percentage difference, the parameters that the
	// differential method cannot.
	WithoutDerivative []Entry `json:"without_derivative,omitempty"`
	// Links are the parameters that carry sub-models' results to the top level.
	Links    []Entry    `json:"links,omitempty"`
	Unranked []Unranked `json:"unranked,omitempty"`

	Design     *Design     `json:"design,omitempty"`
	Agreement  *Agreement  `json:"agreement,omitempty"`
	Cost       *Spending   `json:"cost,omitempty"`
	Prediction *Prediction `json:"prediction,omitempty"`
	Curves     []Curve     `json:"-"`

	Seed     *uint64  `json:"seed,omitempty"` // when anything was drawn
	Warnings []string `json:"warnings"`
}

// Entry is one parameter's place in a ranking. Each method fills in its own fields.
type Entry struct {
	Parameter string  `json:"parameter"`
	Value     float64 `json:"value"`
	Estimate
	// Uses names the parameters that this one is computed from.
	Uses []string `json:"uses,omitempty"`

	*Slopes
	Obstacle solver.Obstacle `json:"obstacle,omitempty"`

	Range *Range `json:"range,omitempty"`
	*Ends
	// Through names the links that a composed index passes.
	Through []string `json:"through,omitempty"`

	*Effect
	// Places holds its place in each method's ranking, from 1.
	Places map[Method]int `json:"places,omitempty"`
	*Trade
	*Influence
}

// Estimate is an index with what is known of its error.
type Estimate struct {
	Index float64 `json:"index"`
	// Interval is there when the index was simulated or sampled.
	*Interval
	// Error estimates the numerical error of an index made of differences. An
	// index that is smaller than its error is given as 0.
	Error float64 `json:"error,omitempty"`
}

// Interval is a 95% confidence interval.
type Interval struct {
	Low  float64 `json:"low"`
	High float64 `json:"high"`
}

// Unranked is a parameter that has no index.
type Unranked struct {
	Parameter string `json:"parameter"`
	Reason    string `json:"reason"`
}

func entryOf(p solver.Parameter) Entry {
	return Entry{Parameter: p.Name, Value: p.Value, Uses: p.Uses}
}

func larger(a, b Estimate) int { return cmp.Compare(math.Abs(b.Index), math.Abs(a.Index)) }

// ranked sorts entries by magnitude, leaving equal ones in their order.
func ranked(entries []Entry) []Entry {
	slices.SortStableFunc(entries, func(a, b Entry) int { return larger(a.Estimate, b.Estimate) })
	return entries
}

func finite(numbers ...float64) bool {
	return !slices.ContainsFunc(numbers, func(x float64) bool { return math.IsNaN(x) || math.IsInf(x, 0) })
}

// unsigned makes 0 of -0.
func unsigned(x float64) float64 {
	if x == 0 {
		return 0
	}
	return x
}
