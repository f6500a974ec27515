package flat

import (
	"cmp"
	"slices"

	"github.com/nines/nines/internal/convert/dialect"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
)

func (l *lifter) body(body model.Body) model.Body {
	switch body := body.(type) {
	case *model.CTMC:
		return &model.CTMC{Chain: l.chain(body.Chain)}
	case *model.DTMC:
		return &model.DTMC{Chain: l.chain(body.Chain)}
	}
	return l.net(*body.(*model.SPN))
}

func (l *lifter) static(n *expr.Node) *expr.Node  { return l.rewrite(l.scope, n, nil) }
func (l *lifter) varying(n *expr.Node) *expr.Node { return l.rewrite(l.scope, n, l.variables) }

func (l *lifter) chain(c model.Chain) model.Chain {
	c.Transitions = slices.Clone(c.Transitions)
	for i := range c.Transitions {
		c.Transitions[i].Value = l.static(c.Transitions[i].Value)
	}
	c.Initial.Name, c.Up = cmp.Or(c.Initial.Name, c.Transitions[0].From), l.varying(c.Up)
	var up []*expr.Node
	for _, state := range c.UpStates {
		up = append(up, expr.NewName(state.Pos, state.Name))
	}
	if len(up) > 0 {
		c.Up, c.UpStates = expr.New(expr.Or, up...), nil
	}
	return c
}

func (l *lifter) net(net model.SPN) *model.SPN {
	net.Places, net.Transitions = slices.Clone(net.Places), slices.Clone(net.Transitions)
	for i, place := range net.Places {
		net.Places[i].Tokens = l.static(cmp.Or(place.Tokens, expr.NewNumber(0, place.Pos)))
	}
	for i := range net.Transitions {
		t := &net.Transitions[i]
		t.In, t.Out, t.Inhibit = l.arcs(t.In, true), l.arcs(t.Out, true), l.arcs(t.Inhibit, false)
		for _, field := range []**expr.Node{&t.Rate, &t.Delay.Mean, &t.Servers, &t.Guard, &t.Weight, &t.Priority} {
			*field = l.varying(*field)
		}
		if t.Delay.Dist != nil {
			l.distribution(t)
		}
	}
	net.Up = l.varying(net.Up)
	return &net
}

// distribution leaves a transition one only if it is not exponential.
func (l *lifter) distribution(t *model.Transition) {
	dist := *t.Delay.Dist
	dist.Args = slices.Clone(dist.Args)
	for i := range dist.Args {
		dist.Args[i].Value = l.varying(dist.Args[i].Value)
	}
	switch t.Delay.Dist = nil; {
	case dist.Name != "exponential":
		t.Delay.Dist = &dist
	case dist.Args[0].Key == "rate":
		t.Rate = dist.Args[0].Value
	default:
		t.Delay.Mean = dist.Args[0].Value
	}
}

// arcs adds up those of one place, if they are additive.
func (l *lifter) arcs(arcs []model.Arc, additive bool) (rewritten []model.Arc) {
	for _, arc := range arcs {
		arc.Multiplicity = l.varying(arc.Multiplicity)
		if i := slices.IndexFunc(rewritten, func(a model.Arc) bool { return a.Place == arc.Place }); i >= 0 && additive {
			rewritten[i].Multiplicity = expr.New(expr.Add, dialect.Multiplicity(rewritten[i]), dialect.Multiplicity(arc))
		} else {
			rewritten = append(rewritten, arc)
		}
	}
	return rewritten
}
