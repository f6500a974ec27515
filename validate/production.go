package validate

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/nines/nines/internal/note"
	"github.com/nines/nines/internal/timeunit"
)

// Production is the real-world availability that the run implies: the model at
// its real failure and repair times, with the measured fail-over and recovery
// gaps, which acceleration does not shrink, put back in.
type Production struct {
	Availability   float64 `json:"availability"`
	Unavailability float64 `json:"unavailability"`
	Low            float64 `json:"low"`
	High           float64 `json:"high"`
	// UnavailabilityLow and UnavailabilityHigh are 1 − High and 1 − Low, with
	// all their digits.
	UnavailabilityLow  float64 `json:"unavailability_low"`
	UnavailabilityHigh float64 `json:"unavailability_high"`
	// Unsettled lists the trials that would narrow the interval most.
	Unsettled []note.Trial `json:"unsettled,omitempty"`
	// Basis says what went into it, and Message is its sentence.
	Basis   []note.Kind `json:"-"`
	Message string      `json:"message"`
}

// NewProduction returns the production figure of an unavailability and its bounds.
func NewProduction(unavailability, low, high float64) *Production {
	p := &Production{}
	p.set(bounds{unavailability, low, high})
	return p
}

func (p *Production) set(u bounds) {
	u = bounds{u.estimate, min(u.low, u.estimate), max(u.high, u.estimate)}.probability()
	p.Unavailability, p.UnavailabilityLow, p.UnavailabilityHigh = u.estimate, u.low, u.high
	p.Availability, p.Low, p.High = complement(u.estimate), complement(u.high), complement(u.low)
}

// Widen carries uncertain parameters into the interval. For each draw of them, lows
// and highs have the bounds of the unavailability; alpha is 1 − the confidence.
func (p *Production) Widen(lows, highs []float64, alpha float64) {
	if len(lows) == 0 {
		return
	}
	quantile := func(share float64, values []float64) float64 {
		return stat.Quantile(share, stat.Empirical, slices.Sorted(slices.Values(values)), nil)
	}
	p.set(bounds{p.Unavailability, min(p.UnavailabilityLow, quantile(alpha/2, lows)), max(p.UnavailabilityHigh, quantile(1-alpha/2, highs))})
	p.Basis = append(p.Basis, note.WithUncertainty)
}

// JudgeProduction sets the service's verdict, objective and fixes from its
// Production, PredictedReal and Findings, and from its RunVerdict if it has one.
func (s *Service) JudgeProduction(options Options) {
	options = options.withDefaults()
	s.JudgeObjective(options.Objective)
	s.rankFixes()
	production := s.productionVerdict(options.Tolerance)
	switch {
	case s.RunVerdict == "" && s.PredictedReal == nil:
		s.Verdict, s.Basis = NoVerdict, note.Note{Kind: note.NothingPredicted}
	case s.RunVerdict != "" && (options.Judge == judgeRun || s.PredictedReal == nil):
	case s.Production == nil && s.RunVerdict != Refuted && s.RunVerdict != Inconclusive:
		s.Verdict, s.Basis = Inconclusive, note.Note{Kind: note.ProductionUnknown}
	case s.RunVerdict == "" || s.RunVerdict == Confirmed || production == Refuted:
		s.Verdict, s.Basis = production, note.Note{Kind: note.ProductionToBand}
	}
}

// productionVerdict is that of the equivalence test, and sets ProductionRatio.
func (s *Service) productionVerdict(tolerance float64) Verdict {
	p := s.Production
	switch {
	case p == nil || s.PredictedReal == nil:
		return Inconclusive
	case s.PredictedReal.Unavailability > 0:
		predicted := max(s.PredictedReal.Unavailability, 1e-300) // the ratio must stay finite
		s.ProductionRatio = newRatio(p.Unavailability/predicted, p.UnavailabilityLow/predicted, p.UnavailabilityHigh/predicted, tolerance)
		return s.ProductionRatio.Verdict()
	case p.UnavailabilityLow > 0:
		return Refuted
	}
	return Inconclusive
}

// rankFixes adds the removal of each finding to the fixes, and keeps the best.
func (s *Service) rankFixes() {
	const maxFixes, minShare = 5, 0.001
	if s.Production == nil {
		return
	}
	fixes := slices.Clone(s.Fixes)
	for _, f := range s.Findings {
		if !slices.ContainsFunc(fixes, func(fix note.Fix) bool {
			return fix.Change == f.Condition && slices.Equal(fix.Components, f.Components)
		}) {
			fixes = append(fixes, f.fix())
		}
	}
	fixes = slices.DeleteFunc(fixes, func(f note.Fix) bool {
		return f.MinutesPerYear <= minShare*timeunit.MinutesPerYear(s.Production.Unavailability)
	})
	slices.SortStableFunc(fixes, func(a, b note.Fix) int { return cmp.Compare(b.MinutesPerYear, a.MinutesPerYear) })
	s.Fixes = fixes[:min(len(fixes), maxFixes)]
}
