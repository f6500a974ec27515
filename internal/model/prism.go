package model

import (
	"slices"

	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/model/expr"
)

// PRISM is a Markov chain in the PRISM language, with its formulas expanded and
// its renamed modules written out. Its constants are parameters.
type PRISM struct {
	Discrete  bool
	Variables []Variable
	Modules   []Module
	// Initial holds in the initial states. When it is nil, the variables give the one.
	Initial    *expr.Node
	Properties []Property
	Up         *expr.Node
	// Repairs lists the actions that are repairs. When it is nil, it is not known which are.
	Repairs []Ref
	// Labels are the labels and formulas that Up and the queries may name.
	Labels map[string]*expr.Node
}

// Type implements Body.
func (*PRISM) Type() string { return "prism" }

// HasUp implements Body.
func (p *PRISM) HasUp() bool { return p.Up != nil }

// WithoutRepairs returns a copy in which the listed repairs never happen.
func (p *PRISM) WithoutRepairs() *PRISM {
	copied := *p
	copied.Modules = slices.Clone(p.Modules)
	for m := range copied.Modules {
		commands := slices.Clone(p.Modules[m].Commands)
		for i, c := range commands {
			if slices.ContainsFunc(p.Repairs, func(action Ref) bool { return action.Name == c.Action }) {
				commands[i].Guard = expr.NewNumber(0, c.Pos)
			}
		}
		copied.Modules[m].Commands = commands
	}
	return &copied
}

// Variable is an integer, or a Boolean from 0 to 1. Low and High are nil for an
// integer with no bounds.
type Variable struct {
	Name               string
	Pos                source.Pos
	Low, High, Initial *expr.Node
}

// Module is a set of commands. Those with an action fire together with one
// command of each other module that has the action.
type Module struct {
	Name     string
	Commands []Command
}

// Command is a guarded command. Action is empty if it does not synchronise.
type Command struct {
	Action  string
	Pos     source.Pos
	Guard   *expr.Node
	Updates []Update
}

// Update is one outcome of a command. In discrete time, Rate is its probability.
type Update struct {
	Rate        *expr.Node
	Assignments []Assignment
}

// Assignment gives a value to the variable of an index.
type Assignment struct {
	Variable int
	Value    *expr.Node
}

// Reward is an item of a reward structure. Where Guard holds, Value is earned per
// unit of time or, OnAction, at each transition with that action.
type Reward struct {
	OnAction     bool
	Action       string
	Guard, Value *expr.Node
}

// PropertyKind is the operator of a Property.
type PropertyKind uint8

// The kinds of property.
const (
	LongRunReward      PropertyKind = iota // S, and R [ S ]
	InstantReward                          // R [ I=To ]
	CumulativeReward                       // R [ C<=To ], or R [ C ] when To is nil
	ReachabilityReward                     // R [ F Goal ]
	Until                                  // P [ While U[From,To] Goal ]
)

// Property is one P, S or R operator, which a measure asks for as property(Name).
type Property struct {
	Name string
	Pos  source.Pos
	Kind PropertyKind

	Rewards     []Reward
	While, Goal *expr.Node
	From, To    *expr.Node // nil for 0, and for no end
	Negated     bool       // the probability that the until does not hold

	// Filter is "min", "max", "avg", "sum", "first" or "state", and says how the
	// values in the states where Over holds make one. When it is empty, the value
	// is that of the initial states, which must agree.
	Filter string
	Over   *expr.Node
}
