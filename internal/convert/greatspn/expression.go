package greatspn

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/nines/nines/internal/convert/dialect"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/input/xmlfile"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
)

// valueType is a type of GreatSPN's expressions, in which a division of integers
// drops its remainder.
type valueType uint8

const (
	integer valueType = iota
	fractional
	boolean
	performanceIndex // a real number made of queries
)

var typeNames = [...]string{integer: "an integer", fractional: "a real number", boolean: "a condition", performanceIndex: "a measure"}

// maxCopies limits the operations that are translated by repeating their
// arguments, for the result grows exponentially when they are nested.
const maxCopies = 4

// site is an attribute that holds an expression.
type site struct {
	element    *xmlfile.Element
	name, text string
}

type translator struct {
	*net
	site   site
	wanted valueType // of the whole
	copies int
}

func (n *net) parse(e *xmlfile.Element, name, fallback string, want valueType) (*translator, *expr.Node) {
	t := &translator{net: n, site: site{e, name, cmp.Or(e.Attr(name), fallback)}, wanted: want}
	if n.Err != nil {
		return t, expr.NewNumber(0, e.Pos)
	}
	tree, err := dialect.Parse(t.site.text, source.Pos{File: e.Pos.File, Line: e.Pos.Line})
	if err != nil {
		t.refuse("%v", errors.Unwrap(err))
		tree = expr.NewNumber(0, e.Pos)
	}
	return t, tree
}

// attribute translates an attribute's expression, or else its default.
func (n *net) attribute(e *xmlfile.Element, name, fallback string, want valueType) *expr.Node {
	t, tree := n.parse(e, name, fallback, want)
	return t.expect(tree, want)
}

// density translates the delay of a general transition.
func (n *net) density(e *xmlfile.Element) *model.Dist {
	t, tree := n.parse(e, "delay", "1.0", fractional)
	arg := func(key string, i int) model.Arg {
		return model.Arg{Key: key, Value: t.expect(tree.Args[i], fractional)}
	}
	dist := &model.Dist{Pos: e.Pos}
	switch name, args := tree.Ident(), len(tree.Args); {
	case name == "I" && args == 1:
		dist.Name, dist.Args = "deterministic", []model.Arg{arg("value", 0)}
	case name == "Uniform" && args == 2:
		dist.Name, dist.Args = "uniform", []model.Arg{arg("min", 0), arg("max", 1)}
	case name == "Erlang" && args == 2:
		rate, shape := arg("rate", 0), arg("shape", 1)
		dist.Name, dist.Args = "erlang", []model.Arg{shape, {Key: "mean", Value: expr.New(expr.Div, shape.Value, rate.Value)}}
	default:
		t.refuse("of the general delays, only I[t], Uniform[a, b] and Erlang[rate, phases] are supported")
	}
	return dist
}

func (t *translator) refuse(format string, args ...any) {
	if e := t.site.element; t.Err == nil {
		t.Fail(e.Pos, "in the %s's %s=%.80q: %s", e.Name, t.site.name, t.site.text, fmt.Sprintf(format, args...))
	}
}

func (t *translator) expect(n *expr.Node, want valueType) *expr.Node {
	value, got := t.translate(n)
	if got != want && (got == boolean || want == boolean || want == integer) {
		t.refuse("found %s where %s belongs", typeNames[got], typeNames[want])
	}
	return value
}

// numbers translates n's arguments, and returns the type that holds them all.
func (t *translator) numbers(n *expr.Node) (*expr.Node, valueType) {
	widest := integer
	return dialect.Rebuild(n, func(arg *expr.Node) *expr.Node {
		value, got := t.translate(arg)
		if got == boolean {
			t.refuse("found a condition where a number belongs")
		} else if got != integer {
			widest = fractional
		}
		return value
	}), widest
}

func (t *translator) translate(n *expr.Node) (*expr.Node, valueType) {
	switch {
	case n.Op == expr.Number && strings.ContainsAny(n.Ident(), ".eE"):
		return expr.NewNumber(n.Value, n.Pos), fractional
	case n.Op == expr.Number:
		return expr.NewNumber(n.Value, n.Pos), integer
	case n.Op == expr.Name:
		return t.name(n)
	case n.Op == expr.Call:
		return t.call(n)
	case n.Op == expr.And || n.Op == expr.Or || n.Op == expr.Not:
		return dialect.Rebuild(n, func(arg *expr.Node) *expr.Node { return t.expect(arg, boolean) }), boolean
	case n.Op == expr.Pow:
		t.refuse("GreatSPN has no ^; write Pow[a, b]")
	}
	value, got := t.numbers(n)
	switch {
	case n.Op.IsComparison():
		return value, boolean
	case n.Op == expr.Div && got == integer:
		return t.quotient(value)
	}
	return value, got
}

