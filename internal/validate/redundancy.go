package validate

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/nines/nines/internal/figure"
)

// survival is how a service fared under one of its structure's cuts.
type survival struct {
	cut               []int
	expected, outlast float64
}

// findRedundancy reports the cuts that the service rides out. It returns the
// components that the structure calls essential and the service hardly needs.
func (p *pairing) findRedundancy() (spared []int) {
	if len(p.survived) == 0 {
		return nil
	}
	cuts := make([]survival, len(p.stated.cuts))
	for i, outage := range p.stated.down {
		if cut := p.stated.causes[i].cut; cut >= 0 && outage.Length() > 2*p.slack {
			cuts[cut].cut = p.stated.cuts[cut]
			cuts[cut].expected += p.watched.secondsIn(outage)
			cuts[cut].outlast += p.survived.secondsIn(outage)
		}
	}
	least := 1.0 / 2
	if p.survived.seconds() >= 2*material*p.expected.seconds() {
		least = 1.0 / 5
	}
	cuts = slices.DeleteFunc(cuts, func(s survival) bool { return s.outlast <= least*s.expected })
	slices.SortStableFunc(cuts, func(a, b survival) int { return cmp.Compare(b.outlast, a.outlast) })
	for i, s := range cuts {
		components := p.componentsOf(s.cut)
		if len(s.cut) == 1 && s.outlast > s.expected/2 {
			spared = append(spared, components...)
		} else {
			p.partial = true
		}
		if i < mostFindings {
			p.addFinding(OmittedRedundancy, components, s.outlast, fmt.Sprintf(
				"up for %s of the %s that %s down, where `up:` expects an outage: redundancy that the model omits",
				figure.Seconds(s.outlast), figure.Seconds(s.expected), p.describeCut(s.cut))).Share = share(s.outlast, p.expected.seconds())
		}
	}
	return spared
}

// componentsOf lists the members of some groups, which are in order.
func (e *evidence) componentsOf(groups []int) []int {
	return slices.Concat(pick(e.groups, slices.Compact(slices.Clone(groups)))...)
}
