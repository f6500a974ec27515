package validate

import (
	"cmp"
	"slices"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/note"
)

// survival is how a service fared under one of its structure's cuts.
type survival struct {
	cut []int
	// alone is for how long no other cut held, and outlasted how much of that the
	// service was up. Only such time can tell which cut is the false one.
	alone, outlasted float64
	// tried and passed are the same without the edges, which may be mismeasured.
	tried, passed float64
	// saved is all the expected downtime that did not come under the cut.
	saved float64
}

// findRedundancy reports the cuts that the service rides out. It returns the
// components that the structure calls essential and the service hardly needs.
func (p *diagnosis) findRedundancy() (redundant []int) {
	if len(p.survived) == 0 {
		return nil
	}
	least := 1.0 / 2
	if p.survived.seconds() >= 2*material*p.expected.seconds() {
		least = 1.0 / 5
	}
	cuts := slices.DeleteFunc(p.survivals(), func(s survival) bool { return s.passed <= least*s.tried })
	slices.SortStableFunc(cuts, func(a, b survival) int { return cmp.Compare(b.saved, a.saved) })
	for i, s := range cuts {
		components := p.componentsOf(s.cut)
		if len(s.cut) == 1 && s.passed > s.tried/2 {
			redundant = append(redundant, components...)
		} else {
			p.survivedCuts = append(p.survivedCuts, s.cut)
		}
		if i < maxFindings {
			detail := note.Note{Kind: note.Survived, Value: s.outlasted, Limit: s.alone}
			for group, copies := range runs(s.cut) {
				name := p.model.Components[p.groups[group][0]].group()
				detail.Parts = append(detail.Parts, note.Note{Names: []string{name}, Count: copies, Total: len(p.groups[group])})
			}
			p.addFinding(OmittedRedundancy, components, s.saved, detail).Share = share(s.saved, p.expected.seconds())
		}
	}
	return redundant
}

// survivals follows each expected outage from one change of a component to the
// next, since the cut that began it may not be the one that keeps it going.
func (p *diagnosis) survivals() (all []survival) {
	r := p.newReplayer(p.claim.Structure)
	changes := changesOf(p.faults, p.claim.Structure.members)
	var periods []spans // for each cut, when it held alone
	for i, c := range changes {
		r.set(int(c.component), c.failure)
		if r.tracker.Holds() || i+1 == len(changes) || changes[i+1].at == c.at {
			continue
		}
		period, cut := history.Span{From: c.at, To: changes[i+1].at}, int(r.noteCut())
		if cut == len(all) {
			all, periods = append(all, survival{cut: r.cuts[cut]}), append(periods, nil)
		}
		if all[cut].saved += p.survived.secondsIn(period); r.hasOneCut() {
			periods[cut] = periods[cut].with(period)
		}
	}
	for cut := range all {
		alone := periods[cut].intersect(p.watched)
		tried := alone.widen(-p.slack)
		s := &all[cut]
		s.alone, s.outlasted = alone.seconds(), alone.without(p.observed).seconds()
		s.tried, s.passed = tried.seconds(), tried.without(p.observed).seconds()
	}
	return all
}

// maxSurvived is the most of some components that were down together while the
// service plainly stayed up.
func (p *diagnosis) maxSurvived(components []int) int {
	changes, down, most := changesOf(p.faults, components), 0, 1
	for i, c := range changes {
		if c.failure {
			down++
		} else {
			down--
		}
		if down <= most {
			continue
		}
		if inner := (history.Span{From: c.at + p.slack, To: changes[i+1].at - p.slack}); inner.Length() > 0 && p.survived.secondsIn(inner) > 0 {
			most = down
		}
	}
	return most
}

// componentsOf lists the members of some groups, which are in order.
func (e *evidence) componentsOf(groups []int) []int {
	return slices.Concat(pick(e.groups, slices.Compact(slices.Clone(groups)))...)
}
