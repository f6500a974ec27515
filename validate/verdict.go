package validate

import (
	"context"
	"fmt"
	"math"
	"strconv"

	"gonum.org/v1/gonum/mathext"

	"github.com/nines/nines/internal/figure"
)

// ofDowntime is the subject of a sentence on a service's ratio.
const ofDowntime = "Downtime"

// decide applies the equivalence test and its side rules.
func (t *trial) decide(ctx context.Context) error {
	t.Verdict = Inconclusive
	seen, expected, obstacle := t.Observed.Outages, t.expectedOutages(), t.obstacle()
	switch {
	case t.claim.Obstacle != "":
		t.Reason = t.claim.Obstacle
	case t.Predicted == nil:
		t.Verdict, t.Reason = NoVerdict, "Nothing was predicted, so there is only the interval."
	case !t.Observed.Known():
		t.Reason = "The service was never observed."
	case t.Ratio == nil && seen > 0:
		t.Verdict = Refuted
		t.Reason = fmt.Sprintf("The model predicts no downtime at all, and the service had %s%s.", figure.Count(seen, "outage"), t.cause())
	case t.Ratio == nil:
		t.Reason = "The model predicts no downtime at all, which an outage would refute but no run can confirm."
	case obstacle != "":
		t.Reason = obstacle
	case seen < fewestOutages && expected < fewestOutages:
		t.Reason = fmt.Sprintf("Only %s came, and a verdict needs %d seen or expected.", figure.Count(seen, "outage"), fewestOutages)
		if seen == 0 {
			t.Reason = fmt.Sprintf("No outage came, and a verdict needs %d seen or expected.", fewestOutages)
		}
		return t.estimateWait(ctx)
	case t.Ratio.verdict() == Refuted && t.claim.Doubt != "":
		t.Reason = fmt.Sprintf("%s, but %s.", t.Ratio.measured(ofDowntime), t.claim.Doubt)
	case t.Ratio.verdict() == Refuted:
		t.Verdict = Refuted
		t.Reason = t.Ratio.placed(ofDowntime) + t.cause() + "."
	default:
		return t.confirm(ctx)
	}
	return nil
}

// confirm confirms a model that is not refuted, if nothing stands in the way.
func (t *trial) confirm(ctx context.Context) error {
	faults, noun, err := t.defectTrials(ctx)
	switch needed := faultsToExclude(t.options); {
	case err != nil:
		return err
	case t.Ratio.verdict() != Confirmed:
		t.Reason = t.Ratio.placed(ofDowntime) + t.cause() + "."
	case t.Reach != nil && t.Reach.Share < leastReach:
		t.Reason = fmt.Sprintf("%s, but the fault combinations that occurred account for only %s of the predicted downtime.", t.Ratio.measured(ofDowntime), figure.Percent(min(t.Reach.Share, leastReach-0.01)))
	case faults < needed:
		t.Reason = fmt.Sprintf("%s, but it takes %s to exclude a defect that strikes 1 in %s, and there were %d.",
			t.Ratio.measured(ofDowntime), figure.Count(needed, noun), strconv.FormatFloat(1/t.options.RareDefect, 'g', 4, 64), faults)
	case len(t.untried()) > 0:
		t.Reason = fmt.Sprintf("%s, but the service has yet to be seen to survive a fault of %s.", t.Ratio.measured(ofDowntime), listNames(t.untried(), "or"))
	default:
		t.Verdict, t.Reason = Confirmed, t.Ratio.placed(ofDowntime)+t.realCaveat()+"."
		if t.Reach == nil {
			t.addWarning("with no fault timeline to replay through an `up:`, nothing says which fault combinations occurred, and a defect that strikes fewer than 3 in %d outages could have been missed", t.Observed.Outages)
		}
		masked, err := t.model.MaskingWarnings(ctx, t.claim, t.options)
		t.Warnings = append(t.Warnings, masked...)
		return err
	}
	return t.estimateWait(ctx)
}

// untried matters only under pairing: the other methods allow for luck.
func (t *trial) untried() []string {
	if t.Interval.Method != Paired {
		return nil
	}
	return t.pairing.untried(t.options.Tolerance)
}

// cause is the top finding, as the end of a sentence.
func (t *trial) cause() string {
	if len(t.Findings) == 0 {
		return ""
	}
	switch top := t.Findings[0]; top.Kind {
	case Drift:
		return "; the system changed over time"
	case StrayTimes:
		return "; the faults stray from their distributions"
	case UnrelatedOutages:
		return "; " + top.Message
	default:
		return "; the service is " + top.Message
	}
}

// expectedOutages is the number that the faults of this very run give, where they
// are the model's faults, and otherwise the model's long-run number.
func (t *trial) expectedOutages() float64 {
	modelled := t.claim.OutageRate * t.Observed.seconds()
	switch {
	case t.pairing == nil && modelled == 0 && t.Predicted != nil && t.Observed.Outages > 0:
		// A bare figure expects as many outages as it takes to make up its downtime,
		// if they are as long as those seen could possibly be on average.
		longest := t.Observed.DowntimeS / mathext.GammaIncRegInv(float64(t.Observed.Outages), 0.01)
		return t.Predicted.Unavailability * t.Observed.seconds() / longest
	case t.pairing == nil:
		return modelled
	case t.times.finding != nil:
		return max(modelled, float64(len(t.pairing.expected)))
	}
	return float64(len(t.pairing.expected))
}

// altered counts the changes to the schedule of the components that may matter.
func (t *trial) altered() alterations {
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
func (t *trial) obstacle() string {
	switch count := t.altered(); {
	case t.Interval.Method == Paired && t.times.contradicted:
		return "The faults contradict their stated distributions, on which the paired interval rests: use the method auto or ratio."
	case t.Interval.Method == Paired:
		return ""
	case count.limited > 0:
		return fmt.Sprintf("max_down held back %d of %s, and only the paired method can account for that.", count.limited, figure.Count(count.planned, "fault"))
	case float64(count.failed) > material*float64(count.planned):
		return fmt.Sprintf("%d of %s did not take effect, and only the paired method can account for that.", count.failed, figure.Count(count.planned, "fault"))
	}
	return ""
}

// faultsToExclude is how many faults must pass to exclude the options' rare
// defect: so many that it would have struck, at their confidence.
func faultsToExclude(options Options) int {
	if options.RareDefect == 0 {
		return 0
	}
	return int(min(math.MaxInt32, math.Ceil(math.Log(1-options.withDefaults().Confidence)/math.Log1p(-options.RareDefect))))
}

// defectTrials counts the chances that a rare defect had: the fail-overs of a
// structure with redundancy, the faults of one without, or else the outages.
func (t *trial) defectTrials(ctx context.Context) (count int, noun string, err error) {
	if t.pairing == nil || t.options.RareDefect == 0 {
		return t.Observed.Outages, "outage", nil
	}
	rates, _, err := eventRates(ctx, t.claim.Structure, t.model.chances(Component.actual))
	if err != nil || rates[failover].of(t.claim.Structure.members) == 0 {
		return t.Reach.Faults, "fault", err
	}
	return t.Reach.Failovers, "fail-over", nil
}
