package solver

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/graph/simple"
	"gonum.org/v1/gonum/graph/topo"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
)

// A first failure is either with every part repaired meanwhile, or with none. This file
// sees that all the levels of a hierarchy take it the same way.

func isStructure(body model.Body) bool {
	switch body.(type) {
	case *model.RBD, *model.FaultTree:
		return true
	}
	return false
}

// settleRepair gives a question about a first failure the meaning that its model takes.
func (b *builder) settleRepair(o *owner, q question) question {
	if q.Kind != engine.Reliability && q.Kind != engine.Unreliability && q.Kind != engine.MTTFF {
		return q
	}
	listed, repairs := repairsOf(o.body)
	switch {
	case isStructure(o.body) && q.Repair == engine.AsWritten:
		q.Repair = engine.WithoutRepair
		if under := b.repairedUnder(o, map[*owner]bool{}); under != nil && q.Kind != engine.MTTFF {
			q.Repair = engine.WithRepair
			b.notes = append(b.notes, fmt.Sprintf("the reliability of %s is with repair of every part, since %s has repairs; "+
				"write reliability_with_repair or reliability_without_repair to choose", o, under))
		}
	case isStructure(o.body):
	case q.Repair != engine.WithoutRepair || !repairs:
		q.Repair = engine.AsWritten
	case listed == nil:
		b.failf(q.Pos, "%s needs to know which transitions of %s are repairs: list them under its key repairs", q.Query, o)
	}
	return q
}

// repairedUnder returns a chain or a net with repairs that a structure's blocks come from, or nil.
func (b *builder) repairedUnder(o *owner, seen map[*owner]bool) *owner {
	if o == nil || o.body == nil || seen[o] {
		return nil
	}
	seen[o] = true
	if _, repairs := repairsOf(o.body); repairs {
		return o
	}
	for _, block := range blocksOf(o.body) {
		if found := b.repairedUnder(b.hierarchy.owners[block.Model.Name], seen); found != nil {
			return found
		}
	}
	return nil
}

// repairsOf returns the repairs that a chain or a net lists, and whether it has any. If it
// does not say, it has if a state that is up, or a token, can come back.
func repairsOf(body model.Body) (listed []model.Ref, repairs bool) {
	var flows [][2]string
	switch body := body.(type) {
	case *model.CTMC:
		listed, flows = body.Repairs, chainFlows(&body.Chain)
	case *model.DTMC:
		listed, flows = body.Repairs, chainFlows(&body.Chain)
	case *model.SPN:
		listed, flows = body.Repairs, tokenFlows(body)
	case *model.PRISM:
		return body.Repairs, body.Repairs == nil || len(body.Repairs) > 0
	}
	if listed != nil {
		return listed, len(listed) > 0
	}
	g, numbers := simple.NewDirectedGraph(), map[string]simple.Node{}
	for _, flow := range flows {
		for _, name := range flow {
			if _, known := numbers[name]; !known {
				numbers[name] = simple.Node(len(numbers))
			}
		}
		if flow[0] != flow[1] {
			g.SetEdge(simple.Edge{F: numbers[flow[0]], T: numbers[flow[1]]})
		}
	}
	_, cycles := topo.Sort(g)
	return nil, cycles != nil
}

func isNamed(refs []model.Ref, name string) bool {
	return slices.ContainsFunc(refs, func(ref model.Ref) bool { return ref.Name == name })
}

func chainFlows(c *model.Chain) (flows [][2]string) {
	for _, edge := range c.Transitions {
		if c.UpStates == nil || isNamed(c.UpStates, edge.From) {
			flows = append(flows, [2]string{edge.From, edge.To})
		}
	}
	return flows
}

// tokenFlows calls the outside of the net "".
func tokenFlows(net *model.SPN) (flows [][2]string) {
	only := func(arcs, others []model.Arc) (places []string) {
		for _, arc := range arcs {
			if !slices.ContainsFunc(others, func(other model.Arc) bool {
				return other.Place == arc.Place && other.Multiplicity == nil && arc.Multiplicity == nil
			}) {
				places = append(places, arc.Place)
			}
		}
		if places == nil {
			return []string{""}
		}
		return places
	}
	for _, t := range net.Transitions {
		for _, from := range only(t.In, t.Out) {
			for _, to := range only(t.Out, t.In) {
				flows = append(flows, [2]string{from, to})
			}
		}
	}
	return flows
}

