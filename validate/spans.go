package validate

import (
	"math"
	"sort"
	"time"

	"github.com/nines/nines/history"
)

// spans is a set of times: its spans are in order, and do not overlap. Only
// with, like append, may change its receiver.
type spans []history.Span

// spansIn returns the times in a window at which a timeline has a state.
func spansIn(timeline history.Timeline, window history.Span, state history.State) spans {
	count := 1
	for _, change := range timeline.Changes {
		if change.State == state {
			count++
		}
	}
	found := make(spans, 0, count)
	for span, s := range timeline.Spans(window) {
		if s == state {
			found = append(found, span)
		}
	}
	return found
}

// seconds is the total length. It is summed in floating point, as the spans of
// pooled logs could overflow a Duration.
func (s spans) seconds() float64 {
	var total float64
	for _, span := range s {
		total += float64(span.Length())
	}
	return total / float64(time.Second)
}

// rootMeanSquare is that of the spans' lengths, in seconds.
func (s spans) rootMeanSquare() float64 {
	var squares float64
	for _, span := range s {
		squares += math.Pow(span.Length().Seconds(), 2)
	}
	return math.Sqrt(squares / float64(max(1, len(s))))
}

// with appends a span that starts no earlier than the last one, and joins the
// two if they meet.
func (s spans) with(span history.Span) spans {
	if span.To <= span.From {
		return s
	}
	if last := len(s) - 1; last >= 0 && span.From <= s[last].To {
		s[last].To = max(s[last].To, span.To)
		return s
	}
	return append(s, span)
}

func (s spans) union(other spans) spans {
	joined := make(spans, 0, len(s)+len(other))
	for len(s) > 0 || len(other) > 0 {
		if len(s) == 0 || len(other) > 0 && other[0].From < s[0].From {
			s, other = other, s
		}
		joined, s = joined.with(s[0]), s[1:]
	}
	return joined
}

// after returns the spans that end after a time.
func (s spans) after(at time.Duration) spans {
	if len(s) == 0 || s[0].To > at {
		return s
	}
	// Gallop first: callers walk forwards, mostly by a step or two.
	reach := 2
	for reach < len(s) && s[reach-1].To <= at {
		reach *= 2
	}
	return s[sort.Search(min(reach, len(s)), func(i int) bool { return s[i].To > at }):]
}

// intersect and without take time in proportion to s and to their result, and
// only to the logarithm of other.
func (s spans) intersect(other spans) spans {
	common := make(spans, 0, min(len(s), len(other)))
	for _, span := range s {
		other = other.after(span.From)
		for _, o := range other {
			if o.From >= span.To {
				break
			}
			common = append(common, history.Span{From: max(span.From, o.From), To: min(span.To, o.To)})
		}
	}
	return common
}

func (s spans) without(other spans) spans {
	rest := make(spans, 0, len(s))
	for _, span := range s {
		other = other.after(span.From)
		for _, o := range other {
			if o.From >= span.To {
				break
			}
			if o.From > span.From {
				rest = append(rest, history.Span{From: span.From, To: o.From})
			}
			span.From = o.To
		}
		if span.From < span.To {
			rest = append(rest, span)
		}
	}
	return rest
}

// widen moves every edge outwards, or inwards for a negative margin.
func (s spans) widen(margin time.Duration) spans {
	widened := make(spans, 0, len(s))
	for _, span := range s {
		widened = widened.with(history.Span{From: span.From - margin, To: span.To + margin})
	}
	return widened
}

// overlap is the length of the times that are in both.
func (s spans) overlap(other spans) (seconds float64) {
	for _, span := range s {
		other = other.after(span.From)
		seconds += other.secondsIn(span)
	}
	return seconds
}

// outside returns the spans that do not lie wholly within other.
func (s spans) outside(other spans) spans {
	var kept spans
	for _, span := range s {
		other = other.after(span.From)
		if len(other) == 0 || other[0].From > span.From || other[0].To < span.To {
			kept = append(kept, span)
		}
	}
	return kept
}

func (s spans) contains(at time.Duration) bool {
	rest := s.after(at)
	return len(rest) > 0 && rest[0].From <= at
}

// secondsIn is the length of the part of s in a window.
func (s spans) secondsIn(window history.Span) float64 {
	var total time.Duration
	for _, span := range s.after(window.From) {
		if span.From >= window.To {
			break
		}
		total += min(span.To, window.To) - max(span.From, window.From)
	}
	return total.Seconds()
}

// An edge picks the start or the end of a span.
type edge bool

const startOf, endOf edge = false, true

func (e edge) in(span history.Span) time.Duration {
	if e == endOf {
		return span.To
	}
	return span.From
}

// nearest returns the index of the span whose edge is nearest to a time, and
// how far that edge is after the time. With no spans, the index is -1.
func (s spans) nearest(side edge, at time.Duration) (index int, offset time.Duration) {
	i := sort.Search(len(s), func(i int) bool { return side.in(s[i]) >= at })
	if i == len(s) || i > 0 && at-side.in(s[i-1]) < side.in(s[i])-at {
		i--
	}
	if i < 0 {
		return -1, 0
	}
	return i, side.in(s[i]) - at
}

// distance is how far a time is from the nearest such edge, or the longest Duration
// if there is none.
func (s spans) distance(side edge, at time.Duration) time.Duration {
	if i, offset := s.nearest(side, at); i >= 0 {
		return offset.Abs()
	}
	return math.MaxInt64
}

// hasEdge reports whether some span has its edge within slack of a time.
func (s spans) hasEdge(side edge, at, slack time.Duration) bool { return s.distance(side, at) <= slack }

func duration(seconds float64) time.Duration { return time.Duration(seconds * float64(time.Second)) }
