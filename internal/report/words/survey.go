package words

import (
	"fmt"
	"strings"

	"github.com/nines/nines/internal/figure"
	"github.com/nines/nines/internal/survey"
	"github.com/nines/nines/validate"
)

// SurveyProduction says what went into a survey's production figure.
func SurveyProduction(p *validate.Production) string {
	return "the cut sets and gaps that the survey measured, at the real times" + premises(p)
}

// SurveyGap words a gap that only a survey can tell. It is "" for the others.
func SurveyGap(f validate.Finding, gap survey.Gap) string {
	who, count := anyOf(f.Group, f.Components), fmt.Sprintf("%d of %s", gap.Hits, figure.Count(gap.Samples, "trial"))
	var text string
	switch {
	case gap.Hits == 0:
		return fmt.Sprintf("no gap was seen in %s of %s, where `gaps:` gives %s", figure.Count(gap.Samples, "trial"), who, figure.Seconds(gap.StatedMean))
	case gap.Lasting > 0 && gap.Event == survey.Recovery:
		text = fmt.Sprintf("still down after a repair of %s that `up:` expects to end the outage, until all are repaired (%d of %d trials)", who, gap.Lasting, gap.Samples)
	case gap.Lasting > 0 && gap.Together:
		text = fmt.Sprintf("down, steadily or on and off, for as long as %s are down together (%d of %d trials)", Names(f.Components, "and"), gap.Lasting, gap.Samples)
	case gap.Lasting > 0:
		text = fmt.Sprintf("down, steadily or on and off, for as long as %s is down (%d of %d trials)", who, gap.Lasting, gap.Samples)
	case gap.Together:
		text = fmt.Sprintf("down for %s after a failure that leaves %s down together (%s)", figure.Seconds(gap.Length), Names(f.Components, "and"), count)
	case gap.Role:
		holder := "of " + Names(f.Components, "and")
		if f.Group != "" {
			holder = quoted(f.Group)
		}
		text = fmt.Sprintf("down for %s after a failure of whichever %s holds a role, such as the leader's, which then moves to another (%s)", figure.Seconds(gap.Length), holder, count)
	default:
		return ""
	}
	if gap.StatedMean > 0 {
		text += ", where `gaps:` gives " + figure.Seconds(gap.StatedMean) + " on average"
	}
	return text
}

// Spared words the cut sets of a model that a service survived.
func Spared(sets [][]string) string {
	const maxListed = 4
	var texts []string
	for _, set := range sets {
		texts = append(texts, braces(set))
	}
	return "up with " + figure.Some(texts, maxListed) + " down, where `up:` expects an outage: redundancy that the model omits"
}

func braces(set []string) string { return "{" + strings.Join(set, ", ") + "}" }

// TooFewFailovers is the reason to withhold a confirmation from a survey that was
// to exclude a rare defect.
func TooFewFailovers(e *survey.Estimate, share float64) string {
	return fmt.Sprintf("The model holds so far, but it takes %s to exclude a defect that strikes 1 in %.4g, and there were %d.",
		figure.Count(e.FailoversWanted, "fail-over"), 1/share, e.Failovers)
}

// SurveyReach says what a survey could have missed.
func SurveyReach(r *validate.Reach, service survey.Service, e *survey.Estimate) string {
	parts := []string{"every combination of faults was tried or implied"}
	if e.Untested != nil {
		parts[0] = "the likeliest combination neither tried nor implied is " + braces(e.Untested)
	} else if e.UntestedShare > 0 {
		parts[0] = "only the rarest combinations of faults were neither tried nor implied"
	}
	if e.ByCopies {
		parts = append(parts, "cut sets that `up:` expects were tried on some copies and taken to hold for the others")
	}
	if len(r.NeverFailed) > 0 {
		parts = append(parts, Names(r.NeverFailed, "and")+" never failed")
	}
	if r.Faults > 3 {
		parts = append(parts, fmt.Sprintf("a defect that strikes fewer than 3 in %d faults could have been missed", r.Faults))
	}
	parts = append(parts, "a gap shorter than the probe interval, "+figure.Duration(service.Interval)+", shows only on average")
	held := 0.0
	for _, cut := range e.CutSets {
		if cut.Expected && (held == 0 || cut.Held < held) {
			held = cut.Held
		}
	}
	if held > 0 {
		parts = append(parts, "an outage that `up:` expects was held for "+figure.Seconds(held)+", so a slower fail-over would not have shown")
	}
	return strings.Join(parts, "; ")
}

// SurveyWarnings says what weakens a survey's result for a service.
func SurveyWarnings(model *survey.Model, service survey.Service, e *survey.Estimate) []string {
	warnings := []string{}
	warn := func(format string, args ...any) { warnings = append(warnings, fmt.Sprintf(format, args...)) }
	var trusted []string
	for _, c := range model.Components {
		if !c.Injected {
			trusted = append(trusted, c.Name)
		}
	}
	if len(trusted) > 0 && len(service.Terms) > 0 {
		warn("with no fault for %s, the survey takes the word of `up:` there", Names(trusted, "and"))
	} else if len(trusted) > 0 {
		warn("with no fault for %s and no `up:`, the interval allows for an outage at each failure there", Names(trusted, "and"))
	}
	if e.UntestedShare >= survey.MaxUntested && model.MaxDown > 0 && len(e.Untested) > model.MaxDown {
		warn("max_down is %d, so combinations such as %s could not be tried", model.MaxDown, braces(e.Untested))
	}
	for _, pair := range e.Masked[:min(len(e.Masked), 3)] {
		warn("it was down with %s failed, but up with %s: it is not monotone, or a depends_on is wrong, and what larger sets imply is less sure", braces(pair[0]), braces(pair[1]))
	}
	if len(e.Void) > 0 {
		warn("the trials of %s showed nothing: a fault did not stay in place, or the probes had no answer", braces(e.Void))
	}
	if e.Strays > 0 {
		warn("lone failed samples came in %s, at no fault or repair; they are left out of the production figure", figure.Count(e.Strays, "trial"))
	}
	return warnings
}