func (t *translator) name(n *expr.Node) (*expr.Node, valueType) {
	switch name := n.Ident(); {
	case name == "True":
		return expr.NewNumber(1, n.Pos), boolean
	case name == "False":
		return expr.NewNumber(0, n.Pos), boolean
	case t.is(name, "constant") || t.is(name, "template"):
		return n, t.typeOf(t.nodes[name])
	case t.is(name, "place"):
		t.refuse("the tokens of a place are #%s", name)
	default:
		t.refuse("%.40q is not a constant or a template", name)
	}
	return n, integer
}

// quotient divides integers. Within a rate or a weight that is a real division.
func (t *translator) quotient(division *expr.Node) (*expr.Node, valueType) {
	if t.wanted == fractional || t.wanted == performanceIndex {
		if t.readsMarking(division.Args[0]) {
			t.Warn(t.site.element.Pos, "%s is read as a real division, where GreatSPN's token game drops the remainder", division)
		}
		return division, fractional
	}
	return t.truncate(division), integer
}

func (t *translator) truncate(x *expr.Node) *expr.Node {
	signed := false
	x.Walk(func(part *expr.Node) bool {
		signed = signed || part.Op == expr.Sub || part.Op == expr.Neg || part.Op == expr.Name && !t.is(part.Ident(), "place")
		return !signed
	})
	floor := expr.NewCall(x.Pos, "floor", x)
	if !signed || !t.mayCopy() {
		return floor
	}
	return expr.NewCall(x.Pos, "when", expr.New(expr.Less, x, expr.NewNumber(0, x.Pos)), expr.NewCall(x.Pos, "ceil", x), floor)
}

func (t *translator) mayCopy() bool {
	if t.copies++; t.copies > maxCopies {
		t.refuse("an expression may have at most %d integer divisions and remainders", maxCopies)
	}
	return t.copies <= maxCopies
}

// asArguments is the result of a function that has the type of its arguments.
const asArguments = performanceIndex + 1

// functions has those of GreatSPN that are ours under another name.
var functions = map[string]struct {
	name   string
	args   int
	result valueType
}{
	"Min": {"min", 2, asArguments}, "Max": {"max", 2, asArguments}, "Abs": {"abs", 1, asArguments},
	"Floor": {"floor", 1, integer}, "Ceil": {"ceil", 1, integer}, "Exp": {"exp", 1, fractional}, "Sqrt": {"sqrt", 1, fractional},
}

func (t *translator) call(n *expr.Node) (*expr.Node, valueType) {
	name, args := n.Ident(), n.Args
	switch f, plain := functions[name]; {
	case name == dialect.Tokens:
		if args[0].Op != expr.Name || !t.is(args[0].Ident(), "place") {
			t.refuse("# must stand before the name of a place, not %.40s", args[0])
		}
		return args[0], integer
	case t.wanted == performanceIndex && len(args) == 1 && (name == "P" || name == "E" || name == "X"):
		return t.query(n), performanceIndex
	case name == "If" && len(args) == 3:
		condition := t.within(args[0], boolean)
		branches, got := t.numbers(&expr.Node{Op: expr.Call, Args: args[1:]})
		return expr.NewCall(n.Pos, "when", condition, branches.Args[0], branches.Args[1]), got
	case plain && len(args) == f.args:
		value, got := t.numbers(n)
		if f.result != asArguments {
			got = f.result
		}
		return expr.NewCall(n.Pos, f.name, value.Args...), got
	case name == "Fract" && len(args) == 2:
		return t.translate(expr.New(expr.Div, args...))
	case name == "Pow" && len(args) == 2:
		value, got := t.numbers(n)
		return expr.New(expr.Pow, value.Args...), got
	case name == "Mod" && len(args) == 2 && t.mayCopy():
		value, got := t.numbers(n)
		a, b := value.Args[0], value.Args[1]
		return expr.New(expr.Sub, a, expr.New(expr.Mul, b, t.truncate(expr.New(expr.Div, a, b)))), got
	}
	t.refuse("the function %.40s of %d arguments is not supported", name, len(args))
	return expr.NewNumber(0, n.Pos), integer
}
