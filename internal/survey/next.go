package survey

import (
	"math/rand/v2"
	"slices"
)

const (
	// maxAttempts limits the trials of a set that keep showing nothing.
	maxAttempts = 4
	// maxRepeats limits the samples of one gap. Past it, finer probes are the way.
	maxRepeats = 1000
	// maxTrials limits a survey with no budget.
	maxTrials = 3000
)

// step is a trial to make.
type step struct {
	failed set
	// first, unless -1, is repaired before the others, to time a recovery.
	first int
	// long, unless 0, is how long the service with the index target gets to come
	// back, in seconds.
	long   float64
	target int
	// gain is by how much it should narrow the interval, relative to its estimate.
	gain float64
}

// planner chooses one service's next trial.
type planner struct {
	*knowledge
	attempts map[set]int
	random   *rand.Rand
	// left is the time that the budget still has, in seconds.
	left float64
}

// next returns the trial to make, or false if none is worth making. First comes
// each component alone, then the search under each unexplained outage, and then
// whatever narrows an interval most for its time.
func (s *Survey) next(seed uint64, left float64) (step, bool) {
	random := rand.New(rand.NewPCG(seed, uint64(len(s.trials))))
	stages := []func(planner) []step{planner.singles, planner.searches, planner.narrowing, planner.spotChecks}
	if len(s.trials) >= maxTrials {
		return step{}, false
	}
	for _, stage := range stages {
		var best step
		for _, k := range s.services {
			p := planner{k, s.attempts, random, left}
			for _, candidate := range stage(p) {
				if candidate.gain /= p.duration(candidate); best.failed.empty() || candidate.gain > best.gain {
					best, best.target = candidate, k.index
				}
			}
		}
		if !best.failed.empty() {
			return best, true
		}
	}
	return step{}, false
}

func (p planner) duration(s step) float64 {
	if s.long > 0 || p.corrected.fails(s.failed) {
		return max(s.long, p.shortHold()) + 2*p.quiet()
	}
	return 2 * p.quiet()
}

// allowed reports whether a set may be tried, and could show something.
func (p planner) allowed(failed set) bool {
	wasted := p.attempts[failed]
	if r := p.bySet[failed]; r != nil {
		wasted = (wasted - r.survivals - r.outages) / (1 + r.survivals + r.outages)
	}
	return !failed.empty() && (p.MaxDown == 0 || failed.size() <= p.MaxDown) && wasted < maxAttempts
}

// try makes a step of a set. If it should bring the service down, a recovery is timed.
func (p planner) try(failed set, gain float64) step {
	s := step{failed: failed, first: -1, gain: gain}
	if failed.size() > 1 && p.corrected.fails(failed) {
		s.first = p.pick(failed, func(c int) float64 { return 1 / p.mttr(c) })
	}
	return s
}

// pick draws a member with the given weights.
func (p planner) pick(members set, weight func(c int) float64) (picked int) {
	total := 0.0
	for c := range members.all() {
		w := min(weight(c), 1e300)
		if total += w; p.random.Float64()*total <= w {
			picked = c
		}
	}
	return picked
}

func evenly(int) float64 { return 1 }

// singles tries each component alone, a pool at a time. So whichever holds a role
// is failed at least once.
func (p planner) singles() []step {
	for _, pool := range p.pools {
		var untried set
		for c := range pool.all() {
			if p.bySet[setOf(c)] == nil && p.allowed(setOf(c)) {
				untried = untried.with(c)
			}
		}
		if !untried.empty() {
			return []step{p.try(setOf(p.pick(untried, evenly)), 0)}
		}
	}
	return nil
}

// searches looks under each outage for a minimal cut set, and repeats one that
// the model does not expect.
func (p planner) searches() []step {
	for i, cut := range p.cuts {
		if !p.searched[cut.failed] {
			if subset := p.subsetToTry(cut); !subset.empty() {
				return []step{p.try(subset, 0)}
			}
			p.searched[cut.failed] = true
		}
		if !cut.repeated() && p.allowed(cut.failed) {
			again := p.try(cut.failed, 0)
			if !cut.outlasted && p.inCut[i] > p.production().value*p.Tolerance/2 {
				again.long = p.longerHold(cut.held, p.repairTime(cut.failed), p.left)
			}
			return []step{again}
		}
	}
	return nil
}

// narrowing lists the trials that the result still needs. One with a verdict needs
// a small untested share, and figures so close that a second survey could confirm
// them. One without goes on until they are so close that the truth is on the edge.
func (p planner) narrowing() (steps []step) {
	production := p.production()
	undecided := p.undecided(production)
	scale := production.value
	if scale == 0 {
		scale = production.high()
	}
	untested, slack := p.maxUntested, scale*p.Tolerance/2
	if undecided {
		untested, slack = untested/4, slack/5
	}
	if p.untestedShare() >= untested {
		steps = append(steps, p.cover(scale*untested/1000)...)
	}
	if p.inGaps > slack/2 {
		steps = append(steps, p.gapInGroup()...)
	}
	steps = append(steps, p.longerHolds(slack/2)...)
	// Repeats are in vain for a verdict that would be open with no sampling error.
	if undecided && p.undecided(amount{value: production.value, under: production.under, over: production.over}) {
		undecided, slack = false, scale*p.Tolerance/2
	}
	steps = append(steps, p.repeats(scale, max(slack, (production.under+production.over)/10), undecided)...)
	for i := range steps {
		steps[i].gain /= scale
	}
	return steps
}

