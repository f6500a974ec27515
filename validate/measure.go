package validate

import (
	"slices"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/note"
	"github.com/nines/nines/internal/stats"
	"github.com/nines/nines/internal/trace"
)

// Measure is the judgement of a measured figure other than an availability.
type Measure struct {
	// Name is "utilization", "throughput" or "SERVICE.capacity".
	Name    string  `json:"name"`
	Verdict Verdict `json:"verdict"`
	// Basis is the cause of the verdict, and Reason its sentence.
	Basis  note.Note `json:"-"`
	Reason string    `json:"reason"`
	// Per is the time unit of a throughput, such as "h".
	Per string `json:"per,omitempty"`
	// Observed is nil if nothing was, and Interval if too little was.
	Observed  *float64         `json:"observed,omitempty"`
	Interval  *MeasureInterval `json:"interval,omitempty"`
	Predicted *float64         `json:"predicted,omitempty"`
	// Ratio is measured over predicted. For a capacity, it is of the capacity lost.
	Ratio *Ratio `json:"ratio,omitempty"`
	// Trace is there when Options.Trace asks for it.
	Trace *trace.Measure `json:"-"`
}

// MeasureInterval bounds a measure's long-run value.
type MeasureInterval struct {
	Confidence float64 `json:"confidence"`
	Low        float64 `json:"low"`
	High       float64 `json:"high"`
}

// MeasureClaim says how to read a measure off a series, and what the model gives.
type MeasureClaim struct {
	Name   string
	Series history.Series
	// Counter says that the measure is the series' rise in a second, not its mean.
	Counter bool
	// Scale turns that into the measure's unit. For a counter, that is Measure.Per.
	Scale float64
	Per   string
	// Shortfall says that the measure is a share near 1, like an availability, and
	// that what it falls short of 1 is judged.
	Shortfall bool
	// Predicted is nil if nothing is. Low and High are its own interval, if it was
	// simulated, and otherwise equal to it.
	Predicted *float64
	Low, High float64
	// Cycle is the mean length, in seconds, of the slowest thing that drives the
	// measure, and CycleOf names its component, if it is one. A shorter run can
	// look steady when it is not.
	Cycle   float64
	CycleOf []string
	// Obstacle, unless nil, is why there can be no verdict.
	Obstacle *note.Note
}

// JudgeMeasures adds the verdicts on measures to a result. They are equivalence
// tests like those on availability, on an interval from batch means.
func (r *Result) JudgeMeasures(claims []MeasureClaim, h *history.History, options Options) {
	limited := slices.ContainsFunc(h.Events, func(e history.Event) bool { return e.Outcome == history.Limited })
	for _, claim := range claims {
		if limited && claim.Obstacle == nil {
			claim.Obstacle = &note.Note{Kind: note.ScheduleLimited}
		}
		m := claim.judge(h.Window(), options.withDefaults())
		r.Measures = append(r.Measures, m)
		r.Include(m.Verdict)
	}
}

// judged turns a value of the measure into the figure that is judged, and back.
func (c MeasureClaim) judged(value float64) float64 {
	if c.Shortfall {
		return 1 - value
	}
	return value
}

// steps returns the amounts of the judged figure.
func (c MeasureClaim) steps(window history.Span) []step {
	steps := stepsOf(c.Series, window, c.Counter)
	for i := range steps {
		if steps[i].amount *= c.Scale; c.Shortfall {
			steps[i].amount = steps[i].seconds - steps[i].amount
		}
	}
	return steps
}

func (c MeasureClaim) judge(window history.Span, options Options) Measure {
	m := Measure{Name: c.Name, Verdict: Inconclusive, Per: c.Per, Predicted: c.Predicted}
	steps := c.steps(window)
	alpha := 1 - options.Confidence
	if options.Sequential {
		alpha = stats.SequentialAlpha(alpha, len(steps)/2)
	}
	found, enough := batchMeans(steps, alpha)
	if len(steps) > 0 {
		m.Observed = new(c.judged(found.estimate))
	}
	shortage := c.shortage(steps, enough)
	if shortage == nil {
		if !c.Counter && found.estimate <= 1 {
			found.high = min(found.high, 1)
		}
		low, high := ordered(c.judged(found.low), c.judged(found.high))
		m.Interval = &MeasureInterval{options.Confidence, low, high}
	}
	switch least, most := ordered(c.judged(c.Low), c.judged(c.High)); {
	case c.Obstacle != nil:
		m.Basis = *c.Obstacle
	case c.Predicted == nil:
		m.Verdict, m.Basis.Kind = NoVerdict, note.NothingPredicted
	case shortage != nil:
		m.Basis = *shortage
	case most <= 0:
		m.Verdict, m.Basis = Refuted, note.Note{Kind: note.ExactlyPredicted, Value: c.judged(0)}
	case least <= 0:
		m.Basis.Kind = note.RoughPrediction
	default:
		m.Ratio = newRatio(found.estimate/c.judged(*c.Predicted), found.low/most, found.high/least, options.Tolerance)
		if m.Verdict, m.Basis.Kind = m.Ratio.Verdict(), note.RatioToBand; c.Shortfall {
			m.Basis.Kind = note.ShortfallToBand
		}
	}
	if options.Trace {
		m.Trace = c.trace(steps, window, options.Tolerance)
	}
	return m
}

// shortage says why the steps give no interval, or is nil if they do.
func (c MeasureClaim) shortage(steps []step, enough bool) *note.Note {
	// Each batch must span a cycle, or neighbours would not be independent.
	if seconds, needed := sumSteps(steps).seconds, minBatches*c.Cycle; seconds < needed {
		short := &note.Note{Kind: note.TooShort, Value: seconds, Limit: needed, Count: minBatches, Names: c.CycleOf}
		if c.Series.Name == history.Workload {
			short.Kind = note.TooShortWorkload
		}
		return short
	}
	if !enough {
		return &note.Note{Kind: note.TooFewChanges, Count: max(0, len(steps)-1), Total: minSteps}
	}
	return nil
}
