package validate

import (
	"time"

	"github.com/nines/nines/internal/history"
)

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
	const points = 60
	trace := &Trace{}
	if p := t.pairing; p != nil {
		trace.Expected, trace.Unexplained, trace.Survived = p.expected, p.unexplained, p.survived
	}
	if t.Interval.Method != Paired && len(cycles) > 0 {
		// The first cycle holds the run's last uptime, which had not yet come.
		cycles[0].up -= t.timeline.Totals(history.Span{From: cycles[len(cycles)-1].end, To: t.history.Length}).Up.Seconds()
		cycles[0].up = max(0, cycles[0].up)
	}
	for n := 2; n < len(cycles); n += 1 + len(cycles)/points {
		u := interval(cycles[:n])
		trace.Estimates = append(trace.Estimates, Estimate{cycles[n-1].end, complement(u.estimate), complement(u.high), complement(u.low)})
	}
	if t.Observed.Known() {
		trace.Estimates = append(trace.Estimates, Estimate{t.history.Length, t.Interval.Estimate, t.Interval.Low, t.Interval.High})
	}
	return trace
}
