// Package outlook writes the risk of missing an objective, as text and as a page.
package outlook

import (
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"

	"github.com/nines/nines/internal/engine/interval"
	"github.com/nines/nines/internal/figure"
	"github.com/nines/nines/internal/report/table"
	"github.com/nines/nines/internal/risk"
)

// Text writes each service's answer, and then its figures.
func Text(w io.Writer, r *risk.Result) {
	for i, s := range r.Services {
		if i > 0 {
			fmt.Fprintln(w)
		}
		fmt.Fprintln(w, headline(s))
		for _, row := range facts(s).Rows {
			fmt.Fprintf(w, "  %-10s%s\n", row[0], row[1])
		}
	}
}

func headline(s risk.Service) string {
	name := s.Name
	if s.SLO != "" {
		name += " (" + strconv.Quote(s.SLO) + ")"
	}
	over := fmt.Sprintf("chance of falling under %s in %s", figure.Level(s.Objective), figure.Seconds(s.WindowS))
	if p := s.Breach.Probability; p > 1e-12 && p <= 0.5 {
		windows, _ := strconv.ParseFloat(strconv.FormatFloat(1/p, 'g', 2, 64), 64)
		return fmt.Sprintf("%s: %s %s, or about one window in %s.", name, chance(s.Breach), over, strconv.FormatFloat(windows, 'f', -1, 64))
	}
	return fmt.Sprintf("%s: %s %s.", name, chance(s.Breach), over)
}

// percent writes a share with some significant digits of it, or of what it lacks of 1.
func percent(p float64, digits int) string {
	switch rarer := min(p, 1-p); {
	case rarer <= 0:
		return figure.Percent(p)
	case p < 1e-6:
		return strconv.FormatFloat(p, 'e', digits-1, 64)
	case rarer < 1e-6:
		return "over 99.9999%"
	default:
		return strconv.FormatFloat(100*p, 'f', max(0, digits-3-int(math.Floor(math.Log10(rarer)))), 64) + "%"
	}
}

// chance has two digits where the interval does not support three.
func chance(c interval.Chance) string {
	switch p := c.Probability; {
	case p == 0 && c.High > 0:
		return "under " + percent(c.High, 1)
	case p == 1 && c.Low < 0.999999:
		return "over " + percent(c.Low, 1)
	case c.High-c.Low > min(p, 1-p)/20:
		return percent(p, 2)
	}
	return percent(c.Probability, 3)
}

func seconds(s float64) string {
	if s == 0 {
		return "none"
	}
	return figure.Seconds(s)
}

func facts(s risk.Service) (t table.Table) {
	add := func(label, format string, args ...any) {
		t.Rows = append(t.Rows, []string{label, fmt.Sprintf(format, args...)})
	}
	var parts []string
	for _, q := range s.Quantiles {
		parts = append(parts, figure.Level(q.P)+" "+seconds(q.DowntimeS))
	}
	add("downtime", "mean %s (availability %s)", seconds(s.MeanDowntimeS), figure.Availability(s.MeanDowntimeS/s.WindowS))
	add("quantiles", "%s", strings.Join(parts, ", "))
	parts = nil
	for _, by := range s.Budget.By {
		parts = append(parts, chance(by.Chance)+" by "+figure.Seconds(by.TimeS))
	}
	budget := seconds(s.Budget.TotalS)
	if b := s.Budget; b.SpentS+b.ElapsedS > 0 {
		budget += fmt.Sprintf(", with %s spent after %s", seconds(b.SpentS), figure.Seconds(b.ElapsedS))
	}
	add("budget", "%s; it runs out with a chance of %s", budget, strings.Join(parts, ", "))
	if c := s.Credit; c != nil {
		parts = nil
		for _, tier := range c.Tiers {
			parts = append(parts, fmt.Sprintf("%s under %s (chance %s)", figure.Level(tier.Credit), figure.Level(tier.Below), chance(tier.Chance)))
		}
		add("credit", "%s of the fee on average: %s", chance(interval.Chance{Probability: c.Expected, Low: c.Low, High: c.High}), strings.Join(parts, ", "))
	}
	if o := s.Observed; o != nil {
		verdict := "which agrees with"
		if o.Breaches > o.ExpectedHigh {
			verdict = "MORE than"
		} else if !o.Agrees {
			verdict = "FEWER than"
		}
		add("observed", "%d of %s in breach (%s), %s the %d to %d that the model allows",
			o.Breaches, figure.Count(o.Windows, "window"), percent(o.Share, 2), verdict, o.ExpectedLow, o.ExpectedHigh)
	}
	if s.Fitted != "" {
		add("model", "%s", s.Fitted)
	}
	if s.Method == interval.Simulation {
		add("method", "simulation of %d windows, given the model's times; 95%% interval %s to %s", s.Windows, percent(s.Breach.Low, 3), percent(s.Breach.High, 3))
	} else {
		add("method", "%s, which is exact, given the model's times", s.Method)
	}
	return t
}
