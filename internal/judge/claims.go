package judge

import (
	"context"
	"math"
	"slices"
	"strings"

	"github.com/nines/nines/internal/corrected"
	"github.com/nines/nines/internal/engine/boolean"
	"github.com/nines/nines/internal/engine/structure"
	"github.com/nines/nines/internal/figure"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
	"github.com/nines/nines/internal/note"
	"github.com/nines/nines/scenarios"
	"github.com/nines/nines/solver"
	"github.com/nines/nines/validate"
)

// solveClaims works out what the model says of each watched service.
func (s *solution) solveClaims(ctx context.Context) error {
	modelled, err := s.matchServices()
	if err != nil {
		return err
	}
	solve := s.solveClaim
	if s.screen != nil {
		solve = s.solveScreened
	}
	for _, w := range s.watched {
		claim := validate.Claim{Service: w.name, Resolution: w.resolution, Timeout: w.timeout}
		if service, ok := modelled[w.name]; ok {
			claim.Objective, claim.Hold = service.Objective, s.scenario.Experiment.Survey.Hold
			if err := solve(ctx, service, &claim); err != nil {
				return err
			}
		}
		if s.predicted != nil {
			claim.Predicted = s.predicted
		}
		s.model.Claims = append(s.model.Claims, claim)
	}
	return nil
}

// matchServices finds the model's service for each watched one, by name. When
// each side has just one, the names need not agree.
func (s *solution) matchServices() (map[string]scenarios.Service, error) {
	if s.scenario == nil {
		return nil, nil
	}
	services, matched := s.scenario.Services, map[string]scenarios.Service{}
	for _, service := range services {
		matched[service.Name] = service
	}
	var all, unmatched []string
	for _, w := range s.watched {
		all = append(all, w.name)
		if _, ok := matched[w.name]; !ok {
			unmatched = append(unmatched, w.name)
		}
	}
	switch {
	case len(unmatched) == 0:
	case len(all) == 1 && len(services) == 1:
		matched[all[0]] = services[0]
		s.warn("%q is judged as %s, the model's only service", all[0], services[0].Name)
	case len(unmatched) == len(all):
		return nil, source.Pos{File: s.scenario.Path}.Errorf("the model has no service named as one that was observed: %s", shortList(all))
	default:
		s.warn("the model has no service or component named %s, so nothing is predicted there", shortList(unmatched))
	}
	return matched, nil
}

func shortList(names []string) string {
	const maxListed = 6
	if len(names) > maxListed {
		return figure.Some(names, maxListed-1) // never "and 1 more"
	}
	return strings.Join(names, ", ")
}

func (s *solution) solveClaim(ctx context.Context, service scenarios.Service, claim *validate.Claim) error {
	if service.Up != nil {
		var err error
		if claim.Structure, err = s.structureOf(ctx, service); err != nil {
			return err
		}
		if _, claim.OutageRate, err = claim.Structure.Predict(ctx, &s.model); err != nil {
			return err
		}
	}
	basis, err := s.scenario.Solver.Basis(service.Name)
	if err != nil || !basis.Predicted || s.predicted != nil {
		return err
	}
	if err := s.checkBasis(service.Name, basis); err != nil {
		return err
	}
	if i := slices.IndexFunc(s.unmeasured, func(stanza string) bool { return slices.Contains(basis.Components, stanza) }); i >= 0 {
		claim.Obstacle = &note.Note{Kind: note.RepairsUnmeasured, Names: s.unmeasured[i : i+1]}
		return nil
	}
	if claim.Predicted, err = s.predict(ctx, service.Name, s.judged); err != nil {
		return err
	}
	if s.labelled {
		if claim.PredictedReal, err = s.predict(ctx, service.Name, s.real); err != nil {
			return err
		}
	}
	if !basis.Explicit {
		if claim.Gaps, err = corrected.StatedGaps(ctx, s.scenario, service.Name); err != nil {
			return err
		}
	}
	if claim.Structure == nil {
		claim.OutageRate = s.explicitOutageRate(ctx, service.Name)
	}
	return nil
}

func (s *solution) predict(ctx context.Context, service string, options solver.Options) (*validate.Prediction, error) {
	prediction, err := s.scenario.Solver.Predict(ctx, service, options)
	if err != nil {
		return nil, err
	}
	for _, warning := range prediction.Warnings {
		s.warn("%s", warning)
	}
	up, down := prediction.Availability, prediction.Unavailability
	if !(up.Value >= 0 && down.Value >= 0) {
		return nil, s.predictOf(service).Pos.Errorf("predict must be an availability, from 0 to 1, and is %v", up.Value)
	}
	if down.Simulated {
		s.warn("the prediction for %s is simulated: its unavailability is between %.4g and %.4g, and is judged as %.4g", service, down.Low, down.High, down.Value)
	}
	return &validate.Prediction{Availability: up.Value, Unavailability: down.Value}, nil
}

