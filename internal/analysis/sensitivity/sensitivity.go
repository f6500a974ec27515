// Package sensitivity ranks the parameters of a hierarchy of models by what they
// do to one measure. Its methods are those of Matos 2016 (chapter 4) and Matos
// 2011 (chapter 4), with variance-based indices for uncertain parameters.
package sensitivity

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/model/expr"
	"github.com/nines/nines/solver"
)

// Method is a way to rank.
type Method string

// The methods. Differential gives way to Composed when the measure is simulated.
const (
	Differential Method = "differential"
	Percentage   Method = "percentage"
	Composed     Method = "composed"
	Factorial    Method = "factorial"
	Fractional   Method = "fractional"
	Combined     Method = "combined"
	Cost         Method = "cost"
	Uncertainty  Method = "uncertainty"
)

// Methods lists them all.
var Methods = []Method{Differential, Percentage, Composed, Factorial, Fractional, Combined, Cost, Uncertainty}

// Scale says how a derivative is made an index.
type Scale string

// The scales, for a measure Y and a parameter x.
const (
	Auto         Scale = "auto"
	Unscaled     Scale = "unscaled"      // dY/dx
	Scaled       Scale = "scaled"        // x/Y dY/dx
	SemiRelative Scale = "semi-relative" // x dY/dx
)

// Scales lists them all.
var Scales = []Scale{Auto, Unscaled, Scaled, SemiRelative}

// The defaults and limits of a Request.
const (
	DefaultSpread       = 0.5
	DefaultReplications = 10
	DefaultConfidence   = 0.95

	MaxPoints       = 1000
	MaxReplications = 1000
	MinSamples      = 100
	// maxSolutions bounds one analysis, whose solutions are all kept.
	maxSolutions = 1 << 24
)

// Measure is a file-level expression, with the name to show for it.
type Measure struct {
	Name string
	Expr *expr.Node
}

// Request says what to rank, and how. A zero field means its default.
type Request struct {
	Measure Measure
	Method  Method
	Scale   Scale
	Cost    Measure // for the method of that name

	// Parameters limits the ranking to these names, in which * is any text.
	Parameters []string
	// Spread is the share by which a parameter with no range moves each way.
	Spread float64
	// Points is how many values of each range a percentage difference tries.
	Points int
	// Factors is the most parameters in a design, and Runs the size of a fraction.
	Factors, Runs int
	// Replications is how often a simulated measure is solved at each point.
	Replications int
	// Samples is the size of each of the two samples of uncertain parameters, and
	// Confidence the probability that the prediction's interval holds.
	Samples    int
	Confidence float64

	// Top limits the ranking's length, and Curves is how many of the leading
	// parameters get a curve.
	Top, Curves int
	Options     solver.Options
}

// Analyse ranks the parameters that a measure depends on. A request that cannot
// be met as it stands is a *source.Error.
func Analyse(ctx context.Context, hierarchy *solver.Hierarchy, request Request) (*Result, error) {
	request.Method, request.Scale = cmp.Or(request.Method, Differential), cmp.Or(request.Scale, Auto)
	request.Spread, request.Confidence = cmp.Or(request.Spread, DefaultSpread), cmp.Or(request.Confidence, DefaultConfidence)
	request.Replications = cmp.Or(request.Replications, DefaultReplications)
	request.Options.Precision = cmp.Or(request.Options.Precision, engine.DefaultPrecision)
	s, err := newStudy(ctx, hierarchy, request)
	if err != nil {
		return nil, err
	}
	if err := s.rank(ctx); err != nil {
		return nil, err
	}
	if s.Top > 0 && len(s.result.Ranking) > s.Top {
		s.note("Only the first %d of %d parameters are listed.", s.Top, len(s.result.Ranking))
		s.result.Ranking = s.result.Ranking[:s.Top]
	}
	s.explainRanges()
	if err := s.drawCurves(ctx); err != nil {
		return nil, err
	}
	s.result.Warnings = append(s.result.Warnings, s.warnings.list(s.result.Warnings)...)
	if s.result.Warnings == nil {
		s.result.Warnings = []string{}
	}
	if s.result.Ranking == nil {
		s.result.Ranking = []Entry{}
	}
	if s.base.Simulated || s.Method == Uncertainty {
		s.result.Seed = &s.Options.Seed
	}
	return s.result, nil
}

func (s *study) rank(ctx context.Context) error {
	switch s.Method {
	case Differential:
		if !s.base.Simulated {
			return s.differential(ctx)
		}
		s.note("The measure is simulated, so it has no derivatives.")
		if s.Scale != Auto {
			s.warn("a simulated measure has no %s index: it is ranked by percentage differences", s.Scale)
		}
		s.result.Method = Composed
		return s.composed(ctx)
	case Composed:
		return s.composed(ctx)
	case Percentage:
		return s.percentage(ctx)
	case Factorial, Fractional:
		return s.factorial(ctx)
	case Combined:
		return s.combined(ctx)
	case Cost:
		return s.costAware(ctx)
	case Uncertainty:
		return s.uncertainty(ctx)
	}
	return refusal("no method is named %q", s.Method)
}

// refusal is the error for a request that does not suit the file.
func refusal(format string, args ...any) error { return source.Pos{}.Errorf(format, args...) }

func (s *study) note(format string, args ...any) {
	if text := fmt.Sprintf(format, args...); !slices.Contains(s.result.Notes, text) {
		s.result.Notes = append(s.result.Notes, text)
	}
}

func (s *study) warn(format string, args ...any) {
	s.result.Warnings = append(s.result.Warnings, fmt.Sprintf(format, args...))
}

func (s *study) leaveOut(p solver.Parameter, reason string) {
	s.result.Unranked = append(s.result.Unranked, Unranked{p.Name, reason})
}
