package judge

import (
	"bytes"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/input/source"
)

// poolable refuses runs of different scenarios. Runs with one seed repeat one
// schedule, and are not independent evidence: only the longest is kept.
func poolable(runs []*Run) (kept []*Run, warnings []string, err error) {
	for _, run := range runs {
		if what := difference(runs[0], run); what != "" {
			return nil, nil, source.Pos{File: run.Path}.Errorf("cannot be pooled with %s: their %s differ", runs[0].Path, what)
		}
		i := slices.IndexFunc(kept, func(other *Run) bool { return other.Meta.Seed == run.Meta.Seed })
		if i < 0 {
			kept = append(kept, run)
			continue
		}
		if run.History.Observed() > kept[i].History.Observed() {
			run, kept[i] = kept[i], run
		}
		warnings = append(warnings, fmt.Sprintf("%s is left out: it has the seed of %s, and so the same schedule", run.Path, kept[i].Path))
	}
	return kept, warnings, nil
}

// difference names what keeps two runs from being of one scenario, or is "".
func difference(a, b *Run) string {
	switch {
	case a.Meta.Survey != b.Meta.Survey:
		return "methods, a survey and a random run,"
	case !bytes.Equal(a.Meta.Scenario, b.Meta.Scenario) && !sameMeaning(a.Scenario.Source, b.Scenario.Source):
		return "scenarios"
	case !maps.EqualFunc(a.Meta.Files, b.Meta.Files, bytes.Equal):
		return "data files"
	case !maps.Equal(overrides(a.Meta.Sets), overrides(b.Meta.Sets)):
		return "--set values"
	}
	return ""
}

// sameMeaning compares two scenario files but for their layout, and for the keys
// that say only how long to run and how to judge.
func sameMeaning(a, b []byte) bool {
	var files [2]struct {
		Experiment map[string]any `yaml:"experiment"`
		Others     map[string]any `yaml:",inline"`
	}
	for i, text := range [][]byte{a, b} {
		if yaml.Unmarshal(text, &files[i]) != nil {
			return false
		}
		for _, key := range []string{"seed", "duration", "confidence", "tolerance"} {
			delete(files[i].Experiment, key)
		}
		if len(files[i].Experiment) == 0 {
			files[i].Experiment = nil
		}
	}
	return reflect.DeepEqual(files[0], files[1])
}

func overrides(sets []string) map[string]string {
	values := map[string]string{}
	for _, set := range sets {
		name, value, _ := strings.Cut(set, "=")
		values[strings.TrimSpace(name)] = strings.TrimSpace(value)
	}
	return values
}

// concatenate puts the runs' histories end to end.
func concatenate(runs []*Run) *history.History {
	if len(runs) == 1 {
		return &runs[0].History
	}
	whole := &history.History{Start: runs[0].History.Start}
	for _, run := range runs {
		h, offset := &run.History, whole.Length
		whole.Length += h.Length
		whole.Components = appendTimelines(whole.Components, h.Components, offset, whole.Length)
		whole.Services = appendTimelines(whole.Services, h.Services, offset, whole.Length)
		whole.Series = appendSeries(whole.Series, h.Series, offset, whole.Length)
		for _, event := range h.Events {
			if max(event.Planned, event.Sent, event.Confirmed) < h.Length {
				whole.Events = append(whole.Events, shifted(event, offset))
			}
		}
		for _, gap := range h.Gaps {
			whole.Gaps = append(whole.Gaps, history.Span{From: gap.From + offset, To: gap.To + offset})
		}
	}
	return whole
}

func shifted(event history.Event, offset time.Duration) history.Event {
	event.Planned += offset
	for _, step := range []*time.Duration{&event.Sent, &event.Confirmed} {
		if *step != 0 {
			*step += offset
		}
	}
	return event
}

func appendTimelines(whole, more []history.Timeline, offset, end time.Duration) []history.Timeline {
	index := make(map[string]int, len(whole))
	for i, timeline := range whole {
		index[timeline.Name] = i
	}
	for _, timeline := range more {
		i, known := index[timeline.Name]
		if !known {
			i, whole = len(whole), append(whole, history.Timeline{Name: timeline.Name})
		}
		for _, change := range timeline.Changes {
			whole[i].Set(min(change.At+offset, end), change.State)
		}
		whole[i].Set(end, history.Unknown)
	}
	return whole
}

func appendSeries(whole, more []history.Series, offset, end time.Duration) []history.Series {
	for _, series := range more {
		i := slices.IndexFunc(whole, func(s history.Series) bool { return s.Name == series.Name && s.Quantity == series.Quantity })
		if i < 0 {
			i, whole = len(whole), append(whole, history.Series{Name: series.Name, Quantity: series.Quantity})
		}
		for _, point := range series.Points {
			point.At = min(point.At+offset, end)
			whole[i].Set(point)
		}
		whole[i].Set(history.Point{At: end})
	}
	return whole
}
