package validate

import (
	"context"

	"gonum.org/v1/gonum/mathext"

	"github.com/nines/nines/internal/note"
	"github.com/nines/nines/internal/stats"
)

// decide applies the equivalence test and its side rules.
func (t *judgement) decide(ctx context.Context) error {
	t.Verdict = Inconclusive
	seen, expected, obstacle := t.Observed.Outages, t.expectedOutages(), t.obstacle()
	switch {
	case t.claim.Obstacle != nil:
		t.Basis = *t.claim.Obstacle
	case t.Predicted == nil:
		t.Verdict, t.Basis.Kind = NoVerdict, note.NothingPredicted
	case !t.Observed.Known():
		t.Basis.Kind = note.NeverObserved
	case t.Ratio == nil:
		if t.Basis = (note.Note{Kind: note.NoDowntimePredicted, Count: seen}); seen > 0 {
			t.Verdict = Refuted
		}
	case obstacle != nil:
		t.Basis = *obstacle
	case seen < minOutages && expected < minOutages:
		t.Basis = note.Note{Kind: note.TooFewOutages, Count: seen, Total: minOutages}
		return t.estimateWait(ctx)
	case t.Ratio.Verdict() == Refuted && t.claim.Doubt != nil:
		t.Basis = *t.claim.Doubt
	case t.Ratio.Verdict() == Refuted:
		t.Verdict, t.Basis.Kind = Refuted, note.RatioToBand
	case t.givenTimes != nil && t.givenTimes.Verdict() == Refuted && len(t.diagnosis.findings) > 0 && t.Ratio.Verdict() != Confirmed && t.claim.Doubt == nil:
		// Only times that are wrong too could make up for it.
		t.Verdict, t.Basis = Refuted, note.Note{Kind: note.StructureRefuted, Value: t.givenTimes.Estimate}
	default:
		return t.confirm(ctx)
	}
	return nil
}

// confirm confirms a model that is not refuted, if nothing stands in the way.
func (t *judgement) confirm(ctx context.Context) error {
	faults, noun, err := t.defectTrials(ctx)
	switch needed := faultsToExclude(t.options); {
	case err != nil:
		return err
	case t.Ratio.Verdict() != Confirmed:
		if t.Basis.Kind = note.RatioToBand; t.StructureFits {
			t.Basis.Kind = note.TimesUndecided
		}
	case t.Reach != nil && t.Reach.Share < minReach:
		t.Basis = note.Note{Kind: note.LowReach, Value: t.Reach.Share, Limit: minReach}
	case faults < needed:
		t.Basis = note.Note{Kind: note.RareDefect, Names: []string{noun}, Count: faults, Total: needed, Value: t.options.RareDefect}
	case len(t.untried()) > 0:
		t.Basis = note.Note{Kind: note.Untested, Names: t.untried()}
	default:
		t.Verdict, t.Basis = Confirmed, note.Note{Kind: note.RatioToBand}
		if t.Reach == nil {
			t.addCaveat(note.Note{Kind: note.NoReach, Count: t.Observed.Outages})
		}
		if t.options.Judge != judgeRun {
			return nil
		}
		masked, err := t.model.masked(ctx, t.claim, t.options)
		t.addCaveat(masked...)
		return err
	}
	return t.estimateWait(ctx)
}

// untried matters only under pairing: the other methods allow for luck.
func (t *judgement) untried() []string {
	if t.Interval.Method != Paired {
		return nil
	}
	return t.diagnosis.untried(t.options.Tolerance)
}

// expectedOutages is the number that the faults of this very run give, where they
// are the model's faults, and otherwise the model's long-run number.
func (t *judgement) expectedOutages() float64 {
	modelled := t.claim.OutageRate * t.Observed.seconds()
	switch {
	case t.diagnosis == nil && modelled == 0 && t.Predicted != nil && t.Observed.Outages > 0:
		// A bare figure expects as many outages as it takes to make up its downtime,
		// if they are as long as those seen could possibly be on average.
		longest := t.Observed.DowntimeS / mathext.GammaIncRegInv(float64(t.Observed.Outages), 0.01)
		return t.Predicted.Unavailability * t.Observed.seconds() / longest
	case t.diagnosis == nil:
		return modelled
	case t.times.finding != nil:
		return max(modelled, float64(len(t.diagnosis.expected)))
	}
	return float64(len(t.diagnosis.expected))
}

// altered counts the changes to the schedule of the components that may matter.
func (t *judgement) altered() alterations {
	if t.claim.Structure != nil {
		return t.alterations(t.claim.Structure.members)
	}
	var everyone []int
	for c := range t.logs {
		everyone = append(everyone, c)
	}
	return t.alterations(everyone)
}

// obstacle says why the chosen interval cannot speak for the model, if it cannot.
// A limit takes out just the overlaps that cause outages, so any use of it
// matters; failed injections strike at random, and a few do not.
func (t *judgement) obstacle() *note.Note {
	switch count := t.altered(); {
	case t.Interval.Method == Paired && t.times.contradicted:
		return &note.Note{Kind: note.PairingInvalid}
	case t.Interval.Method == Paired:
		return nil
	case count.limited > 0:
		return &note.Note{Kind: note.UnpairedMaxDown, Count: count.limited, Total: count.planned}
	case float64(count.failed) > material*float64(count.planned):
		return &note.Note{Kind: note.UnpairedFailures, Count: count.failed, Total: count.planned}
	}
	return nil
}

// faultsToExclude is how many faults must pass to exclude the options' rare
// defect: so many that it would have struck, at their confidence.
func faultsToExclude(options Options) int {
	return stats.TrialsToExclude(options.RareDefect, options.withDefaults().Confidence)
}

// defectTrials counts the chances that a rare defect had: the fail-overs of a
// structure with redundancy, the faults of one without, or else the outages.
func (t *judgement) defectTrials(ctx context.Context) (count int, noun string, err error) {
	if t.diagnosis == nil || t.options.RareDefect == 0 {
		return t.Observed.Outages, "outage", nil
	}
	rates, _, err := eventRates(ctx, t.claim.Structure, t.model.chances(Component.actual))
	if err != nil || rates[failover].of(t.claim.Structure.members) == 0 {
		return t.Reach.Faults, "fault", err
	}
	return t.Reach.Failovers, "fail-over", nil
}
