package validate

import (
	"time"

	"github.com/nines/nines/history"
)

// tracePoints is about how many points a curve gets.
const tracePoints = 60

// Trace is what a drawing of the run needs beyond the history. Its times count
// from the start of the run; pooled runs follow each other.
type Trace struct {
	// Expected holds the outages that the structure expects from the faults.
	Expected []history.Span
	// Unexplained holds downtime that the structure does not expect, and
	// Survived the uptime, both without what probe resolution accounts for.
	Unexplained, Survived []history.Span
	// Estimates follows the interval as the run went on, up to the final one.
	Estimates []Estimate
}

// Estimate is the availability and its interval as they stood at a time.
type Estimate struct {
	At                      time.Duration
	Availability, Low, High float64
}

// trace gives the interval after evenly spaced numbers of cycles.
func (t *trial) trace(cycles []cycle, interval func([]cycle) bounds) *Trace {
	trace := &Trace{}
	if p := t.pairing; p != nil {
		trace.Expected, trace.Unexplained, trace.Survived = p.expected, p.unexplained, p.survived
	}
	if t.Interval.Method != Paired && len(cycles) > 0 {
		// The first cycle holds the run's last uptime, which had not yet come.
		cycles[0].up -= t.timeline.Totals(history.Span{From: cycles[len(cycles)-1].end, To: t.history.Length}).Up.Seconds()
		cycles[0].up = max(0, cycles[0].up)
	}
	for n := 2; n < len(cycles); n += 1 + len(cycles)/tracePoints {
		u := interval(cycles[:n])
		trace.Estimates = append(trace.Estimates, Estimate{cycles[n-1].end, complement(u.estimate), complement(u.high), complement(u.low)})
	}
	if t.Observed.Known() {
		trace.Estimates = append(trace.Estimates, Estimate{t.history.Length, t.Interval.Estimate, t.Interval.Low, t.Interval.High})
	}
	return trace
}

// MeasureTrace is what a drawing of a measure needs.
type MeasureTrace struct {
	// ToleratedLow and ToleratedHigh bound the values that agree with the
	// prediction, if there is one.
	ToleratedLow, ToleratedHigh float64
	// Levels cut the run into equal stretches, less those with no known time.
	Levels []Level
}

// Level is a measure's mean over the known time of a stretch.
type Level struct {
	history.Span
	Value float64
}

func (c MeasureClaim) trace(steps []step, window history.Span, tolerance float64) *MeasureTrace {
	trace := &MeasureTrace{}
	if c.Predicted != nil {
		predicted := c.judged(*c.Predicted)
		trace.ToleratedLow, trace.ToleratedHigh = ordered(c.judged(predicted/(1+tolerance)), c.judged(predicted*(1+tolerance)))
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
			trace.Levels = append(trace.Levels, Level{span, c.judged(s.amount / s.seconds)})
		}
	}
	return trace
}
