package prism

import (
	"math"
	"strconv"
	"strings"

	"github.com/nines/nines/internal/model/expr"
)

// kind is a type of PRISM, which keeps apart what our expressions mix.
type kind uint8

const (
	truth kind = iota
	whole
	fractional
)

// term is a translated expression. Its text can stand as an operand.
type term struct {
	text string
	kind kind
}

// translator turns expressions into PRISM's. Names has the meaning of each
// constant, and of each place or state.
type translator struct {
	names   map[string]term
	changed map[string]term // overrides names
	query   func(*expr.Node) term
}

func (t translator) condition(n *expr.Node) string {
	value := t.term(n)
	if value.kind == truth {
		return value.text
	}
	return "(" + value.text + "!=0)"
}

func (t translator) number(n *expr.Node) term {
	value := t.term(n)
	if value.kind == truth {
		return term{"(" + value.text + "?1:0)", whole}
	}
	return value
}

func (t translator) integer(n *expr.Node) string {
	value := t.number(n)
	if value.kind == whole {
		return value.text
	}
	return "round(" + bare(value.text) + ")"
}

// floating keeps a product or a power from being done in 32-bit integers.
func (t translator) floating(n *expr.Node) string {
	switch value := t.number(n); {
	case value.kind == fractional:
		return value.text
	case n.Op == expr.Number && n.Value >= 0:
		return value.text + ".0"
	default:
		return "(1.0*" + value.text + ")"
	}
}

// bare drops the parentheses around a whole term.
func bare(text string) string {
	if strings.HasPrefix(text, "(") {
		return text[1 : len(text)-1]
	}
	return text
}

func literal(value float64) term {
	const maxWhole = 1e6 // far from overflowing in a sum
	result := term{strconv.FormatFloat(value, 'g', -1, 64), fractional}
	if value == math.Trunc(value) && math.Abs(value) < maxWhole {
		result = term{strconv.Itoa(int(value)), whole}
	}
	if value < 0 {
		result.text = "(" + result.text + ")"
	}
	return result
}

func (t translator) numbers(args []*expr.Node) (texts []string, widest kind) {
	widest = whole
	for _, arg := range args {
		value := t.number(arg)
		texts, widest = append(texts, value.text), max(widest, value.kind)
	}
	return texts, widest
}

func (t translator) term(n *expr.Node) term {
	switch n.Op {
	case expr.Number:
		return literal(n.Value)
	case expr.Name:
		if value, ok := t.changed[n.Ident()]; ok {
			return value
		}
		return t.names[n.Ident()]
	case expr.Call:
		return t.call(n)
	case expr.Not:
		return term{"(!" + t.condition(n.Args[0]) + ")", truth}
	case expr.And, expr.Or:
		var parts []string
		for _, arg := range n.Args {
			parts = append(parts, t.condition(arg))
		}
		return term{"(" + strings.Join(parts, map[expr.Op]string{expr.And: " & ", expr.Or: " | "}[n.Op]) + ")", truth}
	case expr.Mul:
		return term{"(" + t.floating(n.Args[0]) + "*" + t.number(n.Args[1]).text + ")", fractional}
	case expr.Pow:
		return term{"pow(" + t.floating(n.Args[0]) + ", " + t.number(n.Args[1]).text + ")", fractional}
	}
	args, result := t.numbers(n.Args)
	switch {
	case n.Op == expr.Neg:
		return term{"(-" + args[0] + ")", result}
	case n.Op == expr.Div:
		result = fractional
	case n.Op.IsComparison():
		result = truth
	}
	return term{"(" + args[0] + strings.Replace(n.Op.String(), "==", "=", 1) + args[1] + ")", result}
}

func (t translator) call(n *expr.Node) term {
	e := literal(math.E).text
	switch name := n.Ident(); name {
	case "":
		return t.query(n)
	case "when":
		branches, result := t.numbers(n.Args[1:])
		return term{"(" + t.condition(n.Args[0]) + " ? " + branches[0] + " : " + branches[1] + ")", result}
	case "exp":
		return term{"pow(" + e + ", " + t.number(n.Args[0]).text + ")", fractional}
	case "log":
		return term{"log(" + t.floating(n.Args[0]) + ", " + e + ")", fractional}
	case "sqrt":
		return term{"pow(" + t.floating(n.Args[0]) + ", 0.5)", fractional}
	case "floor", "ceil":
		return term{name + "(" + bare(t.number(n.Args[0]).text) + ")", whole}
	}
	args, result := t.numbers(n.Args)
	switch {
	case n.Ident() == "abs":
		return term{"max(" + args[0] + ", -" + args[0] + ")", result}
	case len(args) == 1:
		return term{args[0], result}
	}
	return term{n.Ident() + "(" + strings.Join(args, ", ") + ")", result} // min or max
}
