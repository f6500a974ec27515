package study

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/nines/nines/validate"
)

// randomRule is up unless all the components of one of a few random cuts are down.
func randomRule(random *rand.Rand) rule {
	cuts := make([]uint, 1+random.IntN(3))
	for i := range cuts {
		for range 1 + random.IntN(3) {
			cuts[i] |= 1 << random.IntN(parts)
		}
	}
	return func(down uint) bool {
		return !slices.ContainsFunc(cuts, func(cut uint) bool { return down&cut == cut })
	}
}

// isTrue reports whether a finding says of a system's truth only what holds.
func isTrue(finding validate.Finding, truth rule) bool {
	var down uint
	for _, name := range finding.Components {
		down |= 1 << slices.Index(names[:], name)
	}
	switch finding.Kind {
	case validate.OmittedRedundancy:
		return truth(down)
	case validate.HiddenDependency:
		return !truth(down) || !strings.HasPrefix(finding.Message, "down whenever")
	}
	return false
}

// The planted defects are each one slip. Here the model and the system have
// nothing to do with each other.
func TestAnyWrongStructure(t *testing.T) {
	tb := newTable(t, "Each component down for", "Covered", "Top finding true", "Every finding true", "Production covered")
	for _, mttf := range []float64{9, 2} {
		random := rand.New(rand.NewPCG(*firstSeed, uint64(mttf)))
		var covered, top, all, production rate
		for range *runs {
			s := sound(laws[0], shapes[random.IntN(len(shapes))])
			for i := range s.drawn {
				s.drawn[i].TTF = exponential(mttf)
			}
			s.stated = s.drawn
			s.setTruth(randomRule(random))
			got := judgeOf(t, s, asRun, auto)(s.run(random.Uint64(), s.lengthFor(30)))
			covered.count(covers(got, s.unavailability))
			if anyFinding(got) {
				top.count(isTrue(got.Findings[0], s.truth))
				all.count(!slices.ContainsFunc(got.Findings, func(f validate.Finding) bool { return !isTrue(f, s.truth) }))
			}
			truth, _ := solve(s.truth, s.realTimes())
			production.count(got.Production.UnavailabilityLow <= truth && truth <= got.Production.UnavailabilityHigh)
		}
		rates{covered}.expect(t, "covered", 0.93, 1)
		rates{production}.expect(t, "production covered", 0.93, 1)
		tb.row(percent(1/(1+mttf)), covered, top, all, production)
	}
}
