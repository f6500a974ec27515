package survey

import (
	"cmp"
	"context"
	"maps"
	"math"
	"slices"

	"github.com/nines/nines/internal/engine/bdd"
)

// Result is what a survey has found. Its times are in seconds.
type Result struct {
	Trials []Trial
	// Faults counts the failures injected, and Combinations the distinct sets.
	Faults, Combinations int
	// Repairs has the measured repair times of each component that repairs itself.
	Repairs  [][]float64
	Services []Estimate
}

// Trial is one set that was failed.
type Trial struct {
	Components  []string
	Start, Held float64
	// Outcomes has an entry for each service.
	Outcomes []Outcome
}

// Outcome is what a service did in a trial.
type Outcome struct {
	// Known is false if the trial says nothing of it. Down is its state when the
	// hold ended.
	Known, Down bool
	// Downtime is that during the hold.
	Downtime float64
}

// Estimate is what was found of one service.
type Estimate struct {
	// Unavailability is that of the corrected model, in production.
	Unavailability, Low, High float64
	// UntestedShare is the probability of the states neither tried nor implied,
	// over Unavailability. Untested is the likeliest of them.
	UntestedShare float64
	Untested      []string
	// ByCopies says that some cut sets are implied by those of other copies.
	ByCopies bool
	// Void is a set whose trials all showed nothing, if there is one.
	Void []string
	// Redundant says that it survives some failure.
	Redundant bool
	// Unended is nil unless the service did not come back after a trial.
	Unended *Unended

	CutSets []CutSet
	// Spared are the minimal cut sets of the claimed structure that were survived.
	Spared [][]string
	// SparedUnavailability is what the claimed structure gives to those.
	SparedUnavailability float64
	Gaps                 []Gap
	// Masked are the pairs of a cut set and a superset of it that was survived.
	Masked [][2][]string
	// Failovers counts the single failures that it survived, FailoversWanted is
	// what Model.RareDefect asks for, and Strays the trials with lone failed samples.
	Failovers, FailoversWanted, Strays int
	// Unseen is the part of High that is for gaps too short for the probes.
	Unseen float64

	// KeptTerms indexes the Service's Terms that no trial disproved, and AddedCuts
	// are the cut sets that those lack. With GroupGaps, by Component.Group, they are the
	// corrected model.
	KeptTerms []int
	AddedCuts [][]string
	GroupGaps map[string]Gaps

	// meanGaps is by component.
	meanGaps  []Gaps
	corrected *correction
}

// Unended is an outage that went on after a trial's components were all repaired.
type Unended struct {
	Components []string
	Length     float64
}

// CutSet is a set that brought a service down.
type CutSet struct {
	Components []string
	// Minimal says that each of its subsets is known to be survived, and Expected
	// that the claimed structure is down in it.
	Minimal, Expected bool
	// Added says that the corrected model needs it.
	Added bool
	// Settled is false while it may be a fail-over that takes longer than Held.
	// RepairTime is the hold that would settle it.
	Settled          bool
	Held, RepairTime float64
	// Downtime is what it caused in the trials, and Saved the unavailability that
	// production would lose without it.
	Downtime, Saved float64
}

// Gap is downtime that follows an event.
type Gap struct {
	Event      Event
	Components []string
	// Together says that it takes the failure of all of Components, and Role that
	// of whichever holds a role. Otherwise it follows that of any.
	Together, Role bool
	// Hits of Samples events caused one, of the mean Length. Lasting of those went
	// on until the repair.
	Hits, Samples, Lasting int
	Length                 float64
	// Open is the length of one that had not ended, or 0, and Limit the hold that
	// would settle it.
	Open, Limit float64
	OpenIn      []string
	// Quorum says that a recovery ends the outage of some, but not all, of Components.
	Quorum bool
	// Downtime is what it caused in the trials. Unavailability is what it causes in
	// production, from Low to High, and Stated what the model gives to it, with a
	// gap of StatedMean.
	Downtime, Unavailability, Low, High, Stated, StatedMean float64
}

