// Package flat lifts one chain or net out of a hierarchy, for a format that has
// neither scopes nor other models.
//
// Parameters become constants in one set of names, and keep their expressions.
// Whatever the model takes from elsewhere is solved, and becomes a constant too.
package flat

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/nines/nines/internal/convert/dialect"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
	"github.com/nines/nines/solver"
)

// maxTerms limits the expressions, in which measures are written out wherever
// they are used.
const maxTerms = 4_000_000

// Model is a model that stands alone. Its expressions name only its constants
// and its places or states.
type Model struct {
	Name     string
	Pos      source.Pos
	TimeUnit time.Duration
	// Constants has each after those that it uses.
	Constants []Constant
	// Body is an *SPN, or a *CTMC or *DTMC with an Initial and no UpStates.
	Body     model.Body
	Measures []Measure
	Warnings []string

	values map[string]float64
}

// Constant is a named number.
type Constant struct {
	Name  string
	Value *expr.Node
}

// Measure is arithmetic on constants and queries. Each query is a call whose
// path is the model's name and the query's.
type Measure struct {
	Name      string
	Value     *expr.Node
	FileLevel bool
}

// Compile compiles one of the model's expressions, on a state that has a value
// for each of variables.
func (m *Model) Compile(n *expr.Node, variables ...string) (*expr.Program, error) {
	return expr.Compile(n, func(name *expr.Node) (expr.Operand, error) {
		if value, ok := m.values[name.Ident()]; ok {
			return expr.Constant(value), nil
		}
		if i := slices.Index(variables, name.Ident()); i >= 0 {
			return expr.State(i), nil
		}
		return expr.Operand{}, name.Pos.Errorf("%s is not a constant", name)
	})
}

// Number returns the value of an expression, or false if it depends on the state.
func (m *Model) Number(n *expr.Node) (float64, bool) {
	program, err := m.Compile(n)
	if err != nil {
		return 0, false
	}
	return program.Eval(nil, nil), true
}

// lifter builds a Model. It keeps the first error.
type lifter struct {
	*Model
	ctx     context.Context
	options solver.Options
	scope   solver.Scope // of the body
	err     error

	variables map[string]bool
	names     dialect.Names
	constants map[origin]string
	fixed     []string // the constants that were solved for
	asks      map[solver.Definition]bool
	terms     int
}

// origin is a definition, or else the text of a reference in a scope.
type origin struct {
	solver.Definition
	text string
}

// Lift returns one of h's ResolvedModels, which is a chain or a net, with its
// measures and those of the file that ask about it.
func Lift(ctx context.Context, h *solver.Hierarchy, m model.Model, options solver.Options) (*Model, error) {
	if _, isNet := m.Body.(*model.SPN); !isNet && dialect.ChainOf(m.Body) == nil {
		return nil, dialect.Unsupported("a format for chains and nets", m)
	}
	l := &lifter{
		Model: &Model{Name: m.Name, Pos: m.Pos, TimeUnit: h.File().TimeUnit, values: map[string]float64{}},
		ctx:   ctx, options: options, scope: h.Scope(m.Name),
		variables: map[string]bool{}, names: dialect.Names{}, constants: map[origin]string{}, asks: map[solver.Definition]bool{},
	}
	for _, name := range variablesOf(m.Body) {
		l.variables[name] = true
		l.names.Reserve(name)
	}
	for _, measure := range slices.Concat(m.Measures, h.File().Measures) {
		l.names.Reserve(measure.Name)
	}
	l.Body = l.body(m.Body)
	var left []string
	add := func(name string, reference *expr.Node) {
		d, _ := h.Scope("").Lookup(reference)
		if !l.asksModel(h.Scope(""), reference) {
			left = append(left, reference.String())
			return
		}
		l.Measures = append(l.Measures, Measure{name, l.measure(d.Scope, d.Value), len(reference.Path) == 1})
	}
	for _, measure := range m.Measures {
		add(measure.Name, expr.NewName(measure.Pos, m.Name, measure.Name))
	}
	for _, measure := range h.File().Measures {
		add(measure.Name, expr.NewName(measure.Pos, measure.Name))
	}
	l.warnOf(left, "these measures are left out, for they are not arithmetic on the queries of %s: %s")
	l.warnOf(l.fixed, "what %s takes from elsewhere is fixed at its present value, and will not follow a parameter: %s")
	if len(h.File().Requirements) > 0 {
		l.Warnings = append(l.Warnings, "the file's requirements are left out")
	}
	return l.Model, l.err
}

func (l *lifter) warnOf(names []string, format string) {
	if len(names) > 0 {
		l.Warnings = append(l.Warnings, fmt.Sprintf(format, l.Name, strings.Join(names, ", ")))
	}
}

