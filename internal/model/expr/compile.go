package expr

import (
	"maps"
	"slices"

	"github.com/nines/nines/internal/input/source"
)

// The operations of compiled terms, beyond those of Node.
const (
	opInput Op = Pow + 1 + iota
	opState
	opStateIs
	opMin
	opMax
	opAbs
	opExp
	opOneMinusExp
	opLog
	opSqrt
	opFloor
	opCeil
	opWhen
)

// functions are the built-in functions. An arity of 0 means one or more.
var functions = map[string]struct {
	op    Op
	arity int
}{
	"min": {opMin, 0}, "max": {opMax, 0}, "abs": {opAbs, 1}, "exp": {opExp, 1}, "log": {opLog, 1},
	"sqrt": {opSqrt, 1}, "floor": {opFloor, 1}, "ceil": {opCeil, 1}, "when": {opWhen, 3},
}

// Functions returns the names of the built-in functions, sorted.
func Functions() []string { return slices.Sorted(maps.Keys(functions)) }

// term is a node of a compiled expression.
type term struct {
	op            Op
	varies, moves bool // whether it reads the state; whether it reads an input
	match         int32
	index         int
	value         float64
	args          []term
}

// Operand is what a name stands for.
type Operand struct{ term term }

// Constant is a fixed number.
func Constant(value float64) Operand { return Operand{term{op: Number, value: value}} }

// Input is inputs[slot].
func Input(slot int) Operand { return Operand{term{op: opInput, index: slot, moves: true}} }

// State is state[index], such as a place's token count.
func State(index int) Operand { return Operand{term{op: opState, index: index, varies: true}} }

// StateIs is 1 while state[index] equals value, such as a state of a chain.
func StateIs(index int, value int32) Operand {
	return Operand{term{op: opStateIs, index: index, match: value, varies: true}}
}

// Resolver gives the meaning of a Name node, or of a Call node whose function
// is not built in. It reports an undefined name as an error at the node.
type Resolver func(*Node) (Operand, error)

// Program is a compiled expression. It is safe for concurrent use.
type Program struct {
	node           *Node
	root           term
	inputs, states []int
}

// Compile resolves the names in n.
func Compile(n *Node, resolve Resolver) (*Program, error) {
	p := &Program{node: n}
	root, err := p.compile(n, resolve)
	if err != nil {
		return nil, err
	}
	slices.Sort(p.inputs)
	slices.Sort(p.states)
	p.root, p.inputs, p.states = root, slices.Compact(p.inputs), slices.Compact(p.states)
	return p, nil
}

func (p *Program) compile(n *Node, resolve Resolver) (term, error) {
	t := term{op: n.Op, value: n.Value}
	function, builtIn := functions[n.Ident()]
	arguments := n.Args
	switch {
	case isOneMinusExp(n):
		t.op, arguments = opOneMinusExp, n.Args[1].Args
	case n.Op == Name, n.Op == Call && !builtIn:
		operand, err := resolve(n)
		if operand.term.moves {
			p.inputs = append(p.inputs, operand.term.index)
		} else if operand.term.varies {
			p.states = append(p.states, operand.term.index)
		}
		return operand.term, err
	case n.Op != Call:
	case len(n.Args) == 0:
		return t, n.Pos.Errorf("%s needs an argument", n.Ident())
	case function.arity > 0 && len(n.Args) != function.arity:
		return t, n.Pos.Errorf("%s takes %d, not %d arguments", n.Ident(), function.arity, len(n.Args))
	default:
		t.op = function.op
	}
	for _, argument := range arguments {
		arg, err := p.compile(argument, resolve)
		if err != nil {
			return t, err
		}
		t.args = append(t.args, arg)
		t.varies, t.moves = t.varies || arg.varies, t.moves || arg.moves
	}
	if !t.varies && !t.moves {
		return Constant(t.eval(nil, nil)).term, nil
	}
	return t, nil
}

// isOneMinusExp reports whether n is 1 - exp(x), the usual way to write a small
// probability of failure. Subtracting would lose its digits.
func isOneMinusExp(n *Node) bool { return n.IsOneMinus() && n.Args[1].Calls("exp") }

// Node returns the expression that p was compiled from.
func (p *Program) Node() *Node { return p.node }

// Pos returns where the expression was written.
func (p *Program) Pos() source.Pos { return p.node.Pos }

// Inputs returns the slots that p reads, sorted. The caller must not change them.
func (p *Program) Inputs() []int { return p.inputs }

// States returns the indices of the state that p reads, sorted. The caller
// must not change them.
func (p *Program) States() []int { return p.states }

// UsesState reports whether p reads the state.
func (p *Program) UsesState() bool { return p.root.varies }

// WrittenAs returns p with the expression that its errors quote, for a caller
// that compiled a rewritten form of it.
func (p *Program) WrittenAs(n *Node) *Program {
	renamed := *p
	renamed.node = n
	return &renamed
}
