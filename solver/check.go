package solver

import (
	"context"
	"slices"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
)

// check builds a graph of the whole file, which finds every undefined name and
// every cycle with no start, and computes the part of it that needs no model.
func (h *Hierarchy) check() error {
	ranges := make([]parameterSlots, len(h.parameters))
	g, err := h.build(engine.Auto, func(b *builder) (all []root) {
		for i, d := range h.parameters {
			var roots []root
			ranges[i], roots = b.parameter(d)
			all = append(all, roots...)
		}
		for _, o := range append(slices.Clone(h.ordered), h.top) {
			all = append(all, rootsOf(b.everythingOf(o)...)...)
		}
		for _, requirement := range h.file.Requirements {
			all = append(all, root{slot: b.expression(site{owner: h.top}, requirement.Condition)})
		}
		return all
	})
	if err != nil {
		return err
	}
	if err := h.checkExtensions(g.mentioned); err != nil {
		return err
	}
	known, err := g.computeWithoutModels()
	if err != nil {
		return err
	}
	for i, d := range h.parameters {
		low, high := ranges[i].min, ranges[i].max
		if low != 0 && high != 0 && known[low] && known[high] && g.values[low] > g.values[high] {
			return d.max.Pos.Errorf("the max of %s is %g, which is less than its min of %g", d.name, g.values[high], g.values[low])
		}
	}
	return nil
}

// everythingOf returns the slots of an owner's measures, of its model, and of
// the numbers in the model that have limits.
func (b *builder) everythingOf(o *owner) (slots []int) {
	for _, d := range o.definitions {
		slots = append(slots, b.definition(d))
	}
	if o.component != nil {
		return append(slots, b.count(o.component, b.hierarchy.top))
	}
	if o.body == nil {
		return slots
	}
	availability := question{Query: engine.Query{Kind: engine.Availability, Pos: o.pos}}
	// With no queries, a model checks even the parts that no query would use.
	slots = append(slots, b.instance(instanceKey{owner: o, query: "none"}).slot)
	if o.kind == "model" {
		for _, block := range blocksOf(o.body) {
			p := o.blocks[block.Name]
			slots = append(slots, b.count(p, o), b.partFigure(p, availability))
		}
	}
	return append(slots, b.limitedNumbers(o)...)
}

// limitedNumbers returns the slots of the rates, delays and tokens of a chain or
// a net, where they do not depend on its state. The model checks all its numbers
// when it is solved; this is for the sake of a check that solves nothing.
func (b *builder) limitedNumbers(o *owner) (slots []int) {
	local := map[string]bool{}
	add := func(n *expr.Node, what string, limit limit) {
		if n == nil || n.Op == expr.Number && limit.admits(n.Value) {
			return
		}
		if b.isStatic(site{owner: o}, n, local) {
			slots = append(slots, b.limited(site{owner: o}, n, what, limit))
		}
	}
	addEdges := func(edges []model.Edge, what string, limit limit) {
		for _, edge := range edges {
			local[edge.From], local[edge.To] = true, true
		}
		for _, edge := range edges {
			add(edge.Value, what+edge.From+" -> "+edge.To, limit)
		}
	}
	switch body := o.body.(type) {
	case *model.CTMC:
		addEdges(body.Transitions, "the rate of ", notNegative)
	case *model.DTMC:
		addEdges(body.Transitions, "the probability of ", stepProbability)
	case *model.SPN:
		for _, place := range body.Places {
			add(place.Tokens, "the tokens in "+place.Name, wholeNumber)
		}
		for _, place := range body.Places {
			local[place.Name] = true
		}
		for _, t := range body.Transitions {
			add(t.Rate, "the rate of "+t.Name, notNegative)
			add(t.Delay.Mean, "the delay of "+t.Name, notNegative)
			add(t.Weight, "the weight of "+t.Name, notNegative)
		}
	}
	return slots
}

// isStatic reports whether n is made of numbers, parameters and figures, with
// none of the local names.
func (b *builder) isStatic(at site, n *expr.Node, local map[string]bool) bool {
	static := true
	n.Walk(func(inner *expr.Node) bool {
		if name := inner.Ident(); inner.Op == expr.Name && name != "" {
			static = static && !local[name] && b.hierarchy.lookUp(at, name) != nil
		}
		return static
	})
	return static
}

// computeWithoutModels computes the nodes that need no model, no iteration and
// no measured time, and returns which those are.
func (g *graph) computeWithoutModels() ([]bool, error) {
	if err := g.begin(context.Background(), Options{}); err != nil {
		return nil, err
	}
	known := make([]bool, len(g.nodes))
	for _, s := range g.steps {
		n := g.nodes[s.slot]
		_, isModel := n.op.(*instance)
		time, isTime := n.op.(*partTime)
		if s.cycle != nil || isModel || isTime && time.written == 0 || slices.ContainsFunc(n.inputs, func(input int) bool { return !known[input] }) {
			continue
		}
		if err := g.compute(s.slot); err != nil {
			return nil, err
		}
		known[s.slot] = true
	}
	return known, nil
}
