// Package symmetry folds the alike nodes of a net that writes them out one by one.
//
// A node is a set of places that hold one token between them. If the nodes have the
// same transitions, and every expression treats them alike, then only the number in
// each state matters: the folded net counts them, and its chain is an exact lumping
// of the original's (Kemeny and Snell 1960).
package symmetry

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
)

// minMarkings is the number of markings of the nodes from which on folding is worth it.
const minMarkings = 4096

type folder struct {
	spots  map[string]spot
	failed bool // something tells the nodes apart
}

// Fold returns the folded net, and some expressions on its markings as it reads them.
// It returns nil if the net has no such nodes, or the expressions tell them apart.
func Fold(net *model.SPN, expressions []*expr.Node) (*model.SPN, []*expr.Node) {
	if len(net.Places) < 2*minReplicas || slices.ContainsFunc(net.Transitions, func(t model.Transition) bool { return t.Delay.Dist != nil }) {
		return nil, nil
	}
	f, folded := &folder{spots: findReplicas(net)}, *net
	if folded.Places = f.places(net.Places); f.failed {
		return nil, nil
	}
	folded.Transitions, folded.Up, folded.Markings = f.transitions(net.Transitions), f.expression(net.Up), nil
	expressions = slices.Clone(expressions)
	for i, n := range expressions {
		expressions[i] = f.expression(n)
	}
	if f.failed {
		return nil, nil
	}
	return &folded, expressions
}

func (f *folder) places(places []model.Place) (folded []model.Place) {
	type node struct {
		*family
		replica int
	}
	tokens, starting, markings := map[node]float64{}, map[string]float64{}, 1.0
	for _, p := range places {
		if s, isLocal := f.spots[p.Name]; isLocal {
			count := cmp.Or(p.Tokens, expr.NewNumber(0, p.Pos))
			f.failed = f.failed || count.Op != expr.Number || count.Value != 0 && count.Value != 1
			tokens[node{s.family, s.replica}] += count.Value
			starting[s.state] += count.Value
		}
	}
	for n, count := range tokens {
		f.failed, markings = f.failed || count != 1, math.Min(minMarkings, markings*float64(len(n.states)))
	}
	f.failed = f.failed || markings < minMarkings
	for _, p := range places {
		s, isLocal := f.spots[p.Name]
		if isLocal {
			p.Tokens = expr.NewNumber(starting[s.state], p.Pos)
		}
		if s.replica == 0 {
			folded = append(folded, p)
		}
	}
	return folded
}

// transitions keeps those of each family's first node, as fast as the number of nodes
// that can fire them, and sees that every other node has just the same.
func (f *folder) transitions(transitions []model.Transition) (folded []model.Transition) {
	counts := map[string][]int{}
	for _, t := range transitions {
		from, isLocal := f.source(t)
		if isLocal {
			text := describe(t, func(place string) string { return cmp.Or(f.spots[place].state, place) })
			if counts[text] == nil {
				counts[text] = make([]int, from.family.replicas)
			}
			if counts[text][from.replica]++; from.replica > 0 {
				continue
			}
		}
		t.In, t.Out, t.Inhibit = f.arcs(t.In), f.arcs(t.Out), f.arcs(t.Inhibit)
		for _, field := range []**expr.Node{&t.Rate, &t.Delay.Mean, &t.Servers, &t.Guard, &t.Weight, &t.Priority} {
			*field = f.expression(*field)
		}
		switch nodes := expr.NewName(t.Pos, from.state); {
		case !isLocal:
		case t.Rate != nil:
			t.Rate, t.InfiniteServers = expr.New(expr.Mul, t.Rate, nodes), false
		case t.Delay.Mean != nil:
			t.Delay.Mean, t.InfiniteServers = expr.New(expr.Div, t.Delay.Mean, nodes), false
		default:
			t.Weight = expr.New(expr.Mul, cmp.Or(t.Weight, expr.NewNumber(1, t.Pos)), nodes)
		}
		folded = append(folded, t)
	}
	for _, byReplica := range counts {
		f.failed = f.failed || slices.Min(byReplica) != slices.Max(byReplica)
	}
	return folded
}

