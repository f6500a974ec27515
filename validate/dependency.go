package validate

import (
	"cmp"
	"math"
	"slices"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/note"
	"github.com/nines/nines/internal/stats"
)

// A candidate is a state of some components that may bring the service down
// although its structure says otherwise.
type candidate struct {
	components []int
	// together says that all of them are down, and otherwise that any one is.
	together bool
	down     spans
	// explains is the unexplained downtime, in seconds, that falls within down.
	explains float64
}

// A dependency is a candidate that does bring the service down.
type dependency struct {
	candidate
	// held is the longest that it was seen to, in seconds.
	held float64
	// finding indexes the findings, and is -1 for a cut that the model has too.
	finding int
}

// findDependencies reports the candidates with which the service is nearly always
// down, those that explain the most first, and returns them as cuts.
func (p *diagnosis) findDependencies(rest, tolerated spans) (cuts [][]int) {
	const maxTried = 64
	if len(rest) == 0 {
		return nil
	}
	candidates := append(p.singleCandidates(), p.jointCandidates(rest)...)
	for i := range candidates {
		candidates[i].explains = candidates[i].down.overlap(rest)
	}
	slices.SortStableFunc(candidates, func(a, b candidate) int { return cmp.Compare(b.explains, a.explains) })
	free := p.watched.without(tolerated)
	background, whole := rest.overlap(free), free.seconds()
	found := 0
	for _, s := range candidates[:min(len(candidates), maxTried)] {
		if s.explains == 0 || found == maxFindings {
			break
		}
		if !p.bringsDown(s, free, background, whole, len(candidates)) {
			continue
		}
		d := dependency{candidate: s, finding: -1}
		for _, seen := range s.down.intersect(p.observed) {
			d.held = max(d.held, seen.Length().Seconds())
		}
		// A cut among redundant components is one that the model had all along.
		if p.claim.Structure.survives(s.cuts()[0]...) {
			d.finding = len(p.findings)
			p.addFinding(HiddenDependency, s.components, s.down.overlap(rest), p.conditionOf(s))
		}
		cuts, p.dependencies = append(cuts, s.cuts()...), append(p.dependencies, d)
		rest, free = rest.without(s.down), free.without(s.down.widen(p.slack))
		background, whole, found = rest.overlap(free), free.seconds(), found+1
	}
	return cuts
}

// bringsDown tests a candidate on the free time, in which nothing else explains an
// outage. Of the whole of that time, the service was down for background seconds.
func (p *diagnosis) bringsDown(s candidate, free spans, background, whole float64, candidates int) bool {
	const nearlyAlways = 0.85
	trials := s.down.widen(-p.slack).intersect(free)
	exposed, covered := trials.seconds(), trials.overlap(p.observed)
	if exposed == 0 || covered < nearlyAlways*exposed {
		return false
	}
	// If the service came back by itself in the longest trial, this is a long gap.
	longest := slices.MaxFunc(trials, func(a, b history.Span) int { return cmp.Compare(a.Length(), b.Length()) })
	if end := (history.Span{From: longest.To - 2*p.slack, To: longest.To}); p.observed.contains(longest.From) && p.observed.secondsIn(end) == 0 {
		return false
	}
	// The service must also come back with the candidate, or this is a long outage
	// that happens to span its faults.
	matched := 0
	for _, trial := range trials {
		if p.observed.hasEdge(endOf, trial.To+p.slack, p.slack) {
			matched++
		}
	}
	if matched == 0 && len(trials) < minPaired || s.together && (matched < 2 || 2*matched < len(trials)) {
		return false
	}
	elsewhere := share(background-covered, whole-exposed)
	chance := max(elsewhere, exposed/float64(len(trials))/whole)
	return math.Pow(chance, float64(len(trials)))*float64(candidates) < 10*significance
}

func (s candidate) cuts() [][]int {
	if s.together {
		return [][]int{s.components}
	}
	return slices.Collect(slices.Chunk(s.components, 1))
}

