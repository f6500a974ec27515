// Package note holds the reasons and warnings of a judgement as data. Package
// validate makes them, and package words writes their sentences.
package note

import "time"

// Kind names what a note says. Each one's comment gives the fields that it uses.
type Kind string

// Note is a reason, a warning or the detail of a finding. Times are in seconds.
type Note struct {
	Kind         Kind
	Names        []string
	Count, Total int
	Value, Limit float64
	// Seen and Stated are a component's mean times. Stated is zero for one that
	// the model holds up.
	Seen, Stated Means
	Parts        []Note
	// Listed says that `up:` lists a finding's components, Quorum that it needs
	// several of them and not all, and Unexplained that a trend is only in the
	// downtime that it does not expect.
	Listed, Quorum, Unexplained bool
	// AsStated says that a gap is as long as the model says.
	AsStated bool
}

// Means are a mean up time and a mean down time.
type Means struct{ Up, Down float64 }

// The reasons for a verdict.
const (
	NothingPredicted    Kind = "nothing_predicted"
	NeverObserved       Kind = "never_observed"
	NoDowntimePredicted Kind = "no_downtime_predicted" // and Count outages came
	TooFewOutages       Kind = "too_few_outages"       // Count of the Total needed
	RatioToBand         Kind = "ratio_to_band"         // the equivalence test decided
	MaybeAccelerated    Kind = "maybe_accelerated"     // a log that may be a run's
	LowReach            Kind = "low_reach"             // a share of Value, under Limit
	RareDefect          Kind = "rare_defect"           // Count of the Total events called Names[0] that exclude a share of Value
	Untested            Kind = "untested"              // no fault of Names was seen to be survived
	RepairsUnmeasured   Kind = "repairs_unmeasured"    // Names[0] repairs itself, and has yet to
	ProductionToBand    Kind = "production_to_band"    // the equivalence test on production decided
	ProductionUnknown   Kind = "production_unknown"    // the run agrees, and says nothing of production
	TimesUndecided      Kind = "times_undecided"       // a log fits the structure, and is too short to test the times
	StructureRefuted    Kind = "structure_refuted"     // a log's findings give a ratio of Value, even at the stated times
	PairingInvalid      Kind = "pairing_invalid"       // the faults contradict their distributions
	UnpairedMaxDown     Kind = "unpaired_max_down"     // Count of Total faults were held back
	UnpairedFailures    Kind = "unpaired_failures"     // Count of Total faults did not take effect
)

// The reasons for a verdict on a measure.
const (
	ScheduleLimited  Kind = "schedule_limited"
	TooManyClients   Kind = "too_many_clients"   // for Total slots
	ExactlyPredicted Kind = "exactly_predicted"  // as Value, which it was not
	RoughPrediction  Kind = "rough_prediction"   // a simulated one
	ShortfallToBand  Kind = "shortfall_to_band"  // RatioToBand for what a share lacks of 1
	TooShort         Kind = "too_short"          // Value of the Limit that is Count cycles of the component Names[0]
	TooShortWorkload Kind = "too_short_workload" // the same after a warm-up; with no Names, cycles of a client
	TooFewChanges    Kind = "too_few_changes"    // Count of the Total needed
)

// The warnings.
const (
	WideTolerance    Kind = "wide_tolerance" // of Value
	UnknownTime      Kind = "unknown_time"   // Value of Limit
	NoOutage         Kind = "no_outage"      // one is taken to last Value, if that is known
	NeverUp          Kind = "never_up"
	RoughInterval    Kind = "rough_interval"   // from Count outages
	CoarseProbes     Kind = "coarse_probes"    // every Limit, for outages of Value that should span Count
	HeavyTail        Kind = "heavy_tail"       // with a coefficient of variation of Value
	HeldBack         Kind = "held_back"        // Count of Total faults, by max_down
	Skipped          Kind = "skipped"          // Count of Total faults
	FailedFaults     Kind = "failed_faults"    // Count of Total faults
	MaxDownTooLow    Kind = "max_down_too_low" // for the missing combinations
	TimesOnTrust     Kind = "times_on_trust"   // the log puts them at Value to Limit times the model's, if known
	NothingToPair    Kind = "nothing_to_pair"
	LateRepairs      Kind = "late_repairs"      // by Value
	TimesContradict  Kind = "times_contradict"  // their distributions
	NoTimeline       Kind = "no_timeline"       // of Names
	ComponentUnknown Kind = "component_unknown" // for most of the time
	LongTimeout      Kind = "long_timeout"      // of Value
	NoReach          Kind = "no_reach"          // over Count outages
	Masked           Kind = "masked"            // Names[0] has a share of Value in production and of Limit in the run
)

// The conditions of findings, with what each one's detail holds.
const (
	WhileAnyDown   Kind = "while_any_down"         // Value is how long it was seen, if a long gap would look the same
	WhileAllDown   Kind = "while_all_down"         // likewise
	SometimesDown  Kind = "sometimes_while_down"   // for a share of Value
	AfterFailure   Kind = "after_failure"          // one that `up:` survives; Value as above, and Limit is the stated gap
	AfterRepair    Kind = "after_repair"           // while `up:` holds
	AfterRestoring Kind = "after_restoring_repair" // one that makes `up:` hold again
	Survived       Kind = "survived"               // for Value of Limit; each Part is Count of the Total copies of Names[0]
	NoCause        Kind = "no_cause"
	// WritesLost: acknowledged writes went missing.
	WritesLost      Kind = "writes_lost"
	OutlastsRepairs Kind = "outlasts_repairs" // for Value in all
	NeverEnded      Kind = "never_ended"      // after Value
	Trend           Kind = "trend"            // from Value to Limit
	OtherTimes      Kind = "other_times"      // each Part is one of the kinds below
)

// How the times of the component Names[0] differ from the stated ones.
const (
	NeverFailed  Kind = "never_failed"
	LoggedTimes  Kind = "logged_times"
	PlannedTimes Kind = "planned_times"
	LateTimes    Kind = "late_times" // down for Value more than planned
)

// What a production estimate includes, and what it leaves out.
const (
	WithStructure     Kind = "with_structure"
	WithGaps          Kind = "with_gaps"
	WithoutRedundancy Kind = "without_redundancy"
	WithoutUnrelated  Kind = "without_unrelated"
	WithoutUnended    Kind = "without_unended"
	WithoutModel      Kind = "without_model"
	WithUncertainty   Kind = "with_uncertainty"
	// ShortGaps says that gaps too short for the probes are most of the interval.
	ShortGaps Kind = "short_gaps"
)

// OfResolution warns of outages, of a mean length in seconds, that are too short
// for the time between samples. It returns nothing when they are not.
func OfResolution(meanOutage float64, interval time.Duration) []Note {
	const samplesPerOutage = 5
	if meanOutage <= 0 || meanOutage >= 0.999*samplesPerOutage*interval.Seconds() {
		return nil
	}
	return []Note{{Kind: CoarseProbes, Value: meanOutage, Limit: interval.Seconds(), Count: samplesPerOutage}}
}