func variablesOf(body model.Body) (names []string) {
	if chain := dialect.ChainOf(body); chain != nil {
		return dialect.States(chain.Transitions)
	}
	for _, place := range body.(*model.SPN).Places {
		names = append(names, place.Name)
	}
	return names
}

// query returns the name of the query that n puts to the model, or "".
func (l *lifter) query(s solver.Scope, n *expr.Node) string {
	_, isDefined := s.Lookup(n)
	if isDefined || n.Op != expr.Name && n.Op != expr.Call {
		return ""
	}
	name := n.Path[len(n.Path)-1]
	if s.IsQuery(name) && (len(n.Path) == 1 && s.Model() == l.Name || len(n.Path) == 2 && n.Path[0] == l.Name) {
		return name
	}
	return ""
}

// asksModel reports whether n is arithmetic on one of the model's queries.
func (l *lifter) asksModel(s solver.Scope, n *expr.Node) bool {
	if d, ok := s.Lookup(n); ok && d.IsMeasure {
		if _, known := l.asks[d]; !known {
			l.asks[d] = false // in case it leads back to itself
			l.asks[d] = l.asksModel(d.Scope, d.Value)
		}
		return l.asks[d]
	}
	if n.IsReference() {
		return l.query(s, n) != ""
	}
	return slices.ContainsFunc(n.Args, func(arg *expr.Node) bool { return l.asksModel(s, arg) })
}

// measure rewrites an expression with the model's queries left open.
func (l *lifter) measure(s solver.Scope, n *expr.Node) *expr.Node {
	if l.terms++; l.terms > maxTerms {
		l.err = cmp.Or(l.err, n.Pos.Errorf("written out in full, the measures have more than %d terms", maxTerms))
	}
	if l.err != nil || !l.asksModel(s, n) {
		return l.rewrite(s, n, nil)
	}
	if d, ok := s.Lookup(n); ok {
		return l.measure(d.Scope, d.Value)
	}
	name := l.query(s, n)
	if name == "" {
		return dialect.Rebuild(n, func(arg *expr.Node) *expr.Node { return l.measure(s, arg) })
	}
	call, inner := &expr.Node{Op: expr.Call, Pos: n.Pos, Path: []string{l.Name, name}}, s
	if s.Model() != l.Name {
		inner = l.scope
	}
	for i, arg := range n.Args {
		switch {
		case name == "throughput":
		case i == 0 && !strings.Contains(name, "reliability") && !strings.HasSuffix(name, "availability"):
			arg = l.rewrite(inner, arg, l.variables)
		default:
			arg = l.rewrite(s, arg, nil) // a time
		}
		call.Args = append(call.Args, arg)
	}
	return call
}

// rewrite puts a constant for each reference that is not one of variables.
func (l *lifter) rewrite(s solver.Scope, n *expr.Node, variables map[string]bool) *expr.Node {
	switch {
	case n == nil || l.err != nil || n.Op == expr.Name && variables[n.Ident()]:
		return n
	case n.IsReference():
		return expr.NewName(n.Pos, l.constant(s, n))
	}
	return dialect.Rebuild(n, func(arg *expr.Node) *expr.Node { return l.rewrite(s, arg, variables) })
}

func (l *lifter) constant(s solver.Scope, n *expr.Node) string {
	d, isDefined := s.Lookup(n)
	key, name := origin{Definition: d}, d.Name
	if !isDefined {
		key, name = origin{text: n.String()}, dialect.Identifier(strings.Join(n.Path, "_"))
		if len(n.Path) != 2 || len(n.Args) > 0 || s.Model() != "" && s.Model() != l.Name { // it may mean something else in another scope
			key.Scope = s
		}
	}
	if known, ok := l.constants[key]; ok {
		return known
	}
	name = l.names.Claim(name)
	l.constants[key] = name
	var value *expr.Node
	if isDefined && d.Value != nil {
		value = l.rewrite(d.Scope, d.Value, nil)
	} else {
		value = l.solve(s, n)
	}
	number, _ := l.Number(value)
	if l.err == nil && (math.IsInf(number, 0) || math.IsNaN(number)) {
		l.err = n.Pos.Errorf("%s is not finite, which this format cannot hold", n)
	}
	l.Constants, l.values[name] = append(l.Constants, Constant{name, value}), number
	return name
}

func (l *lifter) solve(s solver.Scope, n *expr.Node) *expr.Node {
	solution, err := s.Evaluate(l.ctx, l.options, n)
	if err != nil {
		l.err = cmp.Or(l.err, err)
		return expr.NewNumber(0, n.Pos)
	}
	value := solution.Values[0]
	l.fixed, l.Warnings = append(l.fixed, n.String()), append(l.Warnings, solution.Warnings...)
	if value.Simulated {
		l.Warnings = append(l.Warnings, fmt.Sprintf("%s is simulated, and lies from %s; the output has only its estimate", n, value.Interval()))
	}
	return expr.NewNumber(value.Value, n.Pos)
}
