package model

import (
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/model/expr"
)

// DFT is a dynamic fault tree, in which nothing is repaired.
type DFT struct {
	Events []DynamicEvent
	Gates  []DynamicGate
	Top    Ref
}

// Type implements Body.
func (*DFT) Type() string { return "dynamic_fault_tree" }

// HasUp implements Body.
func (*DFT) HasUp() bool { return true }

// DynamicEvent is a basic event. It has either a Rate, or a Probability of being
// failed from the start.
type DynamicEvent struct {
	Name              string
	Pos               source.Pos
	Rate, Probability *expr.Node
	Dormancy          *expr.Node // multiplies Rate while it is an unused spare; 1 when nil
	Phases            int        // exponential ones in a row, each with Rate; 1 when 0
}

// GateKind is a kind of DynamicGate. Its value is its function in a scenario file.
type GateKind string

// The kinds of gate. The last two constrain their inputs, and have no output.
const (
	AndGate     GateKind = "all"
	OrGate      GateKind = "any"
	VotingGate  GateKind = "atleast"
	PriorityAnd GateKind = "pand"
	PriorityOr  GateKind = "por"
	SpareGate   GateKind = "spare" // the primary, then the spares in the order of their use
	Sequence    GateKind = "seq"
	Dependency  GateKind = "fdep" // the trigger, then the events that fail with it
)

// DynamicGate is a gate of a dynamic fault tree.
type DynamicGate struct {
	Name   string
	Pos    source.Pos
	Kind   GateKind
	Need   int // of a voting gate
	Inputs []Ref
}

// Declare makes one of an event's values a parameter of the model, named as in
// "pump.rate", so that it can be set and ranked. It returns the reference to it.
func (m *Model) Declare(owner, key string, value *expr.Node, limit Limit) *expr.Node {
	name := owner + "." + key
	if value == nil || value.Op == expr.Name && value.Ident() == name {
		return value
	}
	m.Parameters = append(m.Parameters, Parameter{Name: name, Pos: value.Pos, Value: value, Limit: limit})
	return expr.NewName(value.Pos, name)
}
