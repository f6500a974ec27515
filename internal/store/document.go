package store

import (
	"time"

	"github.com/nines/nines/history"
)

// Document is a run as `export --json` prints it. Times are seconds from start.
type Document struct {
	RunID      string         `json:"run_id"`
	Seed       uint64         `json:"seed"`
	Start      time.Time      `json:"start,omitzero"`
	Length     float64        `json:"length_s"`
	Ending     Ending         `json:"ending,omitempty"`
	Components []timelineJSON `json:"components"`
	Services   []timelineJSON `json:"services"`
	Series     []seriesJSON   `json:"series"`
	Events     []eventJSON    `json:"events"`
	Gaps       []gapJSON      `json:"gaps"`
}

type timelineJSON struct {
	Name    string       `json:"name"`
	Changes []changeJSON `json:"changes"`
}

type changeJSON struct {
	At    float64       `json:"time_s"`
	State history.State `json:"state"`
}

type seriesJSON struct {
	Name     string      `json:"name"`
	Quantity string      `json:"quantity"`
	Points   []pointJSON `json:"points"`
}

type pointJSON struct {
	At    float64  `json:"time_s"`
	Value *float64 `json:"value"` // null while unknown
}

type eventJSON struct {
	Component string          `json:"component"`
	Action    history.Action  `json:"action"`
	Planned   float64         `json:"planned_s"`
	Sent      float64         `json:"sent_s,omitempty"`
	Confirmed float64         `json:"confirmed_s,omitempty"`
	Outcome   history.Outcome `json:"outcome"`
	Detail    string          `json:"detail,omitempty"`
}

type gapJSON struct {
	From float64 `json:"from_s"`
	To   float64 `json:"to_s"`
}

// Document returns the run's history for printing as JSON.
func (s *Snapshot) Document() Document {
	h := s.History
	return Document{
		RunID: s.Meta.RunID, Seed: s.Meta.Seed, Start: h.Start, Length: seconds(h.Length), Ending: s.Meta.Ending,
		Components: convert(h.Components, timelineDocument),
		Services:   convert(h.Services, timelineDocument),
		Series:     convert(h.Series, seriesDocument),
		Events: convert(h.Events, func(e history.Event) eventJSON {
			return eventJSON{e.Component, e.Action, seconds(e.Planned), seconds(e.Sent), seconds(e.Confirmed), e.Outcome, e.Detail}
		}),
		Gaps: convert(h.Gaps, func(gap history.Span) gapJSON { return gapJSON{seconds(gap.From), seconds(gap.To)} }),
	}
}

func timelineDocument(t history.Timeline) timelineJSON {
	return timelineJSON{t.Name, convert(t.Changes, func(c history.Change) changeJSON { return changeJSON{seconds(c.At), c.State} })}
}

func seriesDocument(s history.Series) seriesJSON {
	return seriesJSON{s.Name, s.Quantity, convert(s.Points, func(p history.Point) pointJSON {
		if !p.Known {
			return pointJSON{At: seconds(p.At)}
		}
		return pointJSON{seconds(p.At), &p.Value}
	})}
}

// seconds rounds once, where Duration.Seconds rounds twice and prints noise.
func seconds(d time.Duration) float64 { return float64(d) / float64(time.Second) }

// convert never returns nil, so that an empty list is [] in JSON.
func convert[From, To any](items []From, one func(From) To) []To {
	converted := make([]To, len(items))
	for i, item := range items {
		converted[i] = one(item)
	}
	return converted
}
