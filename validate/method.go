package validate

import (
	"context"

	"github.com/nines/nines/internal/stats"
)

func (t *judgement) chooseMethod() Method {
	switch {
	case t.options.Method == F || t.options.Method == RatioMethod:
		return t.options.Method
	case t.diagnosis == nil:
		return RatioMethod
	case t.options.Method == Paired || !t.times.contradicted && len(t.diagnosis.expected) >= minPaired:
		return Paired
	}
	return RatioMethod
}

// testsTimes reports whether the interval must carry the uncertainty of a log's times.
func (t *judgement) testsTimes() bool { return t.times.logged && t.options.Method == Auto }

// estimator returns the cycles of the chosen method, and the function that gives
// the interval of all of them or of the first few.
func (t *judgement) estimator(ctx context.Context, testTimes bool) (cycles []cycle, interval func([]cycle) bounds, err error) {
	var paired pairedEstimator
	if t.Interval.Method != Paired {
		cycles = cyclesOf(t.timeline, t.history.Window())
	} else if cycles, paired = t.diagnosis.cycles(), t.diagnosis.estimator(t.options.Sequential); testTimes {
		paired.timesRatio, paired.timesError, err = timesTest{t.diagnosis.comparison}.impliedDowntime(ctx, t.diagnosis.control)
	} else if paired.thinning < 1+material {
		paired.gapMean, err = t.diagnosis.countGaps(ctx, cycles)
	}
	return cycles, func(cycles []cycle) bounds {
		alpha, total := 1-t.options.Confidence, sumCycles(cycles)
		if t.options.Sequential {
			alpha = stats.SequentialAlpha(alpha, len(cycles))
		}
		switch {
		case !t.Observed.Known():
			return bounds{0, 0, 1}
		case len(cycles) == 0:
			return bounds{0, 0, unbrokenBound(t.Observed.UptimeS, t.claim.MeanOutage(), alpha)}
		case total.up <= 0:
			return bounds{1, 1 - unbrokenBound(total.down, t.claim.MeanUptime(), alpha), 1}
		case t.Interval.Method == Paired:
			return paired.interval(cycles, alpha)
		case t.Interval.Method == F:
			return fInterval(len(cycles), total.up, total.down, alpha)
		}
		return ratioInterval(cycles, alpha)
	}, err
}

// setInterval records the interval, and how the prediction stands to it.
func (t *judgement) setInterval(u bounds) {
	u.low, u.high = min(u.low, u.estimate), max(u.high, u.estimate)
	t.Interval = Interval{
		Method: t.Interval.Method, Confidence: t.options.Confidence, Estimate: complement(u.estimate),
		Low: complement(u.high), High: complement(u.low), UnavailabilityLow: u.low, UnavailabilityHigh: u.high,
		unobserved: !t.Observed.Known(),
	}
	if t.Predicted == nil {
		return
	}
	predicted := t.Predicted.Unavailability
	t.PredictionInInterval = new(u.low <= predicted && predicted <= u.high)
	if o := t.Observed; o.UptimeS > 0 && o.DowntimeS > 0 {
		f := fInterval(o.Outages, o.UptimeS, o.DowntimeS, 1-t.options.Confidence)
		t.Published = &Published{complement(f.high), complement(f.low), f.low <= predicted && predicted <= f.high}
	}
	if predicted > 0 && t.Observed.Known() {
		predicted = max(predicted, 1e-300) // the ratio must stay finite
		t.Ratio = newRatio(u.estimate/predicted, u.low/predicted, u.high/predicted, t.options.Tolerance)
	}
}
