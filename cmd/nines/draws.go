package main

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/nines/nines/internal/analysis/sensitivity"
	"github.com/nines/nines/internal/model/expr"
	"github.com/nines/nines/solver"
)

// drawsFlag says how often solve draws a file's uncertain parameters.
type drawsFlag struct {
	count int
	cmd   *cobra.Command
}

func addDrawsFlag(cmd *cobra.Command) *drawsFlag {
	f := &drawsFlag{cmd: cmd}
	cmd.Flags().IntVar(&f.count, "draws", 2000, "draw uncertain parameters this `number` of times, for each measure's interval; 0 for none")
	return f
}

// spreads adds a warning to the solution where there can be none. Unless the flag
// was given, it leaves out a model whose one solution took long.
func (f *drawsFlag) spreads(ctx context.Context, h *solver.Hierarchy, measures []*expr.Node, options solver.Options,
	solved *solver.Solution, took time.Duration) ([]*sensitivity.Spread, error) {
	const minDraws, maxDraws, slow = 100, 1_000_000, 20 * time.Millisecond
	if f.count != 0 && (f.count < minDraws || f.count > maxDraws) {
		return nil, usageError("--draws must be 0, or from %d to %d", minDraws, maxDraws)
	}
	if f.count == 0 || len(measures) == 0 {
		return nil, nil
	}
	options.CheckRounding, options.CountStates = false, false
	points, nested, err := sensitivity.Draws(ctx, h, options, f.count)
	if err != nil || len(points) == 0 {
		return nil, ctx.Err() // a parameter that cannot be solved is one that no measure needs
	}
	if len(nested) > 0 {
		solved.Warnings = append(solved.Warnings, "there is no interval for the uncertain inputs, since the distribution of "+nested[0]+" depends on another")
		return nil, nil
	}
	plan, err := h.Plan(measures...)
	if err != nil {
		return nil, err
	}
	// A busy machine can make a quick solution look slow, but not three times.
	for try := 0; try < 3 && took > slow && took < 50*slow && err == nil; try++ {
		began := time.Now()
		_, err = plan.Solve(ctx, options)
		took = time.Since(began)
	}
	if simulated := slices.ContainsFunc(solved.Values, func(v solver.Value) bool { return v.Simulated }); !f.cmd.Flags().Changed("draws") && (simulated || took > slow) {
		solved.Warnings = append(solved.Warnings, "some inputs are uncertain, but the model is slow to solve; --draws 200 gives each measure's interval")
		return nil, err
	}
	spreads, err := sensitivity.Spreads(ctx, plan, points, options)
	if err != nil && ctx.Err() == nil {
		solved.Warnings, err = append(solved.Warnings, fmt.Sprintf("there is no interval for the uncertain inputs, since a draw cannot be solved: %v", err)), nil
	}
	return spreads, err
}
