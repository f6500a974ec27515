package survey

import (
	"context"
	"math"
	"slices"
)

// MaxUntested is the share of production downtime that may stay untested.
const MaxUntested = 0.01

// knowledge is what the trials have shown of one service.
type knowledge struct {
	*system
	Service
	index int
	// claimed is the service's `up`, and terms each of its parts.
	claimed *structure
	terms   []*structure

	*records
	cuts      []*record
	corrected *correction
	// disproved are the survived sets in which the claimed structure is down.
	disproved []set
	// searched has the cut sets under which nothing is left to try.
	searched map[set]bool
	patterns []pattern
	pools    []set
	longRun  longRun

	space *space
	marks []mark
	// marked has the survived sets, and markedCuts the cut sets, that marks knows.
	marked     map[set]float64
	markedCuts []set

	series []*series
	// unended is an outage that went on after every repair, if there was one.
	unended *Unended
	// structural and sampled are the two parts of the production unavailability.
	structural, sampled amount
	// untested is the probability of the states neither tried nor implied.
	untested float64
	// inCut is the probability of the states that each cut set implies, and inGaps
	// the most downtime that the gaps seen in groups may cause in their subsets.
	inCut  []float64
	inGaps float64
	// predicted is the model's unavailability, or NaN.
	predicted float64
}

// mark is what is known of one state.
type mark struct {
	// survived says that a set that holds it was survived, and tried that this very
	// set has a record too.
	tried, survived bool
	// common is what all those survived sets share.
	common set
	// excess is the shortest gap in them that single failures do not explain.
	excess float64
	// cut is the index of a cut set in it, or -1; expected is the corrected structure's word.
	cut      int
	expected bool
}

// open reports whether the state is untested, or implied both ways.
func (m *mark) open() bool { return !m.tried && m.survived == (m.cut >= 0) }

func (s *system) newKnowledge(ctx context.Context, index int) (k *knowledge, err error) {
	k = &knowledge{system: s, Service: s.Services[index], index: index, searched: map[set]bool{}}
	for _, term := range k.Terms {
		one, err := s.newStructure(ctx, []Term{term}, nil)
		if err != nil {
			return nil, err
		}
		k.terms = append(k.terms, one)
	}
	k.claimed, err = s.newStructure(ctx, k.Terms, nil)
	return k, err
}

func (k *knowledge) production() amount { return k.structural.plus(k.sampled) }

// untestedShare is relative to the upper bound where no downtime was found.
func (k *knowledge) untestedShare() float64 {
	if k.untested == 0 {
		return 0
	}
	if production := k.production(); production.value == 0 {
		return k.untested / production.high()
	}
	return k.untested / k.production().value
}

// update takes in the trials so far. With retimed, repair times have changed.
func (k *knowledge) update(ctx context.Context, trials []*trial, retimed bool) (err error) {
	k.records = k.newRecords(trials, k.index, k.claimed)
	changed, err := k.updateStructure(ctx)
	if err != nil {
		return err
	}
	if changed || retimed {
		if k.longRun, err = k.corrected.solve(ctx, k.chances()); err != nil {
			return err
		}
	}
	k.collectSingles(trials)
	if retimed {
		k.space = nil
	}
	// What is not listed counts as untested, so it must be a small part of that.
	scale := k.longRun.unavailability + k.sampled.value
	if scale == 0 {
		scale = k.firstUntested()
	}
	if space := k.refine(k.space, scale*k.maxUntested/8); space != k.space {
		k.space, k.marks, k.marked, changed = space, make([]mark, len(space.states)), map[set]float64{}, true
	}
	if changed {
		k.markCuts()
	}
	k.markSurvivals()
	k.collectSets()
	return k.bound(ctx)
}

// firstUntested stands for the downtime of a service in which none is known yet.
func (k *knowledge) firstUntested() float64 {
	if k.space == nil {
		return 1
	}
	for i := range k.marks {
		if k.marks[i].open() {
			return k.space.states[i].probability / k.maxUntested
		}
	}
	return k.space.rest
}

// updateStructure corrects the structure again if the cut sets have changed.
func (k *knowledge) updateStructure(ctx context.Context) (changed bool, err error) {
	k.cuts = k.records.cuts()
	var cuts, survived, disproved []set
	for _, cut := range k.cuts {
		cuts = append(cuts, cut.failed)
	}
	for _, r := range k.inOrder {
		if r.survivals > 0 {
			if survived = append(survived, r.failed); r.expected {
				disproved = append(disproved, r.failed)
			}
		}
	}
	if k.corrected != nil && slices.Equal(cuts, k.markedCuts) && slices.Equal(disproved, k.disproved) {
		return false, nil
	}
	if len(cuts) <= len(k.markedCuts) { // a cut set was taken back
		clear(k.searched)
	}
	k.markedCuts, k.disproved = cuts, disproved
	before := k.corrected
	if k.corrected, err = k.correct(ctx, k.Terms, k.terms, survived, cuts); err != nil {
		return false, err
	}
	if before == nil || !slices.Equal(before.kept, k.corrected.kept) || !slices.Equal(before.added, k.corrected.added) {
		k.pools = k.system.pools(k.corrected.structure)
	}
	return true, nil
}

