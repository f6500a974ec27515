package words

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/nines/nines/internal/figure"
	"github.com/nines/nines/internal/note"
	"github.com/nines/nines/internal/timeunit"
	"github.com/nines/nines/validate"
)

func production(p *validate.Production) string {
	has := func(kind note.Kind) bool { return slices.Contains(p.Basis, kind) }
	var added []string
	if has(note.WithStructure) {
		added = append(added, "the structure")
	}
	if has(note.WithGaps) {
		added = append(added, "the gaps")
	}
	var text string
	switch {
	case has(note.WithoutModel):
		text = "the cut sets and gaps that the run showed, at the real times"
	case len(added) > 0:
		text = "`up:` at the real times, with " + list(added, "and") + " that the run showed"
	default:
		text = "`up:` at the real times; no gap was measured"
	}
	return text + premises(p)
}

// premises says what a production figure takes as given, and what it leaves out.
func premises(p *validate.Production) (text string) {
	has := func(kind note.Kind) bool { return slices.Contains(p.Basis, kind) }
	if has(note.WithUncertainty) {
		text += "; the interval carries the parameters' distributions"
	} else {
		text += "; given the stated failure and repair times"
	}
	if has(note.WithoutRedundancy) {
		text += "; some redundancy that the run showed is left out of the estimate"
	}
	if has(note.WithoutUnrelated) {
		text += "; downtime that follows no rule is left out of the estimate"
	}
	if has(note.WithoutUnended) {
		text += "; the outage that never ended is left out of the estimate, and leaves the downtime no upper bound"
	}
	return text
}

// Next says what would narrow a production interval most, or is "".
func Next(p *validate.Production) string {
	const maxTrials = 3
	var steps []string
	if slices.Contains(p.Basis, note.WithoutUnended) {
		steps = append(steps, "find out why the service did not come back")
	}
	for _, trial := range p.Unsettled[:min(len(p.Unsettled), maxTrials)] {
		switch {
		case trial.HoldS > 0:
			steps = append(steps, fmt.Sprintf("hold %s down for %s, to tell a cut set from a long fail-over", Names(trial.Components, "and"), figure.Seconds(trial.HoldS)))
		case len(trial.Components) > 1:
			steps = append(steps, "fail "+Names(trial.Components, "and")+" together, which it has not been seen to survive")
		default:
			steps = append(steps, "fail "+Names(trial.Components, "and")+", which it has not been seen to survive")
		}
	}
	if slices.Contains(p.Basis, note.ShortGaps) && p.UnavailabilityHigh > 1.1*p.Unavailability {
		steps = append(steps, "probe more often or inject more faults, to exclude gaps shorter than the probe interval")
	}
	return strings.Join(steps, "; ")
}

func fix(f note.Fix) string {
	who := anyOf(f.Group, f.Components)
	switch f.Change {
	case note.HalveRepair:
		return "repair " + strings.Replace(who, "any `", "each `", 1) + " in half the time"
	case note.WhileAllDown:
		return "survive " + Names(f.Components, "and") + " being down together"
	case note.AfterFailure:
		return "remove the gap after a failure of " + who
	case note.AfterRepair:
		return "remove the gap after a repair of " + who
	case note.AfterRestoring:
		return "recover at once when " + who + " is back"
	default:
		return "survive the loss of " + who
	}
}

// Headline says how much downtime to expect in production, and what the model said.
// It is "" when too little is known.
func Headline(s *validate.Service) string {
	const narrow, unbounded = 1.5, 0.9
	p := s.InProduction()
	if p == nil {
		return ""
	}
	yearly := func(unavailability float64) string { return figure.Rough(unavailability * timeunit.Year.Seconds()) }
	low, high := p.UnavailabilityLow, p.UnavailabilityHigh
	var amount string
	switch negligible := strings.HasPrefix(yearly(low), "under"); {
	case strings.HasPrefix(yearly(high), "under"):
		amount = yearly(high)
	case high <= narrow*low:
		amount = "about " + yearly(p.Unavailability)
	case high > unbounded && negligible:
		return ""
	case high > unbounded:
		amount = "at least " + yearly(low)
	case negligible:
		amount = "at most " + yearly(high)
	default:
		amount = "between " + yearly(low) + " and " + yearly(high)
	}
	text := "Expect " + amount + " down a year."
	if predicted := Predicted(s); predicted != nil {
		text += " The model said " + figure.Yearly(predicted.Unavailability) + "."
	}
	return text
}

// Predicted is the model's figure for production, or nil.
func Predicted(s *validate.Service) *validate.Prediction {
	if s.PredictedReal == nil && s.Production == nil {
		return s.Predicted // a log's
	}
	return s.PredictedReal
}

// Cause names a finding in a few words, for a chart.
func Cause(f validate.Finding) string {
	who := cmp.Or(f.Group, strings.Join(f.Components, " or "))
	switch f.Condition {
	case note.WhileAllDown:
		return strings.Join(f.Components, " and ") + " down"
	case note.AfterFailure:
		return "fail-over of " + who
	case note.AfterRepair:
		return "fail-back of " + who
	case note.AfterRestoring:
		return "recovery of " + who
	default:
		return who + " down"
	}
}

// Objective says whether an objective is met, and what it allows.
func Objective(o *validate.Objective) string {
	return fmt.Sprintf("%s is %s: it allows %s down a year", figure.Level(o.Target), strings.ToUpper(string(o.Status)), figure.Yearly(1-o.Target))
}

// Acceleration says how a run differed from production.
func Acceleration(a *note.Acceleration) string {
	return fmt.Sprintf("failures accelerated %s times and repairs %s times", figure.Factor(a.Failure), figure.Factor(a.Repair))
}

// Test is a service's reason without its cause, for a report that gives that apart.
func Test(s *validate.Service) string {
	if c := cause(s); c != "" {
		return strings.Replace(s.Reason, c, "", 1)
	}
	return s.Reason
}
