package report

import (
	"cmp"
	"slices"

	"github.com/nines/nines/internal/figure"
	"github.com/nines/nines/internal/report/chart"
	"github.com/nines/nines/internal/report/words"
	"github.com/nines/nines/internal/timeunit"
	"github.com/nines/nines/validate"
)

// yearlyBars draws shares of the time as downtime a year.
func yearlyBars(title string, bars []chart.Bar) *chart.Chart {
	var longest float64
	for _, b := range bars {
		longest = max(longest, b.Value)
	}
	for _, b := range bars {
		if b.High < 10*longest { // a far end would flatten the bars
			longest = max(longest, b.High)
		}
	}
	year := timeunit.Year.Seconds()
	if longest*year < 0.001 {
		return nil
	}
	unit, name := timeUnit(longest * year)
	for i, b := range bars {
		bars[i].Value, bars[i].Low, bars[i].High = b.Value*year/unit, b.Low*year/unit, b.High*year/unit
	}
	return new(chart.Bars(title, chart.Axis{Max: 1.05 * longest * year / unit, Label: "downtime a year (" + name + ")"}, bars))
}

// productionChart sets the downtime to expect beside the model's and the objective's.
// It is nil with neither.
func productionChart(s *validate.Service) *chart.Chart {
	p := s.InProduction()
	if p == nil || words.Headline(s) == "" {
		return nil
	}
	text := figure.Yearly(p.UnavailabilityLow)
	if high := figure.Yearly(p.UnavailabilityHigh); high != text {
		text += " to " + high
	}
	bars := []chart.Bar{{Name: "to expect", Text: text, Ink: chart.Measured, Value: p.Unavailability, Low: p.UnavailabilityLow, High: p.UnavailabilityHigh}}
	if predicted := words.Predicted(s); predicted != nil {
		bars = append(bars, chart.Bar{Name: "the model said", Text: figure.Yearly(predicted.Unavailability), Ink: chart.Model, Value: predicted.Unavailability})
	}
	if o := s.Objective; o != nil {
		bars = append(bars, chart.Bar{Name: figure.Level(o.Target) + " allows", Text: figure.Yearly(1 - o.Target), Ink: chart.Muted, Value: 1 - o.Target})
	}
	if len(bars) == 1 {
		return nil
	}
	return yearlyBars("Downtime a year in production", bars)
}

// causesChart splits the production downtime by its cause. It is nil when no finding
// has a part in it.
func causesChart(s *validate.Service) *chart.Chart {
	const maxCauses, minShare = 8, 0.001
	if s.Production == nil {
		return nil
	}
	findings := slices.SortedStableFunc(slices.Values(s.Findings), func(a, b validate.Finding) int { return cmp.Compare(b.ProductionMinutes, a.ProductionMinutes) })
	var bars []chart.Bar
	whole := s.Production.Unavailability
	rest, restName := whole, "what the model has too"
	for _, f := range findings {
		share := f.ProductionMinutes / timeunit.Year.Minutes()
		if share <= minShare*whole {
			break
		} else if len(bars) == maxCauses {
			restName = "all else"
			break
		}
		bars, rest = append(bars, chart.Bar{Name: words.Cause(f), Text: figure.Yearly(share), Ink: chart.Down, Value: share}), rest-share
	}
	if len(bars) == 0 {
		return nil
	}
	if s.PredictedReal == nil {
		restName = "all else"
	}
	if rest > minShare*whole {
		bars = append(bars, chart.Bar{Name: restName, Text: figure.Yearly(rest), Ink: chart.Model, Value: rest})
	}
	return yearlyBars("Downtime by cause", bars)
}
