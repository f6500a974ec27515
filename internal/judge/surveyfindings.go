package judge

import (
	"cmp"
	"slices"

	"github.com/nines/nines/internal/model/expr"
	"github.com/nines/nines/internal/note"
	"github.com/nines/nines/internal/report/words"
	"github.com/nines/nines/internal/survey"
	"github.com/nines/nines/internal/timeunit"
	"github.com/nines/nines/validate"
)

// maxFindings limits a survey's findings. Its cut sets and its corrected model have the rest.
const maxFindings = 12

// findings says how a service departs from its model, by the production downtime
// at stake. A gap that the model states is no finding, but removing it is a fix.
func (s surveyed) findings(downtime float64) (findings []validate.Finding, fixes []note.Fix) {
	findings = append([]validate.Finding{}, s.hiddenCuts()...)
	for _, gap := range s.found.Gaps {
		f := s.gapFinding(gap)
		if band := 1 + s.options.Tolerance; gap.Stated == 0 || gap.Low > gap.Stated*band || gap.High < gap.Stated/band {
			findings = append(findings, f)
		} else {
			fixes = append(fixes, note.Fix{Change: f.Condition, Components: f.Components, Group: f.Group, MinutesPerYear: f.ProductionMinutes})
		}
	}
	if spared := s.found.Spared; len(spared) > 0 {
		findings = append(findings, validate.Finding{
			Kind: validate.OmittedRedundancy, Condition: note.Survived, Message: words.Spared(spared),
			Components: slices.Compact(slices.Sorted(slices.Values(slices.Concat(spared...)))),
		})
	}
	stake := func(f validate.Finding) float64 {
		if f.Kind == validate.OmittedRedundancy {
			return timeunit.MinutesPerYear(s.found.SparedUnavailability)
		}
		return f.ProductionMinutes
	}
	slices.SortStableFunc(findings, func(a, b validate.Finding) int { return cmp.Compare(stake(b), stake(a)) })
	if unended := s.found.Unended; unended != nil {
		findings = slices.Insert(findings, 0, validate.Finding{
			Kind: validate.SlowRecovery, Condition: note.NeverEnded, Components: unended.Components,
			DowntimeS: unended.Length, Occurrences: 1, Detail: note.Note{Value: unended.Length},
		})
	}
	for i, f := range findings {
		if downtime > 0 {
			findings[i].Share = min(1, f.DowntimeS/downtime)
		}
	}
	return findings[:min(len(findings), maxFindings)], fixes
}

// hiddenCuts has a finding for each cut set that the model lacks, and one for all
// the copies of a component if each is one.
func (s surveyed) hiddenCuts() (findings []validate.Finding) {
	byGroup := map[string]int{}
	for _, cut := range s.found.CutSets {
		if cut.Expected || !cut.Added {
			continue
		}
		f := validate.Finding{
			Kind: validate.HiddenDependency, Condition: note.WhileAllDown, Components: cut.Components,
			DowntimeS: cut.Downtime, ProductionMinutes: timeunit.MinutesPerYear(cut.Saved),
		}
		if !cut.Settled {
			f.Detail.Value = cut.Held
		}
		if len(cut.Components) > 1 {
			findings = append(findings, f)
			continue
		}
		group := s.model.Components[s.componentIndex()[cut.Components[0]]].Group
		f.Condition, f.Detail.Listed = note.WhileAnyDown, s.lists(cut.Components[0])
		if at, seen := byGroup[group]; seen {
			other := findings[at]
			f.Components, f.Detail.Value = slices.Concat(other.Components, f.Components), max(f.Detail.Value, other.Detail.Value)
			f.DowntimeS, f.ProductionMinutes = f.DowntimeS+other.DowntimeS, f.ProductionMinutes+other.ProductionMinutes
			f.Group = s.wholeGroup(f.Components)
			findings[at] = f
		} else {
			byGroup[group], findings = len(findings), append(findings, f)
		}
	}
	return findings
}

// lists reports whether the service's `up` names a component.
func (s surveyed) lists(component string) (found bool) {
	for _, service := range s.scenario.Services {
		if service.Name == s.model.Services[s.index].Name && service.Up != nil {
			service.Up.Walk(func(n *expr.Node) bool {
				found = found || n.Ident() == component
				return !found
			})
		}
	}
	return found
}

func (s surveyed) gapFinding(gap survey.Gap) validate.Finding {
	f := validate.Finding{
		Kind: validate.FailoverGap, Condition: [...]note.Kind{note.AfterFailure, note.AfterRepair, note.AfterRestoring}[gap.Event],
		Components: gap.Components, Group: s.wholeGroup(gap.Components), Occurrences: gap.Hits, Opportunities: gap.Samples,
		DowntimeS: gap.Downtime, GapS: gap.Length, ProductionMinutes: timeunit.MinutesPerYear(gap.Unavailability),
		Detail: note.Note{Value: gap.Open, Limit: gap.StatedMean, Quorum: gap.Quorum},
	}
	if gap.Event == survey.Recovery {
		f.Kind = validate.SlowRecovery
	}
	f.Message = words.SurveyGap(f, gap)
	return f
}

// wholeGroup names the counted component of which some are all the copies, or is "".
func (s surveyed) wholeGroup(names []string) string {
	var copies []string
	group := s.model.Components[s.componentIndex()[names[0]]].Group
	for _, c := range s.model.Components {
		if c.Group == group {
			copies = append(copies, c.Name)
		}
	}
	if len(names) < 2 || !slices.Equal(copies, names) {
		return ""
	}
	return group
}
