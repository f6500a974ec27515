package model

import (
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/model/expr"
)

// RBD is a reliability block diagram. A service's up is one too, with a block
// for each component.
type RBD struct {
	Blocks []Block
	Up     *expr.Node
}

// FaultTree is a fault tree. Its events and gates are true when failed.
type FaultTree struct {
	Events []Block
	Gates  []Gate
	Down   *expr.Node
}

// Block is a block of a diagram or a basic event of a tree. It has one of: TTF
// and TTR; Availability; Probability (of being failed); Model.
type Block struct {
	Name         string
	Pos          source.Pos
	TTF, TTR     Time
	Availability *expr.Node
	Probability  *expr.Node
	Model        Ref        // a model, service or component of which this is an independent copy
	Count        *expr.Node // of independent copies; nil when the block is not counted

	// DependsOn is set on the blocks of a service. Where the structure names
	// such a block, it is up only while all that it depends on is up too.
	DependsOn []Ref
}

// Gate is a named part of a fault tree.
type Gate struct {
	Name string
	Pos  source.Pos
	Expr *expr.Node
}

// Chain is what continuous-time and discrete-time Markov chains have in common.
// Its states are those that the transitions name.
type Chain struct {
	Transitions []Edge
	Initial     Ref        // the first state named, when not given
	UpStates    []Ref      // up as a list of states
	Up          *expr.Node // or up as an expression
	Repairs     []Ref      // the transitions that repair, as "From -> To"; nil if the file does not say
}

// Edge is a transition of a chain. Value is its rate or, in discrete time, its
// probability.
type Edge struct {
	From, To string
	Pos      source.Pos
	Value    *expr.Node
}

// String returns the edge as "From -> To".
func (e Edge) String() string { return e.From + " -> " + e.To }

// CTMC is a continuous-time Markov chain.
type CTMC struct{ Chain }

// DTMC is a discrete-time Markov chain.
type DTMC struct{ Chain }

// SPN is a stochastic Petri net.
type SPN struct {
	Places      []Place
	Transitions []Transition
	Up          *expr.Node
	Repairs     []Ref // the transitions that repair; nil if the file does not say

	// Ends says that the net is meant to end in a deadlock, as one without its repairs is.
	Ends bool

	// Markings, in a generated net, estimates its tangible markings. That
	// saves exploring a net that will prove too large.
	Markings *expr.Node
}

// Place is a place of a net, with its initial tokens.
type Place struct {
	Name   string
	Pos    source.Pos
	Tokens *expr.Node
}

// Transition is a transition of a net. With neither Rate nor Delay it is
// immediate. Servers, Weight and Priority are 1 when nil.
type Transition struct {
	Name             string
	Pos              source.Pos
	In, Out, Inhibit []Arc
	Rate             *expr.Node
	Delay            Time
	Servers          *expr.Node
	InfiniteServers  bool
	Guard            *expr.Node
	Weight, Priority *expr.Node
}

// Arc joins a transition to a place. Multiplicity is 1 when nil.
type Arc struct {
	Place        string
	Pos          source.Pos
	Multiplicity *expr.Node
}

// Type implements Body.
func (*RBD) Type() string { return "rbd" }

// Type implements Body.
func (*FaultTree) Type() string { return "fault_tree" }

// Type implements Body.
func (*CTMC) Type() string { return "ctmc" }

// Type implements Body.
func (*DTMC) Type() string { return "dtmc" }

// Type implements Body.
func (*SPN) Type() string { return "spn" }

// HasUp implements Body.
func (d *RBD) HasUp() bool { return d.Up != nil }

// HasUp implements Body.
func (t *FaultTree) HasUp() bool { return t.Down != nil }

// HasUp implements Body.
func (c *Chain) HasUp() bool { return c.Up != nil || len(c.UpStates) > 0 }

// HasUp implements Body.
func (n *SPN) HasUp() bool { return n.Up != nil }
