package judge

import (
	"context"
	"fmt"
	"maps"

	"github.com/nines/nines/internal/analysis/sensitivity"
	"github.com/nines/nines/scenarios"
	"github.com/nines/nines/solver"
	"github.com/nines/nines/validate"
)

// draws is enough for the 2.5% tails, since each parameter's are stratified.
const draws = 400

// RealTimes returns draws of each stanza's real times, in seconds, under the
// parameters that have a distribution. It returns none if no time is uncertain.
func RealTimes(ctx context.Context, scenario *scenarios.Scenario, options solver.Options) (drawn []map[string]validate.Times, warnings []string, _ error) {
	points, nested, err := sensitivity.Draws(ctx, scenario.Solver, options, draws)
	if err != nil || len(points) == 0 {
		return nil, nil, err
	}
	for _, name := range nested {
		warnings = append(warnings, fmt.Sprintf("the distribution of %s depends on another uncertain parameter, which the production interval leaves at its value there", name))
	}
	varies := false
	for _, point := range points {
		options.Set = point
		times, err := timesOf(ctx, scenario, options)
		if ctx.Err() != nil {
			return nil, nil, ctx.Err()
		} else if err != nil {
			return nil, []string{fmt.Sprintf("the production interval leaves out the parameters' distributions, since a draw cannot be solved (a min and a max would cut it off): %v", err)}, nil
		}
		drawn = append(drawn, times)
		varies = varies || !maps.EqualFunc(times, drawn[0], func(a, b validate.Times) bool { return a.TTF.Mean() == b.TTF.Mean() && a.TTR.Mean() == b.TTR.Mean() })
	}
	if !varies {
		return nil, nil, nil
	}
	return drawn, warnings, nil
}

// addDraws gives the model the draws of its components' real times.
func (s *solution) addDraws(ctx context.Context) error {
	drawn, warnings, err := RealTimes(ctx, s.scenario, s.real)
	s.warnings = append(s.warnings, warnings...)
	for _, byStanza := range drawn {
		draw := make([]validate.Times, len(s.model.Components))
		for i, c := range s.model.Components {
			if draw[i] = c.Real; byStanza[c.Group].TTF != nil {
				draw[i] = byStanza[c.Group]
			}
		}
		s.model.Draws, s.model.Accelerated = append(s.model.Draws, draw), true
	}
	return err
}
