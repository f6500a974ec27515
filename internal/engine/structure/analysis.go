package structure

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/engine/bdd"
)

// Analysis says how a system goes down in the long run.
type Analysis struct {
	Unavailability float64 `json:"unavailability"`
	// Count is the number of minimal cut sets, which is exact up to 2^53.
	Count float64 `json:"count"`
	// Sizes divides Count by the size of the sets.
	Sizes []SizeCount `json:"sizes"`
	// CutSets holds the likeliest sets, and Importance the most critical blocks.
	CutSets    []CutSet     `json:"cut_sets"`
	Importance []Importance `json:"importance"`
}

// SizeCount is the number of minimal cut sets of one size.
type SizeCount struct {
	Size  int     `json:"size"`
	Count float64 `json:"count"`
}

// CutSet is a least set of blocks that bring the system down together, with the
// probability that they are all down.
type CutSet struct {
	Names       []string `json:"names"`
	Probability float64  `json:"probability"`
}

// Importance holds the importance measures of a block, or of one of its copies.
type Importance struct {
	Name        string  `json:"name"`
	Birnbaum    float64 `json:"birnbaum"`
	Criticality float64 `json:"criticality"`
	// FussellVesely is nil for a structure that is not coherent, and where its
	// diagram would pass the limit.
	FussellVesely   *float64 `json:"fussell_vesely"`
	RiskAchievement float64  `json:"risk_achievement"`
	// RiskReduction is nil where it is infinite.
	RiskReduction *float64 `json:"risk_reduction"`
}

// Analyse counts the minimal cut sets, and lists at most limit of them and of the
// blocks. The model must have been compiled for its availability.
func (m *Model) Analyse(ctx context.Context, inputs []float64, options *engine.Options, limit int) (*Analysis, error) {
	if m.steady == nil {
		return nil, errors.New("a model with no up or down has no cut sets")
	}
	if err := m.shape(ctx, inputs, options); err != nil {
		return nil, explain(err)
	}
	steady, err := m.steadyState(ctx, inputs, options)
	if err != nil {
		return nil, explain(err)
	}
	m.load(inputs, m.steady)
	a := &Analysis{Unavailability: steady.False, Sizes: []SizeCount{}, CutSets: []CutSet{}, Importance: []Importance{}}
	if err := m.listCuts(ctx, a, limit); err != nil {
		return nil, explain(err)
	}
	if !m.function.Monotone() {
		options.Warnf("the structure has a negated %s: a cut set brings it down while all else is up, and may not when more is down", m.logic.noun())
	}
	if a.Unavailability < tiniest {
		return a, nil // importance is relative to it
	}
	if err := m.listImportance(ctx, a, limit, options); err != nil {
		return nil, explain(err)
	}
	return a, nil
}

func (m *Model) listCuts(ctx context.Context, a *Analysis, limit int) error {
	if err := m.findCuts(ctx); err != nil {
		return err
	}
	if a.Count = m.cuts.Count(); math.IsInf(a.Count, 1) {
		return errTooManyCuts
	}
	counts, err := m.cuts.CountBySize(ctx)
	if err != nil {
		return err
	}
	for size, count := range counts {
		if count > 0 {
			a.Sizes = append(a.Sizes, SizeCount{size, count})
		}
	}
	names := m.wiring.names()
	for variables := range m.cuts.Likeliest(m.evaluator.Variables) {
		if len(a.CutSets) == limit || ctx.Err() != nil {
			break
		}
		set := CutSet{Names: []string{}, Probability: 1}
		for _, v := range variables {
			set.Names, set.Probability = append(set.Names, names[v]), set.Probability*m.evaluator.Variables[v].False
		}
		a.CutSets = append(a.CutSets, set)
	}
	return ctx.Err()
}

func (m *Model) listImportance(ctx context.Context, a *Analysis, limit int, options *engine.Options) error {
	gradient, err := m.evaluator.Gradient(ctx)
	if err != nil {
		return err
	}
	for _, i := range m.used {
		if v := m.wiring.first[i]; m.wiring.copies(i) > 0 {
			criticality := gradient[v].Value * m.evaluator.Variables[v].False / a.Unavailability
			a.Importance = append(a.Importance, Importance{Name: m.logic.blocks[i].Name, Birnbaum: gradient[v].Value, Criticality: criticality})
		}
	}
	// Equals keep the file's order, in spite of rounding.
	slices.SortStableFunc(a.Importance, func(x, y Importance) int { return cmp.Compare(float32(y.Criticality), float32(x.Criticality)) })
	a.Importance = a.Importance[:min(limit, len(a.Importance))]
	withCuts := m.function.Monotone()
	for k := range a.Importance {
		row := &a.Importance[k]
		options.Report(engine.Progress{Stage: "measuring importance", Done: int64(k), Total: int64(len(a.Importance)), Unit: m.logic.noun() + "s"})
		s := study{Model: m, ctx: ctx, variable: m.wiring.first[m.logic.index[row.Name]]}
		row.RiskAchievement = s.measure(engine.RiskAchievement).value
		if reduction := s.measure(engine.RiskReduction).value; !math.IsInf(reduction, 1) {
			row.RiskReduction = &reduction
		}
		if withCuts {
			if share := s.measure(engine.FussellVesely).value; s.err == nil {
				row.FussellVesely = &share
			}
		}
		if _, atLimit := errors.AsType[*bdd.LimitError](s.err); atLimit {
			options.Warnf("Fussell-Vesely importance is left out from %q on: %v", row.Name, explain(s.err))
			withCuts = false
		} else if err := cmp.Or(s.err, ctx.Err()); err != nil {
			return err
		}
	}
	return nil
}
