package validate

import (
	"context"
	"errors"

	"github.com/nines/nines/internal/engine/bdd"
	"github.com/nines/nines/internal/engine/boolean"
)

// reachTest works out what a run could not have shown.
type reachTest struct{ *comparison }

// reach says which part of the model the run put to the test.
func (p reachTest) reach(ctx context.Context) (*Reach, error) {
	// The probes saw how the service fares under a cut if it was down, or up for
	// longer than they could have missed.
	cuts := exercisedCuts(p.stated, p.observed.widen(p.slack/2).union(p.survived))
	exercised, err := p.shareOfCuts(ctx, p.claim.Structure, p.model.chances(statedTimes), cuts)
	if err != nil {
		return nil, err
	}
	r := &Reach{Share: exercised, NeverFailed: []string{}, Faults: p.stated.failures}
	for _, c := range p.claim.Structure.members {
		faults := p.faults[c].intersect(p.watched)
		if r.Failovers += p.longFailovers(faults); len(faults) == 0 {
			r.NeverFailed = append(r.NeverFailed, p.model.Components[c].Name)
		}
	}
	r.MissedDefectRate = share(3, float64(r.Faults))
	return r, nil
}

// longFailovers counts the faults that the structure rides out for long enough
// that the probes would plainly show a hang.
func (p reachTest) longFailovers(faults spans) (count int) {
	expected := p.stated.down
	for _, fault := range faults {
		if expected = expected.after(fault.From); len(expected) > 0 {
			fault.To = min(fault.To, expected[0].From)
		}
		if fault.Length() > 3*p.slack {
			count++
		}
	}
	return count
}

// exercisedCuts are those of a replay that began an outage that is partly shown.
func exercisedCuts(r replay, shown spans) (cuts [][]int) {
	exercised := make([]bool, len(r.cuts))
	for i, outage := range r.down {
		shown = shown.after(outage.From)
		if cut := r.causes[i].cut; cut >= 0 && !exercised[cut] && shown.secondsIn(outage) > 0 {
			exercised[cut], cuts = true, append(cuts, r.cuts[cut])
		}
	}
	return cuts
}

// shareOfCuts is the probability that the components of one of some cuts
// are all down, over the probability that their structure is.
func (e *evidence) shareOfCuts(ctx context.Context, structure *Structure, chances []bdd.Chance, cuts [][]int) (float64, error) {
	const maxCuts, maxCutNodes = 32, 1 << 16
	whole := structure.unavailability(chances)
	if whole == 0 || len(cuts) == 0 {
		return 0, nil
	}
	if len(cuts) > maxCuts {
		return share(e.chanceOfAny(cuts, chances), whole), nil
	}
	circuit := boolean.NewCircuit(len(chances))
	exercised := make([]boolean.Signal, len(cuts))
	for i, cut := range cuts {
		exercised[i] = e.cutSignal(circuit, cut)
	}
	function, err := circuit.Compile(ctx, circuit.Or(exercised...), maxCutNodes)
	if _, ok := errors.AsType[*bdd.LimitError](err); ok {
		return share(e.chanceOfAny(cuts, chances), whole), nil
	} else if err != nil {
		return 0, err
	}
	evaluator := function.NewEvaluator()
	copy(evaluator.Variables, chances)
	return share(evaluator.Chance().True, whole), nil
}

// cutSignal is true while each group of a cut has as many copies down as it needs.
func (e *evidence) cutSignal(circuit *boolean.Circuit, cut []int) boolean.Signal {
	var parts []boolean.Signal
	for group, copies := range runs(cut) {
		down := make([]boolean.Signal, len(e.groups[group]))
		for i, c := range e.groups[group] {
			down[i] = circuit.Variable(c).Not()
		}
		parts = append(parts, circuit.AtLeast(copies, down...))
	}
	return circuit.And(parts...)
}
