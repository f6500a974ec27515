package validate

import (
	"context"
	"math"
	"slices"

	"github.com/nines/nines/internal/note"
	"github.com/nines/nines/internal/stats"
	"github.com/nines/nines/internal/timeunit"
)

// estimateWait says how much longer the slowest of the unmet conditions needs.
func (t *judgement) estimateWait(ctx context.Context) error {
	observed := t.Observed.seconds()
	rate := max(t.claim.OutageRate, float64(t.Observed.Outages)/observed)
	if rate == 0 {
		return nil
	}
	var wait float64
	if missing := minOutages - max(float64(t.Observed.Outages), t.expectedOutages()); missing > 0 {
		wait = (missing + math.Sqrt(missing)) / rate
	}
	// Once a run has outages enough to pair, its ratio interval says nothing of the wait.
	if willPair := t.options.Method == Auto && t.diagnosis != nil && !t.times.contradicted; t.Interval.Method == Paired || !willPair {
		wait = max(wait, t.waitForWidth(rate))
	}
	if t.Reach != nil && t.Reach.Share < minReach {
		if t.altered().limited > 0 {
			t.addCaveat(note.Note{Kind: note.MaxDownTooLow})
			return nil
		}
		wait = max(wait, 2/(rate*(1-t.Reach.Share)))
	}
	if len(t.untried()) > 0 {
		wait = max(wait, observed)
	}
	faults, _, err := t.defectTrials(ctx)
	if needed := faultsToExclude(t.options); faults < needed {
		wait = max(wait, observed*(float64(needed)/float64(max(1, faults))-1))
	}
	// Past a lifetime, the figure would only be noise.
	if t.RunLongerS = max(wait, observed/10); t.RunLongerS > 100*timeunit.Year.Seconds() {
		t.RunLongerS = 0
	}
	return err
}

// waitForWidth is the time until the interval, narrowing as the root of time,
// clears the edge of the band that it straddles. An estimate close to an edge
// is taken to be some way off it, as it will most likely move.
func (t *judgement) waitForWidth(rate float64) float64 {
	r, band := t.Ratio, math.Log(t.Ratio.BandHigh)
	if t.Observed.Outages < minOutages && t.Interval.Method != Paired || r.Estimate == 0 {
		return outagesByCycles(t.options)/rate - t.Observed.seconds()
	}
	factor := 1.0
	for _, edge := range []float64{r.BandLow, r.BandHigh} {
		if r.Low < edge && edge < r.High {
			margin := math.Log(r.High / r.Estimate)
			if edge < r.Estimate {
				margin = (r.Estimate - r.Low) / math.Sqrt(r.Estimate*max(r.Low, r.Estimate/4))
			}
			distance := max(math.Abs(math.Log(r.Estimate/edge)), band/3)
			factor = max(factor, 1.2*margin*margin/(distance*distance))
		}
	}
	return (factor - 1) * t.Observed.seconds()
}

// OutagesToConfirm is about how many outages it takes to confirm a true model four
// times in five, with the options' method and exponential times. For pairing, it
// leaves out the time to exercise the fault combinations.
func OutagesToConfirm(options Options) float64 {
	if options.Method == F || options.Method == RatioMethod {
		return max(outagesByCycles(options), float64(faultsToExclude(options)))
	}
	return minOutages + math.Sqrt(minOutages)
}

// outagesByCycles follows from a variance of 2/n for the logarithm of downtime
// over uptime.
func outagesByCycles(options Options) float64 {
	options = options.withDefaults()
	alpha := 1 - options.Confidence
	if options.Sequential {
		alpha = stats.SequentialAlpha(alpha, 1000)
	}
	z := (stats.NormalQuantile(alpha) + stats.NormalQuantile(0.2)) / math.Log1p(options.Tolerance)
	return max(minOutages, 2*z*z)
}

// waitForProduction says how much longer a run needs whose production interval
// reaches out of the band, if more faults like those that came would narrow it.
func (t *judgement) waitForProduction() {
	r := t.ProductionRatio
	if t.Verdict != Inconclusive {
		t.RunLongerS = 0
		return
	}
	if r == nil || r.Verdict() != Inconclusive || t.options.Judge == judgeRun || t.RunVerdict == Inconclusive && t.RunLongerS == 0 {
		return
	}
	p := t.Production
	if slices.ContainsFunc(p.Unsettled, func(trial note.Trial) bool { return trial.HoldS > 0 }) ||
		slices.Contains(p.Basis, note.WithoutUnrelated) || slices.Contains(p.Basis, note.WithoutUnended) {
		t.RunLongerS = 0
		return
	}
	factor := 2.0
	if slices.Contains(p.Basis, note.ShortGaps) && r.Estimate < r.BandHigh {
		factor = 1.2 * (r.High - r.Estimate) / (r.BandHigh - r.Estimate) // that margin falls as the faults rise
	}
	t.RunLongerS = max(t.RunLongerS, (factor-1)*t.Observed.seconds())
}
