package report

import (
	"fmt"
	"strings"

	"github.com/nines/nines/internal/figure"
	"github.com/nines/nines/internal/note"
	"github.com/nines/nines/internal/report/words"
	"github.com/nines/nines/validate"
)

// fact is one labelled line of a verdict.
type fact struct{ Label, Text string }

// answerFacts says what a service's result means for production.
func answerFacts(s *validate.Service) (lines []fact) {
	add := func(label, text string) { lines = append(lines, fact{label, text}) }
	if s.Objective != nil {
		add("objective", words.Objective(s.Objective))
	}
	for i, finding := range s.Findings {
		label, text := "finding", finding.Message
		if i == 0 && s.Verdict == validate.Refuted && finding.Kind != validate.LostWrites {
			label = "cause"
		}
		add(label, text)
	}
	if len(s.Fixes) > 0 {
		add("fix first", s.Fixes[0].Message+", to save "+saving(s, s.Fixes[0])+" a year")
	}
	if len(s.CutSets) > 0 {
		add("cut sets", cutSets(s.CutSets))
	}
	if p := s.Production; p != nil {
		add("production", production(p))
		open := s.Verdict == validate.Inconclusive || s.Objective != nil && s.Objective.Status == validate.Undecided || p.UnavailabilityHigh > 1.5*p.UnavailabilityLow
		if next := words.Next(p); open && next != "" {
			add("to settle", next)
		}
	}
	if s.RunLongerS > 0 && s.PredictedReal == nil {
		add("next", "observe about "+figure.Rough(s.RunLongerS)+" longer")
	} else if s.RunLongerS > 0 { // only a run has a real-world figure beside its own
		add("next", "run about "+figure.Rough(s.RunLongerS)+" longer, and pool the runs with `nines validate`; `nines survey` is quicker")
	}
	return lines
}

// saving is what a fix saves, which is only a limit while the downtime is unsettled.
func saving(s *validate.Service, fix note.Fix) string {
	if p := s.Production; p.UnavailabilityLow < p.Unavailability/2 {
		return "up to about " + figure.Rough(60*fix.MinutesPerYear)
	}
	return "about " + figure.Rough(60*fix.MinutesPerYear)
}

func cutSets(sets [][]string) string {
	const maxListed = 8
	var texts []string
	for _, set := range sets {
		texts = append(texts, "{"+strings.Join(set, ", ")+"}")
	}
	return figure.Some(texts, maxListed)
}

func production(p *validate.Production) string {
	estimate, low, high := figure.Availability(p.Unavailability), figure.Availability(p.UnavailabilityHigh), figure.Availability(p.UnavailabilityLow)
	if low != high {
		estimate += fmt.Sprintf(" (%s to %s)", low, high)
	}
	return estimate + ": " + p.Message
}

// evidenceFacts returns the figures of the run, survey or log itself.
func evidenceFacts(s *validate.Service) []fact {
	lines := []fact{{"measured", measured(s.Observed)}}
	add := func(label, format string, args ...any) {
		lines = append(lines, fact{label, fmt.Sprintf(format, args...)})
	}
	if s.Interval.Method == validate.Paired && s.ExpectedDowntimeS != nil {
		add("expected", "%s down, by `up:`, from the faults that came", figure.Seconds(*s.ExpectedDowntimeS))
	}
	if s.Observed.Known() && s.Interval.Method != "" {
		add("interval", "%s in the long run (%s, %s)",
			figure.AvailabilityRange(s.Interval.UnavailabilityHigh, s.Interval.UnavailabilityLow),
			figure.Level(s.Interval.Confidence), s.Interval.Method)
	}
	if s.Predicted != nil {
		add("predicted", "%s", figure.Availability(s.Predicted.Unavailability))
	}
	if r := s.Ratio; r != nil && s.Observed.Known() {
		add("downtime", "%s to %s times the prediction; the tolerance is %s to %s",
			figure.Number(r.Low), figure.Number(r.High), figure.Number(r.BandLow), figure.Number(r.BandHigh))
	}
	if s.RunVerdict != "" && s.RunVerdict != s.Verdict {
		add("run alone", "%s", s.RunVerdict)
	}
	if s.Reach != nil && s.Verdict != validate.Refuted {
		add("reach", "%s", s.Reach.Message)
	}
	if share := s.UntestedShare; share != nil && *share > 0 {
		add("untested", "combinations of faults that were not tried could add %s to the production downtime", figure.Percent(*share))
	}
	return lines
}

// requirementFacts has a line for each requirement.
func requirementFacts(result *validate.Result) (lines []fact) {
	for _, r := range result.Requirements {
		text := r.Condition
		if r.Name != "" {
			text = r.Name + ": " + text
		}
		if !r.Measured {
			text += " (by the model alone)"
		}
		lines = append(lines, fact{strings.ReplaceAll(r.Status, "_", " "), text})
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
