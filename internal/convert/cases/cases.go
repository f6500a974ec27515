// Package cases writes a net's expressions for TimeNET and Mercury. Their languages keep
// conditions and numbers apart, have no functions, and choose between numbers only by a
// chain of IFs around the whole expression.
package cases

import (
	"cmp"
	"errors"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/nines/nines/internal/convert/dialect"
	"github.com/nines/nines/internal/convert/flat"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
)

// maxCases limits a chain of IFs, which doubles with each min, max or when. maxText
// limits what nested ones make of a condition.
const maxCases, maxText = 256, 1 << 20

// Case is a number that holds if its condition does, and none before it. The last
// has no condition.
type Case struct{ If, Then string }

// Writer writes the parts of one net. It keeps the first error.
type Writer struct {
	*flat.Model
	Net  *model.SPN
	Tool string
	Err  error
	// Warnings adds to those of the model.
	Warnings []string

	names  dialect.Names
	values map[string]string // the names of places and constants, as they are written
	places map[string]bool
}

// NewWriter takes a net, or a chain as a net with one token. It will use none of the
// reserved words as a name.
func NewWriter(m *flat.Model, tool string, reserved ...string) (*Writer, error) {
	w := &Writer{Model: m, Tool: tool, names: dialect.Names{}, values: map[string]string{}, places: map[string]bool{}}
	switch body := m.Body.(type) {
	case *model.SPN:
		w.Net = body
	case *model.CTMC:
		w.Net = dialect.ChainAsNet(body.Transitions, body.Initial.Name)
		w.Net.Up = body.Up
	default:
		return nil, m.Pos.Errorf("%s cannot hold the %s %s", tool, body.Type(), m.Name)
	}
	w.names.Reserve(append(reserved, "IF", "ELSE", "AND", "OR", "NOT", "P", "E")...)
	for _, p := range w.Net.Places {
		w.values[p.Name], w.places[p.Name] = w.Claim(p.Name), true
	}
	for _, c := range m.Constants {
		w.values[c.Name] = w.Claim(c.Name)
		if c.Value.Op != expr.Number && len(w.Warnings) == 0 {
			w.Warnings = append(w.Warnings, "parameters that are computed, such as "+c.Name+", are written as their values")
		}
	}
	return w, nil
}

// Claim returns an identifier like name that nothing else has.
func (w *Writer) Claim(name string) string {
	if name = dialect.Identifier(name); name[0] == '_' {
		name = "n" + name
	}
	return w.names.Claim(name)
}

// Ident returns the identifier of a place or a constant.
func (w *Writer) Ident(name string) string { return w.values[name] }

// Refuse keeps the error that the tool has no way to write something.
func (w *Writer) Refuse(n *expr.Node, what string) {
	w.Err = cmp.Or(w.Err, n.Pos.Errorf("%s cannot hold %s", w.Tool, what))
}

// Literal returns the value of an expression that does not depend on the marking.
func (w *Writer) Literal(n *expr.Node, what string) string {
	value, fixed := w.Number(n)
	if !fixed || math.IsInf(value, 0) || math.IsNaN(value) {
		w.Refuse(n, what+" that is infinite or depends on the marking")
	}
	return strconv.FormatFloat(value, 'f', -1, 64)
}

// Plain returns a constant's name, or else a Literal.
func (w *Writer) Plain(n *expr.Node, what string) string {
	if n.Op == expr.Name && !w.places[n.Ident()] {
		return w.values[n.Ident()]
	}
	return w.Literal(n, what)
}

func inParentheses(text string) string { return "(" + text + ")" }

func both(a, b string) string {
	if a == "" || b == "" {
		return a + b
	}
	return "(" + a + " AND " + b + ")"
}

