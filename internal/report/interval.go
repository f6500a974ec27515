package report

import (
	"slices"
	"strings"

	"github.com/nines/nines/internal/figure"
	"github.com/nines/nines/internal/report/chart"
	"github.com/nines/nines/internal/report/words"
	"github.com/nines/nines/validate"
)

// bar is an interval, with the best estimate in it and its target behind it.
type bar struct {
	// label is what the interval is of, and ends are its ends as text.
	label, ends         string
	ink                 chart.Ink
	low, estimate, high float64
	target              *target
	scale               scale
}

// barOf returns a verdict's interval, labelled by its method, if it has one.
func barOf(v verdict) (bar, bool) {
	if m := v.measure; m != nil {
		i := m.Interval
		if i == nil {
			return bar{}, false
		}
		return bar{
			label: "batch means, " + figure.Level(i.Confidence), ends: words.Value(*m, i.Low) + " to " + words.Value(*m, i.High),
			ink: chart.Measured, low: i.Low, estimate: *m.Observed, high: i.High, target: measureTarget(m), scale: measureScale(m),
		}, true
	}
	i := v.service.Interval
	return bar{
		label: string(i.Method) + ", " + figure.Level(i.Confidence), ends: figure.AvailabilityRange(i.UnavailabilityHigh, i.UnavailabilityLow),
		ink: chart.Measured, low: i.Low, estimate: i.Estimate, high: i.High, target: serviceTarget(v.service), scale: serviceScale,
	}, v.service.Observed.Known() && i.Method != ""
}

// intervalChart draws a verdict's interval against its prediction. It is nil when
// there is no interval.
func intervalChart(v verdict) *chart.Chart {
	own, ok := barOf(v)
	if !ok {
		return nil
	}
	bars := []bar{own}
	if s := v.service; s != nil && s.Published != nil && s.Interval.Method != validate.F {
		bars = append(bars, bar{
			label: "published F", ends: figure.AvailabilityRange(1-s.Published.Low, 1-s.Published.High), ink: chart.Muted,
			low: s.Published.Low, estimate: s.Observed.Availability, high: s.Published.High, target: own.target,
		})
	}
	return barsChart("The measured interval against its prediction", bars)
}

// barsChart draws bars on the scale of the first.
func barsChart(title string, bars []bar) *chart.Chart {
	const rowHeight = 46
	var values []float64
	legend := []chart.Key{{Ink: chart.Measured, Label: "long-run estimate"}}
	for _, b := range bars {
		values = append(values, b.low, b.high)
		if b.target != nil {
			values = append(values, b.target.low, b.target.high)
			legend = append(legend[:1], chart.Key{Ink: chart.Model, Label: "predicted"}, chart.Key{Ink: chart.Model, Label: "tolerance band", Faint: true})
		}
	}
	axis, foot := bars[0].scale.axis(" in the long run", values), float64(rowHeight*len(bars))
	return &chart.Chart{Title: title, Legend: legend, Height: foot + chart.AxisHeight, Draw: func(c *chart.Canvas) {
		c.Across(axis, 0, foot)
		for i, b := range bars {
			b.draw(c, axis, float64(rowHeight*i), rowHeight)
		}
	}}
}

func (b bar) draw(c *chart.Canvas, axis chart.Axis, top, height float64) {
	const baseline, middle, serif = 15, 30, 6
	at := func(value, y float64) chart.Point { return chart.Point{X: axis.Place(value), Y: top + y} }
	if t := b.target; t != nil {
		c.Box(axis.Place(t.low), top, axis.Place(t.high)-axis.Place(t.low), height, chart.Model, true)
		c.Line(at(t.predicted, 0), at(t.predicted, height), modelPen)
	}
	c.Label(0, top+baseline, chart.Left, chart.Text, b.label+": "+b.ends)
	pen := chart.Pen{Ink: b.ink, Width: 2.5}
	c.Line(at(b.low, middle), at(b.high, middle), pen)
	for _, end := range []float64{b.low, b.high} {
		c.Line(at(end, middle-serif), at(end, middle+serif), pen)
	}
	c.Dot(at(b.estimate, middle), 4.5, b.ink)
}

// methodsNote explains the services' intervals to a reader who has not met them.
func methodsNote(result *validate.Result) string {
	var sentences []string
	for _, s := range result.Services {
		switch s.Interval.Method {
		case validate.Paired:
			sentences = append(sentences, "A paired interval sets the downtime against what `up:` expects of the same faults, so it need not hold the measured figure.")
		case validate.RatioMethod:
			sentences = append(sentences, "A ratio interval resamples the run's up and down times.")
		}
		if s.Published != nil && s.Interval.Method != validate.F {
			sentences = append(sentences, "The published F interval (Silva 2016) takes all times to be exponential; it is drawn for comparison, and decides nothing.")
		}
	}
	slices.Sort(sentences)
	return strings.Join(slices.Compact(sentences), " ")
}