// source returns the place that a transition takes a node's token from. It must put
// it back in the same node, and touch no other.
func (f *folder) source(t model.Transition) (from spot, isLocal bool) {
	local := func(arcs []model.Arc) (spots []spot) {
		for _, arc := range arcs {
			if s, is := f.spots[arc.Place]; is {
				spots = append(spots, s)
				f.failed = f.failed || arc.Multiplicity != nil && (arc.Multiplicity.Op != expr.Number || arc.Multiplicity.Value != 1)
			}
		}
		return spots
	}
	in, out, inhibit := local(t.In), local(t.Out), local(t.Inhibit)
	if len(in)+len(out)+len(inhibit) == 0 {
		return spot{}, false
	}
	if len(in) != 1 || len(out) != 1 || len(inhibit) != 0 || in[0].family != out[0].family || in[0].replica != out[0].replica || t.Servers != nil {
		f.failed = true
		return spot{}, false
	}
	return in[0], true
}

func (f *folder) arcs(arcs []model.Arc) []model.Arc {
	arcs = slices.Clone(arcs)
	for i := range arcs {
		arcs[i].Multiplicity = f.expression(arcs[i].Multiplicity)
	}
	return arcs
}

// nodeOf returns the node whose places an expression reads, and how many nodes it reads, up to 2.
func (f *folder) nodeOf(n *expr.Node) (first spot, nodes int) {
	n.Walk(func(inner *expr.Node) bool {
		if s, isLocal := f.spots[inner.Ident()]; isLocal && inner.Op == expr.Name && nodes == 0 {
			first, nodes = s, 1
		} else if isLocal && inner.Op == expr.Name && (s.family != first.family || s.replica != first.replica) {
			nodes = 2
		}
		return true
	})
	return first, nodes
}

// expression rewrites the sums, ands and ors that have the same term for every node.
func (f *folder) expression(n *expr.Node) *expr.Node {
	if n == nil {
		return nil
	}
	if _, nodes := f.nodeOf(n); nodes < 2 {
		f.failed = f.failed || nodes == 1
		return n
	}
	if n.Op != expr.Add && n.Op != expr.And && n.Op != expr.Or {
		rewritten := *n
		rewritten.Args = nil
		for _, arg := range n.Args {
			rewritten.Args = append(rewritten.Args, f.expression(arg))
		}
		return &rewritten
	}
	var terms []*expr.Node
	counts := map[string][]int{}
	n.Walk(func(term *expr.Node) bool {
		s, nodes := f.nodeOf(term)
		switch {
		case nodes > 0 && term.Op == n.Op:
			return true
		case nodes != 1:
			terms = append(terms, f.expression(term))
			return false
		}
		total := f.total(n.Op, term, s)
		text := fmt.Sprint(total)
		if counts[text] == nil {
			counts[text] = make([]int, s.family.replicas)
		}
		if counts[text][s.replica]++; s.replica == 0 {
			terms = append(terms, total)
		}
		return false
	})
	for _, byReplica := range counts {
		f.failed = f.failed || slices.Min(byReplica) != slices.Max(byReplica)
	}
	return join(n.Op, append(terms, expr.NewNumber(map[expr.Op]float64{expr.And: 1}[n.Op], n.Pos)))
}

// total is one node's term, joined over all the nodes of its family.
func (f *folder) total(op expr.Op, term *expr.Node, of spot) *expr.Node {
	var parts []*expr.Node
	zero := expr.NewNumber(0, term.Pos)
	for _, state := range of.family.states {
		tokens := map[string]*expr.Node{}
		term.Walk(func(n *expr.Node) bool {
			if s, isLocal := f.spots[n.Ident()]; isLocal {
				if tokens[n.Ident()] = zero; s.state == state {
					tokens[n.Ident()] = expr.NewNumber(1, term.Pos)
				}
			}
			return true
		})
		count, value, otherwise := expr.NewName(term.Pos, state), term.Substitute(tokens), zero
		switch op {
		case expr.Add:
			value = expr.New(expr.Mul, count, value)
		case expr.And:
			otherwise = expr.NewNumber(1, term.Pos)
		}
		parts = append(parts, expr.NewCall(term.Pos, "when", count, value, otherwise))
	}
	return join(op, parts)
}

func join(op expr.Op, terms []*expr.Node) *expr.Node {
	joined := terms[0]
	for _, term := range terms[1:] {
		joined = expr.New(op, joined, term)
	}
	return joined
}
