package validate

import (
	"context"
	"math"

	"github.com/nines/nines/internal/engine/bdd"
	"github.com/nines/nines/internal/note"
	"github.com/nines/nines/internal/stats"
)

// extrapolation carries a diagnosis over to the real failure and repair times.
type extrapolation struct{ *diagnosis }

// production solves the amended structure at the real times, and adds each
// measured delay at the rate at which its event really happens. It returns nil
// when the run holds no fault to learn from.
func (p extrapolation) production(ctx context.Context, alpha float64) (*Production, error) {
	if !p.model.Accelerated || p.stated.failures == 0 {
		return nil, nil
	}
	rates, unavailability, err := eventRates(ctx, p.control, p.model.chances(realTimes))
	if err != nil {
		return nil, err
	}
	var below, above float64
	for _, d := range p.delays {
		cost := p.costOf(d, alpha)
		rate := rates[d.trigger].of(d.components)
		unavailability += rate * cost.estimate
		below = math.Hypot(below, rate*(cost.estimate-cost.low))
		above = math.Hypot(above, rate*(cost.high-cost.estimate))
	}
	// The probes cannot show a recovery that is late by less than slack, and may
	// miss every one of many gaps that are shorter than that.
	members := p.claim.Structure.members
	blur := rates[recovery].of(members) * p.slack.Seconds()
	missed := rates[failover].of(members) * p.slack.Seconds() * -math.Log(alpha/2) / float64(max(1, p.stated.failovers))
	b := bounds{unavailability, unavailability - below - blur, unavailability + above + blur + missed}.probability()
	return &Production{
		Availability: complement(b.estimate), Unavailability: b.estimate, Low: complement(b.high), High: complement(b.low),
		Basis: p.basis(),
	}, nil
}

// rateList has a number of events a second for each component.
type rateList []float64

func (r rateList) of(components []int) (total float64) {
	for _, c := range components {
		total += r[c]
	}
	return total
}

// eventRates says how often each kind of event happens in the long run. A repair
// is a recovery when its component is critical, which has the probability of its
// Birnbaum importance.
func eventRates(ctx context.Context, structure *Structure, chances []bdd.Chance) (rates [triggers]rateList, unavailability float64, err error) {
	evaluator := structure.evaluator(chances)
	whole := evaluator.Chance()
	importance, err := evaluator.Gradient(ctx)
	if err != nil {
		return rates, 0, err
	}
	for c, chance := range chances {
		upWithout := whole.True - chance.True*importance[c].Value
		if upWithout < 1e-12 {
			upWithout = 0 // all that is left of an essential component's is rounding
		}
		rates[failover] = append(rates[failover], chance.Slope*upWithout)
		rates[recovery] = append(rates[recovery], chance.Slope*math.Abs(importance[c].Value))
	}
	rates[failback] = rates[failover]
	return rates, whole.False, nil
}

// costOf is the mean downtime that one event of a delay's kind brings.
func (p extrapolation) costOf(d *delay, alpha float64) bounds {
	var repair float64
	if times := p.model.Components[d.components[0]].Real; times.given() && d.trigger == failover {
		repair = times.TTR.Mean()
	}
	costs := d.lengths(p.slack.Seconds(), repair)
	costs = append(costs, make([]float64, max(0, d.events-len(costs)))...)
	cost, n := mean(costs), float64(len(costs))
	for i := range costs {
		costs[i] -= cost
	}
	resolution := p.claim.Resolution.Seconds()
	below, above := stats.Margins(costs, stats.MinSpread{Variance: n * resolution * resolution / 6, Shortfall: resolution, Excess: resolution}, alpha)
	bias := timingBias * resolution
	return bounds{cost, max(0, cost-below/n-bias), cost + above/n + bias}
}

func (p extrapolation) basis() (kinds []note.Kind) {
	add := func(kind note.Kind, holds bool) {
		if holds {
			kinds = append(kinds, kind)
		}
	}
	add(note.WithStructure, p.control != p.claim.Structure)
	add(note.WithGaps, len(p.delays) > 0)
	add(note.WithoutRedundancy, p.irregularUptime)
	add(note.WithoutUnrelated, p.irregularDowntime || p.found(UnrelatedOutages))
	return kinds
}
