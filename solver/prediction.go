package solver

import (
	"context"
	"fmt"
	"maps"

	"github.com/nines/nines/internal/engine"
)

// Basis says what a service's prediction rests on.
type Basis struct {
	// Predicted is false for a service with neither an up nor a predict.
	Predicted bool
	// Explicit is set when the prediction is the service's predict, not its up.
	Explicit bool
	// Components names those whose times the prediction refers to, through any
	// models, in the file's order. Only their acceleration changes it.
	Components []string
}

// Prediction is the availability that a service is validated against.
type Prediction struct {
	Basis
	Availability, Unavailability Value // each with all its digits
	Warnings                     []string
}

// Basis tells what a service's prediction rests on, without solving it.
func (h *Hierarchy) Basis(service string) (Basis, error) {
	basis, _, err := h.predictionPlan(service)
	return basis, err
}

// Predict solves a service's predict if it has one, and otherwise its up. For
// a service with neither, Predicted is false.
func (h *Hierarchy) Predict(ctx context.Context, service string, options Options) (Prediction, error) {
	basis, plan, err := h.predictionPlan(service)
	if plan == nil {
		return Prediction{}, err
	}
	solution, err := plan.Solve(ctx, options)
	if err != nil {
		return Prediction{}, err
	}
	return Prediction{basis, solution.Values[0], solution.Values[1], solution.Warnings}, nil
}

func (h *Hierarchy) predictionPlan(service string) (Basis, *Plan, error) {
	o := h.owners[service]
	if o == nil || o.kind != "service" {
		return Basis{}, nil, fmt.Errorf("no service is named %q", service)
	}
	if !o.hasUp() {
		return Basis{}, nil, nil
	}
	plan, err := h.newPlan(func(b *builder) []root {
		var up int
		if o.predict != nil {
			up = b.definition(o.predict)
		} else {
			up = b.figure(o, question{Query: engine.Query{Kind: engine.Availability, Pos: o.pos}})
		}
		down := b.complement(up)
		return []root{{slot: up, complement: down}, {slot: down, complement: up}}
	})
	if err != nil {
		return Basis{}, nil, err
	}
	return Basis{Predicted: true, Explicit: o.predict != nil, Components: plan.idle[0].timedComponents()}, plan, nil
}

// timedComponents names the components whose times the roots need.
func (g *graph) timedComponents() (names []string) {
	timed := map[string]bool{}
	for slot, n := range g.nodes {
		if t, ok := n.op.(*partTime); ok && g.scheduled[slot] && t.part.isComponent {
			timed[t.part.name] = true
		}
	}
	for _, o := range g.hierarchy.inOrder(maps.Keys(timed)) {
		names = append(names, o.name)
	}
	return names
}
