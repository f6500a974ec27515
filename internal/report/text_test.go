package report

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/nines/nines/internal/note"
	"github.com/nines/nines/internal/report/words"
	"github.com/nines/nines/validate"
)

func TestTextLeadsWithProductionAndLabelsTheLab(t *testing.T) {
	result := &validate.Result{Acceleration: &note.Acceleration{Failure: 3600000, Repair: 36000}, Services: []validate.Service{{
		Name: "shop", RunVerdict: validate.Confirmed, Reach: &validate.Reach{},
		Observed:      validate.Observed{Availability: 0.6, Unavailability: 0.4, UptimeS: 18, DowntimeS: 12, UnknownS: 2, Outages: 21},
		Interval:      validate.Interval{Method: validate.Paired, Confidence: 0.95, UnavailabilityLow: 0.38, UnavailabilityHigh: 0.42},
		Predicted:     &validate.Prediction{Availability: 0.6, Unavailability: 0.4},
		PredictedReal: &validate.Prediction{Availability: 0.999, Unavailability: 0.001},
		Ratio:         &validate.Ratio{Low: 0.95, High: 1.05, BandLow: 0.8, BandHigh: 1.25},
		Production:    validate.NewProduction(0.008, 0.0079, 0.0081),
		Findings:      []validate.Finding{{Condition: note.WhileAnyDown, Components: []string{"cache"}, ProductionMinutes: 3679}},
	}}}
	result.Services[0].JudgeProduction(validate.Options{Objective: 0.999})
	result.Services[0].Production.Message = "as measured"
	words.Fill(result)
	want := strings.ReplaceAll(`shop: REFUTED. Expect about 2.9 days down a year. The model said 8.76 h.
  In production, downtime is 8.00 times the prediction (7.90 to 8.10), outside the tolerated 0.800 to 1.25.
  objective   99.9% is MISSED: it allows 8.76 h down a year
  cause       down whenever 'cache' is down, which 'up:' does not list
  fix first   survive the loss of 'cache', to save about 2.6 days a year
  production  0.99200 (0.99190 to 0.99210): as measured
  In the run, with failures accelerated 3,600,000 times and repairs 36,000 times:
    measured    0.6000 over 30.0 s, with 21 outages and 12.0 s down; 2.00 s more unknown
    interval    0.5800 to 0.6200 in the long run (95%, paired)
    predicted   0.6000
    downtime    0.950 to 1.05 times the prediction; the tolerance is 0.800 to 1.25
    run alone   confirmed
`, "'", "`")
	var got strings.Builder
	require.NoError(t, Text(&got, result))
	require.Equal(t, want, got.String())
}