// longerHolds holds the outages that may be long gaps for longer, while they leave
// more than some downtime open.
func (p planner) longerHolds(slack float64) (steps []step) {
	open := 0.0
	for i, cut := range p.cuts {
		if !cut.settled() && p.allowed(cut.failed) {
			s := p.try(cut.failed, p.inCut[i]*(1-p.certainShare(cut)))
			if s.long = p.longerHold(cut.held, p.repairTime(cut.failed), p.left); s.long > 0 {
				steps, open = append(steps, s), open+s.gain
			}
		}
	}
	for _, g := range p.series {
		if s, ok := p.repeat(g); ok && s.long > 0 {
			s.gain = g.downtime.over
			steps, open = append(steps, s), open+s.gain
		}
	}
	if open <= slack {
		return nil
	}
	return steps
}

// repeats samples the gaps again while their error is over some downtime. A gap
// that was never seen is sought only for an open verdict, or up to a minimum.
func (p planner) repeats(scale, slack float64, undecided bool) (steps []step) {
	var total amount
	counts := func(g *series) bool { return undecided || g.found || g.event == ownRepair }
	for _, g := range p.series {
		if counts(g) {
			total = total.plus(g.downtime)
		}
	}
	margin := max(total.below, total.above)
	for _, g := range p.series {
		own, n := max(g.downtime.below, g.downtime.above), float64(len(g.samples))
		const beforeGivingUp = 30
		hopeless := n >= maxRepeats || n >= beforeGivingUp && n*own > maxRepeats*scale*p.Tolerance
		wanted := counts(g) && margin > slack && own > slack/4 && !hopeless
		if wanted || p.tooFew(g, slack) {
			if s, ok := p.repeat(g); ok {
				s.gain, s.long = own*own/max(own, margin)/(n+1), 0
				steps = append(steps, s)
			}
		}
	}
	return steps
}

// tooFew reports whether a series has too few samples to show a gap that comes
// only at times.
func (p planner) tooFew(g *series, slack float64) bool {
	const (
		alone, redundant, suspect = 3, 10, 24
		recoveries                = 2
	)
	switch {
	case g.event == Recovery:
		return len(g.samples) < recoveries && g.rate()*p.shortHold() > slack/1000
	case g.event != Failover:
		return false
	case g.together:
		return len(g.samples) < alone && g.downtime.above > slack/4
	case p.confirmed(p.production()) && p.failovers() < p.failoversWanted():
		return true
	case slices.ContainsFunc(p.series, func(joint *series) bool { return joint.together && joint.members.meets(g.members) }):
		return len(g.samples) < suspect && !g.found
	}
	// A failure in a group that caused no gap counts too.
	failures := 0
	for _, r := range p.inOrder {
		failures += r.survivals * r.failed.intersect(g.members).size()
	}
	return failures < alone || g.members.size() > 1 && failures < redundant
}

// repeat returns a trial that adds a sample to a series.
func (p planner) repeat(g *series) (s step, ok bool) {
	switch {
	case g.together:
		s = p.try(g.members, 0)
	case g.event == Recovery:
		s = p.recovery(g)
	default:
		s = p.try(setOf(p.member(g)), 0)
	}
	if g.open != nil && g.event != Failback {
		s.long = p.longerHold(g.open.length, g.open.limit, p.left)
	}
	// A series that the trials do not add to must not be asked for again and again.
	tried := 0
	for c := range g.members.all() {
		tried += p.attempts[setOf(c)]
	}
	if g.together || g.event == Recovery {
		tried = p.attempts[s.failed]
	}
	return s, p.allowed(s.failed) && tried < 3*(len(g.samples)+g.members.size()+maxAttempts)
}

// member chooses which of a pool to fail: as production would, unless a role is
// being followed or no gap has been seen.
func (p planner) member(g *series) int {
	for _, other := range p.series {
		if role := other.role; role != nil && other.members == g.members && role.possible() {
			if role.last >= 0 && !role.accepted() {
				return role.last // it should have lost the role
			}
			return p.pick(role.candidates, evenly)
		}
	}
	if g.found {
		return p.pick(g.members, func(c int) float64 { return g.rates[c] })
	}
	return slices.MinFunc(g.members.list(), func(a, b int) int { return p.attempts[setOf(a)] - p.attempts[setOf(b)] })
}

// recovery draws a cut set and the member to repair first, as production would.
func (p planner) recovery(g *series) (s step) {
	total := 0.0
	for i, cut := range p.cuts {
		for c := range cut.failed.intersect(g.members).all() {
			if weight := p.inCut[i] / p.mttr(c); weight > 0 && !p.corrected.fails(cut.failed.without(c)) {
				if total += weight; p.random.Float64()*total <= weight {
					s = step{failed: cut.failed, first: c}
				}
			}
		}
	}
	return s
}
