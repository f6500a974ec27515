package history

import (
	"math"
	"time"
)

// Capacity is the quantity of a service's series that holds the share, from 0
// to 1, of its probes (or heartbeat senders) that were up. Its mean is the
// capacity-oriented availability.
const Capacity = "capacity"

// These quantities of a service count the writes of its probes that were
// acknowledged, and those of them that were later found missing. They begin again
// at 0 when a run is resumed.
const (
	AcknowledgedWrites = "acknowledged_writes"
	LostWrites         = "lost_writes"
)

// Point says that a series has a value from At until the next point, or, when
// Known is false, that there is no evidence.
type Point struct {
	At    time.Duration
	Value float64
	Known bool
}

// Series is a number over time, in steps. It is unknown before its first point.
type Series struct {
	// Name is the service, or other thing, that was measured.
	Name string
	// Quantity says what the number is, such as Capacity.
	Quantity string
	Points   []Point
}

// Set appends a point by the rules of Timeline.Set. A value that is not finite
// is unknown.
func (s *Series) Set(point Point) bool {
	if !point.Known || math.IsNaN(point.Value) || math.IsInf(point.Value, 0) {
		point = Point{At: point.At}
	}
	if s.holds(point) {
		return false
	}
	if last := len(s.Points) - 1; last >= 0 && point.At <= s.Points[last].At {
		point.At, s.Points = s.Points[last].At, s.Points[:last]
	}
	if !s.holds(point) {
		s.Points = append(s.Points, point)
	}
	return true
}

func (s *Series) holds(point Point) bool {
	if len(s.Points) == 0 {
		return !point.Known
	}
	last := s.Points[len(s.Points)-1]
	return last.Known == point.Known && last.Value == point.Value
}

// Mean returns the time-weighted mean over the known part of a window, and the
// length of that part. With no known time, both are 0.
func (s Series) Mean(window Span) (mean float64, known time.Duration) {
	var area float64
	for i, point := range s.Points {
		span := Span{max(point.At, window.From), window.To}
		if i+1 < len(s.Points) {
			span.To = min(span.To, s.Points[i+1].At)
		}
		if point.Known && span.Length() > 0 {
			area += point.Value * float64(span.Length())
			known += span.Length()
		}
	}
	if known == 0 {
		return 0, 0
	}
	return area / float64(known), known
}

// Without returns a copy that is unknown during some spans, and ends at length.
func (s Series) Without(spans []Span, length time.Duration) Series {
	kept := Series{Name: s.Name, Quantity: s.Quantity}
	set := func(at time.Duration, point Point) {
		if point.At = at; at < length {
			kept.Set(point)
		}
	}
	var current Point
	points := s.Points
	for _, gap := range MergeSpans(spans) {
		for ; len(points) > 0 && points[0].At <= gap.To; points = points[1:] {
			if current = points[0]; current.At < gap.From {
				set(current.At, current)
			}
		}
		set(gap.From, Point{})
		set(gap.To, current)
	}
	for _, point := range points {
		set(point.At, point)
	}
	return kept
}
