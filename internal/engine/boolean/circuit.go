// Package boolean turns a circuit of and, or, not and k-of-n gates into
// decision diagrams, and computes with them. It splits the circuit into
// independent modules and orders each one's variables, which is what makes
// trees of thousands of events tractable.
package boolean

import (
	"encoding/binary"
	"slices"
)

// Signal is the output of a variable or a gate: twice its index, plus 1 for
// its complement.
type Signal uint32

// The constant signals.
const (
	True  Signal = 0
	False Signal = 1
)

// Not returns the complement of s.
func (s Signal) Not() Signal { return s ^ 1 }

func (s Signal) index() int    { return int(s >> 1) }
func (s Signal) negated() bool { return s&1 == 1 }

// gate is true when at least need of its args are. An or is held as a negated
// and, so need is at least 2. A variable or the constant is a gate with no args.
type gate struct {
	need int
	args []Signal
}

func (g gate) isAnd() bool { return g.need == len(g.args) && g.need > 0 }

// Circuit is a set of gates over numbered variables. Equal gates are one gate.
type Circuit struct {
	// Progress, if set, hears how many gates of a large module Compile has
	// built, from one goroutine at a time.
	Progress func(built, gates int)

	variables int
	gates     []gate // the constant, the variables, then each gate after its args
	known     map[string]Signal
}

// NewCircuit returns a circuit with that many variables and no gates.
func NewCircuit(variables int) *Circuit {
	return &Circuit{variables: variables, gates: make([]gate, 1+variables), known: map[string]Signal{}}
}

// Variable returns the signal of a variable, counting from 0.
func (c *Circuit) Variable(i int) Signal { return Signal(i+1) << 1 }

// And returns the signal that is true when all of args are.
func (c *Circuit) And(args ...Signal) Signal { return c.AtLeast(len(args), args...) }

// Or returns the signal that is true when any of args is.
func (c *Circuit) Or(args ...Signal) Signal { return c.AtLeast(1, args...) }

// AtLeast returns the signal that is true when at least need of args are. A
// repeated argument counts each time.
func (c *Circuit) AtLeast(need int, args ...Signal) Signal {
	open := make([]Signal, 0, len(args))
	for _, arg := range args {
		if arg == True {
			need--
		} else if arg != False {
			open = append(open, arg)
		}
	}
	switch {
	case need <= 0:
		return True
	case need > len(open):
		return False
	case need == len(open):
		return c.conjunction(open)
	case need == 1:
		for i := range open {
			open[i] = open[i].Not()
		}
		return c.conjunction(open).Not()
	}
	return c.add(gate{need, open}, slices.Sorted(slices.Values(open)))
}

// conjunction keeps args, and keeps their order, which guides that of the variables.
func (c *Circuit) conjunction(args []Signal) Signal {
	sorted := slices.Clone(args)
	slices.Sort(sorted)
	sorted = slices.Compact(sorted)
	for i := 1; i < len(sorted); i++ {
		if sorted[i] == sorted[i-1].Not() {
			return False
		}
	}
	if len(sorted) == 1 {
		return sorted[0]
	}
	if len(sorted) < len(args) {
		seen := make(map[Signal]bool, len(sorted))
		args = slices.DeleteFunc(args, func(arg Signal) bool {
			repeated := seen[arg]
			seen[arg] = true
			return repeated
		})
	}
	return c.add(gate{len(args), args}, sorted)
}

func (c *Circuit) add(g gate, sortedArgs []Signal) Signal {
	key := binary.AppendUvarint(make([]byte, 0, 64), uint64(g.need))
	for _, arg := range sortedArgs {
		key = binary.AppendUvarint(key, uint64(arg))
	}
	s, ok := c.known[string(key)]
	if !ok {
		s = Signal(len(c.gates)) << 1
		c.gates = append(c.gates, g)
		c.known[string(key)] = s
	}
	return s
}

// monotone reports whether every path from s to a variable has an even number
// of negations, so that no variable can make s false by turning true.
func (c *Circuit) monotone(s Signal) bool {
	reached := make([]bool, 2*len(c.gates))
	reached[s] = true
	for from := s | 1; from > False; from-- {
		if !reached[from] {
			continue
		}
		if from.index() <= c.variables && from.negated() {
			return false
		}
		for _, arg := range c.gates[from.index()].args {
			reached[arg^from&1] = true
		}
	}
	return true
}

// Support returns the variables that s is wired to, in rising order.
func (c *Circuit) Support(s Signal) []int {
	var support []int
	for variable, uses := range c.uses(s)[1 : 1+c.variables] {
		if uses > 0 {
			support = append(support, variable)
		}
	}
	return support
}

// uses counts the arguments that name each gate, among the gates under root,
// and 1 for root itself.
func (c *Circuit) uses(root Signal) []int {
	uses := make([]int, len(c.gates))
	uses[root.index()] = 1
	for i := root.index(); i > c.variables; i-- {
		if uses[i] > 0 {
			for _, arg := range c.gates[i].args {
				uses[arg.index()]++
			}
		}
	}
	return uses
}

// Gate is what a signal is made of: at least Need of Args, or else a variable, or
// else the constant true; and then, if Negated, the opposite of that.
type Gate struct {
	Need     int
	Args     []Signal
	Variable int // -1 for any other
	Negated  bool
}

// Gate takes a signal apart. The caller must not change its Args.
func (c *Circuit) Gate(s Signal) Gate {
	if i := s.index(); i <= c.variables {
		return Gate{Variable: i - 1, Negated: s.negated()}
	}
	g := c.gates[s.index()]
	return Gate{Need: g.need, Args: g.args, Variable: -1, Negated: s.negated()}
}
