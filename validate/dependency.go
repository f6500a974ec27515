package validate

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/nines/nines/internal/figure"
)

// A suspect is a state of some components that may bring the service down
// although its structure says otherwise.
type suspect struct {
	components []int
	// together says that all of them are down, and otherwise that any one is.
	together bool
	down     spans
	// explains is the unexplained downtime, in seconds, that falls within down.
	explains float64
}

// findDependencies reports the suspects with which the service is nearly always
// down, those that explain the most first, and returns them as cuts.
func (p *pairing) findDependencies(rest, tolerated spans) (cuts [][]int) {
	const mostTried = 64
	if len(rest) == 0 {
		return nil
	}
	suspects := append(p.singleSuspects(), p.jointSuspects(rest)...)
	for i := range suspects {
		suspects[i].explains = suspects[i].down.overlap(rest)
	}
	slices.SortStableFunc(suspects, func(a, b suspect) int { return cmp.Compare(b.explains, a.explains) })
	free := p.watched.without(tolerated)
	background, whole := rest.overlap(free), free.seconds()
	found := 0
	for _, s := range suspects[:min(len(suspects), mostTried)] {
		if s.explains == 0 || found == mostFindings {
			break
		}
		if !p.bringsDown(s, free, background, whole, len(suspects)) {
			continue
		}
		// A cut among spared components is one that the model had all along.
		if p.claim.Structure.survives(s.cuts()[0]...) {
			p.addFinding(HiddenDependency, s.components, s.down.overlap(rest), p.describeDependency(s))
		}
		cuts = append(cuts, s.cuts()...)
		rest, free = rest.without(s.down), free.without(s.down.widen(p.slack))
		background, whole, found = rest.overlap(free), free.seconds(), found+1
	}
	return cuts
}

// bringsDown tests a suspect on the free time, in which nothing else explains an
// outage. Of the whole of that time, the service was down for background seconds.
func (p *pairing) bringsDown(s suspect, free spans, background, whole float64, suspects int) bool {
	const nearlyAlways = 0.85
	trials := s.down.widen(-p.slack).intersect(free)
	exposed, covered := trials.seconds(), trials.overlap(p.observed)
	if exposed == 0 || covered < nearlyAlways*exposed {
		return false
	}
	// The service must also come back with the suspect, or this is a long outage
	// that happens to span its faults.
	matched := 0
	for _, trial := range trials {
		if p.observed.hasEdge(endOf, trial.To+p.slack, p.slack) {
			matched++
		}
	}
	if matched == 0 && len(trials) < fewestPaired || s.together && (matched < 2 || 2*matched < len(trials)) {
		return false
	}
	elsewhere := share(background-covered, whole-exposed)
	chance := max(elsewhere, exposed/float64(len(trials))/whole)
	return math.Pow(chance, float64(len(trials)))*float64(suspects) < 10*significance
}

func (s suspect) cuts() [][]int {
	if s.together {
		return [][]int{s.components}
	}
	return slices.Collect(slices.Chunk(s.components, 1))
}

func (p *pairing) describeDependency(s suspect) string {
	if s.together {
		return fmt.Sprintf("down whenever %s are down together, which `up:` expects it to survive", listNames(p.names(s.components), "and"))
	}
	if slices.Contains(p.claim.Structure.members, s.components[0]) {
		return fmt.Sprintf("down whenever %s is down, which `up:` expects it to survive", p.describeAny(s.components))
	}
	return fmt.Sprintf("down whenever %s is down, which `up:` does not list", p.describeAny(s.components))
}

// singleSuspects are each group of copies, and each component, whose long-run
// share of downtime is known.
func (p *pairing) singleSuspects() (suspects []suspect) {
	for _, group := range p.groups {
		if !p.model.Components[group[0]].actual().given() {
			continue
		}
		if len(group) > 1 {
			suspects = append(suspects, suspect{components: group, down: p.anyDown(group)})
		}
		for i, c := range group {
			suspects = append(suspects, suspect{components: group[i : i+1], down: p.faults[c]})
		}
	}
	return suspects
}

// jointSuspects are the pairs and larger sets of components that were down
// together in the middle of a sample of the unexplained outages.
func (p *pairing) jointSuspects(rest spans) (suspects []suspect) {
	const sampled, largest, mostSuspects = 48, 6, 24
	var sets [][]int
	for i := 0; i < len(rest); i += 1 + len(rest)/sampled {
		var down []int
		for c, faults := range p.faults {
			if p.model.Components[c].actual().given() && faults.contains(rest[i].From+rest[i].Length()/2) {
				down = append(down, c)
			}
		}
		if len(down) > largest {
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
	for _, set := range commonest(sets, mostSuspects) {
		down := p.faults[set[0]]
		for _, c := range set[1:] {
			down = down.intersect(p.faults[c])
		}
		suspects = append(suspects, suspect{components: set, together: true, down: down})
	}
	return suspects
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
func (p *pairing) findPartialDependencies(rest spans) spans {
	const fewestHits = 3
	if len(rest) < fewestHits {
		return rest
	}
	free := p.watched.without(p.amended.down)
	whole, found := free.seconds(), 0
	for _, group := range p.groups {
		if found == mostFindings {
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
		chance := poissonTail(len(hits), float64(len(rest))*share(exposed.seconds(), whole))
		if len(hits) >= fewestHits && hits.seconds() >= material*p.observed.seconds() && chance*float64(len(p.groups)) < significance {
			p.addFinding(HiddenDependency, group, hits.seconds(), fmt.Sprintf(
				"down for %s of the time that %s is down, which `up:` does not expect",
				figure.Percent(share(exposed.overlap(hits), exposed.seconds())), p.describeAny(group)))
			rest, found, p.oddDowntime = rest.without(hits), found+1, true
		}
	}
	return rest
}
