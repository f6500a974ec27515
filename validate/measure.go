package validate

import (
	"fmt"
	"slices"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/figure"
)

// Measure is the judgement of a measured figure other than an availability.
type Measure struct {
	// Name is "utilization", "throughput" or "SERVICE.capacity".
	Name    string  `json:"name"`
	Verdict Verdict `json:"verdict"`
	Reason  string  `json:"reason"`
	// Per is the time unit of a throughput, such as "h".
	Per string `json:"per,omitempty"`
	// Observed is nil if nothing was, and Interval if too little was.
	Observed  *float64         `json:"observed,omitempty"`
	Interval  *MeasureInterval `json:"interval,omitempty"`
	Predicted *float64         `json:"predicted,omitempty"`
	// Ratio is measured over predicted. For a capacity, it is of the capacity lost.
	Ratio *Ratio `json:"ratio,omitempty"`
	// Trace is there when Options.Trace asks for it.
	Trace *MeasureTrace `json:"-"`
}

// Text writes a value of the measure. A share is written as an availability is, so
// that one near 1 keeps the digits of what it falls short by.
func (m Measure) Text(value float64) string {
	if m.Per == "" && value >= 0.001 && value <= 1 {
		return figure.Availability(1 - value)
	}
	return figure.Number(value)
}

// Unit is what follows a value: nothing for a share, or such as " per h".
func (m Measure) Unit() string {
	if m.Per == "" {
		return ""
	}
	return " per " + m.Per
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
	// measure, and CycleOf names it. A shorter run can look steady when it is not.
	Cycle   float64
	CycleOf string
	// Obstacle, unless empty, is why there can be no verdict.
	Obstacle string
}

// JudgeMeasures adds the verdicts on measures to a result. They are equivalence
// tests like those on availability, on an interval from batch means.
func (r *Result) JudgeMeasures(claims []MeasureClaim, h *history.History, options Options) {
	limited := slices.ContainsFunc(h.Events, func(e history.Event) bool { return e.Outcome == history.Limited })
	for _, claim := range claims {
		if limited && claim.Obstacle == "" {
			claim.Obstacle = "max_down held back faults, so the run did not follow the model's schedule."
		}
		m := claim.judge(h.Window(), options.withDefaults())
		r.Measures = append(r.Measures, m)
		r.include(m.Verdict)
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
		alpha = sequentialAlpha(alpha, len(steps)/2)
	}
	found, enough := batchMeans(steps, alpha)
	if len(steps) > 0 {
		m.Observed = new(c.judged(found.estimate))
	}
	shortage := c.shortage(steps, enough)
	if shortage == "" {
		if !c.Counter && found.estimate <= 1 {
			found.high = min(found.high, 1)
		}
		low, high := ordered(c.judged(found.low), c.judged(found.high))
		m.Interval = &MeasureInterval{options.Confidence, low, high}
	}
	switch least, most := ordered(c.judged(c.Low), c.judged(c.High)); {
	case c.Obstacle != "":
		m.Reason = c.Obstacle
	case c.Predicted == nil:
		m.Verdict, m.Reason = NoVerdict, "Nothing was predicted."
	case shortage != "":
		m.Reason = shortage
	case most <= 0:
		m.Verdict, m.Reason = Refuted, fmt.Sprintf("The model predicts exactly %s, which is not what was measured.", figure.Number(c.judged(0)))
	case least <= 0:
		m.Reason = "The simulated prediction is too rough to judge by."
	default:
		subject := "It"
		if c.Shortfall {
			subject = "The capacity lost"
		}
		m.Ratio = newRatio(found.estimate/c.judged(*c.Predicted), found.low/most, found.high/least, options.Tolerance)
		m.Verdict, m.Reason = m.Ratio.verdict(), m.Ratio.placed(subject)+"."
	}
	if options.Trace {
		m.Trace = c.trace(steps, window, options.Tolerance)
	}
	return m
}

// shortage says why the steps give no interval, or is "" if they do.
func (c MeasureClaim) shortage(steps []step, enough bool) string {
	// Each batch must span a cycle, or neighbours would not be independent.
	if seconds, needed := sumSteps(steps).seconds, fewBatches*c.Cycle; seconds < needed {
		measured := figure.Seconds(seconds)
		if c.Series.Name == history.Workload {
			measured += " after the warm-up"
		}
		return fmt.Sprintf("It was measured for %s, and an interval needs %s, which is %d cycles of %s.",
			measured, figure.Seconds(needed), fewBatches, c.CycleOf)
	}
	if !enough {
		return fmt.Sprintf("It changed %s, and an interval needs %d, spread over the run.", figure.Count(max(0, len(steps)-1), "time"), fewestSteps)
	}
	return ""
}
