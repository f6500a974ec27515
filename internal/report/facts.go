package report

import (
	"fmt"
	"strings"

	"github.com/nines/nines/internal/figure"
	"github.com/nines/nines/internal/report/words"
	"github.com/nines/nines/validate"
)

// fact is one labelled line of a verdict.
type fact struct{ Label, Text string }

// serviceFacts returns the figures behind a service's verdict.
func serviceFacts(s validate.Service) []fact {
	lines := []fact{{"measured", measured(s.Observed)}}
	add := func(label, format string, args ...any) {
		lines = append(lines, fact{label, fmt.Sprintf(format, args...)})
	}
	if s.Interval.Method == validate.Paired && s.ExpectedDowntimeS != nil {
		add("expected", "%s down from these very faults; the figures below take out the luck of their draw", figure.Seconds(*s.ExpectedDowntimeS))
	}
	if s.Observed.Known() {
		add("interval", "%s in the long run (%s, %s)",
			figure.AvailabilityRange(s.Interval.UnavailabilityHigh, s.Interval.UnavailabilityLow),
			figure.Level(s.Interval.Confidence), s.Interval.Method)
	}
	if s.Predicted != nil {
		add("predicted", "%s", predicted(s.Predicted, s.PredictedReal))
	}
	if r := s.Ratio; r != nil && s.Observed.Known() {
		add("downtime", "%s to %s times the prediction; the tolerance is %s to %s",
			figure.Number(r.Low), figure.Number(r.High), figure.Number(r.BandLow), figure.Number(r.BandHigh))
	}
	for _, finding := range s.Findings {
		if !strings.Contains(s.Reason, finding.Message) {
			add("finding", "%s", finding.Message)
		}
	}
	if text := production(s); text != "" {
		add("production", "%s", text)
	}
	if s.Reach != nil && s.Verdict != validate.Refuted {
		add("reach", "%s", s.Reach.Message)
	}
	if s.RunLongerS > 0 && s.PredictedReal == nil {
		add("next", "run about %s longer", figure.Seconds(s.RunLongerS))
	} else if s.RunLongerS > 0 { // only a run has a real-world figure beside its own
		add("next", "run about %s longer; `nines validate` pools runs with different seeds", figure.Seconds(s.RunLongerS))
	}
	return lines
}

func measured(o validate.Observed) string {
	if !o.Known() {
		return "nothing: " + figure.Seconds(o.UnknownS) + " unknown"
	}
	text := fmt.Sprintf("%s over %s, with %s and %s down", figure.Availability(o.Unavailability),
		figure.Seconds(o.UptimeS+o.DowntimeS), figure.Count(o.Outages, "outage"), figure.Seconds(o.DowntimeS))
	if o.UnknownS > 0 {
		text += "; " + figure.Seconds(o.UnknownS) + " more unknown"
	}
	if o.CapacityAvailability != nil {
		text += "; capacity " + figure.Availability(1-*o.CapacityAvailability)
	}
	return text
}

func predicted(judged, world *validate.Prediction) string {
	text := figure.Availability(judged.Unavailability)
	if world != nil && *world != *judged {
		text += fmt.Sprintf(" for this run; %s in the real world (%s down a year)",
			figure.Availability(world.Unavailability), figure.Yearly(world.Unavailability))
	}
	return text
}

// production is "" when the estimate only repeats the real-world prediction.
func production(s validate.Service) string {
	p := s.Production
	if p == nil {
		return ""
	}
	estimate, low, high := figure.Availability(p.Unavailability), figure.Availability(1-p.Low), figure.Availability(1-p.High)
	switch {
	case low != high:
		estimate += fmt.Sprintf(" (%s to %s)", low, high)
	case s.PredictedReal != nil && estimate == figure.Availability(s.PredictedReal.Unavailability):
		return ""
	}
	return fmt.Sprintf("%s, or %s down a year: %s", estimate, figure.Yearly(p.Unavailability), p.Message)
}

// measureFacts returns the figures behind the verdict on a measure.
func measureFacts(m validate.Measure) (lines []fact) {
	if m.Observed != nil {
		lines = append(lines, fact{"measured", words.Value(m, *m.Observed) + words.Unit(m)})
	}
	if i := m.Interval; i != nil {
		lines = append(lines, fact{"interval", fmt.Sprintf("%s to %s in the long run (%s, batch means)", words.Value(m, i.Low), words.Value(m, i.High), figure.Level(i.Confidence))})
	}
	if m.Predicted != nil {
		lines = append(lines, fact{"predicted", words.Value(m, *m.Predicted) + words.Unit(m)})
	}
	return lines
}
