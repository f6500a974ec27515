package validate

import (
	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/trace"
)

// tracePoints is about how many points a curve gets.
const tracePoints = 60

// trace gives the interval after evenly spaced numbers of cycles.
func (t *judgement) trace(cycles []cycle, interval func([]cycle) bounds) *trace.Service {
	drawn := &trace.Service{}
	if p := t.diagnosis; p != nil {
		drawn.Expected, drawn.Unexplained, drawn.Survived = p.expected, p.unexplained, p.survived
	}
	if t.Interval.Method != Paired && len(cycles) > 0 {
		// The first cycle holds the run's last uptime, which had not yet come.
		cycles[0].up -= t.timeline.Totals(history.Span{From: cycles[len(cycles)-1].end, To: t.history.Length}).Up.Seconds()
		cycles[0].up = max(0, cycles[0].up)
	}
	// The uncertainty of a log's own times is known only for the whole of it.
	whole := t.testsTimes() && t.Interval.Method == Paired
	for n := 2; n < len(cycles) && !whole; n += 1 + len(cycles)/tracePoints {
		u := interval(cycles[:n])
		drawn.Estimates = append(drawn.Estimates, trace.Estimate{At: cycles[n-1].end, Availability: complement(u.estimate), Low: complement(u.high), High: complement(u.low)})
	}
	if t.Observed.Known() {
		drawn.Estimates = append(drawn.Estimates, trace.Estimate{At: t.history.Length, Availability: t.Interval.Estimate, Low: t.Interval.Low, High: t.Interval.High})
	}
	return drawn
}

func (c MeasureClaim) trace(steps []step, window history.Span, tolerance float64) *trace.Measure {
	drawn := &trace.Measure{}
	if c.Predicted != nil {
		predicted := c.judged(*c.Predicted)
		drawn.ToleratedLow, drawn.ToleratedHigh = ordered(c.judged(predicted/(1+tolerance)), c.judged(predicted*(1+tolerance)))
	}
	// Stretches with only a few changes each would show nothing but noise.
	const stepsEach = 10
	stretches := make([]step, min(tracePoints, 1+len(steps)/stepsEach))
	width := window.To.Seconds() / float64(len(stretches))
	for _, s := range steps {
		apportion(s.from.Seconds()/width, (s.from.Seconds()+s.seconds)/width, len(stretches), func(i int, share float64) {
			stretches[i].seconds += share * s.seconds
			stretches[i].amount += share * s.amount
		})
	}
	for i, s := range stretches {
		if s.seconds > 0 {
			span := history.Span{From: duration(float64(i) * width), To: duration(float64(i+1) * width)}
			drawn.Levels = append(drawn.Levels, trace.Level{Span: span, Value: c.judged(s.amount / s.seconds)})
		}
	}
	return drawn
}
