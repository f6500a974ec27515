package sensitivity

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/nines/nines/solver"
)

// Slopes is a derivative on each scale.
type Slopes struct {
	Derivative   float64  `json:"derivative"`
	Scaled       *float64 `json:"scaled"` // nil when the measure is 0
	SemiRelative float64  `json:"semi_relative"`
}

// maxSpan is the ratio between parameters past which indices are scaled by
// default (Matos 2011, 4.3).
const maxSpan = 1000

func (s *study) differential(ctx context.Context) error {
	if err := s.chooseScale(); err != nil {
		return err
	}
	var rest []solver.Parameter
	s.result.Ranking, rest = s.byDerivative(s.chosen)
	entries, err := s.byPercentage(ctx, rest)
	for i := range entries {
		entries[i].Obstacle = s.obstacle(entries[i].Parameter)
	}
	if s.result.WithoutDerivative = entries; len(entries) > 0 {
		s.note("Parameters that shape a model, or at which the measure is not smooth, have no derivative. " +
			"They are ranked apart by percentage difference: (max − min) / max of the measure over the parameter's range.")
	}
	return err
}

func (s *study) obstacle(name string) solver.Obstacle {
	if obstacle := s.derivatives[name].Obstacle; obstacle != "" {
		return obstacle
	}
	return solver.NotSmooth
}

// byDerivative ranks the parameters that have a derivative, and returns the rest.
func (s *study) byDerivative(parameters []solver.Parameter) (entries []Entry, rest []solver.Parameter) {
	for _, p := range parameters {
		e := entryOf(p)
		if e.Slopes = s.slopes(p); e.Slopes == nil || e.Scaled == nil && s.result.Scale == Scaled {
			rest = append(rest, p)
			continue
		}
		switch s.result.Scale {
		case Scaled:
			e.Index = *e.Scaled
		case SemiRelative:
			e.Index = e.SemiRelative
		default:
			e.Index = e.Derivative
		}
		entries = append(entries, e)
	}
	return ranked(entries), rest
}

// slopes is nil for a parameter with no derivative.
func (s *study) slopes(p solver.Parameter) *Slopes {
	d := s.derivatives[p.Name]
	slopes := &Slopes{Derivative: unsigned(d.Derivative), SemiRelative: unsigned(d.Derivative * p.Value)}
	if d.Obstacle != "" || s.base.Simulated || !finite(slopes.SemiRelative) {
		return nil
	}
	if scaled := slopes.SemiRelative / s.base.Value; finite(scaled) {
		slopes.Scaled = new(unsigned(scaled))
	}
	return slopes
}

// chooseScale settles the scale, and says why. It looks at every parameter, so
// that ranking only some does not change their indices.
func (s *study) chooseScale() error {
	scale, reason := s.Scale, ""
	if scale == Scaled && s.base.Value == 0 {
		return refusal("%s is 0, so it has no scaled index; use the semi-relative one", s.Measure.Name)
	}
	if scale == Auto {
		var sizes []float64
		for _, p := range s.parameters {
			if p.Value != 0 && s.slopes(p) != nil {
				sizes = append(sizes, math.Abs(p.Value))
			}
		}
		scale, reason = Unscaled, " That is the default, as the parameters lie within three orders of magnitude."
		if len(sizes) > 0 && slices.Max(sizes) > maxSpan*slices.Min(sizes) {
			scale = Scaled
			reason = fmt.Sprintf(" That is the default, as the parameters span more than three orders of magnitude (%.4g to %.4g).", slices.Min(sizes), slices.Max(sizes))
		}
		if scale == Scaled && s.base.Value == 0 {
			scale, reason = SemiRelative, reason+" A measure of 0 has no scaled index."
		}
	}
	s.result.Scale = scale
	s.note("The derivatives are %s.%s", map[Scale]string{
		Unscaled:     "unscaled: the change in the measure for each unit of the parameter",
		Scaled:       "scaled: a 1% rise in the parameter changes the measure by the index, in percent",
		SemiRelative: "semi-relative: a 1% rise in the parameter changes the measure by a hundredth of the index",
	}[scale], reason)
	return nil
}
