package validate

import (
	"encoding/json"
	"slices"

	"github.com/nines/nines/internal/note"
	"github.com/nines/nines/internal/trace"
)

// Verdict is the outcome of an equivalence test on the ratio of measured to
// predicted unavailability.
type Verdict string

// The verdicts, from the worst to the best, and their absence.
const (
	Refuted      Verdict = "refuted"
	Inconclusive Verdict = "inconclusive"
	Confirmed    Verdict = "confirmed"
	// NoVerdict is given when nothing was predicted.
	NoVerdict Verdict = "none"
)

// Compare orders verdicts from the worst.
func (v Verdict) Compare(other Verdict) int {
	worstFirst := []Verdict{Refuted, Inconclusive, Confirmed, NoVerdict}
	return slices.Index(worstFirst, v) - slices.Index(worstFirst, other)
}

// Result is the judgement of a run or a log. Its JSON form is result.json.
type Result struct {
	// Verdict is the worst of the services' and the measures'.
	Verdict  Verdict   `json:"verdict"`
	Services []Service `json:"services"`
	Measures []Measure `json:"measures,omitempty"`
	// Runs is the number of runs pooled, when there is more than one.
	Runs int `json:"runs,omitempty"`
	// Acceleration is that of an accelerated run.
	Acceleration *note.Acceleration `json:"acceleration,omitempty"`
	// Trials is the number of trials of a survey.
	Trials int `json:"trials,omitempty"`
	// Survey is what a survey tried. A run or a log has none.
	Survey *note.Survey `json:"survey,omitempty"`
	// Requirements are the file's, at the production figures.
	Requirements []note.Requirement `json:"requirements,omitempty"`
	// Sequential says that the intervals are widened for repeated testing.
	Sequential bool `json:"sequential,omitempty"`
	// Caveats are those that concern no single service, and Warnings their sentences.
	Caveats  []note.Note `json:"-"`
	Warnings []string    `json:"warnings"`
	// Reading says in one line how a log was read.
	Reading string `json:"reading,omitempty"`
}

// Decided reports whether the verdict is in. A run may stop on it only when it
// is judged with Options.Sequential.
func (r *Result) Decided() bool { return r.Outcome() == Confirmed || r.Outcome() == Refuted }

// Outcome is what the exit code follows: the verdict, lowered by the objective of
// each service that has no model. A met objective counts as confirmed, and a
// missed one as refuted.
func (r *Result) Outcome() Verdict {
	outcome := Result{Verdict: r.Verdict}
	for _, s := range r.Services {
		if s.Verdict == NoVerdict && s.Objective != nil {
			outcome.Include(map[Status]Verdict{Met: Confirmed, Missed: Refuted, Undecided: Inconclusive}[s.Objective.Status])
		}
	}
	return outcome.Verdict
}

// AllWarnings returns its own warnings, and then each service's under its name.
func (r *Result) AllWarnings() []string {
	all := slices.Clone(r.Warnings)
	for _, service := range r.Services {
		for _, warning := range service.Warnings {
			all = append(all, service.Name+": "+warning)
		}
	}
	return all
}

// Include lowers the result's verdict to that of one of its parts.
func (r *Result) Include(verdict Verdict) {
	if verdict.Compare(r.Verdict) < 0 {
		r.Verdict = verdict
	}
}

// Service is the judgement of one service. A nil part does not apply to it.
type Service struct {
	Name string `json:"name"`
	// Verdict is on production: refuted when the run or the production estimate
	// refutes the model, and confirmed only when both confirm it.
	Verdict Verdict `json:"verdict"`
	// RunVerdict is on the run or the log alone. A survey has none.
	RunVerdict Verdict    `json:"run_verdict,omitempty"`
	Objective  *Objective `json:"objective,omitempty"`
	// StructureFits says that a log would confirm the model, given its stated times.
	StructureFits bool `json:"structure_fits,omitempty"`
	// Basis is the cause of the verdict, and Reason its sentence.
	Basis    note.Note `json:"-"`
	Reason   string    `json:"reason"`
	Observed Observed  `json:"observed"`
	// ExpectedDowntimeS is what the structure expects of the faults that came. It is
	// known when the history has the fault timeline.
	ExpectedDowntimeS *float64 `json:"expected_downtime_s,omitempty"`
	// Interval bounds the system's long-run availability.
	Interval Interval `json:"interval,omitzero"`
	// Predicted is the figure that was judged: for a run, the model's at the
	// accelerated values.
	Predicted *Prediction `json:"predicted,omitempty"`
	// PredictedReal is the model's figure for the real world. Only a run has it.
	PredictedReal        *Prediction `json:"predicted_real,omitempty"`
	PredictionInInterval *bool       `json:"prediction_in_interval,omitempty"`
	// Ratio is nil when no downtime is predicted.
	Ratio     *Ratio     `json:"ratio,omitempty"`
	Published *Published `json:"published,omitempty"`
	// Reach is known when the history has the fault timeline.
	Reach *Reach `json:"reach,omitempty"`
	// RunLongerS estimates how many more seconds an inconclusive run needs. It
	// is 0 when more time would not help, or nothing says how much.
	RunLongerS float64     `json:"run_longer_s,omitempty"`
	Production *Production `json:"production,omitempty"`
	// ProductionRatio is Production over PredictedReal, at the stated times.
	ProductionRatio *Ratio `json:"production_ratio,omitempty"`
	// CutSets are the minimal ones that a survey saw, or a run of a service with
	// no `up`.
	CutSets [][]string `json:"cut_sets,omitzero"`
	// UntestedShare is the probability in production of the states that were
	// neither tried nor implied, over the production unavailability.
	UntestedShare *float64 `json:"untested_share,omitempty"`
	// Fixes come with the most production downtime saved first.
	Fixes []note.Fix `json:"fixes,omitempty"`
	// Findings come with the largest share of the run's or of production's downtime
	// first, but a drift that holds much of it leads.
	Findings []Finding `json:"findings"`
	// Caveats say what weakens the result, and Warnings are their sentences.
	Caveats  []note.Note `json:"-"`
	Warnings []string    `json:"warnings"`
	// Correction is there when the history has the fault timeline.
	Correction *note.Correction `json:"-"`
	// Trace is there when Options.Trace asks for it.
	Trace *trace.Service `json:"-"`

	// measured is the interval, when its times are those of production.
	measured *Production
}

