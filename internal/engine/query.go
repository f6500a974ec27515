package engine

import (
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/model/expr"
)

// Kind is a kind of question put to a model.
type Kind uint8

// The hierarchy asks for Availability and Unavailability together, and
// likewise Reliability and Unreliability. Neither is computed as 1 minus the
// other. Those four, MTTF, MTTR and MTTFF are asked only of a model with an up.
const (
	Availability   Kind = iota // in the long run, or at Time
	Unavailability             // likewise
	MTTF                       // steady-state mean up time; +Inf if it is up and never fails
	MTTR                       // steady-state mean down time; 0 if it is up and never fails
	MTTFF                      // mean time to first failure
	Reliability                // probability of no failure by Time
	Unreliability              // probability of a failure by Time
	Probability                // P(Arg) in the long run, or at Time
	Expectation                // E(Arg) in the long run, or at Time
	Accumulated                // expected integral of Arg over [0, Time]
	MeanTimeTo                 // mean time until Arg first holds
	Throughput                 // long-run firings of the transition that Arg names

	// The importance of the block or event that Arg names.
	Birnbaum
	Criticality
	FussellVesely
	RiskAchievement
	RiskReduction

	CutSets // the number of minimal cut sets: of Arg members, or of any size if Arg is nil

	Property // the property of a PRISM model that Arg names
)

var kindNames = [...]string{
	"availability", "unavailability", "mttf", "mttr", "mttff", "reliability", "unreliability",
	"P", "E", "accumulated", "mean_time_to", "throughput",
	"birnbaum", "criticality", "fussell_vesely", "risk_achievement", "risk_reduction", "cut_sets", "property",
}

// String returns the kind's name in an expression.
func (k Kind) String() string { return kindNames[k] }

// Query is a question put to a model. The hierarchy has checked that it has the
// arguments of its kind. The model compiles them with its Scope.
type Query struct {
	Kind Kind
	Pos  source.Pos
	Arg  *expr.Node // a condition, a reward or a transition's name
	Time *expr.Node // nil in the long run

	Repair Repair // of Reliability, Unreliability and MTTFF
}

// Repair says whether parts are repaired before the first failure of the whole. The
// hierarchy puts only AsWritten to a chain or a net.
type Repair string

// The values are the endings of the queries' names.
const (
	AsWritten     Repair = "" // in a block diagram or a fault tree, WithoutRepair
	WithRepair    Repair = "_with_repair"
	WithoutRepair Repair = "_without_repair"
)

// String returns the query as it is written.
func (q Query) String() string {
	call := expr.NewCall(q.Pos, q.Kind.String()+string(q.Repair))
	for _, arg := range []*expr.Node{q.Arg, q.Time} {
		if arg != nil {
			call.Args = append(call.Args, arg)
		}
	}
	if call.Args == nil {
		return call.Ident()
	}
	return call.String()
}

// Answer is a model's answer to a Query. Value is never NaN, and is +Inf only
// for a mean time to something that may never happen.
type Answer struct {
	Value  float64
	Method string  // short and lower-case, such as "gth", "bdd" or "simulation"
	Error  float64 // bounds the absolute error of an iterative method; 0 for a direct one

	Simulated bool
	Low, High float64 // the 95% interval of a simulated answer

	// Replicates, which is optional, holds the jackknife values of a simulated
	// answer: its estimate with each group of runs left out in turn. Those of
	// one Solve line up, which tells how its answers correlate.
	Replicates []float64
}