// Cases returns a number as a chain of IFs.
func (w *Writer) Cases(n *expr.Node) (cases []Case) {
	value, fixed := w.Number(n)
	switch function := n.Ident(); {
	case w.Err != nil:
	case n.Op == expr.Name && w.places[function]:
		return []Case{{Then: "#" + w.values[function]}}
	case fixed && value < 0 && n.Op != expr.Name:
		return []Case{{Then: "(0" + w.Literal(n, "a number") + ")"}}
	case n.Op == expr.Add || n.Op == expr.Sub || n.Op == expr.Mul || n.Op == expr.Div:
		right := w.Cases(n.Args[1])
		for _, a := range w.Cases(n.Args[0]) {
			for _, b := range right {
				cases = append(cases, Case{both(a.If, b.If), inParentheses(a.Then + " " + n.Op.String() + " " + b.Then)})
			}
		}
	case fixed:
		return []Case{{Then: w.Plain(n, "a number")}}
	case n.Op == expr.Neg:
		return w.Cases(expr.New(expr.Sub, expr.NewNumber(0, n.Pos), n.Args[0]))
	case isCondition(n):
		return []Case{{w.Condition(n), "1"}, {"", "0"}}
	case function == "when":
		condition := w.Condition(n.Args[0])
		for _, c := range w.Cases(n.Args[1]) {
			cases = append(cases, Case{both(condition, c.If), c.Then})
		}
		cases = append(cases, w.Cases(n.Args[2])...)
	case (function == "min" || function == "max") && len(n.Args) == 1:
		return w.Cases(n.Args[0])
	case function == "min" || function == "max":
		op, rest := map[string]expr.Op{"min": expr.LessEq, "max": expr.GreaterEq}[function], expr.NewCall(n.Pos, function, n.Args[1:]...)
		return w.Cases(expr.NewCall(n.Pos, "when", expr.New(op, n.Args[0], rest), n.Args[0], rest))
	default:
		w.Refuse(n, n.String()+", a function of the marking")
	}
	if len(cases) > maxCases || slices.ContainsFunc(cases, func(c Case) bool { return len(c.If)+len(c.Then) > maxText }) {
		w.Refuse(n, "an expression with this many cases")
	}
	if w.Err != nil {
		return []Case{{Then: "0"}}
	}
	return cases
}

func isCondition(n *expr.Node) bool {
	return n.Op.IsComparison() || n.Op == expr.And || n.Op == expr.Or || n.Op == expr.Not
}

var opposites = map[expr.Op]expr.Op{
	expr.And: expr.Or, expr.Or: expr.And, expr.Equal: expr.NotEqual, expr.NotEqual: expr.Equal,
	expr.Less: expr.GreaterEq, expr.GreaterEq: expr.Less, expr.Greater: expr.LessEq, expr.LessEq: expr.Greater,
}

// Condition returns a condition in parentheses. It has no negation and no "differs
// from", which the tools spell in different ways.
func (w *Writer) Condition(n *expr.Node) string { return w.condition(n, false) }

func (w *Writer) condition(n *expr.Node, negated bool) string {
	switch {
	case w.Err != nil:
		return ""
	case n.Op == expr.Not:
		return w.condition(n.Args[0], !negated)
	case n.Op == expr.Name && w.places[n.Ident()] && negated:
		n, negated = expr.New(expr.Equal, n, expr.NewNumber(0, n.Pos)), false
	case n.Op == expr.Name && w.places[n.Ident()]:
		n = expr.New(expr.Greater, n, expr.NewNumber(0, n.Pos))
	case !isCondition(n):
		n = expr.New(expr.NotEqual, n, expr.NewNumber(0, n.Pos))
	}
	op := n.Op
	if negated {
		op = opposites[op]
	}
	switch op {
	case expr.And, expr.Or:
		parts := make([]string, len(n.Args))
		for i, arg := range n.Args {
			parts[i] = w.condition(arg, negated)
		}
		return inParentheses(strings.Join(parts, " "+strings.ToUpper(op.String())+" "))
	case expr.NotEqual:
		return w.Condition(expr.New(expr.Or, expr.New(expr.Less, n.Args...), expr.New(expr.Greater, n.Args...)))
	}
	if inner := firstChoice(n); inner != nil {
		return w.split(expr.New(op, n.Args...), inner)
	}
	return inParentheses(w.Cases(n.Args[0])[0].Then + " " + strings.Replace(op.String(), "==", "=", 1) + " " + w.Cases(n.Args[1])[0].Then)
}

