package survey

import (
	"math"
	"slices"
)

const (
	// defaultGroup is the most components in a group when max_down does not say.
	defaultGroup = 6
	// maxWanted limits the states that one group is chosen for.
	maxWanted = 4000
)

// wanted is a state that a group should imply.
type wanted struct {
	*state
	weight float64
	// avoid are the components that must not be down with it.
	avoid set
}

// cover returns a trial that settles the likeliest untested state, and as many
// others as it can. States under some probability are not worth one.
func (p planner) cover(negligible float64) []step {
	var open []wanted
	for i := range p.marks {
		state, m := &p.space.states[i], &p.marks[i]
		if state.probability < negligible || len(open) == maxWanted {
			break
		}
		if !m.open() || p.MaxDown > 0 && state.size > p.MaxDown && !m.expected {
			continue
		}
		switch failed := state.failed; {
		case len(open) > 0 && (m.expected || m.survived):
		case m.expected || m.survived:
			if !m.survived {
				failed = p.smallestExpected(failed)
			}
			if p.allowed(failed) {
				return []step{p.try(failed, state.probability)}
			}
		case len(open) > 0 || p.allowed(failed):
			// The root evens out the weights: a rare pair must be tried sooner or later.
			open = append(open, wanted{state: state, weight: math.Sqrt(state.probability)})
		}
	}
	return p.group(open)
}

// smallestExpected shrinks a set in which the service should be down.
func (p planner) smallestExpected(failed set) set {
	for c := range failed.all() {
		if p.corrected.fails(failed.without(c)) {
			failed = failed.without(c)
		}
	}
	return failed
}

// group grows the first of some states, greedily, into a set that the service
// should survive.
func (p planner) group(states []wanted) []step {
	if len(states) == 0 {
		return nil
	}
	limit := p.MaxDown
	if limit == 0 {
		limit = defaultGroup
	}
	failed, barred := states[0].failed, states[0].avoid
	if !failed.meets(p.self) {
		barred = barred.union(p.self)
	}
	fits := func(more set) bool {
		more = p.roots(failed.union(more))
		return more.size() <= limit && !p.closure(more).meets(barred) && !p.corrected.fails(more) && !p.resemblesCut(more) && p.allowed(more)
	}
	for failed.size() < limit {
		more := p.bestAddition(states, failed, fits)
		if more.empty() {
			break
		}
		failed = p.roots(failed.union(more))
		for _, w := range states {
			if down := p.closure(failed); !w.avoid.empty() && w.failed.within(down) && !w.avoid.meets(down) {
				barred = barred.union(w.avoid)
			}
		}
	}
	gain, down := 0.0, p.closure(failed)
	for _, w := range states {
		if w.failed.within(down) {
			gain += w.probability
		}
	}
	return []step{p.try(failed, gain)}
}

// bestAddition returns the component that adds most to what a set implies or,
// if none adds anything alone, the members that the likeliest state lacks.
func (p planner) bestAddition(states []wanted, failed set, fits func(set) bool) set {
	gains, down := make([]float64, len(p.Components)), p.closure(failed)
	for _, w := range states {
		if lacks := w.failed.minus(down); lacks.size() == 1 && !w.avoid.meets(down) {
			gains[lacks.first()] += w.weight
		}
	}
	for {
		best := slices.Index(gains, slices.Max(gains))
		if gains[best] == 0 {
			break
		}
		if gains[best] = 0; fits(setOf(best)) {
			return setOf(best)
		}
	}
	const tries = 50
	for _, w := range states[:min(tries, len(states))] {
		if lacks := w.failed.minus(down); lacks.size() > 1 && !w.avoid.meets(down) && fits(lacks) {
			return lacks
		}
	}
	return set{}
}

// resemblesCut reports whether a set has as many members of a pool as a cut set
// that lies wholly in that pool, while no such set has been survived.
func (p planner) resemblesCut(failed set) bool {
	for _, pool := range p.pools {
		count := failed.intersect(pool).size()
		if count < 2 || !slices.ContainsFunc(p.corrected.added, func(cut set) bool { return cut.size() > 1 && cut.size() <= count && cut.within(pool) }) {
			continue
		}
		if !slices.ContainsFunc(p.inOrder, func(r *record) bool { return r.survivals > 0 && r.failed.intersect(pool).size() >= count }) {
			return true
		}
	}
	return false
}

// evidence says whether a set is implied to be survived, and whether that is sure:
// it was tried itself, or the sets that imply it share nothing else.
func (k *knowledge) evidence(failed set) (implied, sure bool) {
	common := k.closure(k.injected)
	for _, r := range k.inOrder {
		if r.survivals > 0 && k.implies(r, failed) {
			implied, common = true, common.intersect(r.down)
		}
	}
	return implied || failed.empty(), failed.empty() || implied && common == k.closure(failed)
}

// subsetToTry returns the next subset in the search under an outage, or none if
// it is a minimal cut set.
func (p planner) subsetToTry(cut *record) set {
	untested := func(failed set) bool {
		implied, _ := p.evidence(failed)
		return !implied && p.allowed(failed)
	}
	if subset := p.halfOfPairs(cut.failed, untested); !subset.empty() {
		return subset
	}
	var doubted set
	for c := range cut.failed.all() {
		subset := cut.failed.without(c)
		if untested(subset) {
			return subset
		}
		// An outage that nothing explains casts doubt on what was only implied.
		if _, sure := p.evidence(subset); !sure && !cut.expected && p.allowed(subset) {
			doubted = subset
		}
	}
	return doubted
}

// halfOfPairs returns a proper subset that holds about half of the untested pairs.
func (p planner) halfOfPairs(failed set, untested func(set) bool) (subset set) {
	var pairs []set
	for a := range failed.all() {
		for b := range failed.all() {
			if pair := setOf(a, b); a < b && pair != failed && untested(pair) {
				pairs = append(pairs, pair)
			}
		}
	}
	for _, pair := range pairs {
		grown, held := subset.union(pair), 0
		for _, other := range pairs {
			if other.within(grown) {
				held++
			}
		}
		if subset.empty() || grown != failed && 2*held <= len(pairs)+1 && p.allowed(grown) {
			subset = grown
		}
	}
	return subset
}

// gapInGroup tries the state that a gap seen in a larger set may cost most in.
func (p planner) gapInGroup() []step {
	var best step
	for i := range p.marks {
		state, m := &p.space.states[i], &p.marks[i]
		if m.survived && !m.tried && m.excess > 0 {
			if gain := state.probability * min(1, m.excess/p.sojourn(state.failed)); gain > best.gain && p.allowed(state.failed) {
				best = p.try(state.failed, gain)
			}
		}
	}
	if best.failed.empty() {
		return nil
	}
	return []step{best}
}

// spotChecks tests monotonicity wherever an implied state carries a share of the
// downtime that may not stay untested. One that is implied down is tried itself. A
// pair that is implied up is tried again among other components, since a third
// one that is down can hide its outage, as fencing does.
func (p planner) spotChecks() []step {
	var doubted []wanted
	for i := range p.marks {
		state, m := &p.space.states[i], &p.marks[i]
		if state.probability < p.maxUntested*p.production().value {
			break
		}
		switch {
		case p.bySet[state.failed] != nil || !p.allowed(state.failed):
		case m.cut >= 0 && p.cuts[m.cut].failed.within(state.down):
			return []step{{failed: state.failed, first: -1}}
		case m.survived && state.size == 2 && m.common != state.down:
			doubted = append(doubted, wanted{state, 1, m.common.minus(state.down)})
		}
	}
	return p.group(doubted)
}
