package scenarios

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/input/yamlfile"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
)

type dftStanza struct {
	Events yamlfile.Map[dynamicEventStanza] `yaml:"events,required" doc:"The basic events, none of which is repaired."`
	Gates  yamlfile.Map[*expr.Node]         `yaml:"gates" doc:"Named gates: and, or, atleast, pand, por and spare, and the constraints seq and fdep."`
	Down   *expr.Node                       `yaml:"down,required" doc:"The top event."`
}

type dynamicEventStanza struct {
	Node        *yamlfile.Node `yaml:",node"`
	MTTF        quantity       `yaml:"mttf,positive" doc:"The mean time to failure while in use."`
	Rate        *expr.Node     `yaml:"rate,nonnegative" doc:"The rate of failure, or of each phase, in place of mttf."`
	Probability *expr.Node     `yaml:"probability,probability" doc:"The probability of being failed from the start, in place of mttf."`
	Dormancy    *expr.Node     `yaml:"dormancy,nonnegative" doc:"Multiplies the rate while it is an unused spare: 0 is cold, and 1, the default, is hot."`
	Phases      *expr.Node     `yaml:"phases,whole" doc:"Makes the time to failure Erlang, with this many phases."`
}

func (*dftStanza) body(*reader) (model.Body, error) { return &model.DFT{}, nil }

// complete fills in the body, whose events' numbers become the model's parameters.
func (s *dftStanza) complete(r *reader, m *model.Model) (err error) {
	tree, names := m.Body.(*model.DFT), nameSet{}
	tree.Events, err = declareEach(names, "an event", s.Events, func(entry yamlfile.Entry[dynamicEventStanza]) (model.DynamicEvent, error) {
		return entry.Value.event(r, m, model.DynamicEvent{Name: entry.Name, Pos: entry.Pos})
	})
	for _, gate := range s.Gates {
		if err == nil {
			err = names.declare("a gate", gate.Name, gate.Pos)
		}
	}
	gates := gateReader{r, tree, names}
	for _, gate := range s.Gates {
		if err == nil {
			err = gates.add(model.Ref{Name: gate.Name, Pos: gate.Pos}, gate.Value)
		}
	}
	if err == nil {
		tree.Top, err = gates.input(s.Down)
	}
	return err
}

func (s dynamicEventStanza) event(r *reader, m *model.Model, e model.DynamicEvent) (model.DynamicEvent, error) {
	for _, keys := range [][]string{{"mttf", "rate", "probability"}, {"probability", "dormancy"}, {"probability", "phases"}} {
		if err := atMostOne(s.Node, keys...); err != nil {
			return e, err
		}
	}
	if s.Phases != nil {
		phases, err := r.fixedNumber(s.Phases)
		if err != nil || phases < 1 || phases != math.Floor(phases) {
			return e, cmp.Or(err, s.Phases.Pos.Errorf("phases must be a whole number, at least 1"))
		}
		e.Phases = int(min(phases, math.MaxInt32))
	}
	e.Rate = m.Declare(e.Name, "rate", s.Rate, model.NotNegative)
	e.Probability = m.Declare(e.Name, "probability", s.Probability, model.Probability)
	if mttf := m.Declare(e.Name, "mttf", s.MTTF.Node, model.Positive); mttf != nil {
		e.Rate = expr.New(expr.Div, expr.NewNumber(float64(max(1, e.Phases)), mttf.Pos), mttf)
	}
	if e.Dormancy = m.Declare(e.Name, "dormancy", s.Dormancy, model.NotNegative); e.Rate == nil && e.Probability == nil {
		return e, e.Pos.Errorf("%q needs an mttf, a rate or a probability", e.Name)
	}
	return e, nil
}

// gateReader turns expressions into the gates of a tree.
type gateReader struct {
	*reader
	tree  *model.DFT
	names nameSet
}

var gateKinds = []model.GateKind{
	model.AndGate, model.OrGate, model.VotingGate, model.PriorityAnd, model.PriorityOr, model.SpareGate, model.Sequence, model.Dependency,
}

func (g gateReader) add(name model.Ref, n *expr.Node) error {
	gate, args := model.DynamicGate{Name: name.Name, Pos: name.Pos, Kind: model.GateKind(n.Ident())}, n.Args
	switch {
	case n.Op == expr.Name:
		gate.Kind, args = model.OrGate, []*expr.Node{n}
	case n.Op == expr.And:
		gate.Kind = model.AndGate
	case n.Op == expr.Or:
		gate.Kind = model.OrGate
	case n.Op != expr.Call || !slices.Contains(gateKinds, gate.Kind):
		return n.Pos.Errorf("%s is not a gate; a dynamic fault tree has and, or, atleast, pand, por, spare, seq and fdep", source.Quote(n.String()))
	case gate.Kind == model.VotingGate && len(args) > 0:
		need, err := g.fixedNumber(args[0])
		if err != nil || need != math.Floor(need) || math.Abs(need) > math.MaxInt32 {
			return cmp.Or(err, args[0].Pos.Errorf("atleast begins with a whole number, not %g", need))
		}
		gate.Need, args = int(need), args[1:]
	}
	for _, arg := range args {
		input, err := g.input(arg)
		if err != nil {
			return err
		}
		gate.Inputs = append(gate.Inputs, input)
	}
	g.tree.Gates = append(g.tree.Gates, gate)
	return nil
}

// input returns the name in n, or else names the gate that n is by its place.
func (g gateReader) input(n *expr.Node) (model.Ref, error) {
	if n.Op == expr.Name {
		return model.Ref{Name: strings.Join(n.Path, "."), Pos: n.Pos}, nil
	}
	ref := model.Ref{Name: fmt.Sprintf("%s at %d:%d", cmp.Or(n.Ident(), n.Op.String(), "a number"), n.Pos.Line, n.Pos.Column), Pos: n.Pos}
	for g.names[ref.Name].what != "" { // a YAML alias repeats a place
		ref.Name += "'"
	}
	g.names[ref.Name] = declaration{"a gate", n.Pos}
	return ref, g.add(ref, n)
}
