package validate

import (
	"fmt"

	"github.com/nines/nines/internal/figure"
)

// Ratio is measured over predicted unavailability, with its interval and the
// band that a confirmed model stays in.
type Ratio struct {
	Estimate  float64 `json:"estimate"`
	Low       float64 `json:"low"`
	High      float64 `json:"high"`
	Tolerance float64 `json:"tolerance"`
	BandLow   float64 `json:"band_low"`
	BandHigh  float64 `json:"band_high"`
}

func newRatio(estimate, low, high, tolerance float64) *Ratio {
	return &Ratio{estimate, low, high, tolerance, 1 / (1 + tolerance), 1 + tolerance}
}

// verdict is that of the equivalence test alone, with no side rule.
func (r *Ratio) verdict() Verdict {
	switch {
	case r.Low > r.BandHigh || r.High < r.BandLow:
		return Refuted
	case r.Low >= r.BandLow && r.High <= r.BandHigh:
		return Confirmed
	}
	return Inconclusive
}

// measured begins a sentence on what the ratio is of.
func (r *Ratio) measured(subject string) string {
	return fmt.Sprintf("%s is %s times the prediction (%s to %s)", subject, figure.Number(r.Estimate), figure.Number(r.Low), figure.Number(r.High))
}

// placed goes on to say where that lies in the band.
func (r *Ratio) placed(subject string) string {
	where := map[Verdict]string{Refuted: "outside", Inconclusive: "partly inside", Confirmed: "inside"}[r.verdict()]
	return fmt.Sprintf("%s, %s the tolerated %s to %s", r.measured(subject), where, figure.Number(r.BandLow), figure.Number(r.BandHigh))
}
