package validate

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mathext"

	"github.com/nines/nines/distributions"
	"github.com/nines/nines/internal/stats"
)

// limitedMean is the mean of the lesser of a time and a limit.
func limitedMean(time distributions.Distribution, limit float64) (sum float64) {
	const steps = 32
	if time.Survival(limit) > 0.9999 {
		return limit
	}
	limit = min(limit, time.Quantile(0.9999))
	for i := range steps {
		sum += time.Survival(limit*(float64(i)+0.5)/steps) * limit / steps
	}
	return sum
}

// seenShare reads a dependency as a gap that ends just after the longest time for
// which it was seen. The age of a failure follows the equilibrium distribution of
// its repair time, and that of a set is its youngest member's.
func (e *extrapolation) seenShare(d dependency) float64 {
	if d.finding < 0 || e.vouched || e.claim.Hold > 0 && d.held >= e.claim.Hold.Seconds() {
		return 1
	}
	older := 1.0
	for _, c := range d.cuts()[0] {
		times := e.model.Components[c].Real
		if !times.given() {
			continue
		}
		older *= max(0, 1-limitedMean(times.TTR, d.held)/times.TTR.Mean())
	}
	return 1 - older
}

// unseenGaps bounds the downtime of gaps that are shorter than the probes resolve,
// and that they all missed. The worst case puts them at the component whose faults
// were tried least for how often they really come.
func (e *extrapolation) unseenGaps(failovers rateList) (worst float64) {
	for _, group := range e.groups {
		if tried := e.tried[e.groupOf[group[0]]][failover]; e.injected(group[0]) {
			worst = max(worst, failovers.of(group)/float64(max(1, tried)))
		}
	}
	return worst * cmp.Or(e.claim.Resolution, e.slack).Seconds() * -math.Log(e.alpha/2)
}

// unrelatedShare bounds the share of time in outages that no fault explains. They
// may be the lab's own, or come as often in production.
func (e *extrapolation) unrelatedShare() float64 {
	if len(e.unrelated) == 0 {
		return 0
	}
	n := float64(len(e.unrelated))
	return e.unrelated.seconds() / e.watched.seconds() * mathext.GammaIncRegInv(n+1, 1-e.alpha/2) / n
}

// endsAtRepair reports whether a fail-over gap ends when its component is back, as
// most of those that lasted so long did.
func (p *diagnosis) endsAtRepair(d *delay) bool {
	down, votes := p.anyDown(d.components), 0
	for _, g := range d.gaps {
		if down.hasEdge(endOf, g.To, p.slack) {
			votes++
		} else if !down.contains(g.To) {
			votes--
		}
	}
	return d.trigger == failover && votes > 0
}

// costOf is the mean downtime that one event of a delay's kind brings. Its bounds
// span both readings of a gap whose end was not seen.
func (p *diagnosis) costOf(d *delay, alpha float64) bounds {
	var repair float64
	if d.trigger == failover && p.model.Accelerated {
		repair = p.realRepair(d.components[0])
	}
	slack, resolution := p.slack.Seconds(), p.claim.Resolution.Seconds()
	longestEnded, asSeen := d.longest(false).Seconds(), gap.seconds
	endsAtRepair := repair > 0 && p.endsAtRepair(d)
	if endsAtRepair {
		asSeen = func(g gap) float64 { return limitedMean(p.model.Components[d.components[0]].Real.TTR, g.seconds()) }
	}
	meanCost := func(of func(gap) float64) bounds {
		costs := d.costs(of)
		costs = append(costs, make([]float64, max(0, d.events-len(costs)))...)
		cost, n := mean(costs), float64(len(costs))
		floats.AddConst(-cost, costs)
		below, above := stats.Margins(costs, stats.MinSpread{Variance: n * resolution * resolution / 6, Shortfall: resolution, Excess: resolution}, alpha)
		bias := timingBias * resolution * float64(len(d.gaps)) / n
		return bounds{cost, max(0, cost-below/n-bias), cost + above/n + bias}
	}
	// One that outlasted by far every gap that ended is likely to last until the repair.
	likely := meanCost(func(g gap) float64 {
		if endsAtRepair && g.censored && g.seconds() > 2*(longestEnded+slack) {
			return max(asSeen(g), repair)
		}
		return asSeen(g)
	})
	longest := meanCost(func(g gap) float64 {
		if g.censored && g.seconds() > longestEnded+2*slack {
			return max(repair, (p.nextSeenUp(g.To) - g.From).Seconds())
		}
		return asSeen(g)
	})
	// Unless the run showed otherwise, a repair may end a gap early.
	shortest := meanCost(func(g gap) float64 {
		if repair > 0 {
			return limitedMean(p.model.Components[d.components[0]].Real.TTR, g.seconds())
		}
		return g.seconds()
	})
	return bounds{likely.estimate, shortest.low, max(likely.high, longest.high)}
}

// realRepair is the mean time to repair a component in production, or 0.
func (e *evidence) realRepair(component int) float64 {
	if times := e.model.Components[component].Real; times.given() {
		return times.TTR.Mean()
	}
	return 0
}

func (p *diagnosis) allDelays() []*delay { return slices.Concat(p.delays, p.weakDelays) }
