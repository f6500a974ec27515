package optimize

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/nines/nines/internal/analysis/batch"
	"github.com/nines/nines/internal/model/expr"
	"github.com/nines/nines/solver"
)

const (
	// sweepPoints is how many values a range has that gives no step or count.
	sweepPoints = 11
	// maxFigures limits the points of a sweep times its measures.
	maxFigures = 1_000_000
	// maxWarnings keeps a warning that differs at each point from flooding the rest.
	maxWarnings = 10
)

// Grid is a hierarchy solved at every combination of some choices.
type Grid struct {
	Choices []Choice // each with its Options
	// Rows has the combinations in order, with the last choice varying fastest.
	Rows     []Row
	Warnings []string
}

// Row is the solution at one combination. It has Values or an Err, or neither if
// the sweep was interrupted before it.
type Row struct {
	Picked []Option
	Values []solver.Value
	// Requirements is the worst status of the file's, or empty if it has none.
	Requirements solver.Status
	Err          error
}

// Sweep solves for measures at every combination of the choices, in parallel and
// with common random numbers. A point that cannot be solved does not stop the
// rest. If ctx ends, Sweep returns the grid so far with the context's error.
func Sweep(ctx context.Context, h *solver.Hierarchy, options solver.Options, choices []Choice, measures []*expr.Node) (*Grid, error) {
	checker, err := h.Checker(h.File().Requirements, measures...)
	if err != nil {
		return nil, err
	}
	if choices, err = resolve(ctx, h, options, choices, sweepPoints); err != nil {
		return nil, err
	}
	count := combinations(choices)
	if count*float64(len(measures)) > maxFigures {
		return nil, choices[0].Pos.Errorf("the grid has %s points, and the limit is %d for this many measures", Number(count), maxFigures/len(measures))
	}
	grid := &Grid{Choices: choices, Rows: make([]Row, int(count)), Warnings: unneeded(checker, choices)}
	for i := range grid.Rows {
		grid.Rows[i].Picked = optionsAt(choices, combination(choices, i))
	}
	warnings := make([][]string, len(grid.Rows))
	err = batch.Split(ctx, options, "sweeping", len(grid.Rows), func(ctx context.Context, i int, options solver.Options) error {
		row := &grid.Rows[i]
		options = at(options, choices, row.Picked)
		solution, err := batch.Solve(ctx, options, func() (batch.Record, error) {
			solution, results, err := checker.Check(ctx, options)
			return batch.Record{Solution: solution, Requirements: worst(results)}, err
		})
		if err == nil || ctx.Err() == nil {
			row.Values, row.Requirements, row.Err, warnings[i] = solution.Values, solution.Requirements, err, solution.Warnings
		}
		return nil
	})
	if errors.Is(err, batch.ErrShardDone) {
		return nil, err
	}
	grid.gather(warnings)
	return grid, err
}

// gather keeps each warning once, with the first point that gave it.
func (g *Grid) gather(byRow [][]string) {
	first, count := map[string]int{}, map[string]int{}
	var distinct []string
	for i, warnings := range byRow {
		for _, warning := range warnings {
			if count[warning]++; count[warning] == 1 {
				first[warning], distinct = i, append(distinct, warning)
			}
		}
	}
	for _, warning := range distinct[:min(len(distinct), maxWarnings)] {
		place := Point(g.Choices, g.Rows[first[warning]].Picked).String()
		switch n := count[warning]; {
		case n == len(g.Rows):
		case n == 1:
			warning = fmt.Sprintf("at %s: %s", place, warning)
		default:
			warning = fmt.Sprintf("at %s, and %d more: %s", place, n-1, warning)
		}
		g.Warnings = append(g.Warnings, warning)
	}
	if more := len(distinct) - maxWarnings; more > 0 {
		g.Warnings = append(g.Warnings, fmt.Sprintf("and %d more warnings", more))
	}
}

func worst(results []solver.RequirementResult) solver.Status {
	for _, status := range []solver.Status{solver.NotMet, solver.Undecided, solver.Met} {
		if slices.ContainsFunc(results, func(j solver.RequirementResult) bool { return j.Status == status }) {
			return status
		}
	}
	return ""
}
