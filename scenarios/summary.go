package scenarios

import (
	"context"
	"fmt"
	"strings"

	"github.com/nines/nines/internal/faults/target"
	"github.com/nines/nines/solver"
)

// Summary counts what a valid file holds, each copy by itself.
type Summary struct {
	Hosts        int      `json:"hosts"`
	Components   int      `json:"components"`
	Faults       int      `json:"faults"`
	Services     int      `json:"services"`
	Probes       int      `json:"probes"`
	Models       int      `json:"models"`
	Measures     int      `json:"measures"`
	Requirements int      `json:"requirements"`
	Warnings     []string `json:"warnings"`
}

// Check goes further than reading does: it works out every parameter, and so
// solves the models that parameters refer to. It touches no host.
func (s *Scenario) Check(ctx context.Context) (Summary, error) {
	if _, err := s.Solver.Parameters(ctx, solver.Options{}); err != nil {
		return Summary{}, err
	}
	warnings, err := s.warnings(ctx)
	if err != nil {
		return Summary{}, err
	}
	summary := Summary{
		Hosts: len(s.Hosts), Components: len(s.Components), Services: len(s.Services),
		Measures: len(s.Model.Measures), Requirements: len(s.Model.Requirements),
		Warnings: append([]string{}, warnings...),
	}
	warned := map[string]bool{} // once for all the copies of a stanza
	for _, c := range s.Components {
		if c.Fault != nil {
			summary.Faults++
		}
		if err := target.Repairable(c.Fault); err != nil && !warned[c.Stanza] {
			warned[c.Stanza] = true
			summary.Warnings = append(summary.Warnings, c.Pos.Errorf("component %s: %w; a run refuses it", c.Stanza, err).Error())
		}
	}
	for _, m := range s.Model.Models {
		if !m.Generated {
			summary.Models++
		}
	}
	for _, service := range s.Services {
		summary.Probes += len(service.Probes)
	}
	for _, variable := range s.Variables {
		if _, err := variable.Resolve(); err != nil {
			summary.Warnings = append(summary.Warnings, fmt.Sprintf("%v; a run needs it", err))
		}
	}
	return summary, nil
}

// warnings says what in the components' times may make a prediction wrong.
func (s *Scenario) warnings(ctx context.Context) ([]string, error) {
	components, err := s.Solver.Components(ctx, solver.Options{})
	var fixed []string
	for _, c := range components {
		if c.TTF != nil && c.TTR != nil && c.TTF.Variance() == 0 && c.TTR.Variance() == 0 {
			fixed = append(fixed, c.Name)
		}
	}
	if fixed == nil {
		return nil, err
	}
	return []string{fmt.Sprintf("the up and down times of %s are both fixed: such components can stay in step with each other, "+
		"and the prediction takes them to be independent", strings.Join(fixed, ", "))}, nil
}