// Observed is what was measured. Unknown time counts as neither up nor down.
type Observed struct {
	// Availability and Unavailability mean nothing unless Known, and are then
	// null in JSON.
	Availability   float64 `json:"availability"`
	Unavailability float64 `json:"unavailability"`
	UptimeS        float64 `json:"uptime_s"`
	DowntimeS      float64 `json:"downtime_s"`
	UnknownS       float64 `json:"unknown_s"`
	Outages        int     `json:"outages"`
	// CapacityAvailability is the time-weighted share of its probes that were
	// up, for a service that has several.
	CapacityAvailability *float64 `json:"capacity_availability,omitempty"`
}

// Known reports whether the service was observed at all.
func (o Observed) Known() bool { return o.UptimeS+o.DowntimeS > 0 }

// MarshalJSON writes null for the availability of what was never observed.
func (o Observed) MarshalJSON() ([]byte, error) {
	type plain Observed
	if o.Known() {
		return json.Marshal(plain(o))
	}
	return json.Marshal(struct {
		Availability   *float64 `json:"availability"`
		Unavailability *float64 `json:"unavailability"`
		plain
	}{plain: plain(o)})
}

// Interval is a confidence interval for the long-run availability.
type Interval struct {
	// Method is the one that was used, so never Auto.
	Method     Method  `json:"method"`
	Confidence float64 `json:"confidence"`
	Low        float64 `json:"low"`
	High       float64 `json:"high"`
	// Estimate is the method's best single figure. Under Paired it is not the
	// observed availability, because the schedule's luck is taken out.
	Estimate float64 `json:"estimate"`
	// UnavailabilityLow and UnavailabilityHigh are 1 − High and 1 − Low, with
	// all their digits.
	UnavailabilityLow  float64 `json:"unavailability_low"`
	UnavailabilityHigh float64 `json:"unavailability_high"`

	unobserved bool
}

// MarshalJSON writes null for the estimate of what was never observed.
func (i Interval) MarshalJSON() ([]byte, error) {
	type plain Interval
	if !i.unobserved {
		return json.Marshal(plain(i))
	}
	return json.Marshal(struct {
		plain
		Estimate *float64 `json:"estimate"`
	}{plain: plain(i)})
}

// Prediction is a model's figure. Each field keeps its own digits.
type Prediction struct {
	Availability   float64 `json:"availability"`
	Unavailability float64 `json:"unavailability"`
}

// Published is the outcome of the published method (Silva 2016, 3.5.1), which
// accepts a model whose prediction lies in the F interval. It is reported for
// comparison, and decides nothing.
type Published struct {
	Low      float64 `json:"low"`
	High     float64 `json:"high"`
	Accepted bool    `json:"accepted"`
}

// Reach says what a run could not have shown.
type Reach struct {
	// Share is the part of the predicted downtime that comes from fault
	// combinations that the run exercised, from 0 to 1.
	Share float64 `json:"share"`
	// NeverFailed lists the components of the structure that never failed.
	NeverFailed []string `json:"never_failed"`
	// Faults counts the observed failures of the structure's components.
	Faults int `json:"faults"`
	// Failovers counts those of them that the structure rides out, for long
	// enough that the probes would show a hang.
	Failovers int `json:"failovers"`
	// MissedDefectRate is 3/Faults, at most 1: a defect that strikes a smaller
	// share of the faults could have been missed.
	MissedDefectRate float64 `json:"missed_defect_rate"`
	// Message says all of this in one sentence.
	Message string `json:"message"`
}
