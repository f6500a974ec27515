// Package expr parses the expressions of scenario files, and compiles them to
// a form that is quick to evaluate and can be differentiated.
//
// True is 1, false is 0, and any other number is true. NaN is neither: it
// passes through comparisons and logic, so that 0/0 never picks a branch.
package expr

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/nines/nines/internal/input/source"
)

// Op says what a Node is.
type Op uint8

// The kinds of node. Or and And have two or more Args, Not and Neg one, and
// the other operators two.
const (
	Number Op = iota // Value
	Name             // Path
	Call             // Path(Args...)
	Or
	And
	Not
	Less
	LessEq
	Greater
	GreaterEq
	Equal
	NotEqual
	Add
	Sub
	Mul
	Div
	Neg
	Pow
)

// Node is an expression as it was written. Trees are shared, so nothing
// changes a Node once it is built.
type Node struct {
	Op    Op
	Pos   source.Pos // where the expression begins
	Value float64
	Path  []string // the parts of a dotted name, without backquotes
	Args  []*Node
}

// NewNumber returns a literal.
func NewNumber(value float64, pos source.Pos) *Node {
	return &Node{Op: Number, Pos: pos, Value: value}
}

// NewName returns a reference to a name, or to owner.name.
func NewName(pos source.Pos, path ...string) *Node {
	return &Node{Op: Name, Pos: pos, Path: path}
}

// NewCall returns a call of a function.
func NewCall(pos source.Pos, function string, args ...*Node) *Node {
	return &Node{Op: Call, Pos: pos, Path: []string{function}, Args: args}
}

// New applies an operator to at least one argument. And and Or of a single
// argument are that argument.
func New(op Op, args ...*Node) *Node {
	if (op == And || op == Or) && len(args) == 1 {
		return args[0]
	}
	return &Node{Op: op, Pos: args[0].Pos, Args: args}
}

// Ident returns the name of a Name or Call node that has no dots, and "" for
// any other node.
func (n *Node) Ident() string {
	if len(n.Path) != 1 {
		return ""
	}
	return n.Path[0]
}

// Walk visits n and, while visit returns true, the nodes under it.
func (n *Node) Walk(visit func(*Node) bool) {
	if visit(n) {
		for _, arg := range n.Args {
			arg.Walk(visit)
		}
	}
}

// Substitute returns n with each plain name that is a key of values replaced by
// its value. It returns n itself if there is none.
func (n *Node) Substitute(values map[string]*Node) *Node {
	if value := values[n.Ident()]; n.Op == Name && value != nil {
		return value
	}
	result := n
	for i, arg := range n.Args {
		if replaced := arg.Substitute(values); replaced != arg {
			if result == n {
				result = &Node{Op: n.Op, Pos: n.Pos, Value: n.Value, Path: n.Path, Args: slices.Clone(n.Args)}
			}
			result.Args[i] = replaced
		}
	}
	return result
}

// How tightly each operator binds, from the loosest.
const (
	levelOr = iota
	levelAnd
	levelNot
	levelCompare
	levelSum
	levelProduct
	levelNeg
	levelPower
	levelAtom
)

var operators = [...]struct {
	symbol string
	level  int
}{
	Number: {"", levelAtom}, Name: {"", levelAtom}, Call: {"", levelAtom},
	Or: {"or", levelOr}, And: {"and", levelAnd}, Not: {"not", levelNot},
	Less: {"<", levelCompare}, LessEq: {"<=", levelCompare},
	Greater: {">", levelCompare}, GreaterEq: {">=", levelCompare},
	Equal: {"==", levelCompare}, NotEqual: {"!=", levelCompare},
	Add: {"+", levelSum}, Sub: {"-", levelSum}, Mul: {"*", levelProduct}, Div: {"/", levelProduct},
	Neg: {"-", levelNeg}, Pow: {"^", levelPower},
}

// String returns an operator as it is written.
func (op Op) String() string { return operators[op].symbol }

// IsComparison reports whether op is one of < <= > >= == and !=.
func (op Op) IsComparison() bool { return operators[op].level == levelCompare }

// Holds reports whether x and y compare as op says, which is a comparison.
func (op Op) Holds(x, y float64) bool { return binary(op, x, y) == 1 }

// String returns text that parses back to the same expression.
func (n *Node) String() string {
	var text strings.Builder
	n.write(&text, levelOr)
	return text.String()
}

// write adds n to text, in parentheses if it binds more loosely than minLevel.
func (n *Node) write(text *strings.Builder, minLevel int) {
	level := operators[n.Op].level
	if n.Op == Number && math.Signbit(n.Value) {
		level = levelNeg
	}
	if level < minLevel {
		text.WriteByte('(')
		defer text.WriteByte(')')
	}
	switch n.Op {
	case Number:
		text.WriteString(strconv.FormatFloat(n.Value, 'g', -1, 64))
	case Name:
		text.WriteString(Quote(n.Path...))
	case Call:
		text.WriteString(Quote(n.Path...) + "(")
		n.writeArgs(text, ", ", levelOr, levelOr)
		text.WriteByte(')')
	case Not:
		text.WriteString("not ")
		n.Args[0].write(text, level)
	case Neg:
		text.WriteByte('-')
		n.Args[0].write(text, level)
	case Pow:
		n.writeArgs(text, " ^ ", levelAtom, levelNeg)
	case Add, Sub, Mul, Div:
		n.writeArgs(text, " "+n.Op.String()+" ", level, level+1)
	default:
		n.writeArgs(text, " "+n.Op.String()+" ", level+1, level+1)
	}
}

func (n *Node) writeArgs(text *strings.Builder, separator string, first, rest int) {
	for i, arg := range n.Args {
		if i == 0 {
			arg.write(text, first)
			continue
		}
		text.WriteString(separator)
		arg.write(text, rest)
	}
}

// Quote returns a name, or a dotted path, as it is written in an expression:
// in backquotes where it needs them.
func Quote(path ...string) string {
	parts := make([]string, len(path))
	for i, name := range path {
		parts[i] = name
		if name == "" || nameLength(name) != len(name) || isKeyword(name) {
			parts[i] = "`" + name + "`"
		}
	}
	return strings.Join(parts, ".")
}

// IsReference reports whether n is a name or a query.
func (n *Node) IsReference() bool {
	if n.Op != Call {
		return n.Op == Name
	}
	_, builtIn := functions[n.Ident()]
	return !builtIn
}

// IsOneMinus reports whether n is 1 − something.
func (n *Node) IsOneMinus() bool {
	return n.Op == Sub && n.Args[0].Op == Number && n.Args[0].Value == 1
}

// Calls reports whether n calls a built-in function of one argument.
func (n *Node) Calls(function string) bool {
	return n.Op == Call && n.Ident() == function && len(n.Args) == 1
}
