package report

import (
	"math"
	"time"

	"github.com/nines/nines/internal/report/chart"
	"github.com/nines/nines/internal/report/words"
	"github.com/nines/nines/internal/timeunit"
	"github.com/nines/nines/validate"
)

var (
	measuredPen = chart.Pen{Ink: chart.Measured, Width: 2}
	modelPen    = chart.Pen{Ink: chart.Model, Width: 2}
)

// scale is what a chart's values are, and the most that they can be.
type scale struct {
	name string
	max  float64
}

var serviceScale = scale{"availability", 1}

// measureScale has no limit even for a share, which too few slots can take past 1.
func measureScale(m *validate.Measure) scale { return scale{m.Name + words.Unit(*m), math.Inf(1)} }

func (s scale) axis(suffix string, values []float64) chart.Axis {
	return chart.Spanning(s.name+suffix, values...).Within(0, s.max)
}

// target is a prediction, with the values that would confirm it.
type target struct{ predicted, low, high float64 }

// serviceTarget and measureTarget are nil when nothing was predicted.
func serviceTarget(s *validate.Service) *target {
	switch p := s.Predicted; {
	case p == nil:
		return nil
	case s.Ratio == nil:
		return &target{p.Availability, p.Availability, p.Availability}
	default:
		return &target{p.Availability, max(0, 1-p.Unavailability*s.Ratio.BandHigh), 1 - p.Unavailability*s.Ratio.BandLow}
	}
}

func measureTarget(m *validate.Measure) *target {
	if m.Predicted == nil || m.Trace == nil {
		return nil
	}
	return &target{*m.Predicted, m.Trace.ToleratedLow, m.Trace.ToleratedHigh}
}

// timeUnit returns the unit, in seconds and by name, for an axis that reaches so
// many seconds.
func timeUnit(seconds float64) (float64, string) {
	unit := timeunit.Day
	switch {
	case seconds < 1:
		unit = time.Millisecond
	case seconds < 5*time.Minute.Seconds():
		unit = time.Second
	case seconds < 5*time.Hour.Seconds():
		unit = time.Minute
	case seconds < 10*timeunit.Day.Seconds():
		unit = time.Hour
	}
	return unit.Seconds(), timeunit.Symbol(unit)
}
