package validate

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/nines/nines/distributions"
	"github.com/nines/nines/internal/engine/bdd"
	"github.com/nines/nines/internal/engine/boolean"
	"github.com/nines/nines/internal/note"
)

// Model is what a history is judged against.
type Model struct {
	Components []Component
	// Claims has an entry for each service to report on.
	Claims []Claim
	// Accelerated says that the components' real times are not those judged, so
	// that the verdict needs a production estimate.
	Accelerated bool
	// Draws are samples of the components' real times, where parameters are
	// uncertain. Each has an entry for each component.
	Draws [][]Times
}

// Component is a part that may have a timeline in the history.
type Component struct {
	Name string
	// Group is shared by the interchangeable copies of a counted component.
	Group string
	// Stated are the times that the judged prediction rests on. They are zero
	// for a component that is held always up.
	Stated Times
	// Drawn are the times that a run's schedule was drawn from. They differ from
	// Stated under another model, and are zero for a log, which does not say.
	Drawn Times
	// Real are the real-world times.
	Real Times
	// SelfRepair says that its repairs were measured, not planned.
	SelfRepair bool
}

func (c Component) group() string { return cmp.Or(c.Group, c.Name) }

// actual returns the best knowledge of the times behind the component's timeline.
func (c Component) actual() Times {
	if c.Drawn.given() {
		return c.Drawn
	}
	return c.Stated
}

// Times are the distributions of a component's up and down times, in seconds.
type Times struct{ TTF, TTR distributions.Distribution }

func (t Times) given() bool { return t.TTF != nil && t.TTR != nil }

func (t Times) means() note.Means { return note.Means{Up: t.TTF.Mean(), Down: t.TTR.Mean()} }

// chance is the long-run state of a component, with its failures a second.
func (t Times) chance() bdd.Chance {
	if !t.given() {
		return bdd.Chance{True: 1}
	}
	return chanceOf(t.TTF.Mean(), t.TTR.Mean())
}

func chanceOf(mttf, mttr float64) bdd.Chance {
	return bdd.Chance{True: mttf / (mttf + mttr), False: mttr / (mttf + mttr), Slope: 1 / (mttf + mttr)}
}

// chances lists the chance of each component under one of its sets of times.
func (m *Model) chances(times func(Component) Times) []bdd.Chance {
	chances := make([]bdd.Chance, len(m.Components))
	for i, c := range m.Components {
		chances[i] = times(c).chance()
	}
	return chances
}

func statedTimes(c Component) Times { return c.Stated }
func realTimes(c Component) Times   { return c.Real }

// Claim is what a model says of one service. All but Service may be zero.
type Claim struct {
	Service                  string
	Predicted, PredictedReal *Prediction
	// OutageRate is the predicted number of outages a second.
	OutageRate float64
	// Structure is the service's `up`. Its own availability need not be Predicted.
	Structure *Structure
	// Resolution is the time between probes, and Timeout how long each waits.
	Resolution, Timeout time.Duration
	// Gaps are those that the predictions include, by the components' groups.
	Gaps map[string]note.Gaps
	// Objective is the availability that the service should have in production.
	Objective float64
	// Hold is the time in which the service is known to settle after a fault.
	Hold time.Duration
	// Obstacle says why no verdict can be given, and Doubt why a refutation would
	// not be safe.
	Obstacle, Doubt *note.Note
}

// A wiring builds a service's `up` in a circuit, from signals that are true while
// each of the model's components is up in itself.
type wiring = func(circuit *boolean.Circuit, components []boolean.Signal) boolean.Signal

// maxNodes bounds a decision diagram, at some 200 MB.
const maxNodes = 1 << 22

// Structure is a compiled `up`. It is safe for concurrent use.
type Structure struct {
	wire       wiring
	components int
	circuit    *boolean.Circuit
	up         boolean.Signal
	function   *boolean.Function
	// members are the components that it depends on.
	members []int
}

// NewStructure compiles a wiring over a number of components.
func NewStructure(ctx context.Context, components int, wire func(circuit *boolean.Circuit, components []boolean.Signal) boolean.Signal) (*Structure, error) {
	s := &Structure{wire: wire, components: components, circuit: boolean.NewCircuit(components)}
	signals := make([]boolean.Signal, components)
	for i := range signals {
		signals[i] = s.circuit.Variable(i)
	}
	s.up = wire(s.circuit, signals)
	s.members = s.circuit.Support(s.up)
	var err error
	if s.function, err = s.circuit.Compile(ctx, s.up, maxNodes); err != nil {
		return nil, err
	}
	return s, nil
}

// NewTracker follows whether the structure is up as its components change.
func (s *Structure) NewTracker() *boolean.Tracker { return s.circuit.NewTracker(s.up) }

func (s *Structure) evaluator(chances []bdd.Chance) *boolean.Evaluator {
	evaluator := s.function.NewEvaluator()
	copy(evaluator.Variables, chances)
	return evaluator
}

func (s *Structure) unavailability(chances []bdd.Chance) float64 {
	return s.evaluator(chances).Chance().False
}

// Predict returns the structure's own figure at a model's stated times, and its
// outages a second.
func (s *Structure) Predict(ctx context.Context, model *Model) (_ Prediction, outageRate float64, _ error) {
	chance, err := s.evaluator(model.chances(statedTimes)).Frequency(ctx)
	return Prediction{chance.True, chance.False}, chance.Slope, err
}

// MeanOutage is the predicted length of an outage in seconds, or 0 when the
// model does not say.
func (c Claim) MeanOutage() float64 {
	if c.Predicted == nil || c.OutageRate == 0 {
		return 0
	}
	return c.Predicted.Unavailability / c.OutageRate
}

// MeanUptime is the same for the time between outages.
func (c Claim) MeanUptime() float64 {
	if c.Predicted == nil || c.OutageRate == 0 {
		return 0
	}
	return c.Predicted.Availability / c.OutageRate
}

// An amendment is what a run showed to be wrong with a structure.
type amendment struct {
	// redundant components are not needed, while no more than survived of them are down.
	redundant []int
	survived  int
	// The service is also down whenever all the components of one of the cuts are.
	cuts [][]int
}

func (s *Structure) amended(ctx context.Context, a amendment) (*Structure, error) {
	return NewStructure(ctx, s.components, func(circuit *boolean.Circuit, components []boolean.Signal) boolean.Signal {
		// Past what was seen to be survived, the model stands.
		within := circuit.AtLeast(len(a.redundant)-a.survived, pick(components, a.redundant)...)
		seen := slices.Clone(components)
		for _, i := range a.redundant {
			seen[i] = circuit.Or(seen[i], within)
		}
		needs := []boolean.Signal{s.wire(circuit, seen)}
		for _, cut := range a.cuts {
			needs = append(needs, circuit.Or(pick(components, cut)...))
		}
		return circuit.And(needs...)
	})
}

// survives reports whether the structure is up while only some components are down.
func (s *Structure) survives(down ...int) bool {
	tracker := s.NewTracker()
	for _, c := range down {
		tracker.Set(c, false)
	}
	return tracker.Holds()
}
