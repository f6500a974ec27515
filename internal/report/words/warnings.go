package words

import (
	"fmt"

	"github.com/nines/nines/internal/figure"
	"github.com/nines/nines/internal/note"
)

// Warnings words caveats. It never returns nil.
func Warnings(caveats []note.Note) []string {
	warnings := make([]string, len(caveats))
	for i, n := range caveats {
		warnings[i] = warning(n)
	}
	return warnings
}

func warning(n note.Note) string {
	switch n.Kind {
	case note.WideTolerance:
		return fmt.Sprintf("a tolerance of %g confirms a model whose downtime is wrong by %g times; for %[1]g%%, write %[3]g", n.Value, 1+n.Value, n.Value/100)
	case note.UnknownTime:
		return fmt.Sprintf("the state is unknown for %s, %s of the time, which counts as neither up nor down", figure.Seconds(n.Value), figure.Percent(n.Value/n.Limit))
	case note.NoOutage:
		if n.Value == 0 {
			return "no outage was seen, so nothing says how long one would last, and the interval is nearly the whole range"
		}
		return fmt.Sprintf("no outage was seen: the interval takes outages to last %s, as in the model", figure.Seconds(n.Value))
	case note.NeverUp:
		return "the service was never up: check that its probe is right"
	case note.RoughInterval:
		return fmt.Sprintf("an interval from %s is rough: it takes up and down times to be no more variable than exponential ones", figure.Count(n.Count, "outage"))
	case note.CoarseProbes:
		return fmt.Sprintf("outages last about %s, too short for a probe every %s: probe at least every %s",
			figure.Seconds(n.Value), figure.Seconds(n.Limit), figure.Seconds(n.Value/float64(n.Count)))
	case note.HeavyTail:
		return fmt.Sprintf("outage lengths have a heavy tail (coefficient of variation %s): a few long outages decide the result, and the interval may be too narrow", figure.Number(n.Value))
	case note.LongTimeout:
		return fmt.Sprintf("it never outlasted an expected outage by more than the probe's timeout of %s: "+
			"if faults make it hang, the probe is waiting them out, so shorten the timeout", figure.Seconds(n.Value))
	case note.NoReach:
		return fmt.Sprintf("with no fault timeline to replay through an `up:`, nothing says which fault combinations occurred, "+
			"and a defect that strikes fewer than 3 in %d outages could have been missed", n.Count)
	case note.Masked:
		return fmt.Sprintf("%s accounts for %s of the real downtime but %s of the run's, so the run's verdict says little of it", quoted(n.Names[0]), figure.Percent(n.Value), figure.Percent(n.Limit))
	default:
		return faultWarning(n)
	}
}

// faultWarning words the caveats on the fault timeline.
func faultWarning(n note.Note) string {
	switch n.Kind {
	case note.HeldBack:
		return fmt.Sprintf("max_down held back %s, so the observed availability is better than the schedule's; "+
			"the paired interval rests on the faults that did come, and is widened for the others", faults(n))
	case note.Skipped:
		return faults(n) + " were left out, being over before they could be sent"
	case note.FailedFaults:
		return faults(n) + " did not take effect, and are not counted as downtime"
	case note.MaxDownTooLow:
		return "max_down may keep the missing fault combinations from ever occurring: raise it"
	case note.TimesOnTrust:
		text := "pairing takes the components' stated times on trust (--method auto tests them too)"
		if n.Limit > 0 {
			text += fmt.Sprintf("; the log itself puts the downtime that they cause at %s to %s times the model's", figure.Number(n.Value), figure.Number(n.Limit))
		}
		return text
	case note.NothingToPair:
		return "there is no structure and fault timeline to pair with, so the interval is not paired"
	case note.LateRepairs:
		return fmt.Sprintf("repairs ended %s late on average, so the run did not follow its schedule and a verdict takes far more outages (the interval is not paired): "+
			"accelerate repairs less, so that a fault lasts several times that long", figure.Seconds(n.Value))
	case note.TimesContradict:
		return "the faults contradict their stated distributions, so the interval is not paired"
	case note.NoTimeline:
		return fmt.Sprintf("the history has no timeline of %s, so there is no pairing and no diagnosis", Names(n.Names, "or"))
	case note.ComponentUnknown:
		return "some component's state is unknown for most of the time, so there is no pairing and no diagnosis"
	default:
		return string(n.Kind)
	}
}
