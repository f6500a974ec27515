// Package srn says what a stochastic reward net means: which transitions a
// marking enables, how fast they fire, what they change, and what they
// conserve. Package petri builds state spaces on it, and package simulate runs.
//
// A [Net] is compiled once. Binding it to inputs gives a [Game], its token game.
// A marking is a []int32 with the tokens of each place.
package srn

import (
	"slices"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
)

// Timing says when an enabled transition fires.
type Timing uint8

// The timings.
const (
	Immediate   Timing = iota // at once, by priority and weight
	Exponential               // after an exponential delay
	General                   // after a delay of any other distribution
)

// Net is a compiled net. It never changes.
type Net struct {
	Transitions []*Transition
	// Variables gives the places' meaning in an expression.
	Variables engine.Variables

	places []string
	tokens []*expr.Program
	index  map[string]int
}

// Transition is a compiled transition.
type Transition struct {
	Name   string
	Pos    source.Pos
	Timing Timing

	in, out, inhibit  []arc
	guard             *expr.Program
	servers, priority *expr.Program
	infinite          bool

	// The speed is a weight or rate, or the inverse of a mean delay, or
	// phaseSpeed over the mean of delay. With none of them it is 1.
	speed      *expr.Program
	inverse    bool
	delay      *delay
	phaseSpeed float64
}

type arc struct {
	place        int
	multiplicity *expr.Program // nil for 1
}

// Compile checks the names in a net, and compiles its expressions.
func Compile(body *model.SPN, scope engine.Scope) (*Net, error) {
	n := &Net{Variables: engine.Variables{}, index: map[string]int{}}
	for i, place := range body.Places {
		n.places = append(n.places, place.Name)
		n.index[place.Name] = i
		n.Variables[place.Name] = expr.State(i)
	}
	c := compiler{net: n, scope: scope}
	for _, place := range body.Places {
		n.tokens = append(n.tokens, c.program(place.Tokens, nil))
	}
	for i := range body.Transitions {
		n.Transitions = append(n.Transitions, c.transition(&body.Transitions[i]))
	}
	if c.err != nil {
		return nil, c.err
	}
	return n, nil
}

// Transition returns the index of the transition that an expression names.
func (n *Net) Transition(name *expr.Node) (int, error) {
	if name.Op != expr.Name || name.Ident() == "" {
		return 0, name.Pos.Errorf("throughput takes the name of a transition, not %s", name)
	}
	var names []string
	for i, t := range n.Transitions {
		if t.Name == name.Ident() {
			return i, nil
		}
		names = append(names, t.Name)
	}
	return 0, name.Pos.Errorf("the net has no transition %q%s", name.Ident(), source.Suggest(name.Ident(), names))
}

// FirstGeneral returns the first transition whose delay is not exponential, or
// nil if the net is Markovian.
func (n *Net) FirstGeneral() *Transition {
	for _, t := range n.Transitions {
		if t.Timing == General {
			return t
		}
	}
	return nil
}

// StructuralInputs returns, sorted, the slots that decide which markings and
// firings there are. Any other slot only changes how fast or how likely they are.
func (n *Net) StructuralInputs() []int {
	programs := slices.Clone(n.tokens)
	for _, t := range n.Transitions {
		programs = append(programs, t.guard, t.servers, t.priority)
		for _, a := range slices.Concat(t.in, t.out, t.inhibit) {
			programs = append(programs, a.multiplicity)
		}
		if t.delay != nil && t.delay.spec.Name == "erlang" {
			programs = append(programs, t.delay.shapeArgs()...)
		}
	}
	return union(programs, (*expr.Program).Inputs)
}

// ShapeInputs returns, sorted, the slots that decide the phases of the general delays.
func (n *Net) ShapeInputs() []int {
	var programs []*expr.Program
	for _, t := range n.Transitions {
		if t.delay != nil {
			programs = append(programs, t.delay.shapeArgs()...)
		}
	}
	return union(programs, (*expr.Program).Inputs)
}

// union returns the sorted union of a list for each program that is not nil.
func union(programs []*expr.Program, list func(*expr.Program) []int) []int {
	var all []int
	for _, p := range programs {
		if p != nil {
			all = append(all, list(p)...)
		}
	}
	slices.Sort(all)
	return slices.Compact(all)
}

// compiler keeps the first error, so that its steps need no checks between them.
type compiler struct {
	net   *Net
	scope engine.Scope
	err   error
}

func (c *compiler) fail(err error) {
	if c.err == nil {
		c.err = err
	}
}

func (c *compiler) program(n *expr.Node, variables engine.Variables) *expr.Program {
	if n == nil {
		return nil
	}
	p, err := c.scope.Compile(n, variables)
	if err != nil {
		c.fail(err)
		return nil
	}
	return p
}

func (c *compiler) transition(m *model.Transition) *Transition {
	variables := c.net.Variables
	t := &Transition{
		Name: m.Name, Pos: m.Pos, infinite: m.InfiniteServers,
		in: c.arcs(mergeArcs(m.In)), out: c.arcs(m.Out), inhibit: c.arcs(m.Inhibit),
		guard:    c.program(m.Guard, variables),
		servers:  c.program(m.Servers, variables),
		priority: c.program(m.Priority, variables),
	}
	switch dist := m.Delay.Dist; {
	case m.Rate != nil:
		t.Timing, t.speed = Exponential, c.program(m.Rate, variables)
	case m.Delay.Mean != nil:
		t.Timing, t.speed, t.inverse = Exponential, c.program(m.Delay.Mean, variables), true
	case dist == nil:
		t.speed = c.program(m.Weight, variables)
	default:
		t.Timing, t.delay, t.phaseSpeed = General, c.delay(dist), 1
		if dist.Name == "exponential" && c.err == nil {
			t.Timing, t.speed, t.inverse = Exponential, t.delay.args[0], dist.Args[0].Key == "mean"
			t.delay = nil
		}
	}
	if t.priority != nil && t.priority.UsesState() {
		c.fail(t.priority.Pos().Errorf("the priority of %s cannot depend on the marking; use a guard", t.Name))
	}
	if t.infinite && len(t.in) == 0 {
		c.fail(t.Pos.Errorf("%s has infinite servers and no input place, so its rate would be infinite", t.Name))
	}
	return t
}

func (c *compiler) arcs(arcs []model.Arc) []arc {
	var compiled []arc
	for _, a := range arcs {
		place, ok := c.net.index[a.Place]
		if !ok {
			c.fail(a.Pos.Errorf("the net has no place %q%s", a.Place, source.Suggest(a.Place, c.net.places)))
		}
		compiled = append(compiled, arc{place, c.program(a.Multiplicity, c.net.Variables)})
	}
	return compiled
}

// mergeArcs adds up the arcs of a place that is listed more than once.
func mergeArcs(arcs []model.Arc) []model.Arc {
	multiplicity := func(a model.Arc) *expr.Node {
		if a.Multiplicity == nil {
			return expr.NewNumber(1, a.Pos)
		}
		return a.Multiplicity
	}
	var merged []model.Arc
	for _, a := range arcs {
		if i := slices.IndexFunc(merged, func(b model.Arc) bool { return b.Place == a.Place }); i >= 0 {
			merged[i].Multiplicity = expr.New(expr.Add, multiplicity(merged[i]), multiplicity(a))
		} else {
			merged = append(merged, a)
		}
	}
	return merged
}

// HasImmediates reports whether any marking may be vanishing.
func (n *Net) HasImmediates() bool {
	return slices.ContainsFunc(n.Transitions, func(t *Transition) bool { return t.Timing == Immediate })
}
