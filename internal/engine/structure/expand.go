package structure

import (
	"math"
	"strconv"

	"github.com/nines/nines/internal/engine/boolean"
	"github.com/nines/nines/internal/model/expr"
)

// maxCopies bounds the blocks of one structure, with every copy counted.
const maxCopies = 1_000_000

// wiring is a logic at given values of its numbers. Its circuit has a variable
// for each copy of each block in use, which is true while that copy is up.
type wiring struct {
	*logic
	values  []float64 // of the logic's numbers
	first   []int     // block i has the variables from first[i] up to first[i+1]
	circuit *boolean.Circuit
	up      boolean.Signal

	own       func(variable int) boolean.Signal
	signals   [][]boolean.Signal // of each copy of each block, and of each gate
	unreached []*expr.Node       // each atleast that asks for more than there are
	err       error
}

func (l *logic) wire(values []float64) (*wiring, error) {
	w, err := l.count(values)
	if err != nil {
		return nil, err
	}
	c := boolean.NewCircuit(w.first[len(l.blocks)])
	return w, w.connect(c, c.Variable)
}

// count begins a wiring by numbering the copies.
func (l *logic) count(values []float64) (*wiring, error) {
	w := &wiring{logic: l, values: values, first: make([]int, len(l.blocks)+1), signals: make([][]boolean.Signal, len(l.progress))}
	for i, b := range l.blocks {
		copies := 0
		if l.progress[i] == used {
			copies = 1
			if b.Count != nil {
				copies = w.whole(b.Count, "a count")
			}
			if copies == 0 && b.Count.Op == expr.Number {
				w.fail(b.Count.Pos.Errorf("a count must be at least 1"))
			}
		}
		if w.first[i+1] = w.first[i] + copies; w.first[i+1] > maxCopies {
			w.fail(b.Pos.Errorf("with the copies of %q there are more than %d %ss", b.Name, maxCopies, l.noun()))
		}
	}
	return w, w.err
}

// connect adds the gates to a circuit, in which own gives each variable's signal.
func (w *wiring) connect(c *boolean.Circuit, own func(variable int) boolean.Signal) error {
	w.circuit, w.own = c, own
	if w.top != nil {
		w.up = w.polarised(w.signal(w.top))
	}
	return w.err
}

func (w *wiring) fail(err error) {
	if w.err == nil {
		w.err = err
	}
}

// distinct returns variables that stand for all of a block's copies: the first,
// unless the copies may differ.
func (w *wiring) distinct(block int) (from, to int) {
	if w.unlike {
		return w.first[block], w.first[block+1]
	}
	return w.first[block], w.first[block] + 1
}

func (w *wiring) copies(block int) int { return w.first[block+1] - w.first[block] }

// names returns the name of each variable: "node", or "node2" for a copy.
func (w *wiring) names() []string {
	var names []string
	for i, b := range w.blocks {
		for nth := range w.copies(i) {
			if b.Count == nil {
				names = append(names, b.Name)
			} else {
				names = append(names, b.Name+strconv.Itoa(nth+1))
			}
		}
	}
	return names
}

// whole returns the value of a count or a threshold.
func (w *wiring) whole(n *expr.Node, what string) int {
	value := w.values[w.number[n]]
	whole := math.Round(value)
	if !(whole >= 0 && whole <= maxCopies && math.Abs(value-whole) <= 1e-9) {
		w.fail(n.Pos.Errorf("%s must be a whole number from 0 to %d, not %.10g", what, maxCopies, value))
		return 0
	}
	return int(whole)
}

// polarised converts between "is up" and what a name means in the model.
func (w *wiring) polarised(s boolean.Signal) boolean.Signal {
	if w.failed {
		return s.Not()
	}
	return s
}

// meaning returns what the name of a block or gate stands for.
func (w *wiring) meaning(i int) []boolean.Signal {
	if w.signals[i] != nil {
		return w.signals[i]
	}
	if i >= len(w.blocks) {
		w.signals[i] = []boolean.Signal{w.signal(w.gates[i-len(w.blocks)].Expr)}
		return w.signals[i]
	}
	b := &w.blocks[i]
	w.signals[i] = make([]boolean.Signal, w.copies(i))
	for nth := range w.signals[i] {
		up := w.own(w.first[i] + nth)
		for _, parent := range b.DependsOn {
			switch p := w.index[parent.Name]; {
			case !w.counted(p):
				up = w.circuit.And(w.polarised(w.meaning(p)[0]), up)
			case w.copies(p) == w.copies(i):
				up = w.circuit.And(w.polarised(w.meaning(p)[nth]), up)
			case nth == 0:
				w.fail(parent.Pos.Errorf("%q has %d copies and %q has %d, so they cannot be paired", b.Name, w.copies(i), parent.Name, w.copies(p)))
			}
		}
		w.signals[i][nth] = w.polarised(up)
	}
	return w.signals[i]
}

func (w *wiring) signal(n *expr.Node) boolean.Signal {
	if i, ok := w.number[n]; ok {
		return constant(w.values[i])
	}
	c := w.circuit
	switch n.Op {
	case expr.Number:
		return constant(n.Value)
	case expr.Name:
		if block, number, ok := w.namedCopy(n); ok && number <= w.copies(block) {
			return w.meaning(block)[number-1]
		} else if ok {
			w.fail(n.Pos.Errorf("%q has %d copies, so there is no %s", w.blocks[block].Name, w.copies(block), n))
			return boolean.False
		}
		return w.meaning(w.index[n.Ident()])[0]
	case expr.Not:
		return w.signal(n.Args[0]).Not()
	case expr.Equal, expr.NotEqual:
		a, b := w.signal(n.Args[0]), w.signal(n.Args[1])
		if n.Op == expr.NotEqual {
			b = b.Not()
		}
		return c.Or(c.And(a, b), c.And(a.Not(), b.Not()))
	}
	switch {
	case n.Op == expr.And || n.Ident() == "all":
		return c.And(w.voters(n.Args)...)
	case n.Op == expr.Or || n.Ident() == "any":
		return c.Or(w.voters(n.Args)...)
	}
	return w.atLeast(n)
}

func constant(value float64) boolean.Signal {
	if value == 0 {
		return boolean.False
	}
	return boolean.True
}

func (w *wiring) voters(args []*expr.Node) []boolean.Signal {
	voters := make([]boolean.Signal, 0, len(args))
	for _, arg := range args {
		if i, ok := w.named(arg); ok {
			voters = append(voters, w.meaning(i)...)
		} else {
			voters = append(voters, w.signal(arg))
		}
	}
	return voters
}

// atLeast refuses a threshold that can never be met. Where parameters make it
// so, as at one end of a sweep, the gate is simply false.
func (w *wiring) atLeast(call *expr.Node) boolean.Signal {
	need, voters := w.whole(call.Args[0], "the first argument of atleast"), w.voters(call.Args[1:])
	if need > len(voters) {
		fixed := call.Args[0].Op == expr.Number
		for _, arg := range call.Args[1:] {
			if i, ok := w.named(arg); ok && w.counted(i) && w.blocks[i].Count.Op != expr.Number {
				fixed = false
			}
		}
		if fixed {
			w.fail(call.Pos.Errorf("atleast asks for %d of only %d", need, len(voters)))
		}
		w.unreached = append(w.unreached, call)
	}
	return w.circuit.AtLeast(need, voters...)
}