// withoutRepairs returns a chain or a net in which the listed repairs never happen.
func withoutRepairs(body model.Body) model.Body {
	disable := func(c model.Chain) model.Chain {
		c.Transitions = slices.Clone(c.Transitions)
		for i, edge := range c.Transitions {
			// In discrete time, a state keeps what its other transitions leave over.
			if isNamed(c.Repairs, edge.String()) {
				c.Transitions[i].Value = expr.NewNumber(0, edge.Pos)
			}
		}
		c.Transitions = slices.DeleteFunc(c.Transitions, func(edge model.Edge) bool { return edge.From == edge.To })
		return c
	}
	switch body := body.(type) {
	case *model.CTMC:
		return &model.CTMC{Chain: disable(body.Chain)}
	case *model.DTMC:
		return &model.DTMC{Chain: disable(body.Chain)}
	case *model.SPN:
		net := *body
		net.Transitions, net.Ends = slices.Clone(net.Transitions), true
		for i, t := range net.Transitions {
			if isNamed(net.Repairs, t.Name) {
				net.Transitions[i].Guard = expr.NewNumber(0, t.Pos)
			}
		}
		return &net
	case *model.PRISM:
		return body.WithoutRepairs()
	}
	return body
}

// onStates rewrites queries as a chain or a net takes them: it is solved as it is written,
// and its availability at a time is the probability of its up.
func onStates(body model.Body, queries []engine.Query) []engine.Query {
	if isStructure(body) {
		return queries
	}
	queries = slices.Clone(queries)
	for i := range queries {
		q := &queries[i]
		q.Repair = engine.AsWritten
		if up := upCondition(body); up != nil && q.Time != nil && q.Kind == engine.Availability {
			q.Kind, q.Arg = engine.Probability, up
		} else if up != nil && q.Time != nil && q.Kind == engine.Unavailability {
			q.Kind, q.Arg = engine.Probability, expr.New(expr.Not, up)
		}
	}
	return queries
}

func upCondition(body model.Body) *expr.Node {
	var states []model.Ref
	switch body := body.(type) {
	case *model.CTMC:
		states = body.UpStates
	case *model.DTMC:
		states = body.UpStates
	case *model.PRISM:
		return body.Up
	}
	if up, _ := stateTerms(body); states == nil {
		return up
	}
	var names []*expr.Node
	for _, state := range states {
		names = append(names, expr.NewName(state.Pos, state.Name))
	}
	return expr.New(expr.Or, names...)
}

// needExponential refuses a part with other times, for a query that takes it as a two-state chain.
func (b *builder) needExponential(p *part, q engine.Query) {
	for _, time := range []model.Time{p.TTF, p.TTR} {
		if time.Dist != nil && time.Dist.Name != "exponential" {
			b.failf(time.Dist.Pos, "%s needs exponential times for %s, and this one is %s; write that part as a net, which can be simulated", q, p.name, time.Dist.Name)
		}
	}
}

func (s *scope) TwoState(block string, query engine.Query) (mttf, mttr int, err error) {
	p := s.owner.blocks[block]
	switch o := s.hierarchy.owners[p.Model.Name]; {
	case o == nil:
		s.needExponential(p, query)
	case o.component != nil:
		s.needExponential(o.component, query)
	default:
		s.notes = append(s.notes, fmt.Sprintf("%s%s of %s is approximate: it takes the up and down times of %s as exponential", query.Kind, query.Repair, s.owner, o))
	}
	if mttf, err = s.Block(block, engine.Query{Kind: engine.MTTF, Pos: query.Pos}); err == nil {
		mttr, err = s.Block(block, engine.Query{Kind: engine.MTTR, Pos: query.Pos})
	}
	return mttf, mttr, err
}
