package survey

import (
	"context"
	"math"
	"slices"

	"github.com/nines/nines/internal/engine/bdd"
	"github.com/nines/nines/internal/engine/boolean"
)

const (
	// maxNodes bounds a decision diagram, at some 200 MB.
	maxNodes = 1 << 22
	// maxTrusted limits the untried cut sets that are kept of a disproved term.
	maxTrusted = 200
)

// structure says when a service is up: while some terms hold, and none of some
// cut sets is all down.
type structure struct {
	tracker  *boolean.Tracker
	function *boolean.Function
	// down is the state that the tracker is in.
	down set
}

func (s *system) newStructure(ctx context.Context, terms []Term, cuts []set) (*structure, error) {
	circuit := boolean.NewCircuit(len(s.Components))
	own := make([]boolean.Signal, len(s.Components))
	for c := range own {
		own[c] = circuit.Variable(c)
	}
	working := slices.Clone(own)
	for ancestor, below := range s.below {
		for c := range below.all() {
			working[c] = circuit.And(working[c], own[ancestor])
		}
	}
	var needs []boolean.Signal
	for _, term := range terms {
		needs = append(needs, term(circuit, own))
	}
	for _, cut := range cuts {
		var members []boolean.Signal
		for c := range cut.all() {
			members = append(members, working[c])
		}
		needs = append(needs, circuit.Or(members...))
	}
	up := circuit.And(needs...)
	function, err := circuit.Compile(ctx, up, maxNodes)
	return &structure{tracker: circuit.NewTracker(up), function: function}, err
}

// fails reports whether the service is down while just these components are.
func (s *structure) fails(down set) bool {
	for c := range s.down.minus(down).all() {
		s.tracker.Set(c, true)
	}
	for c := range down.minus(s.down).all() {
		s.tracker.Set(c, false)
	}
	s.down = down
	return !s.tracker.Holds()
}

func (s *structure) evaluator(chances []bdd.Chance) *boolean.Evaluator {
	evaluator := s.function.NewEvaluator()
	copy(evaluator.Variables, chances)
	return evaluator
}

// longRun is a structure at given times.
type longRun struct {
	unavailability float64
	// rates has the events a second of each component.
	rates [events][]float64
}

// solve finds how often each event happens. A repair is a recovery when its
// component is critical, which has the probability of its Birnbaum importance.
func (s *structure) solve(ctx context.Context, chances []bdd.Chance) (longRun, error) {
	evaluator := s.evaluator(chances)
	whole := evaluator.Chance()
	importance, err := evaluator.Gradient(ctx)
	if err != nil {
		return longRun{}, err
	}
	run := longRun{unavailability: whole.False}
	for c, chance := range chances {
		survived := whole.True - chance.True*importance[c].Value
		if survived < 1e-12 {
			survived = 0 // all that is left for an essential component is rounding
		}
		run.rates[Failover] = append(run.rates[Failover], chance.Slope*survived)
		run.rates[Recovery] = append(run.rates[Recovery], chance.Slope*math.Abs(importance[c].Value))
	}
	run.rates[Failback] = run.rates[Failover]
	return run, nil
}

// chanceOf is the long-run state of a component, with its failures a second.
func chanceOf(mttf, mttr float64) bdd.Chance {
	if mttf == 0 || mttr == 0 {
		return bdd.Chance{True: 1}
	}
	return bdd.Chance{True: mttf / (mttf + mttr), False: mttr / (mttf + mttr), Slope: 1 / (mttf + mttr)}
}

func (s *system) chances() []bdd.Chance {
	chances := make([]bdd.Chance, len(s.Components))
	for c, component := range s.Components {
		chances[c] = chanceOf(component.MTTF, s.mttr(c))
	}
	return chances
}

// correction is the claimed structure, changed as little as the trials allow.
type correction struct {
	*structure
	// kept are the indices of the terms that no trial disproved, and terms those.
	kept  []int
	terms []Term
	// added are the cut sets that the kept terms lack: those that were seen, and
	// those of a disproved term that no trial has disproved too.
	added []set
}

// correct drops each term that a survived set disproves, and adds the cut sets.
func (s *system) correct(ctx context.Context, terms []Term, each []*structure, survived, cuts []set) (*correction, error) {
	c := new(correction)
	candidates := slices.Clone(cuts)
	for i, term := range each {
		if !slices.ContainsFunc(survived, term.fails) {
			c.kept, c.terms = append(c.kept, i), append(c.terms, terms[i])
			continue
		}
		trusted, err := s.cutsNotSurvived(ctx, term, survived)
		if err != nil {
			return nil, err
		}
		candidates = append(candidates, trusted...)
	}
	rest, err := s.newStructure(ctx, c.terms, nil)
	if err != nil {
		return nil, err
	}
	// A child's cut set covers its parent's, so the children go first.
	slices.SortStableFunc(candidates, func(a, b set) int { return compareSets(s.closure(a), s.closure(b)) })
	for _, cut := range candidates {
		down := s.closure(cut)
		if !rest.fails(cut) && !slices.ContainsFunc(c.added, func(other set) bool { return other.within(down) }) {
			c.added = append(c.added, cut)
		}
	}
	slices.SortFunc(c.added, compareSets)
	c.structure, err = s.newStructure(ctx, c.terms, c.added)
	return c, err
}

func (s *system) cutsNotSurvived(ctx context.Context, term *structure, survived []set) (cuts []set, _ error) {
	if !term.function.Monotone() {
		return nil, nil
	}
	all, err := term.function.Cuts(ctx)
	if err != nil {
		return nil, err
	}
	for members := range all.Likeliest(s.chances()) {
		cut := setOf(members...)
		if !slices.ContainsFunc(survived, func(tried set) bool { return cut.within(s.closure(tried)) }) {
			if cuts = append(cuts, cut); len(cuts) == maxTrusted {
				break
			}
		}
	}
	return cuts, nil
}

// injectedChances holds up the components that have no fault.
func (s *system) injectedChances() []bdd.Chance {
	chances := s.chances()
	for c := range chances {
		if !s.injected.has(c) {
			chances[c] = bdd.Chance{True: 1}
		}
	}
	return chances
}
