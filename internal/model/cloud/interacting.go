package cloud

import (
	"fmt"

	"github.com/nines/nines/internal/model/expr"
)

// The interacting sub-models are a birth-death chain for each pool, over the
// number of its failed machines. Each sees only the means of the others: how
// many of its machines they have borrowed, how many it can borrow, and how many
// repairers they keep busy. Those are found by fixed-point iteration. A mean
// such as 2.3 spares is taken as 3 for 30% of the time, and 2 for the rest.

const caveat = "model %s is split into interacting sub-models, whose error is in no interval. It is small for the pool sizes, " +
	"unless the repairers are nearly always busy, and for the downtime of up to about 5 machines a pool. Larger pools see only each other's means, " +
	"and downtime that comes from running out of spares, or from waiting for a shared station, can then be too low by orders of magnitude"

// maxJointEstimate limits the monolithic net's estimated markings, for a joint net. That
// has fewer, since it hurries the machines on their way to a pool of spares.
const maxJointEstimate = 1_000_000

// chain is the sub-model of one pool.
type chain struct {
	*draft
	failed, mttf term
}

// station is the repair that a pool gets, in the main model's terms.
type station struct {
	repairers term // that are not busy with a pool of higher priority
	blocking  term // the mean wait for the end of a repair of lower priority
}

func (s poolSet) addSubmodels() {
	s.model.Caveat = fmt.Sprintf(caveat, expr.Quote(s.model.Name))
	// What a sub-model needs from a later one is a cut of the cycle. Each cut
	// has a constant added, so that rounding cannot hide its convergence near 0.
	cut := func(name string) term { return expr.Quote("cut." + name) }
	warmSpares, allSpares := f("max(0, %s - 1)", cut("warm_spares")), f("max(0, %s - 1)", cut("all_spares"))
	coldAway := f("max(0, %s - 1)", cut("cold_away"))
	hotStation, warmStation, coldStation := station{s.hot.repairers, "0"}, station{s.warm.repairers, "0"}, station{s.cold.repairers, "0"}
	if s.shared {
		hotStation.blocking = f("max(0, %s - 1) * %s", cut("hot_blocking"), s.hot.mttr)
		warmStation = station{"`warm.repairers_left`", f("max(0, %s - 1) * %s", cut("warm_blocking"), s.warm.mttr)}
		coldStation.repairers = "`cold.repairers_left`"
	}

	hot := s.addHotChain(hotStation, warmSpares, allSpares)
	present := f("max(0, %s - %s - %s)", s.warm.machines, hot.fromWarm.lent, hot.fromWarm.moving)
	coldSpares := f("max(0, %s - %s - %s - %s)", s.cold.machines, hot.fromCold.lent, hot.fromCold.moving, coldAway)
	warm := s.addSpareChain(s.warm, warmStation, present, coldSpares, hot.vacant)
	present = f("max(0, %s - %s - %s - %s - %s)", s.cold.machines, hot.fromCold.lent, hot.fromCold.moving, warm.fromCold.lent, warm.fromCold.moving)
	cold := s.addSpareChain(s.cold, coldStation, present, "0", sum(hot.vacant, warm.vacant))

	// In the long run, as many machines are on their way back as on their way out.
	s.addCut("cold_away", "0", sum(cold.failed, warm.fromCold.moving))
	s.addCut("warm_spares", s.warm.machines, f("%s - %s - %s - %s", s.warm.machines, warm.vacant, warm.fromCold.moving, hot.fromWarm.moving))
	s.addCut("all_spares", sum(s.warm.machines, s.cold.machines), f("%s + %s - %s", s.warm.machines, s.cold.machines,
		sum(warm.failed, cold.failed, hot.fromWarm.moving, hot.fromCold.moving, warm.fromCold.moving, warm.fromCold.moving)))
	if s.shared {
		s.shareStation(hot, warm, cold)
	}
	s.joint = s.let("pools.joint", "%s <= %d", s.estimateMarkings(), maxJointEstimate)
	s.addHotNet(s.addMonolith()[0].working, hotStation, warmSpares, allSpares, hot.failed)
}

// addCut closes a cycle. Going half way in each iteration damps oscillation.
func (s poolSet) addCut(name string, start, value term) {
	s.let("cut."+name, "(%s + 1 + %s) / 2", expr.Quote("cut."+name), value)
	s.model.Parameters[len(s.model.Parameters)-1].Start = s.parse("1 + %s", start)
}

