package sensitivity

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nines/nines/internal/analysis/batch"
	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/solver"
)

// link is a parameter of the top level that a sub-model computes.
type link struct {
	solver.Parameter
	derivatives map[string]solver.Derivative
}

// composed is algorithm 2 of Matos 2016: percentage differences at the top
// level, and for a sub-model's parameter the percentage difference of each link
// that it feeds times the link's scaled derivative by it, summed.
func (s *study) composed(ctx context.Context) error {
	top, links, err := s.findLinks(ctx)
	if err != nil {
		return err
	}
	var varied, under []solver.Parameter
	for _, p := range s.chosen {
		if _, isLink := s.links[p.Name]; isLink {
			continue
		}
		blocked := slices.ContainsFunc(links, func(l link) bool { return l.derivatives[p.Name].Obstacle != "" })
		if top[p.Name] || blocked {
			varied = append(varied, p)
		} else {
			under = append(under, p)
		}
	}
	chosen := setOf(s.chosen)
	for _, l := range links {
		if chosen[l.Name] || slices.ContainsFunc(under, l.isFedBy) {
			varied = append(varied, l.Parameter)
		}
	}
	traces, err := s.follow(ctx, varied, s.percentageGrid)
	if err != nil {
		return err
	}
	indices := map[string]linkIndex{}
	for _, t := range traces {
		e, replicates := s.difference(t)
		if _, isLink := s.links[t.Name]; isLink {
			s.result.Links, indices[t.Name] = append(s.result.Links, e), linkIndex{replicates, e.Error, t.pairs()}
		} else {
			s.result.Ranking = append(s.result.Ranking, e)
		}
	}
	for _, p := range under {
		s.compose(p, links, indices)
	}
	s.result.Ranking, s.result.Links = ranked(s.result.Ranking), ranked(s.result.Links)
	if s.notePercentage(); len(under) > 0 {
		s.note("A sub-model's parameter acts through a link. Its index is the link's percentage difference times the link's scaled derivative by it.")
	}
	return nil
}

func (l link) isFedBy(p solver.Parameter) bool {
	_, fed := l.derivatives[p.Name]
	return fed
}

// findLinks walks down from the measure, and stops at each parameter that a
// model computes without simulation. top holds those that it passes on the way.
func (s *study) findLinks(ctx context.Context) (top map[string]bool, links []link, err error) {
	if top, err = s.needed(ctx, s.parameters); err != nil {
		return nil, nil, err
	}
	queue := slices.DeleteFunc(slices.Clone(s.parameters), func(p solver.Parameter) bool { return !top[p.Name] })
	s.links = batch.Point{}
	for ; len(queue) > 0; queue = queue[1:] {
		p := queue[0]
		if len(p.Uses) == 0 {
			continue
		}
		plan, err := s.hierarchy.PlanParameters(p.Name)
		if err != nil {
			return nil, nil, err
		}
		gradient, err := plan.Gradient(ctx, s.Options)
		if err != nil {
			return nil, nil, err
		}
		if v := gradient.Values[0]; v.Method != engine.ClosedForm && !v.Simulated && finite(v.Value, 1/v.Value) {
			links, s.links[p.Name] = append(links, link{p, gradient.ByName(0)}), p.Value
			continue
		}
		for _, name := range p.Uses {
			if used, ok := s.named[name]; ok && !top[name] {
				top[name], queue = true, append(queue, used)
			}
		}
	}
	return top, links, nil
}

// linkIndex is a link's percentage difference, as estimate takes it.
type linkIndex struct {
	replicates []float64
	error      float64
	choices    int
}

// compose sums in each replication, which keeps the correlation between links.
func (s *study) compose(p solver.Parameter, links []link, indices map[string]linkIndex) {
	e, sum := entryOf(p), linkIndex{replicates: make([]float64, s.replications()), choices: 1}
	for _, l := range links {
		if !l.isFedBy(p) {
			continue
		}
		index, known := indices[l.Name]
		scaled := l.derivatives[p.Name].Derivative * p.Value / math.Abs(l.Value)
		if !known || !finite(scaled) {
			s.leaveOut(p, "it acts through "+l.Name+", which has no index")
			return
		}
		floats.AddScaled(sum.replicates, scaled, index.replicates)
		sum.error, sum.choices = sum.error+math.Abs(scaled)*index.error, min(sum.choices*index.choices, maxSolutions)
		e.Through = append(e.Through, l.Name)
	}
	e.Estimate = estimate(sum.replicates, sum.error, sum.choices)
	s.result.Ranking = append(s.result.Ranking, e)
}
