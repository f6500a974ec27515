package validate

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

// Verdict is that of the equivalence test alone, with no side rule.
func (r *Ratio) Verdict() Verdict {
	switch {
	case r.Low > r.BandHigh || r.High < r.BandLow:
		return Refuted
	case r.Low >= r.BandLow && r.High <= r.BandHigh:
		return Confirmed
	}
	return Inconclusive
}