func (p *diagnosis) conditionOf(s candidate) note.Note {
	switch {
	case s.together:
		return note.Note{Kind: note.WhileAllDown}
	case slices.Contains(p.claim.Structure.members, s.components[0]):
		return note.Note{Kind: note.WhileAnyDown, Listed: true}
	}
	return note.Note{Kind: note.WhileAnyDown}
}

// singleCandidates are each group of copies, and each component, whose long-run
// share of downtime is known.
func (p *diagnosis) singleCandidates() (candidates []candidate) {
	for _, group := range p.groups {
		if !p.model.Components[group[0]].actual().given() {
			continue
		}
		if len(group) > 1 {
			candidates = append(candidates, candidate{components: group, down: p.anyDown(group)})
		}
		for i, c := range group {
			candidates = append(candidates, candidate{components: group[i : i+1], down: p.faults[c]})
		}
	}
	return candidates
}

// jointCandidates are the pairs and larger sets of components that were down
// together in the middle of a sample of the unexplained outages.
func (p *diagnosis) jointCandidates(rest spans) (candidates []candidate) {
	const sampled, maxSize, maxCandidates = 48, 6, 24
	var sets [][]int
	for i := 0; i < len(rest); i += 1 + len(rest)/sampled {
		var down []int
		for c, faults := range p.faults {
			if p.model.Components[c].actual().given() && faults.contains(rest[i].From+rest[i].Length()/2) {
				down = append(down, c)
			}
		}
		if len(down) > maxSize {
			continue
		}
		for j, first := range down {
			for _, second := range down[j+1:] {
				sets = append(sets, []int{first, second})
			}
		}
		if len(down) > 2 {
			sets = append(sets, down)
		}
	}
	for _, set := range commonest(sets, maxCandidates) {
		down := p.faults[set[0]]
		for _, c := range set[1:] {
			down = down.intersect(p.faults[c])
		}
		candidates = append(candidates, candidate{components: set, together: true, down: down})
	}
	return candidates
}

// commonest returns up to limit distinct sets, those that occur most often.
func commonest(sets [][]int, limit int) [][]int {
	slices.SortFunc(sets, slices.Compare)
	var alike [][][]int
	for i, set := range sets {
		if i == 0 || !slices.Equal(set, sets[i-1]) {
			alike = append(alike, nil)
		}
		alike[len(alike)-1] = append(alike[len(alike)-1], set)
	}
	slices.SortStableFunc(alike, func(a, b [][]int) int { return cmp.Compare(len(b), len(a)) })
	var distinct [][]int
	for _, same := range alike[:min(len(alike), limit)] {
		distinct = append(distinct, same[0])
	}
	return distinct
}

// findPartialDependencies attributes the outages that begin, far more often than
// by chance, while one group of components is down. It returns the others.
func (p *diagnosis) findPartialDependencies(rest spans) spans {
	const minHits = 3
	if len(rest) < minHits {
		return rest
	}
	free := p.watched.without(p.amended.down)
	whole, found := free.seconds(), 0
	for _, group := range p.groups {
		if found == maxFindings {
			break
		}
		exposed := p.anyDown(group).intersect(free)
		var hits spans
		for _, window := range exposed {
			for _, piece := range rest.after(window.From) {
				if piece.From >= window.To {
					break
				}
				if piece.From >= window.From {
					hits = append(hits, piece)
				}
			}
		}
		chance := stats.PoissonTail(len(hits), float64(len(rest))*share(exposed.seconds(), whole))
		if len(hits) >= minHits && hits.seconds() >= material*p.observed.seconds() && chance*float64(len(p.groups)) < significance {
			p.addFinding(HiddenDependency, group, hits.seconds(), note.Note{Kind: note.SometimesDown, Value: share(exposed.overlap(hits), exposed.seconds())})
			rest, found, p.partial = rest.without(hits), found+1, append(p.partial, group)
		}
	}
	return rest
}
