package report

import (
	"slices"
	"strconv"
	"time"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/figure"
	"github.com/nines/nines/internal/report/chart"
	"github.com/nines/nines/internal/timeunit"
)

const (
	// A history gets a calendar from minCalendar on, for its last maxYears.
	minCalendar = 14 * timeunit.Day
	maxYears    = 10
	dayPitch    = 15.0
)

// calendar draws a service's downtime on each day, in UTC, with a block of weeks
// for each year. It is nil for a short history, or one with no dates.
func calendar(h *history.History, service string) *chart.Chart {
	if h.Length < minCalendar || h.Start.IsZero() {
		return nil
	}
	const left, yearHeight = 36, 7*dayPitch + 28
	line, _ := h.Service(service)
	start, last := h.Start.UTC(), h.Start.Add(h.Length-1).UTC()
	firstYear := max(start.Year(), last.Year()-maxYears+1)
	return &chart.Chart{
		Title: service + ": downtime on each day (UTC); darker is longer, from under a minute to over six hours",
		Width: left + 54*dayPitch + 12, Height: float64(last.Year()-firstYear+1) * yearHeight,
		Legend: []chart.Key{{Ink: chart.Down, Label: "some downtime"}, {Ink: chart.Model, Label: "none", Faint: true}, {Ink: chart.Rule, Label: "not observed"}},
		Draw: func(c *chart.Canvas) {
			for day := time.Date(firstYear, 1, 1, 0, 0, 0, 0, time.UTC); day.Year() <= last.Year(); day = day.AddDate(0, 0, 1) {
				weekday := (int(day.Weekday()) + 6) % 7 // from Monday
				x, top := left+dayPitch*float64((day.YearDay()+5-weekday)/7), float64(day.Year()-firstYear)*yearHeight+18
				if day.YearDay() == 1 {
					c.Label(0, top+11, chart.Left, chart.Text, strconv.Itoa(day.Year()))
					c.Label(0, top+11+6*dayPitch, chart.Left, chart.Muted, "Sun")
				}
				if day.Day() == 1 {
					c.Label(x, top-6, chart.Left, chart.Muted, day.Format("Jan"))
				}
				window := history.Span{From: max(0, day.Sub(start)), To: min(h.Length, day.Sub(start)+timeunit.Day)}
				ink, depth, text := chart.Rule, 0.5, "not observed"
				if window.Length() > 0 {
					ink, depth, text = shadeOf(line.Totals(window))
				}
				c.Cell(x, top+dayPitch*float64(weekday), dayPitch-2, ink, depth, day.Format(time.DateOnly)+": "+text)
			}
		},
	}
}

func shadeOf(day history.Totals) (ink chart.Ink, depth float64, text string) {
	if day.Unknown > 0 {
		text = "; " + figure.Duration(day.Unknown) + " unknown"
	}
	switch {
	case day.Down > 0:
		steps, _ := slices.BinarySearch([]time.Duration{time.Minute, 10 * time.Minute, time.Hour, 6 * time.Hour}, day.Down)
		return chart.Down, 0.32 + 0.17*float64(steps), figure.Duration(day.Down) + " down" + text
	case day.Up > 0:
		return chart.Model, 0.22, "no downtime" + text
	}
	return chart.Rule, 0.5, "not observed"
}