// shareStation leaves each pool the repairers that the pools before it do not
// need. A failed machine also waits, when all are busy, for the first of them
// to finish: the part of that wait that the later pools cause is its blocking.
func (s poolSet) shareStation(hot, warm, cold means) {
	all := s.hot.repairers
	s.let("warm.repairers_left", "max(%s, 1e-9)", hot.idle)
	s.let("cold.repairers_left", "max(%s, 1e-9)", warm.idle)
	othersBusy := f("min(1, %s / %s) ^ (%s - 1)", sum(hot.busy, warm.busy, cold.busy), all, all)
	blocking := func(p pool, work ...term) term {
		return f("%s * %s / %s ^ 2 / %s", othersBusy, sum(work...), all, p.mttr)
	}
	warmWork, coldWork := f("%s * %s", warm.busy, s.warm.mttr), f("%s * %s", cold.busy, s.cold.mttr)
	s.addCut("hot_blocking", "0", blocking(s.hot, warmWork, coldWork))
	s.addCut("warm_blocking", "0", blocking(s.warm, coldWork))
}

// means are the results of a sub-model, as the main model writes them.
type means struct {
	failed, vacant     term
	busy, idle         term // repairers
	fromWarm, fromCold loans
}

// loans are the machines that a pool has borrowed, and those of them that are
// still on their way.
type loans struct{ lent, moving term }

// repairRate returns the rate of repairs with some machines failed. Its terms
// are a draft's own.
func repairRate(failed, mttr, repairers, blocking term) term {
	return f("1 / (%[2]s / min(max(%[1]s, 1), %[3]s) + %[4]s / max(%[1]s, 1))", failed, mttr, repairers, blocking)
}

// chance returns the probability that one more can be had of a mean number of spares.
func chance(spares, taken term) term { return f("min(1, max(0, %s - %s))", spares, taken) }

func (s poolSet) newChain(p pool) chain {
	d := s.newNet(s.helper(p.name + ".chain"))
	d.model.Caveat = s.model.Caveat
	return chain{d, d.place("failed", "0"), d.borrow("mttf", p.mttf)}
}

// finish adds the chain's transitions, given how many machines work in each
// state, and how many of those can fail.
func (c chain) finish(s poolSet, p pool, at station, working, atRisk term) (m means) {
	rest := c.place("others", c.borrow("fleet", sum(s.hot.machines, s.warm.machines, s.cold.machines)))
	mttr, repairers := c.borrow("mttr", p.mttr), c.borrow("repairers", at.repairers)
	repair := repairRate(c.failed, mttr, repairers, c.borrow("blocking", at.blocking))
	c.transition("fail", transition{in: arcs{rest}, out: arcs{c.failed}, rate: f("%s / %s", atRisk, c.mttf)})
	c.transition("repair", transition{in: arcs{c.failed}, out: arcs{rest}, rate: repair})
	// A pool with no machines left has a chain of one state, which is no deadlock.
	c.transition("rest", transition{inhibit: arcs{c.failed}, delay: c.mean(mttr)})
	s.measure(p.name+".size", "%s", c.measure("mean_working", "E(%s)", working))
	m.failed = c.measure("mean_failed", "E(%s)", c.failed)
	m.busy = c.measure("mean_busy", "E(%s) / %s * %s", atRisk, c.mttf, mttr)
	m.idle = c.measure("mean_idle", "%s - mean_busy", repairers)
	return m
}

func (s poolSet) addHotChain(at station, warmSpares, allSpares term) means {
	c := s.newChain(s.hot)
	all := c.borrow("all_spares", allSpares)
	warm := c.borrow("warm_spares", f("min(%s, %s)", warmSpares, allSpares))
	// The mean time for which a failure leaves its place empty while a spare moves.
	warmGap := f("%s * %s", chance(warm, c.failed), c.borrow("warm_move", s.warm.move))
	coldGap := f("(%s - %s) * %s", chance(all, c.failed), chance(warm, c.failed), c.borrow("cold_move", s.cold.move))
	vacant := f("max(0, %s - %s)", c.failed, all)
	working := f("max(0, %s - %s) / (1 + (%s + %s) / %s)", c.borrow("machines", s.hot.machines), vacant, warmGap, coldGap, c.mttf)
	m := c.finish(s, s.hot, at, working, working)
	m.vacant = c.measure("mean_vacant", "E(%s)", vacant)
	m.fromWarm = c.loans("warm", f("min(%s, %s)", c.failed, warm), working, warmGap)
	m.fromCold = c.loans("cold", f("min(%[1]s, %[2]s) - min(%[1]s, %[3]s)", c.failed, all, warm), working, coldGap)
	return m
}