// Result returns what is known so far.
func (s *Survey) Result(ctx context.Context) (*Result, error) {
	result := &Result{Repairs: s.repairs}
	for _, t := range s.trials {
		trial := Trial{Components: s.names(t.failed), Start: t.start.Seconds(), Held: max(0, t.held())}
		for _, o := range t.outcomes {
			trial.Outcomes = append(trial.Outcomes, Outcome{o.known, o.down, o.held.length})
		}
		result.Trials, result.Faults = append(result.Trials, trial), result.Faults+t.failed.size()
	}
	result.Combinations = len(s.attempts)
	for _, k := range s.services {
		e := k.estimate(s.attempts)
		if err := k.describeCuts(ctx, &e); err != nil {
			return nil, err
		}
		result.Services = append(result.Services, e)
	}
	return result, nil
}

func (k *knowledge) estimate(attempts map[set]int) Estimate {
	production := k.production()
	e := Estimate{
		Unavailability: min(1, production.value), Low: min(1, production.low()), High: min(1, production.high()),
		UntestedShare: k.untestedShare(), Failovers: k.failovers(), FailoversWanted: k.failoversWanted(),
		KeptTerms: k.corrected.kept, meanGaps: make([]Gaps, len(k.Components)), corrected: k.corrected,
	}
	e.ByCopies = len(k.patterns) > 0
	e.Redundant, e.Unended = slices.Max(k.longRun.rates[Failover]) > 0, k.unended
	for _, failed := range slices.SortedFunc(maps.Keys(attempts), compareSets) {
		if k.bySet[failed] == nil && attempts[failed] >= maxAttempts && e.Void == nil {
			e.Void = k.names(failed)
		}
	}
	if i := slices.IndexFunc(k.marks, func(m mark) bool { return m.open() }); i >= 0 {
		e.Untested = k.names(k.space.states[i].failed)
	}
	for _, cut := range k.corrected.added {
		e.AddedCuts = append(e.AddedCuts, k.names(cut))
	}
	for c, gaps := range k.Gaps {
		if !k.injected.has(c) {
			e.meanGaps[c] = gaps
		}
	}
	for _, g := range k.series {
		if g.event == ownRepair {
			continue
		}
		// A gap of several components is spread over all of each one's fail-overs.
		for c, gap := range g.means {
			if rate := k.longRun.rates[g.event][c]; rate > 0 {
				e.meanGaps[c][g.event] += gap * g.rates[c] / rate
			}
		}
		if gap := k.describeGap(g); g.found || g.open != nil || gap.Stated > 0 && len(g.samples) > 0 {
			e.Gaps = append(e.Gaps, gap)
		} else {
			e.Unseen = math.Hypot(e.Unseen, g.downtime.above)
		}
	}
	e.GroupGaps = k.byGroup(e.meanGaps)
	slices.SortStableFunc(e.Gaps, func(a, b Gap) int { return cmp.Compare(b.Unavailability, a.Unavailability) })
	for _, r := range k.inOrder {
		for _, t := range r.trials {
			if o := t.outcomes[k.index]; o.held.stray+o.repaired.stray+o.held.background+o.repaired.background > 0 {
				e.Strays++
			}
		}
	}
	return e
}

// byGroup averages the gaps of each component's copies, by the rates of their events.
func (k *knowledge) byGroup(gaps []Gaps) map[string]Gaps {
	means, rates := map[string]Gaps{}, map[string]Gaps{}
	for c, component := range k.Components {
		mean, total := means[component.Group], rates[component.Group]
		for event, gap := range gaps[c] {
			if rate := k.longRun.rates[event][c]; rate > 0 {
				total[event] += rate
				mean[event] += (gap - mean[event]) * rate / total[event]
			}
		}
		means[component.Group], rates[component.Group] = mean, total
	}
	return means
}

