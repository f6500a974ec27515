// Package model holds what a scenario file says about a system's availability,
// as plain data in the file's order, with positions.
//
// Every number is an expression, in the file's time unit, and is nil when the
// file leaves it out. Whoever builds a File checks its shape: unique names,
// required keys, and keys that exclude each other. Package solver checks what
// the names and values mean.
package model

import (
	"time"

	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/model/expr"
)

// File is a hierarchy of models.
type File struct {
	Name         string
	TimeUnit     time.Duration // of every time and rate; an hour when 0
	Parameters   []Parameter
	Components   []Component
	Services     []Service
	Models       []Model
	Measures     []Measure
	Requirements []Requirement
	Overrides    []Override
	// Directory is where the file's relative paths start, or "" if it has none.
	Directory string
	Warnings  []string // on how another tool's file was read
}

// Ref is a name where it was written. Its zero value means none.
type Ref struct {
	Name string
	Pos  source.Pos
}

// Parameter is a named value. Value may be nil in a model that extends
// another, which then supplies it.
type Parameter struct {
	Name     string
	Pos      source.Pos
	Value    *expr.Node
	Min, Max *expr.Node // a range, for sensitivity and optimisation
	Start    *expr.Node // where a fixed-point iteration begins
	Dist     *Dist      // what is known of an uncertain value; with no Value, its mean is the value

	// The rest is set only in generated models.
	Limit    Limit // on the value, however it is set
	Internal bool  // a step in a calculation, which is neither set nor ranked
}

// Limit is the range in which a parameter must lie. The zero value is any number.
type Limit uint8

// The limits.
const (
	Positive            Limit = iota + 1 // over 0
	NotNegative                          // at least 0
	PositiveProbability                  // over 0, and at most 1
	Whole                                // a whole number, at least 0
	PositiveWhole                        // a whole number, at least 1
	Integer                              // a whole number of either sign
	Probability                          // from 0 to 1
)

// Override replaces the value of a parameter, as --set does. Name is as
// written: "name", "model.name", "model.block.mttf", "component.mttr" or
// "component.ttf.shape". The last of several with one name wins.
type Override struct {
	Name  string
	Pos   source.Pos
	Value *expr.Node
}

// Measure is a named result.
type Measure struct {
	Name  string
	Pos   source.Pos
	Value *expr.Node
}

// Requirement is a condition on measures. Name may be empty.
type Requirement struct {
	Name      string
	Condition *expr.Node
}

// Dist is a distribution, as package distspec names it and its keys.
type Dist struct {
	Name   string
	Pos    source.Pos
	Args   []Arg
	Values []float64 // of an empirical distribution
}

// Arg is one argument of a distribution.
type Arg struct {
	Key   string
	Value *expr.Node
}

// Time is how long something takes: either a Mean (the keys mttf, mttr and a
// plain delay), which is exponential, or a Dist. The zero value is not given.
type Time struct {
	Mean *expr.Node
	Dist *Dist
}

// Given reports whether the file gives this time.
func (t Time) Given() bool { return t.Mean != nil || t.Dist != nil }

// Component is a part of the system that fails and is repaired on its own
// clock. TTR may be left out when the system repairs the component by itself;
// measured times then stand in for it.
type Component struct {
	Name      string
	Pos       source.Pos
	TTF, TTR  Time
	DependsOn []Ref
	Count     *expr.Node // of independent copies
}

// Service is what users see. Up is its structure over components, and Predict
// an availability to validate in place of the one that Up gives. Either or both
// may be nil.
type Service struct {
	Name        string
	Pos         source.Pos
	Up, Predict *expr.Node
	Gaps        []Gap
}

// GapEvents names the events that a gap can follow: a failure that the service
// survives, the repair of such a failure, and a repair that ends an outage.
var GapEvents = [...]string{"failover", "failback", "recovery"}

// Gap is the mean downtime that follows each of GapEvents of a component.
type Gap struct {
	Component Ref
	Times     [len(GapEvents)]*expr.Node
}

// Model is one level of the hierarchy. It has either a Body or Extends.
type Model struct {
	Name       string
	Pos        source.Pos
	Extends    Ref
	Parameters []Parameter
	Measures   []Measure
	Body       Body

	// Generated marks a model that was made to serve another, and is not among a
	// file's results unless a measure asks for it.
	Generated bool
	// Written is the body as the file has it, where Body was generated from that.
	Written Body
	// Caveat is a warning to give whenever the model is solved.
	Caveat string
}

// Body is an *RBD, *FaultTree, *CTMC, *DTMC, *SPN, *PRISM or *DFT. Package
// cloud has others, which it turns into these before a file is solved.
type Body interface {
	// Type is the value of the model's type key.
	Type() string
	// HasUp reports whether the model says when it is up, and so has an availability.
	HasUp() bool
}
