package fit

import (
	"slices"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/nines/nines/history"
)

// period is a stretch of one state.
type period struct {
	length time.Duration
	// limit is how long it could have been watched, had it gone on.
	limit time.Duration
	// fresh and ended say that its start and its end were seen.
	fresh, ended bool
}

func (p period) complete() bool { return p.fresh && p.ended }

// periods cuts a record into its up and down times. Unknown time and the edges of
// the window censor the periods beside them.
func (r record) periods(length time.Duration) (ups, downs []period) {
	instants, before := r.Instants, history.Unknown
	var watchedUntil time.Duration
	window := history.Span{To: length}
	for span, state := range r.Spans(window) {
		fresh := before != history.Unknown || span.From == 0 && r.Fresh
		if before = state; state == history.Unknown {
			continue
		}
		if span.From >= watchedUntil {
			watchedUntil = r.nextUnknown(span.From, length)
		}
		for ; state == history.Up && len(instants) > 0 && instants[0] <= span.To; instants = instants[1:] {
			if at := instants[0]; at >= span.From {
				if at > span.From {
					ups = append(ups, period{at - span.From, watchedUntil - span.From, fresh, true})
				}
				downs = append(downs, period{0, watchedUntil - at, true, true})
				span.From, fresh = at, true
			}
		}
		after := r.At(span.To)
		switch p := (period{span.Length(), watchedUntil - span.From, fresh, after != state && after != history.Unknown}); {
		case p.length == 0:
		case state == history.Up:
			ups = append(ups, p)
		default:
			downs = append(downs, p)
		}
	}
	return ups, downs
}

func (r record) nextUnknown(from, length time.Duration) time.Duration {
	for span, state := range r.Spans(history.Span{From: from, To: length}) {
		if state == history.Unknown {
			return span.From
		}
	}
	return length
}

// commonGrain is the longest time of which every complete period is a multiple:
// what the log's times were rounded to.
func commonGrain(records [][]period) (grain time.Duration) {
	for _, periods := range records {
		for _, p := range periods {
			for rest := p.length; p.complete() && rest != 0; {
				grain, rest = rest, grain%rest
			}
		}
	}
	return max(grain, 1)
}

func completeLengths(periods []period) (lengths []float64) {
	for _, p := range periods {
		if p.complete() {
			lengths = append(lengths, p.length.Seconds())
		}
	}
	return lengths
}

func (a *analysis) summarise() {
	for _, p := range a.periods {
		a.TotalS += p.length.Seconds()
	}
	lengths := completeLengths(a.periods)
	n := len(lengths)
	a.Complete, a.Censored, a.Distributions = n, len(a.periods)-n, []Candidate{}
	if slices.Sort(lengths); n < 2 || lengths[n-1] == 0 {
		return
	}
	a.MedianS, a.CV = new((lengths[n/2]+lengths[(n-1)/2])/2), new(0.0)
	if lengths[0] != lengths[n-1] {
		mean, deviation := stat.MeanStdDev(lengths, nil)
		*a.CV = deviation / mean
	}
}
