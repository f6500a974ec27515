package report

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/figure"
	"github.com/nines/nines/internal/report/chart"
)

// maxFaultLanes is as many components as a reader would scroll through.
const maxFaultLanes = 250

// lane is a row of the timeline. Later layers cover earlier ones.
type lane struct {
	label  string
	layers []layer
	// fault marks the lane of components, as against a service's.
	fault bool
}

type layer struct {
	ink   chart.Ink
	spans []history.Span
}

type timeline struct {
	// start is zero for a log that has no dates.
	start  time.Time
	length time.Duration
	lanes  []lane
}

func timelineOf(r *Run) timeline {
	t := timeline{start: r.History.Start, length: max(r.History.Length, time.Millisecond)}
	for _, service := range r.Result.Services {
		line, _ := r.History.Service(service.Name)
		measured := t.laneOf(service.Name, chart.Down, line)
		if service.Trace == nil || service.Reach == nil {
			t.lanes = append(t.lanes, measured)
			continue
		}
		measured.layers = append(measured.layers, layer{chart.Odd, service.Trace.Unexplained})
		t.lanes = append(t.lanes, measured, lane{label: service.Name + ", expected", layers: []layer{{chart.Measured, service.Trace.Expected}}})
	}
	for _, group := range faultGroups(r) {
		t.lanes = append(t.lanes, t.laneOf(group.label(), chart.Fault, group.lines...))
	}
	return t
}

// laneOf shows when any of some timelines is down, or unknown.
func (t timeline) laneOf(label string, ink chart.Ink, lines ...history.Timeline) lane {
	var unknown, down []history.Span
	for _, line := range lines {
		for span, state := range line.Spans(history.Span{To: t.length}) {
			if state == history.Down {
				down = append(down, span)
			} else if state == history.Unknown && span.Length() > t.length/1e6 {
				unknown = append(unknown, span)
			}
		}
	}
	return lane{label, []layer{{chart.Muted, history.MergeSpans(unknown)}, {ink, history.MergeSpans(down)}}, ink == chart.Fault}
}

// faultGroup is the components that share a lane.
type faultGroup struct {
	name  string
	lines []history.Timeline
}

func (g faultGroup) label() string {
	if len(g.lines) == 1 {
		return g.lines[0].Name
	}
	return fmt.Sprintf("any of %d %s", len(g.lines), g.name)
}

// faultGroups gives each component a lane. Of too many, the copies of a counted
// one share a lane, and so do all that still find none.
func faultGroups(r *Run) (groups []faultGroup) {
	stanzas := map[string]string{}
	if len(r.History.Components) > maxFaultLanes && r.Scenario != nil {
		for _, c := range r.Scenario.Components {
			stanzas[c.Name] = c.Stanza
		}
	}
	index := map[string]int{}
	for _, line := range slices.SortedStableFunc(slices.Values(r.History.Components), func(a, b history.Timeline) int { return figure.CompareNames(a.Name, b.Name) }) {
		stanza := cmp.Or(stanzas[line.Name], line.Name)
		i, placed := index[stanza]
		switch {
		case placed:
		case len(groups) < maxFaultLanes:
			i, groups = len(groups), append(groups, faultGroup{name: "copies of " + stanza})
			index[stanza] = i
		default:
			i = maxFaultLanes - 1
			groups[i].name = "other components"
		}
		groups[i].lines = append(groups[i].lines, line)
	}
	return groups
}
