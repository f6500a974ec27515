package optimize

import (
	"cmp"
	"slices"
	"time"

	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
	"github.com/nines/nines/solver"
)

// Problem is what to optimise. The file's requirements are constraints too.
type Problem struct {
	Objective   *expr.Node
	Maximize    bool
	Constraints []model.Requirement
	Choices     []Choice
}

// Check finds the mistakes that show without solving anything. The objective may
// still be missing.
func (p Problem) Check(h *solver.Hierarchy) error {
	if _, err := p.checker(h); err != nil {
		return err
	}
	return checkChoices(h, p.Choices)
}

func (p Problem) checker(h *solver.Hierarchy) (*solver.Checker, error) {
	constraints := slices.Concat(p.Constraints, h.File().Requirements)
	if p.Objective == nil {
		return h.Checker(constraints)
	}
	return h.Checker(constraints, p.Objective)
}

// Method is a way to search.
type Method string

// The methods. Auto enumerates up to maxEnumerated combinations, and otherwise
// takes SensitiveGRASP.
const (
	Auto           Method = "auto"
	Enumerate      Method = "enumerate"
	SensitiveGRASP Method = "sensitive-grasp"
	GRASP          Method = "grasp"
	// Evolution is what Auto becomes for ranges with few other choices.
	Evolution Method = "differential-evolution"
)

// maxEnumerated is the most combinations that Auto tries one by one.
const maxEnumerated = 200_000

// Settings say how to search. Start from Defaults.
type Settings struct {
	Method Method
	// Iterations is how many starting points GRASP builds.
	Iterations int
	// Greediness, from 0 to 1, is the share of a choice's options that GRASP
	// leaves out of its candidate list.
	Greediness float64
	// Polish follows GRASP with a full descent from its best results.
	Polish bool
	// Target, if set, ends the search at a design that is at least this good.
	Target *float64
	// TimeLimit, if over 0, ends the search with the best design so far.
	TimeLimit time.Duration
}

// Defaults returns the settings that suit most problems.
func Defaults() Settings {
	return Settings{Method: Auto, Iterations: 50, Greediness: 0.9, Polish: true}
}

// Status says what a search has shown.
type Status string

// The statuses.
const (
	// Optimal is proven: every combination was solved exactly, and none is better.
	Optimal Status = "optimal"
	// Feasible meets the constraints, and is the best that was found.
	Feasible Status = "feasible"
	// Infeasible is proven: every combination breaks a constraint.
	Infeasible Status = "infeasible"
	// NotFound means that no design was seen to meet the constraints, though one may.
	NotFound Status = "not_found"
)

// Ending says why a search stopped before its end.
type Ending string

// The endings.
const (
	TargetReached Ending = "target"
	OutOfTime     Ending = "time_limit"
	Interrupted   Ending = "interrupted"
)

// Design is an option of each choice, solved.
type Design struct {
	Picked      []Option
	Objective   solver.Value
	Constraints []solver.RequirementResult
}

// Feasible reports whether every constraint is known to be met.
func (d Design) Feasible() bool { return cmp.Or(worst(d.Constraints), solver.Met) == solver.Met }

// Result is the outcome of a search.
type Result struct {
	Problem // with Options for every choice
	Status  Status
	Method  Method // never Auto
	Ending  Ending // empty if it ran to its end
	// Best is the best design or, if none was feasible, the nearest to it.
	Best Design
	// RunnersUp are the next best feasible designs that were seen.
	RunnersUp []Design
	// Combinations is the size of the space, or 0 if it has a continuous range.
	Combinations float64
	// Solutions counts the designs that were tried, and Failures those of them
	// that could not be solved.
	Solutions, Failures int64
	// Simulated is set if the search compared simulated values.
	Simulated bool
	Warnings  []string
}

// AtBest returns the options that solve at the best design. Their random numbers
// are not the search's: the winner of many simulations is partly the luckiest, so
// the figures that it won with are too good.
func (r *Result) AtBest(options solver.Options) solver.Options {
	options.Seed++
	return at(options, r.Choices, r.Best.Picked)
}