// addSpareChain adds the warm or the cold pool, given how many of its machines
// are not lent, how many cold ones it can borrow, and how many more the pools
// before it would take. Machines that are so wanted do not stay to fail; without
// that, an overloaded station would leave the iteration nothing to settle on.
func (s poolSet) addSpareChain(p pool, at station, present, coldSpares, wanted term) means {
	c := s.newChain(p)
	spares, here := c.borrow("spares", coldSpares), c.borrow("present", present)
	gap := f("%s * %s", chance(spares, c.failed), c.borrow("cold_move", s.cold.move))
	vacant := f("min(%s, max(0, %s - %s))", here, c.failed, spares)
	working := f("(%s - %s) / (1 + %s / %s)", here, vacant, gap, c.mttf)
	atRisk := f("max(0, %s - %s)", working, c.borrow("wanted", wanted))
	m := c.finish(s, p, at, working, atRisk)
	m.vacant = c.measure("mean_vacant", "E(%s)", vacant)
	m.fromCold = c.loans("cold", f("min(%s, %s)", c.failed, spares), atRisk, gap)
	return m
}

// loans counts the moving machines by Little's law.
func (c chain) loans(lender string, lent, working, gap term) loans {
	return loans{c.measure("lent_by_"+lender, "E(%s)", lent), c.measure("moving_from_"+lender, "E(%s * %s) / %s", working, gap, c.mttf)}
}

// withinReach returns when the hot net may borrow one more machine. It leaves out
// what has a probability under about 1e-20: the moving machines are nearly
// Poisson, and the failed ones have a tail that is at most exponential. If the
// spares then never run out, enough machines must move to bring the system down.
func (s poolSet) withinReach(moving, owed, spares, meanFailed term) term {
	maxOwed := s.let("hot.most_owed", "50 * (%s + 1)", meanFailed)
	mean := s.let("hot.moving_bound", "%s / %s * max(%s, %s)", s.hot.machines, s.hot.mttf, s.warm.move, s.cold.move)
	maxMoving := f("%[1]s + 10 * sqrt(%[1]s) + 20", mean)
	if s.required != "" {
		maxMoving = f("max(%s, when(%s < %s, %s - %s + 5, 0))", maxMoving, maxOwed, spares, s.hot.machines, s.required)
	}
	return f("%s < %s and %s < %s", moving, s.let("hot.most_moving", "%s", maxMoving), owed, maxOwed)
}

// addHotNet gives the downtime of pools that are too large for a joint net: the hot pool
// once more, at the fixed point, with its moving machines counted too.
func (s poolSet) addHotNet(hot term, at station, warmSpares, allSpares, meanFailed term) {
	moving, alone := s.place("hot_moving", "0"), "not "+s.joint
	vacant, owed := s.place("hot_unfilled", "0"), s.place("hot_owes", "0")
	unlent := s.place("spares_unlent", sum(s.warm.machines, s.cold.machines))
	// A joint net must not be solved again for each small change in the fixed point.
	const ifAlone = "when(`pools.joint`, 0, %s)"
	spares, meanFailed := s.let("hot.spares", ifAlone, allSpares), fmt.Sprintf(ifAlone, meanFailed)
	failures, covered := f("%s / %s", hot, s.hot.mttf), chance(spares, owed)
	s.transition("hot_fail_borrow", transition{
		in: arcs{hot, unlent}, out: arcs{moving, owed}, guard: alone,
		rate: f("when(%s, %s * %s, 0)", s.withinReach(moving, owed, spares, meanFailed), failures, covered),
	})
	s.transition("hot_fail_unfilled", transition{in: arcs{hot}, out: arcs{vacant}, guard: alone, rate: f("%s * (1 - %s)", failures, covered)})
	// The latest loan says which pool the moving machines come from.
	isWarm := chance(s.let("hot.warm_spares", ifAlone, warmSpares), f("max(%s - 1, 0)", owed))
	s.transition("hot_arrive", transition{
		in: arcs{moving}, out: arcs{hot}, servers: infinite, delay: s.mean(f("%[1]s * %[2]s + (1 - %[1]s) * %[3]s", isWarm, s.warm.move, s.cold.move)),
	})
	repair := repairRate(sum(vacant, owed), s.hot.mttr, at.repairers, s.let("hot.blocking", ifAlone, at.blocking))
	s.transition("hot_fill", transition{in: arcs{vacant}, out: arcs{hot}, rate: repair})
	s.transition("hot_repay", transition{in: arcs{owed}, out: arcs{unlent}, inhibit: arcs{vacant}, rate: repair})
}
