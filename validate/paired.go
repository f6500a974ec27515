package validate

import (
	"context"
	"math"
	"slices"
	"time"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/stats"
)

// timingBias is the share of a probe interval by which each outage may be
// mismeasured in the same direction, so that no length of run averages it out.
const timingBias = 0.1

// pairedEstimator builds the interval that uses the replay as a control variate.
type pairedEstimator struct {
	// mean is the control's true unavailability, from the solver.
	mean float64
	// slack and resolution are in seconds.
	slack, resolution float64
	// unseenOutage and unseenSurvival are the seconds to allow for an unexpected
	// outage, and for an expected one ridden out, of a kind not yet seen.
	unseenOutage, unseenSurvival float64
	// thinning, from 1, is how many faults were planned for each one that came.
	thinning float64
	// gapMean is the true unavailability of the delays that cycles count.
	gapMean float64
	// timesRatio, for a log that tests its times, is the control's unavailability
	// at those times over mean, and timesError the standard error of its logarithm.
	timesRatio, timesError float64
}

// interval splits each cycle's downtime into a part that the control foresaw and
// an excess, and estimates
//
//	unavailability = mean × (foreseen / expected downtime) + excess / time.
//
// When the service follows the control, the first ratio is 1 and the excess is
// only probe noise, however lucky the schedule was. The number of events that bring
// a gap is luck too, and is replaced by its true mean in the same way.
func (e pairedEstimator) interval(cycles []cycle, alpha float64) bounds {
	total := sumCycles(cycles)
	watched := total.up + total.down
	var foreseen float64
	for _, c := range cycles {
		foreseen += e.foreseen(c)
	}
	followed, weight := 1.0, 0.0
	if total.expected > 0 {
		followed, weight = foreseen/total.expected, e.mean*watched/total.expected
	}
	excess := (total.down - foreseen - total.gaps) / watched
	scarcity, gapMean := 1.0, 0.0
	if total.gaps > 0 {
		scarcity, gapMean = max(1, e.gapMean*watched/total.gaps), e.gapMean
	}
	residuals := make([]float64, len(cycles))
	for i, c := range cycles {
		part := e.foreseen(c)
		residuals[i] = weight*(part-followed*c.expected) + scarcity*(c.down-part-c.gaps-excess*(c.up+c.down))
	}
	// Each edge is placed evenly within a probe interval: a variance of h²/12.
	n := float64(len(cycles))
	term := max(e.resolution, max(total.expected, total.down)/n/100)
	least := stats.MinSpread{Variance: n * e.resolution * e.resolution / 6, Shortfall: max(term, e.unseenSurvival), Excess: max(term, e.unseenOutage)}
	below, above := stats.Margins(stats.BatchSums(residuals, stats.BatchSize(residuals, len(residuals))), least, alpha)
	bias := n * timingBias * e.resolution
	low, high := excess-(below+bias)/watched, excess+(above+bias)/watched
	base := followed * e.mean * e.timesRatio
	spread := math.Exp(min(50, stats.NormalQuantile(alpha)*e.timesError))
	below = math.Hypot(excess-min(low, low*e.thinning), base*(1-1/spread))
	above = math.Hypot(max(high, high*e.thinning)-excess, base*(spread-1))
	estimate := base + gapMean + excess
	return bounds{estimate, estimate - below, estimate + above}.probability()
}

// foreseen is all of the expected downtime, unless the service plainly rode
// some of it out.
func (e pairedEstimator) foreseen(c cycle) float64 {
	if c.down < c.expected-2*e.slack {
		return c.down
	}
	return c.expected
}

// estimator allows for an unseen outage unless the service has so far followed
// its structure. A run that may stop at any interim analysis always does, since it would
// otherwise stop just when a rare one has yet to come.
func (p *diagnosis) estimator(sequential bool) pairedEstimator {
	e := pairedEstimator{
		mean:  p.control.unavailability(p.model.chances(Component.actual)),
		slack: p.slack.Seconds(), resolution: p.claim.Resolution.Seconds(), thinning: 1, timesRatio: 1,
	}
	if e.resolution == 0 {
		e.resolution = e.slack
	}
	typical, few := p.expected.seconds()/float64(max(1, len(p.expected))), len(p.expected) < minPaired
	if few {
		typical = max(typical, p.claim.MeanOutage())
	}
	least := material * p.expected.seconds()
	if few || p.survived.seconds() > least {
		e.unseenOutage, e.unseenSurvival = typical, typical
	} else if p.unexplained.seconds() > least {
		e.unseenOutage = typical
	}
	if sequential {
		e.unseenOutage = max(typical, p.expected.rootMeanSquare())
	}
	if count := p.alterations(p.claim.Structure.members); count.planned > 0 {
		e.thinning = float64(count.planned) / float64(max(1, count.planned-count.limited-count.failed-count.skipped))
	}
	return e
}

// cycles cuts the watched time wherever both the service and the control are up.
func (p *diagnosis) cycles() []cycle {
	observed, expected, watched := p.observed, p.amended.down.intersect(p.watched), p.watched
	episodes := observed.union(expected).widen(p.slack / 2)
	cycles := make([]cycle, len(episodes))
	var from time.Duration
	for i, episode := range episodes {
		stretch := history.Span{From: from, To: episode.To}
		if i == len(episodes)-1 {
			stretch.To = p.history.Length
		}
		observed, expected, watched = observed.after(from), expected.after(from), watched.after(from)
		down := observed.secondsIn(stretch)
		cycles[i] = cycle{stretch.To, watched.secondsIn(stretch) - down, down, expected.secondsIn(stretch), 0}
		from = stretch.To
	}
	return cycles
}

// countGaps adds to each cycle the mean gap of each of its events, and returns the
// unavailability that those gaps have in the long run.
func (p *diagnosis) countGaps(ctx context.Context, cycles []cycle) (gapMean float64, _ error) {
	if len(p.delays) == 0 || len(cycles) == 0 {
		return 0, nil
	}
	rates, _, err := eventRates(ctx, p.control, p.model.chances(Component.actual))
	if err != nil {
		return 0, err
	}
	for _, d := range p.delays {
		if len(d.times) == 0 || slices.ContainsFunc(d.components, func(c int) bool { return !p.injected(c) }) {
			continue
		}
		each, i := d.spans().seconds()/float64(len(d.times)), 0
		for _, at := range d.times {
			for i+1 < len(cycles) && cycles[i].end < at {
				i++
			}
			cycles[i].gaps += each
		}
		gapMean += each * rates[d.trigger].of(d.components)
	}
	return gapMean, nil
}