// firstChoice returns the outermost part of a comparison's sides that needs an IF, or nil.
func firstChoice(comparison *expr.Node) (choice *expr.Node) {
	for _, side := range comparison.Args {
		side.Walk(func(n *expr.Node) bool {
			if choice == nil && (isCondition(n) || n.Op == expr.Call && slices.Contains([]string{"when", "min", "max"}, n.Ident())) {
				choice = n
			}
			return choice == nil
		})
	}
	return choice
}

// split writes a comparison once for each way that a choice in it can go.
func (w *Writer) split(comparison, choice *expr.Node) string {
	test, then, otherwise := choice, expr.NewNumber(1, choice.Pos), expr.NewNumber(0, choice.Pos)
	switch function := choice.Ident(); {
	case function == "when":
		test, then, otherwise = choice.Args[0], choice.Args[1], choice.Args[2]
	case len(choice.Args) == 1 && function != "":
		return w.Condition(replace(comparison, choice, choice.Args[0]))
	case function != "":
		then, otherwise = choice.Args[0], expr.NewCall(choice.Pos, function, choice.Args[1:]...)
		test = expr.New(map[string]expr.Op{"min": expr.LessEq, "max": expr.GreaterEq}[function], then, otherwise)
	}
	text := w.Condition(expr.New(expr.Or,
		expr.New(expr.And, test, replace(comparison, choice, then)), expr.New(expr.And, expr.New(expr.Not, test), replace(comparison, choice, otherwise))))
	if len(text) > maxText {
		w.Refuse(comparison, "an expression with this many cases")
	}
	return text
}

func replace(n, old, replacement *expr.Node) *expr.Node {
	if n == old {
		return replacement
	}
	return dialect.Rebuild(n, func(arg *expr.Node) *expr.Node { return replace(arg, old, replacement) })
}

// MeanDelay returns that of an exponential transition, and nil for any other.
func MeanDelay(t *model.Transition) *expr.Node {
	rate := t.Rate
	if d := t.Delay.Dist; d != nil && d.Name == "exponential" && d.Args[0].Key == "mean" {
		return d.Args[0].Value
	} else if d != nil && d.Name == "exponential" {
		rate = d.Args[0].Value
	}
	if rate == nil {
		return t.Delay.Mean
	}
	return expr.New(expr.Div, expr.NewNumber(1, rate.Pos), rate)
}

// Measure is a long-run measure, made of P{...} and E{...}.
type Measure struct{ Name, Text string }

// Measures returns those that can be written, and warns of the others.
func (w *Writer) Measures() (written []Measure) {
	all := w.Model.Measures
	if w.Net.Up != nil && !slices.ContainsFunc(all, func(m flat.Measure) bool { return m.Name == "availability" }) {
		all = append(slices.Clone(all), flat.Measure{Name: "availability", Value: &expr.Node{Op: expr.Call, Path: []string{w.Name, "availability"}}})
	}
	for _, m := range all {
		before := w.Err
		if text := w.measure(m.Value); errors.Is(w.Err, before) {
			written = append(written, Measure{w.Claim(m.Name), text})
		} else {
			w.Err, w.Warnings = before, append(w.Warnings, "the measure "+m.Name+" is left out: only arithmetic on long-run P and E is written for "+w.Tool)
		}
	}
	return written
}

func (w *Writer) measure(n *expr.Node) string {
	query := strings.Join(n.Path[min(1, len(n.Path)):], "")
	switch {
	case n.Op == expr.Add || n.Op == expr.Sub || n.Op == expr.Mul || n.Op == expr.Div:
		return inParentheses(w.measure(n.Args[0]) + " " + n.Op.String() + " " + w.measure(n.Args[1]))
	case len(n.Args) == 0 && (query == "availability" || query == "unavailability"):
		return "P{" + w.condition(w.Net.Up, query == "unavailability") + "}"
	case len(n.Args) == 1 && (query == "P" || query == "E" && isCondition(n.Args[0])):
		return "P{" + w.Condition(n.Args[0]) + "}"
	case len(n.Args) == 1 && query == "E":
		if cases := w.Cases(n.Args[0]); len(cases) == 1 {
			return "E{" + cases[0].Then + "}"
		}
	}
	return w.Plain(n, "a measure")
}
