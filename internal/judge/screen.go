package judge

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"sort"
	"time"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/model/expr"
	"github.com/nines/nines/internal/stats"
	"github.com/nines/nines/scenarios"
	"github.com/nines/nines/validate"
)

const (
	// To set every service beside every component takes their product in time and
	// memory. Past maxPairs, each meets only those that a screen lets through.
	maxPairs    = 20_000
	maxSuspects = 16
	// maxNeighbours bounds the changes near one outage that are counted.
	maxNeighbours = 200
)

// screen finds the components that may bear on each service of a large log: those
// of its up, and those that change as its outages begin more often than by chance.
type screen struct {
	components []scenarios.Component
	index      map[string]int
	copies     map[string][]int // by stanza
	history    *history.History
	timelines  map[string]history.Timeline
	// changes are those of all components, in order, and counts has each one's number.
	changes []componentChange
	counts  []int
	slack   time.Duration
}

type componentChange struct {
	at        time.Duration
	component int
}

// newScreen returns nil for a log that is small enough to do without.
func newScreen(s *scenarios.Scenario, h *history.History, resolution time.Duration) *screen {
	if s == nil || len(h.Services) < 10 || len(s.Components)*len(h.Services) <= maxPairs {
		return nil
	}
	sc := &screen{
		components: s.Components, index: map[string]int{}, copies: map[string][]int{}, history: h,
		timelines: map[string]history.Timeline{}, counts: make([]int, len(s.Components)), slack: max(2*resolution, 5*time.Second),
	}
	for i, c := range s.Components {
		sc.index[c.Name], sc.copies[c.Stanza] = i, append(sc.copies[c.Stanza], i)
	}
	for _, t := range slices.Concat(h.Components, h.Services) {
		sc.timelines[t.Name] = t
	}
	for _, t := range h.Components {
		i := sc.index[t.Name]
		for _, outage := range t.Outages(h.Window()) {
			sc.changes, sc.counts[i] = append(sc.changes, componentChange{outage.From, i}, componentChange{outage.To, i}), sc.counts[i]+2
		}
	}
	slices.SortFunc(sc.changes, func(a, b componentChange) int { return cmp.Compare(a.at, b.at) })
	return sc
}

// scope returns the components to judge a service with, in order. A component
// brings its copies and what it depends on.
func (sc *screen) scope(service string, up *expr.Node) []int {
	kept := map[int]bool{}
	var keep func(i int)
	keep = func(i int) {
		if kept[i] {
			return
		}
		copies := sc.copies[sc.components[i].Stanza]
		for _, c := range copies {
			kept[c] = true
		}
		for _, c := range copies {
			for _, parent := range sc.components[c].DependsOn {
				keep(sc.index[parent])
			}
		}
	}
	if up != nil {
		up.Walk(func(n *expr.Node) bool {
			if i, known := sc.index[n.Ident()]; known && n.Op == expr.Name {
				keep(i)
			}
			return true
		})
	}
	for _, i := range sc.suspects(service) {
		keep(i)
	}
	return slices.Sorted(maps.Keys(kept))
}

// suspects allows for the number of components tried, so that one which passes is
// no likelier to be a false finding than if all were judged.
func (sc *screen) suspects(service string) []int {
	const significance = 0.002
	outages, hits := sc.timelines[service].Outages(sc.history.Window()), map[int]int{}
	for _, outage := range outages {
		near := sc.changes[sort.Search(len(sc.changes), func(i int) bool { return sc.changes[i].at >= outage.From-sc.slack }):]
		for i := 0; i < min(len(near), maxNeighbours) && near[i].at <= outage.From+sc.slack; i++ {
			hits[near[i].component]++
		}
	}
	maps.DeleteFunc(hits, func(c, count int) bool {
		expected := float64(len(outages)*sc.counts[c]) * float64(2*sc.slack) / float64(sc.history.Length)
		return stats.PoissonTail(count, expected)*float64(len(sc.components)) > significance
	})
	suspects := slices.SortedFunc(maps.Keys(hits), func(a, b int) int { return cmp.Or(cmp.Compare(hits[b], hits[a]), cmp.Compare(a, b)) })
	return suspects[:min(len(suspects), maxSuspects)]
}

func pick[T any](all []T, indices []int) []T {
	picked := make([]T, len(indices))
	for i, index := range indices {
		picked[i] = all[index]
	}
	return picked
}

// solveScreened is solveClaim on a model of only the service's scope.
func (s *solution) solveScreened(ctx context.Context, service scenarios.Service, claim *validate.Claim) error {
	scope, narrow, scenario := s.screen.scope(claim.Service, service.Up), *s, *s.scenario
	scenario.Components = pick(scenario.Components, scope)
	narrow.scenario, narrow.model.Components = &scenario, pick(s.model.Components, scope)
	err := narrow.solveClaim(ctx, service, claim)
	s.warnings, s.scopes[claim.Service] = narrow.warnings, scope
	return err
}

// judgeScreened judges each service by itself, with the timelines of its scope.
func (s *solution) judgeScreened(ctx context.Context, options validate.Options) (result *validate.Result, err error) {
	for i, claim := range s.model.Claims {
		scope, h := s.scopes[claim.Service], *s.screen.history
		model := validate.Model{Components: pick(s.model.Components, scope), Claims: s.model.Claims[i : i+1], Accelerated: s.model.Accelerated}
		for _, draw := range s.model.Draws {
			model.Draws = append(model.Draws, pick(draw, scope))
		}
		h.Components, h.Services = nil, []history.Timeline{s.screen.timelines[claim.Service]}
		for _, c := range model.Components {
			if timeline, logged := s.screen.timelines[c.Name]; logged {
				h.Components = append(h.Components, timeline)
			}
		}
		one, err := validate.Judge(ctx, &model, &h, options)
		if err != nil {
			return nil, err
		}
		if result == nil {
			result = one
			continue
		}
		result.Services = append(result.Services, one.Services...)
		result.Include(one.Verdict)
	}
	if len(s.screen.changes) > 0 {
		s.warn("with so many components and services, a hidden dependency is found only if the service's outages begin as the component changes")
	}
	return result, nil
}
