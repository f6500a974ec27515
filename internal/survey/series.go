package survey

import (
	"math"
	"slices"
)

// collectSingles gathers each pool's fail-overs, fail-backs and recoveries.
func (k *knowledge) collectSingles(trials []*trial) {
	k.series, k.sampled, k.unended = nil, amount{}, nil
	of := [events]map[int]*series{{}, {}, {}}
	for _, pool := range k.pools {
		for event := range events {
			g := &series{event: event, rates: k.longRun.rates[event]}
			for c := range pool.all() {
				if g.rates[c] > 0 {
					g.members, of[event][c] = g.members.with(c), g
				}
			}
			if !g.members.empty() {
				k.series = append(k.series, g)
			}
		}
	}
	add := func(event Event, one sample) {
		if g := of[event][one.component]; g != nil {
			g.samples = append(g.samples, one)
		}
	}
	var moved set // may have lost a role in a trial of something else
	for _, t := range trials {
		o, single := t.outcomes[k.index], t.failed.size() == 1
		if g := of[Failover][t.failed.first()]; o.known && single && g != nil && !k.corrected.fails(t.failed) {
			one := k.heldSample(t, o)
			one.shuffled, moved = moved.meets(g.members), moved.minus(g.members)
			add(Failover, one)
			if one.open { // the repair may have come before the role moved
				moved = moved.union(t.failed)
			}
			if one.length > 0 {
				moved = moved.union(k.closure(t.failed).minus(t.failed))
			}
		} else if !o.known || o.held.length > 0 {
			moved = moved.union(k.closure(t.failed))
		}
		if o.unended > 0 {
			k.unended = &Unended{k.names(t.failed), o.unended}
		}
		if one, measured := k.repairSample(t, o); measured && single && !o.down {
			add(Failback, one)
		} else if measured && o.down && k.corrected.fails(t.failed) && !k.corrected.fails(t.failed.without(o.first)) {
			add(Recovery, one)
		}
	}
	for _, g := range k.series {
		k.include(g)
	}
	k.includeStated()
	k.includeRepairTimes(trials)
}

func (k *knowledge) include(g *series) {
	if g.estimate(k.Interval.Seconds(), k.background, 1-k.Confidence); len(g.samples) == 0 {
		g.downtime.above = g.rate() * k.shortHold()
	}
	k.sampled = k.sampled.plus(g.downtime)
}

// includeStated takes the model's word for the gaps of components with no fault.
func (k *knowledge) includeStated() {
	for c, gaps := range k.Gaps {
		for event, gap := range gaps {
			if !k.injected.has(c) {
				k.sampled.value += k.longRun.rates[event][c] * gap
			}
		}
	}
}

// ownRepair stands for the measured repairs of components that repair themselves.
// The structure already counts their mean, so such a series adds only its margins.
const ownRepair = events

func (k *knowledge) includeRepairTimes(trials []*trial) {
	if k.self.empty() {
		return
	}
	repairs := k.measuredRepairs(trials)
	for _, pool := range k.pools {
		g := &series{event: ownRepair, members: pool.intersect(k.self), rates: k.longRun.rates[Recovery]}
		var times []float64
		for c := range g.members.all() {
			for _, time := range repairs[c] {
				times, g.samples = append(times, time), append(g.samples, sample{component: c, length: time, cost: time})
			}
		}
		if g.rate() > 0 {
			g.downtime = weightedMean([]stratum{{g.rate(), times}}, 0, 1-k.Confidence)
			g.downtime.value = 0
			k.series, k.sampled = append(k.series, g), k.sampled.plus(g.downtime)
		}
	}
}

// measuredRepairs returns how long each component took to repair itself.
func (s *system) measuredRepairs(trials []*trial) [][]float64 {
	times := make([][]float64, len(s.Components))
	for _, t := range trials {
		for _, r := range t.repairs {
			if s.self.has(r.component) && r.outage > 0 {
				times[r.component] = append(times[r.component], r.outage.Seconds())
			}
		}
	}
	return times
}

// explained is the longest gap that single failures of a set's members may add up to.
func (k *knowledge) explained(failed set) float64 {
	total := 2 * k.Interval.Seconds()
	for _, g := range k.series {
		if shared := g.members.intersect(failed).size(); g.event == Failover && !g.together && shared > 0 {
			longest := 0.0
			for _, one := range g.samples {
				longest = max(longest, one.cost)
			}
			total += 1.5 * longest * float64(shared)
		}
	}
	return total
}

// jointSamples returns the gaps of a survived set that its members' single
// failures do not explain. It is nil if there are none.
func (k *knowledge) jointSamples(r *record) (samples []sample) {
	if r.failed.size() == 1 || !slices.ContainsFunc(r.trials, func(t *trial) bool { return t.outcomes[k.index].held.length > 0 }) {
		return nil
	}
	explained, some := k.explained(r.failed), false
	for _, t := range r.trials {
		one := k.heldSample(t, t.outcomes[k.index])
		if one.stray = 0; one.cost <= explained && !one.open && !math.IsInf(one.length, 1) {
			one.cost = 0
		}
		samples, some = append(samples, one), some || one.cost > 0
	}
	if !some {
		return nil
	}
	return samples
}

func (k *knowledge) excessOf(r *record) (excess float64) {
	for _, one := range k.jointSamples(r) {
		excess = max(excess, one.cost)
	}
	return excess
}

// collectSets adds a series for each set with a gap of its own, such as the start
// of a cold spare once both hot ones are down.
func (k *knowledge) collectSets() {
	chances := k.injectedChances()
	for _, r := range k.inOrder {
		if r.survivals == 0 {
			continue
		}
		samples := k.jointSamples(r)
		if samples == nil {
			continue
		}
		probability := 1.0
		for c, chance := range chances {
			if r.failed.has(c) {
				probability *= chance.False
			} else if !r.down.has(c) {
				probability *= chance.True
			}
		}
		g := &series{event: Failover, members: r.failed, together: true, samples: samples, rates: make([]float64, len(chances))}
		for c := range r.failed.all() {
			if probability > 0 {
				g.rates[c] = probability / k.mttr(c)
			}
		}
		k.series = append(k.series, g)
		k.include(g)
	}
}