func (k *knowledge) markCuts() {
	k.patterns = k.provenPatterns()
	for i := range k.marks {
		state, m := &k.space.states[i], &k.marks[i]
		m.cut = slices.IndexFunc(k.markedCuts, func(cut set) bool { return cut.within(state.down) })
		m.expected = m.cut >= 0 || k.corrected.fails(state.failed)
		if m.cut < 0 && m.expected {
			if at := slices.IndexFunc(k.patterns, func(p pattern) bool { return p.in(state.down) }); at >= 0 {
				m.cut = k.patterns[at].example
			}
		}
	}
}

// markSurvivals marks what each newly survived set implies.
func (k *knowledge) markSurvivals() {
	for _, r := range k.inOrder {
		if r.survivals == 0 {
			continue
		}
		excess := k.excessOf(r)
		if before, marked := k.marked[r.failed]; marked && before <= excess {
			continue
		}
		k.marked[r.failed] = excess
		for i := range k.marks {
			state, m := &k.space.states[i], &k.marks[i]
			if !state.failed.within(r.down) || !k.implies(r, state.failed) {
				continue
			}
			if !m.survived {
				m.survived, m.common, m.excess = true, r.down, math.Inf(1)
			}
			m.common, m.excess, m.tried = m.common.intersect(r.down), min(m.excess, excess), m.tried || state.failed == r.failed
		}
	}
}

// bound finds how far the states may depart from the corrected structure.
func (k *knowledge) bound(ctx context.Context) error {
	certain := make([]float64, len(k.cuts))
	for i, cut := range k.cuts {
		certain[i] = k.certainShare(cut)
	}
	k.structural, k.untested = amount{value: k.longRun.unavailability}, 0
	k.inCut, k.inGaps = make([]float64, len(k.cuts)), 0
	listedInCuts := 0.0
	for i := range k.marks {
		state, m := &k.space.states[i], &k.marks[i]
		if m.survived && m.cut >= 0 {
			r := k.bySet[state.failed]
			m.tried = r != nil && r.survivals+r.outages > 0
		}
		low, high := 0.0, 1.0 // the share of the state's time that the service is down
		switch {
		case m.open():
			k.untested += state.probability
		case m.cut >= 0 && (!m.survived || k.bySet[state.failed].cut()):
			low = certain[m.cut]
		case m.tried || m.excess == 0: // its gap is in a series
			high = 0
		default:
			high = min(1, m.excess/k.sojourn(state.failed))
			k.inGaps += state.probability * high
		}
		if m.cut >= 0 {
			listedInCuts, k.inCut[m.cut] = listedInCuts+state.probability, k.inCut[m.cut]+state.probability
		}
		if m.expected {
			k.structural.under += state.probability * (1 - low)
		} else {
			k.structural.over += state.probability * high
		}
	}
	rest := k.space.rest
	if k.space.full && len(k.cuts) > 0 {
		seen, err := k.newStructure(ctx, nil, k.markedCuts)
		if err != nil {
			return err
		}
		implied := min(rest, max(0, seen.evaluator(k.injectedChances()).Chance().False-listedInCuts))
		rest, k.structural.under = rest-implied, k.structural.under+implied*(1-slices.Min(certain))
	}
	if k.unended != nil {
		k.structural.over = 1
	}
	// With no `up`, nothing says what a component with no fault does.
	for c, chance := range k.chances() {
		if len(k.Terms) == 0 && !k.injected.has(c) {
			k.structural.over += chance.False
		}
	}
	k.untested, k.structural.under, k.structural.over = k.untested+rest, k.structural.under+rest, k.structural.over+rest
	return nil
}

// certainShare is the least share of a cut set's time that the service is down.
func (k *knowledge) certainShare(cut *record) float64 {
	sojourn := k.sojourn(cut.failed)
	switch {
	case !cut.repeated() || sojourn == 0:
		return 0
	case cut.settled():
		return max(0, 1-(cut.onset+k.Interval.Seconds()/2)/sojourn)
	}
	return max(0, k.cost(cut.held, cut.failed)-cut.onset) / sojourn
}