func (s *solution) predictOf(service string) *expr.Node {
	services := s.scenario.Model.Services
	return services[slices.IndexFunc(services, func(m model.Service) bool { return m.Name == service })].Predict
}

// checkBasis makes sure that a `predict:` follows the acceleration.
func (s *solution) checkBasis(service string, basis solver.Basis) error {
	if !basis.Explicit || !s.accelerated() {
		return nil
	}
	if len(basis.Components) == 0 {
		if s.run == nil {
			s.warn("the predict of %s refers to no component's times, so it does not follow the acceleration", service)
			return nil
		}
		return s.predictOf(service).Pos.Errorf("the run is accelerated, but the predict of %q refers to no component's times, "+
			"so it would not follow: use component.mttf and component.mttr in its model, or remove the acceleration", service)
	}
	var ignored []string
	for _, c := range s.scenario.Model.Components {
		if !slices.Contains(s.alwaysUp, c.Name) && !slices.Contains(basis.Components, c.Name) {
			ignored = append(ignored, c.Name)
		}
	}
	if len(ignored) > 0 {
		s.warn("the predict of %s ignores the times of injected components: %s", service, shortList(ignored))
	}
	return nil
}

// explicitOutageRate is the outages a second of a `predict: model.availability`.
// It only sharpens the side rules, so it is 0 for a model that cannot give it.
func (s *solution) explicitOutageRate(ctx context.Context, service string) float64 {
	predict := s.predictOf(service)
	if predict == nil || predict.Op != expr.Name || len(predict.Path) != 2 || predict.Path[1] != "availability" {
		return 0
	}
	figure := func(name string) *expr.Node { return expr.NewName(predict.Pos, predict.Path[0], name) }
	solved, err := s.scenario.Solver.Evaluate(ctx, s.judged, expr.New(expr.Add, figure("mttf"), figure("mttr")))
	if err != nil || solved.Values[0].Value <= 0 || math.IsInf(solved.Values[0].Value, 0) {
		return 0
	}
	return 1 / (solved.Values[0].Value * unitOf(s.scenario))
}

// structureOf compiles a service's `up` over the components' own states.
func (s *solution) structureOf(ctx context.Context, service scenarios.Service) (*validate.Structure, error) {
	wiring, err := s.wiringOf(ctx, service.Up)
	if err != nil {
		return nil, err
	}
	return validate.NewStructure(ctx, len(s.model.Components), wiring)
}

// wiringOf returns a way to build a structure from the components' own states.
func (s *solution) wiringOf(ctx context.Context, up *expr.Node) (func(*boolean.Circuit, []boolean.Signal) boolean.Signal, error) {
	body := &model.RBD{Up: up}
	for _, c := range s.scenario.Components {
		block := model.Block{Name: c.Name, Pos: c.Pos}
		for _, parent := range c.DependsOn {
			block.DependsOn = append(block.DependsOn, model.Ref{Name: parent, Pos: c.Pos})
		}
		body.Blocks = append(body.Blocks, block)
	}
	index, thresholds := s.componentIndex(), map[*expr.Node]float64{}
	wire := func(circuit *boolean.Circuit, own func(int) boolean.Signal, value func(*expr.Node) (float64, error)) (boolean.Signal, error) {
		return structure.Wire(circuit, body, func(name string) boolean.Signal { return own(index[name]) }, value)
	}
	// A first wiring finds any error, and solves the thresholds for all later ones.
	first := boolean.NewCircuit(len(index))
	if _, err := wire(first, first.Variable, func(n *expr.Node) (float64, error) {
		solved, err := s.scenario.Solver.Evaluate(ctx, s.judged, n)
		if err != nil {
			return 0, err
		}
		thresholds[n] = solved.Values[0].Value
		return thresholds[n], nil
	}); err != nil {
		return nil, err
	}
	return func(circuit *boolean.Circuit, signals []boolean.Signal) boolean.Signal {
		up, _ := wire(circuit, func(i int) boolean.Signal { return signals[i] }, func(n *expr.Node) (float64, error) { return thresholds[n], nil })
		return up
	}, nil
}
