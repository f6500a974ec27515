// Package trace holds what a drawing of a judged run needs beyond its history.
// Times count from the start of the run; pooled runs follow each other.
package trace

import (
	"time"

	"github.com/nines/nines/history"
)

// Service is the trace of a service.
type Service struct {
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

// Measure is the trace of a measure.
type Measure struct {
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
