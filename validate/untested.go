package validate

import (
	"context"
	"encoding/binary"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/engine/bdd"
	"github.com/nines/nines/internal/engine/boolean"
)

// injected reports whether a component could fail in the run. The others are
// taken on trust.
func (e *evidence) injected(component int) bool {
	return e.logs[component].recorded && e.model.Components[component].actual().given()
}

// injectedChances are the real ones, with the other components always up.
func (e *evidence) injectedChances() []bdd.Chance {
	chances := e.model.chances(realTimes)
	for c := range chances {
		if !e.injected(c) {
			chances[c] = bdd.Chance{True: 1}
		}
	}
	return chances
}

// survivedStates lists the distinct sets of components that were down while the
// service was plainly up, each as a sorted list of groups.
func (p *comparison) survivedStates() (states [][]int) {
	const maxStates = 20_000
	up := p.watched.without(p.observed)
	changes := changesOf(p.faults, slices.Concat(p.groups...))
	var down []int
	var key []byte
	seen := map[string]bool{}
	for i, c := range changes {
		group := p.groupOf[c.component]
		if at, _ := slices.BinarySearch(down, group); c.failure {
			down = slices.Insert(down, at, group)
		} else {
			down = slices.Delete(down, at, at+1)
		}
		if len(down) == 0 || len(states) == maxStates {
			continue
		}
		inner := history.Span{From: c.at + p.slack, To: changes[i+1].at - p.slack}
		if up = up.after(c.at); inner.Length() <= 0 || up.secondsIn(inner) == 0 {
			continue
		}
		key = key[:0]
		for _, group := range down {
			key = binary.AppendUvarint(key, uint64(group))
		}
		if !seen[string(key)] {
			seen[string(key)], states = true, append(states, slices.Clone(down))
		}
	}
	return states
}

// stateSearch adds up the probability of the states that the control survives and
// the service was not seen to. A state that was survived implies its subsets.
type stateSearch struct {
	groups  [][]int
	tracker *boolean.Tracker
	// exactly[g][k] is the probability that k copies of a group are down.
	exactly [][]float64
	// anyFrom[g] is the probability that a copy of that group or a later one is.
	anyFrom []float64
	// negligible is a probability to count as untested rather than search.
	negligible float64
	steps      int
	down       []int

	untested, largest float64
	likeliest         []int
}

// untestedStates bounds their probability in production, and gives the likeliest.
func (p *diagnosis) untestedStates() (probability float64, likeliest []int) {
	chances := p.injectedChances()
	s := &stateSearch{groups: p.groups, tracker: p.control.NewTracker(), anyFrom: make([]float64, len(p.groups)+1)}
	s.negligible = 1e-7 * p.control.unavailability(p.model.chances(realTimes))
	for _, group := range p.groups {
		exactly := make([]float64, len(group)+1)
		if down := chances[group[0]].False; down == 0 {
			exactly[0] = 1
		} else {
			for k := range exactly {
				exactly[k] = distuv.Binomial{N: float64(len(group)), P: min(down, 1-1e-12)}.Prob(float64(k))
			}
		}
		s.exactly = append(s.exactly, exactly)
	}
	for g, exactly := range slices.Backward(s.exactly) {
		s.anyFrom[g] = floats.Sum(exactly[1:]) + exactly[0]*s.anyFrom[g+1]
	}
	s.extend(0, 1, p.survivedStates())
	return s.untested, s.likeliest
}

// extend visits the states that add copies of the groups from one on to those that
// are down. The earlier groups are as they are with some probability, and survived
// has the rest of each survived state that holds them.
func (s *stateSearch) extend(from int, probability float64, survived [][]int) {
	const maxSteps = 1_000_000
	if rest := probability * s.anyFrom[from]; rest <= s.negligible || s.steps > maxSteps {
		s.untested += rest
		return
	}
	type copies struct{ group, count int }
	holding := map[copies][][]int{}
	for _, state := range survived {
		for i, count := 0, 0; i < len(state); i++ {
			if count++; i > 0 && state[i] != state[i-1] {
				count = 1
			}
			if state[i] >= from {
				holding[copies{state[i], count}] = append(holding[copies{state[i], count}], state[i+1:])
			}
		}
	}
	depth := len(s.down)
	for g := from; g < len(s.groups); g++ {
		for k := 1; k < len(s.exactly[g]) && s.exactly[g][0] < 1; k++ {
			s.steps, s.down = s.steps+1, append(s.down, s.groups[g][k-1])
			if s.tracker.Set(s.groups[g][k-1], false); !s.tracker.Holds() {
				break
			}
			if len(holding[copies{g, k}]) == 0 {
				s.add(probability * floats.Sum(s.exactly[g][k:]))
				break
			}
			s.extend(g+1, probability*s.exactly[g][k], holding[copies{g, k}])
		}
		for _, c := range s.down[depth:] {
			s.tracker.Set(c, true)
		}
		s.down, probability = s.down[:depth], probability*s.exactly[g][0]
	}
}

func (s *stateSearch) add(probability float64) {
	if s.untested += probability; probability > s.largest {
		s.largest, s.likeliest = probability, slices.Clone(s.down)
	}
}

// unconfirmedCuts is the share of the control's production downtime that comes
// from cut sets of injected components that were not seen to bring the service down.
func (p *diagnosis) unconfirmedCuts(ctx context.Context) (float64, error) {
	replayed, chances := p.stated, p.injectedChances()
	if p.control != p.claim.Structure {
		replayed = p.replay(p.control, p.faults, p.watched)
	}
	cuts := slices.DeleteFunc(exercisedCuts(replayed, p.observed.widen(p.slack/2)), func(cut []int) bool {
		return slices.ContainsFunc(p.survivedCuts, func(other []int) bool { return slices.Equal(cut, other) })
	})
	confirmed, err := p.shareOfCuts(ctx, p.control, chances, cuts)
	return (1 - confirmed) * share(p.control.unavailability(chances), p.control.unavailability(p.model.chances(realTimes))), err
}