func (k *knowledge) describeGap(g *series) Gap {
	gap := Gap{Event: g.event, Together: g.together, Role: g.role != nil && g.role.accepted(), Samples: len(g.samples), Unavailability: g.downtime.value}
	gap.Low, gap.High = g.downtime.low(), g.downtime.high()
	longest := 0.0
	for _, one := range g.samples {
		longest = max(longest, min(one.cost, one.length))
	}
	var struck, spared set
	for _, one := range g.samples {
		switch {
		case one.open && g.open == nil: // a longer hold has shown how it ends
			gap.Samples--
			continue
		case one.cost <= longest/10:
			spared = spared.with(one.component)
			continue
		case math.IsInf(one.length, 1) || one.cost > 2*one.length:
			gap.Lasting++
		default:
			gap.Downtime += one.length
		}
		gap.Hits, struck = gap.Hits+1, struck.with(one.component)
	}
	if gap.Hits > gap.Lasting {
		gap.Length = gap.Downtime / float64(gap.Hits-gap.Lasting)
	}
	// A gap that always follows the same members, and never the others, is theirs.
	members := g.members
	if !g.together && !struck.meets(spared) && gap.Hits > struck.size() && struck.union(spared) == members {
		members, gap.Samples = struck, gap.Hits
	}
	if gap.Components = k.names(members); g.open != nil {
		gap.Open, gap.Limit, gap.OpenIn = g.open.length, g.open.limit, k.names(g.open.failed)
	}
	for c := range g.members.all() {
		if k.Gaps != nil && !g.together {
			gap.Stated += g.rates[c] * k.Gaps[c][g.event]
			gap.StatedMean = gap.Stated / g.rate()
		}
	}
	gap.Quorum = !slices.ContainsFunc(g.samples, func(one sample) bool {
		return one.failed.size() == 1 || one.failed == g.members || !one.failed.within(g.members)
	})
	return gap
}

func (k *knowledge) describeCuts(ctx context.Context, e *Estimate) error {
	chances := k.chances()
	for i, cut := range k.cuts {
		one := CutSet{
			Components: k.names(cut.failed), Minimal: true, Expected: cut.expected, Settled: cut.settled(),
			Held: cut.held, RepairTime: k.repairTime(cut.failed), Saved: k.inCut[i],
		}
		for c := range cut.failed.all() {
			implied, _ := k.evidence(cut.failed.without(c))
			one.Minimal = one.Minimal && implied
		}
		for _, t := range cut.trials {
			one.Downtime += t.outcomes[k.index].held.length
		}
		if at := slices.Index(k.corrected.added, cut.failed); at >= 0 {
			without, err := k.newStructure(ctx, k.corrected.terms, slices.Delete(slices.Clone(k.corrected.added), at, at+1))
			if err != nil {
				return err
			}
			one.Added, one.Saved = true, k.longRun.unavailability-without.evaluator(chances).Chance().False
		}
		e.CutSets = append(e.CutSets, one)
		if at := slices.IndexFunc(k.inOrder, func(r *record) bool { return r.survived() && cut.failed.within(r.down) }); at >= 0 {
			e.Masked = append(e.Masked, [2][]string{one.Components, k.names(k.inOrder[at].failed)})
		}
	}
	slices.SortStableFunc(e.CutSets, func(a, b CutSet) int {
		return cmp.Or(len(a.Components)-len(b.Components), slices.CompareFunc(a.Components, b.Components, func(x, y string) int { return k.system.index[x] - k.system.index[y] }))
	})
	var spared []set
	for _, failed := range k.disproved {
		for c := range failed.all() {
			if k.claimed.fails(failed.without(c)) {
				failed = failed.without(c)
			}
		}
		if !slices.Contains(spared, failed) && !k.corrected.fails(failed) {
			spared = append(spared, failed)
		}
	}
	slices.SortFunc(spared, compareSets)
	for _, failed := range spared {
		e.Spared = append(e.Spared, k.names(failed))
	}
	for i := range k.marks {
		if state := &k.space.states[i]; len(spared) > 0 && !k.marks[i].expected && k.claimed.fails(state.failed) {
			e.SparedUnavailability += state.probability
		}
	}
	return nil
}

// Times are a component's mean times, in seconds.
type Times struct{ MTTF, MTTR float64 }

// At solves the corrected model at other times, one for each component.
func (e *Estimate) At(ctx context.Context, times []Times) (unavailability float64, _ error) {
	chances := make([]bdd.Chance, len(times))
	for c, t := range times {
		chances[c] = chanceOf(t.MTTF, t.MTTR)
	}
	run, err := e.corrected.solve(ctx, chances)
	if err != nil {
		return 0, err
	}
	for c, gaps := range e.meanGaps {
		for event, gap := range gaps {
			run.unavailability += run.rates[event][c] * gap
		}
	}
	return min(1, run.unavailability), nil
}
