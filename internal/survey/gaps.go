package survey

import (
	"math"
	"slices"
)

// sample is the downtime that one event caused, in seconds.
type sample struct {
	component int
	failed    set
	// length is what was seen, and cost what that comes to in production.
	length, cost float64
	// stray and unknown may belong to it too.
	stray, unknown float64
	// open says that it had not ended, and may cost as much as limit.
	open  bool
	limit float64
	// shuffled says that a trial of several members came just before it.
	shuffled bool
}

// series is the samples of one kind of event in a pool, and the downtime that
// they give.
type series struct {
	event Event
	// members are a pool or, if together, a set whose joint failure causes a gap
	// that their single failures do not.
	members  set
	together bool
	samples  []sample
	// rates has the events a second, by component.
	rates []float64

	// downtime is the production unavailability that it causes, and means the
	// mean gap of each component.
	downtime amount
	means    map[int]float64
	// found says that the gap is more than the probes' noise.
	found bool
	// open is the longest sample that did not end, and that no longer one explains.
	open *sample
	role *role
}

func (g *series) rate() (total float64) {
	for c := range g.members.all() {
		total += g.rates[c]
	}
	return total
}

// heldSample is the downtime while a trial's set was down.
func (s *system) heldSample(t *trial, o outcome) sample {
	one := sample{component: t.failed.first(), failed: t.failed, length: o.held.length, stray: o.held.stray, unknown: o.held.unknown}
	switch sojourn := s.sojourn(t.failed); {
	case t.failed.meets(s.self):
		one.cost = one.length
	case o.lasting > 0:
		one.cost, one.stray = o.lasting*sojourn, 0
	case o.down && s.outlasted(t):
		one.length, one.cost = math.Inf(1), sojourn
	default:
		one.cost, one.open, one.limit = s.cost(one.length, t.failed), o.down, sojourn
	}
	return one
}

// repairSample is the downtime after a trial's first repair, if that was measured.
func (s *system) repairSample(t *trial, o outcome) (sample, bool) {
	after, rest := o.repaired, t.failed.without(max(0, o.first))
	one := sample{component: o.first, failed: t.failed, length: after.length, cost: after.length, stray: after.stray, unknown: after.unknown, open: after.open}
	switch {
	case !after.known:
		return one, false
	case rest.empty():
		return one, !after.open // only the end of the survey cuts this one short
	case after.open && (s.Hold > 0 || after.length >= s.repairTime(rest)):
		one.length, one.cost, one.open = math.Inf(1), s.sojourn(rest), false
	default:
		one.cost, one.limit = s.cost(after.length, rest), s.sojourn(rest)
	}
	return one, true
}

// estimate works out the series' downtime from its samples. Background is the
// share of samples that fail for no cause.
func (g *series) estimate(interval, background, alpha float64) {
	costs, stray, over := g.costs()
	positive, longest := 0, 0.0
	for _, cost := range costs {
		if longest = max(longest, cost); cost > 0 {
			positive++
		}
	}
	// One failed sample may be a flake. The probes place a recovery only to within
	// their interval.
	g.found = positive > 1 && 20*positive > len(costs) || longest > 2.5*interval
	if g.event == Recovery {
		g.found = mean(costs) > interval
	} else if g.together {
		g.found = positive > 1
	}

	var strata []stratum
	g.means = map[int]float64{}
	for c := range g.members.all() {
		var own []float64
		for i, one := range g.samples {
			if one.component == c {
				own = append(own, costs[i])
			}
		}
		strata = append(strata, stratum{g.rates[c], own})
		if g.means[c] = mean(own); len(own) == 0 {
			g.means[c] = mean(costs)
		}
	}
	if g.downtime = weightedMean(strata, interval, alpha); g.event == Failover && !g.together && g.found {
		g.weighRole(costs, interval, alpha)
	}
	if !g.found {
		g.downtime, g.means = amount{above: g.downtime.value + g.downtime.above}, nil
	}
	g.downtime.above += g.rate() * max(0, stray-background*straySamples*interval)
	g.downtime.over += g.rate() * over
}

// costs returns the cost of each sample, their mean stray downtime that is left
// out, and the most that their mean may lack otherwise. One that did not end takes the mean of those that lasted longer, as in the
// estimate of Kaplan and Meier.
func (g *series) costs() (costs []float64, stray, over float64) {
	strays, strayTime := 0, 0.0
	for _, one := range g.samples {
		if strayTime += one.stray; one.stray > 0 {
			strays++
		}
	}
	// Lone failed samples that keep coming with the event are its doing.
	regular := strays >= 3 && 3*strays >= len(g.samples)
	if g.open = nil; !regular && strays > 0 {
		stray = strayTime / float64(len(g.samples))
	}
	for i, one := range g.samples {
		cost, most := one.cost, one.cost
		if one.open {
			var longer []float64
			outlived := false
			for _, other := range g.samples {
				if other.length > one.length && !other.open {
					longer = append(longer, other.cost)
				}
				outlived = outlived || other.length > one.length
			}
			if len(longer) > 0 {
				cost, most = mean(longer), mean(longer)
			} else if most = max(cost, one.limit); !outlived {
				g.open = &g.samples[i]
			}
		}
		if most += one.unknown; regular {
			cost, most = cost+one.stray, most+one.stray
			g.samples[i].cost, g.samples[i].length = one.cost+one.stray, one.length+one.stray
		}
		costs, over = append(costs, cost), over+(most-cost)/float64(len(g.samples))
	}
	return costs, stray, over
}

// weighRole replaces the estimate where one moving role explains the gaps, and
// spans both readings while it may.
func (g *series) weighRole(costs []float64, interval, alpha float64) {
	threshold := max(2*interval, slices.Max(costs)/10)
	g.role = newRole(g.members)
	var hits, waits, misses []float64
	for i, one := range g.samples {
		if one.shuffled {
			g.role.shuffle()
		}
		if g.role.observe(one.component, costs[i] > threshold); costs[i] > threshold {
			hits, waits = append(hits, costs[i]), append(waits, 1/g.rates[one.component])
		} else {
			misses = append(misses, costs[i])
		}
	}
	if !g.role.possible() {
		return
	}
	// Each holder keeps the role until it fails, so gaps come as a renewal process.
	rate, gap := 1/mean(waits), mean(hits)
	for i := range hits {
		hits[i] = max(0, hits[i]+gap*(1-waits[i]*rate))
	}
	moving := weightedMean([]stratum{{rate, hits}}, interval, alpha).
		plus(weightedMean([]stratum{{max(0, g.rate()-rate), misses}}, interval, alpha))
	if random := g.downtime; !g.role.accepted() {
		moving.below, moving.above = max(moving.below, moving.value-random.low()), max(moving.above, random.high()-moving.value)
	}
	g.downtime = moving
	for c := range g.members.all() {
		g.means[c] = moving.value / g.rate()
	}
}
