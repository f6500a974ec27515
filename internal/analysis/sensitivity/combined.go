package sensitivity

import (
	"cmp"
	"context"
	"math"
	"slices"
)

// A parameter is agreed on when it leads in two rankings (Matos 2016, 5.2).
const (
	leadingPlaces = 5
	quorum        = 2
)

// Agreement says which parameters several methods put first.
type Agreement struct {
	Methods    []Method `json:"methods"`
	Parameters []string `json:"parameters"`
}

func (s *study) combined(ctx context.Context) error {
	factors, err := s.independent(ctx)
	if err != nil {
		return err
	}
	s.note("The index counts the methods that put a parameter in their first %d places. They agree on it when at least %d do.", leadingPlaces, quorum)
	agreement := &Agreement{Methods: []Method{Percentage, Factorial}, Parameters: []string{}}
	rankings := map[Method][]Entry{}
	if s.base.Simulated {
		s.note("The measure is simulated, so it has no derivatives.")
	} else {
		if err := s.chooseScale(); err != nil {
			return err
		}
		agreement.Methods = slices.Insert(agreement.Methods, 0, Differential)
		rankings[Differential], _ = s.byDerivative(factors)
	}
	if rankings[Percentage], err = s.byPercentage(ctx, factors); err != nil {
		return err
	}
	if rankings[Factorial], err = s.byDesign(ctx, s.screen(rankings[Percentage])); err != nil {
		return err
	}
	// A parameter with no range still has its place by derivative.
	listed := map[string]bool{}
	places := placesIn(rankings)
	for _, p := range factors {
		e := entryOf(p)
		if found := s.ranges[p.Name]; found.err == nil {
			e.Range = &found.Range
		}
		e.Places = places[p.Name]
		for _, place := range e.Places {
			if place <= leadingPlaces {
				e.Index++
			}
		}
		listed[p.Name] = true
		s.result.Ranking = append(s.result.Ranking, e)
	}
	for i, u := range s.result.Unranked {
		if listed[u.Parameter] {
			s.result.Unranked[i].Reason = "has no percentage difference or main effect, as " + u.Reason
		}
	}
	slices.SortStableFunc(s.result.Ranking, func(a, b Entry) int {
		return cmp.Or(larger(a.Estimate, b.Estimate), cmp.Compare(meanPlace(a), meanPlace(b)))
	})
	for _, e := range s.result.Ranking {
		if e.Index >= quorum {
			agreement.Parameters = append(agreement.Parameters, e.Parameter)
		}
	}
	s.result.Agreement = agreement
	return nil
}

// placesIn returns each parameter's places. Indices that differ only by rounding
// share a place, and one that cannot be told from 0 has none.
func placesIn(rankings map[Method][]Entry) map[string]map[Method]int {
	places := map[string]map[Method]int{}
	for method, ranking := range rankings {
		place, size := 0, math.Inf(1)
		for i, e := range ranking {
			if e.Index == 0 || e.Interval != nil && e.Low <= 0 && e.High >= 0 {
				continue
			}
			if math.Abs(e.Index) < size*(1-1e-9) {
				place, size = i+1, math.Abs(e.Index)
			}
			if places[e.Parameter] == nil {
				places[e.Parameter] = map[Method]int{}
			}
			places[e.Parameter][method] = place
		}
	}
	return places
}

func meanPlace(e Entry) float64 {
	if len(e.Places) == 0 {
		return math.Inf(1)
	}
	sum := 0
	for _, place := range e.Places {
		sum += place
	}
	return float64(sum) / float64(len(e.Places))
}
