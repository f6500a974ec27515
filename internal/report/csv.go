package report

import (
	"encoding/csv"
	"io"
	"strconv"

	"github.com/nines/nines/internal/input/sheet"
	"github.com/nines/nines/validate"
)

// writeCSV writes a row for each service and each measure of each run, with all
// its digits. A figure that does not apply is empty. New columns go at the end.
func writeCSV(w io.Writer, runs []*Run) error {
	rows := [][]string{{
		"run", "service", "verdict", "availability", "uptime_s", "downtime_s", "unknown_s", "outages",
		"method", "confidence", "low", "high", "predicted", "predicted_real", "reason", "measure", "observed", "per",
		"run_verdict", "production", "production_low", "production_high", "objective", "objective_status",
	}}
	number := func(x float64) string { return strconv.FormatFloat(x, 'g', -1, 64) }
	optional := func(x *float64) string {
		if x == nil {
			return ""
		}
		return number(*x)
	}
	prediction := func(p *validate.Prediction) string {
		if p == nil {
			return ""
		}
		return number(p.Availability)
	}
	for _, run := range runs {
		for _, s := range run.Result.Services {
			availability := ""
			if s.Observed.Known() {
				availability = number(s.Observed.Availability)
			}
			var production [3]string
			if p := s.Production; p != nil {
				production = [3]string{number(p.Availability), number(p.Low), number(p.High)}
			}
			var objective [2]string
			if o := s.Objective; o != nil {
				objective = [2]string{number(o.Target), string(o.Status)}
			}
			rows = append(rows, []string{
				sheet.EscapeCell(run.Path), sheet.EscapeCell(s.Name), string(s.Verdict), availability,
				number(s.Observed.UptimeS), number(s.Observed.DowntimeS), number(s.Observed.UnknownS), strconv.Itoa(s.Observed.Outages),
				string(s.Interval.Method), number(s.Interval.Confidence), number(s.Interval.Low), number(s.Interval.High),
				prediction(s.Predicted), prediction(s.PredictedReal), sheet.EscapeCell(s.Reason), "", "", "",
				string(s.RunVerdict), production[0], production[1], production[2], objective[0], objective[1],
			})
		}
		for _, m := range run.Result.Measures {
			var method, confidence, low, high string
			if i := m.Interval; i != nil {
				method, confidence, low, high = "batch_means", number(i.Confidence), number(i.Low), number(i.High)
			}
			rows = append(rows, []string{
				sheet.EscapeCell(run.Path), "", string(m.Verdict), "", "", "", "", "",
				method, confidence, low, high, optional(m.Predicted), "", sheet.EscapeCell(m.Reason),
				sheet.EscapeCell(m.Name), optional(m.Observed), m.Per, "", "", "", "", "", "",
			})
		}
	}
	return csv.NewWriter(w).WriteAll(rows)
}
