package validate

import (
	"fmt"
	"time"

	"github.com/nines/nines/internal/figure"
)

// probesPerOutage is how many probes the mean outage should span.
const probesPerOutage = 5

func (t *trial) addWarning(format string, args ...any) {
	t.Warnings = append(t.Warnings, fmt.Sprintf(format, args...))
}

// warn says what weakens the interval.
func (t *trial) warn(cycles []cycle) {
	const muchUnknown, muchSkipped = 0.01, 0.1
	o := t.Observed
	if !o.Known() {
		return
	}
	if unknown := o.UnknownS / (o.UnknownS + o.seconds()); unknown > muchUnknown {
		t.addWarning("the state is unknown for %s, %s of the time, which counts as neither up nor down", figure.Seconds(o.UnknownS), figure.Percent(unknown))
	}
	t.warnOfFewOutages()
	if o.Outages > 0 && o.UptimeS > 0 {
		if warning := ResolutionWarning(max(t.claim.MeanOutage(), o.DowntimeS/float64(o.Outages)), t.claim.Resolution); warning != "" {
			t.addWarning("%s", warning)
		}
	}
	if variation, heavy := heavyTailed(cycles); heavy && t.Interval.Method != Paired {
		t.addWarning("outage lengths have a heavy tail (coefficient of variation %s): a few long outages decide the result, and the interval may be too narrow", figure.Number(variation))
	}
	t.warnOfPairing()
	t.warnOfTimeout()
	count := t.altered()
	if count.limited > 0 && t.Interval.Method == Paired {
		t.addWarning("max_down held back %d of %s, so the observed availability is better than the schedule's; "+
			"the paired interval rests on the faults that did come, and is widened for the others", count.limited, figure.Count(count.planned, "fault"))
	}
	if float64(count.skipped) > muchSkipped*float64(count.planned) {
		t.addWarning("%d of %s were left out, being over before they could be sent", count.skipped, figure.Count(count.planned, "fault"))
	}
	if count.failed > 0 {
		t.addWarning("%d of %s did not take effect, and are not counted as downtime", count.failed, figure.Count(count.planned, "fault"))
	}
}

func (t *trial) warnOfFewOutages() {
	switch o := t.Observed; {
	case o.Outages == 0 && t.Interval.Method == Paired && len(t.pairing.expected) > 0:
	case o.Outages == 0 && t.claim.MeanOutage() > 0:
		t.addWarning("no outage was seen: the interval takes outages to last %s, as in the model", figure.Seconds(t.claim.MeanOutage()))
	case o.Outages == 0:
		t.addWarning("no outage was seen, so nothing says how long one would last, and the interval is nearly the whole range")
	case o.UptimeS == 0:
		t.addWarning("the service was never up: check that its probe is right")
	case o.Outages < fewestOutages && t.Interval.Method != Paired:
		t.addWarning("an interval from %s is rough: it takes up and down times to be no more variable than exponential ones", figure.Count(o.Outages, "outage"))
	}
}

func (t *trial) warnOfPairing() {
	switch {
	case t.Interval.Method == Paired && t.times.trust != "":
		t.addWarning("%s", t.times.trust)
	case t.options.Method == Paired && t.pairing == nil:
		t.addWarning("there is no structure and fault timeline to pair with, so the interval is not paired")
	case t.options.Method == Auto && t.times.contradicted && t.times.late > 0:
		t.addWarning("repairs ended %s late on average, so the run did not follow its schedule and a verdict takes far more outages (the interval is not paired): "+
			"accelerate repairs less, so that a fault lasts several times that long", figure.Seconds(t.times.late))
	case t.options.Method == Auto && t.times.contradicted:
		t.addWarning("the faults contradict their stated distributions, so the interval is not paired")
	case t.options.Method == Auto && t.times.doubted:
		t.addWarning("the faults fit their stated distributions poorly, so the interval is not paired")
	case t.pairing != nil || t.claim.Structure == nil || len(t.history.Components) == 0:
	case len(t.unrecorded(t.claim.Structure)) > 0:
		t.addWarning("the history has no timeline of %s, so there is no pairing and no diagnosis", listNames(t.names(t.unrecorded(t.claim.Structure)), "or"))
	default:
		t.addWarning("some component's state is unknown for most of the time, so there is no pairing and no diagnosis")
	}
}

// warnOfTimeout tells redundancy from a probe that waits out the end of each hang.
func (t *trial) warnOfTimeout() {
	if t.pairing == nil || t.claim.Timeout == 0 || !t.pairing.found(OmittedRedundancy) {
		return
	}
	for _, survived := range t.pairing.survived {
		if survived.Length() > t.claim.Timeout+2*t.pairing.slack {
			return
		}
	}
	t.addWarning("it never outlasted an expected outage by more than the probe's timeout of %s: "+
		"if faults make it hang, the probe is waiting them out, so shorten the timeout", figure.Seconds(t.claim.Timeout.Seconds()))
}

// ResolutionWarning warns of outages, of a mean length in seconds, that are too
// short for the time between probes. It is "" when they are not.
func ResolutionWarning(meanOutage float64, interval time.Duration) string {
	if meanOutage <= 0 || meanOutage >= 0.999*probesPerOutage*interval.Seconds() {
		return ""
	}
	return fmt.Sprintf("outages last about %s, too short for a probe every %s: probe at least every %s, or accelerate repairs less",
		figure.Seconds(meanOutage), figure.Seconds(interval.Seconds()), figure.Seconds(meanOutage/probesPerOutage))
}
