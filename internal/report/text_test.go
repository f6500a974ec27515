package report

import (
	"strings"
	"testing"

	"github.com/nines/nines/validate"
)

func TestTextGivesTheCauseFirstAndLabelsTheRealWorld(t *testing.T) {
	result := &validate.Result{Services: []validate.Service{{
		Name: "shop", Verdict: validate.Refuted, Reason: "It is down too often.",
		Observed:      validate.Observed{Availability: 0.6, Unavailability: 0.4, UptimeS: 18, DowntimeS: 12, UnknownS: 2, Outages: 21},
		Interval:      validate.Interval{Method: validate.Paired, Confidence: 0.95, UnavailabilityLow: 0.3, UnavailabilityHigh: 0.5},
		Predicted:     &validate.Prediction{Availability: 0.9, Unavailability: 0.1},
		PredictedReal: &validate.Prediction{Availability: 0.999, Unavailability: 0.001},
		Ratio:         &validate.Ratio{Low: 3, High: 5, BandLow: 0.8, BandHigh: 1.25},
		Findings:      []validate.Finding{{Message: "down whenever cache is down"}},
	}, {
		Name: "idle", Verdict: validate.NoVerdict, Reason: "It was never seen.", Observed: validate.Observed{UnknownS: 32},
	}}}
	want := `shop: REFUTED. It is down too often.
  measured    0.6000 over 30.0 s, with 21 outages and 12.0 s down; 2.00 s more unknown
  interval    0.5000 to 0.7000 in the long run (95%, paired)
  predicted   0.9000 for this run; 0.99900 in the real world (8.76 h down a year)
  downtime    3.00 to 5.00 times the prediction; the tolerance is 0.800 to 1.25
  finding     down whenever cache is down

idle: NO VERDICT. It was never seen.
  measured    nothing: 32.0 s unknown
`
	var got strings.Builder
	if err := Text(&got, result); err != nil || got.String() != want {
		t.Errorf("got %v and\n%s\nwant\n%s", err, &got, want)
	}
}
