package formula

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/engine/structure"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
	"github.com/nines/nines/solver"
)

// expander finds what names stand for.
type expander struct {
	ctx       context.Context
	hierarchy *solver.Hierarchy
	options   solver.Options
	warnings  []string

	bodies map[string]model.Body
	parts  map[string]part // by "component" and "model.block"
}

// part is a component or a block, with the scope of its expressions.
type part struct {
	model.Block
	scope solver.Scope
}

func newExpander(ctx context.Context, h *solver.Hierarchy, options solver.Options) *expander {
	x := &expander{ctx: ctx, hierarchy: h, options: options, bodies: map[string]model.Body{}, parts: map[string]part{}}
	for _, c := range h.File().Components {
		x.parts[expr.Quote(c.Name)] = part{model.Block{TTF: c.TTF, TTR: c.TTR}, h.Scope("")}
	}
	for _, s := range h.File().Services {
		if s.Up != nil && len(s.Gaps) == 0 {
			x.bodies[s.Name] = &model.RBD{}
		}
	}
	for _, m := range h.ResolvedModels() {
		var blocks []model.Block
		switch body := m.Body.(type) {
		case *model.RBD:
			blocks = body.Blocks
		case *model.FaultTree:
			blocks = body.Events
		}
		for _, b := range blocks {
			x.parts[expr.Quote(m.Name, b.Name)] = part{b, h.Scope(m.Name)}
		}
		x.bodies[m.Name] = m.Body
	}
	return x
}

func parameterName(text string) *expr.Node { return name(strings.Split(text, ".")...) }

// define returns what a name in the file's scope stands for, or nil.
func (x *expander) define(n *expr.Node) (right *expr.Node, err error) {
	top := x.hierarchy.Scope("")
	if !n.IsReference() {
		return x.qualify(top, n), nil
	}
	if d, ok := top.Lookup(n); ok {
		return x.unlessNumber(d.Scope, d.Value), nil
	}
	owner, figure := n.Path[:len(n.Path)-1], n.Path[len(n.Path)-1]
	if p, ok := x.parts[expr.Quote(owner...)]; ok && n.Op == expr.Name {
		return x.partFigure(p, n), nil
	}
	if len(owner) != 1 {
		return nil, nil
	}
	isShare := len(n.Args) == 0 && (figure == "availability" || figure == "unavailability")
	switch body := x.bodies[owner[0]].(type) {
	case *model.RBD, *model.FaultTree:
		if !isShare {
			return nil, nil
		}
		right, err = x.structure(owner[0], body.Type() == "fault_tree", figure)
	case *model.CTMC:
		right = x.chain(owner[0], &body.Chain, n)
	case *model.DTMC:
		right = x.chain(owner[0], &body.Chain, n)
	default:
		return nil, nil
	}
	if err == nil && isShare && (right == nil || !fits(right, maxTerms)) {
		x.warnings = append(x.warnings, fmt.Sprintf("%s has no closed form of up to %d terms", n, maxTerms))
	}
	if right != nil && !fits(right, maxTerms) {
		right = nil
	}
	return right, err
}

// unlessNumber qualifies an expression that is more than a number.
func (x *expander) unlessNumber(s solver.Scope, n *expr.Node) *expr.Node {
	if len(references(n)) == 0 {
		return nil
	}
	return x.qualify(s, n)
}

// qualify returns an expression as the file's scope writes it, or nil if it cannot.
func (x *expander) qualify(s solver.Scope, n *expr.Node) *expr.Node {
	if !n.IsReference() {
		rebuilt := &expr.Node{Op: n.Op, Value: n.Value, Path: n.Path}
		for _, arg := range n.Args {
			rebuilt.Args = append(rebuilt.Args, x.qualify(s, arg))
		}
		if slices.Contains(rebuilt.Args, nil) {
			return nil
		}
		return rebuilt
	}
	qualified := *n
	d, defined := s.Lookup(n)
	_, isComponent := x.parts[expr.Quote(n.Path[0])]
	_, isBlock := x.parts[expr.Quote(s.Model(), n.Path[0])]
	switch {
	case defined && d.Scope.Model() == "":
		qualified.Path = []string{d.Name}
	case defined:
		qualified.Path = []string{d.Scope.Model(), d.Name}
	case s.Model() == "":
	case len(n.Args) > 1 || len(n.Args) == 1 && n.Ident() != "P" && n.Args[0].Op != expr.Number:
		return nil // it may have a time, which would be read in another scope
	case len(n.Path) == 1 || isBlock && !isComponent && x.bodies[n.Path[0]] == nil:
		qualified.Path = append([]string{s.Model()}, n.Path...)
		if _, hidden := x.hierarchy.Scope("").Lookup(&qualified); hidden {
			qualified.Op = expr.Call // the figure, not the measure that is named after it
		}
	}
	return &qualified
}

func (x *expander) partFigure(p part, n *expr.Node) *expr.Node {
	owner, figure := n.Path[:len(n.Path)-1], n.Path[len(n.Path)-1]
	sibling := func(figure string) *expr.Node { return name(append(slices.Clone(owner), figure)...) }
	isSet := slices.ContainsFunc(x.hierarchy.File().Overrides, func(o model.Override) bool {
		return strings.ReplaceAll(o.Name, "`", "") == strings.Join(n.Path, ".")
	})
	written := map[string]*expr.Node{"mttf": p.TTF.Mean, "mttr": p.TTR.Mean, "availability": p.Availability, "probability": p.Probability}[figure]
	switch up := figure == "availability"; {
	case isSet:
	case p.Model.Name != "":
		return name(p.Model.Name, figure)
	case written != nil:
		return x.unlessNumber(p.scope, written)
	case !up && figure != "unavailability":
	case p.Availability != nil:
		return complement(sibling("availability"))
	case p.Probability != nil && up:
		return complement(sibling("probability"))
	case p.Probability != nil:
		return sibling("probability")
	case up:
		return divide(sibling("mttf"), add(sibling("mttf"), sibling("mttr")))
	default:
		return divide(sibling("mttr"), add(sibling("mttf"), sibling("mttr")))
	}
	return nil
}

// structure writes a diagram in its blocks' availabilities, and a tree in its events' probabilities.
func (x *expander) structure(owner string, isTree bool, figure string) (chance *expr.Node, err error) {
	_, err = x.hierarchy.Inspect(x.ctx, owner, x.options, func(m engine.Model, inputs []float64, options *engine.Options) error {
		compiled, ok := m.(*structure.Model)
		if !ok {
			return nil
		}
		circuit, up, blocks, err := compiled.Circuit(x.ctx, inputs, options)
		if err != nil {
			return err
		}
		s := &structureFormula{circuit: circuit, fixed: map[int]bool{}}
		for _, b := range blocks {
			path := []string{owner, b.Name}
			if b.Model.Name != "" {
				path = []string{b.Model.Name}
			} else if _, inModel := x.parts[expr.Quote(path...)]; !inModel {
				path = path[1:] // a service's component
			}
			own := name(append(path, "availability")...)
			if isTree && b.Probability != nil {
				own = complement(name(append(path, "probability")...))
			} else if isTree {
				own = complement(name(append(path, "unavailability")...))
			}
			s.chances = append(s.chances, own)
		}
		if chance, _ = s.of(up); figure == "unavailability" {
			chance = complement(chance)
		}
		if s.tooLarge() {
			chance = nil
		}
		return nil
	})
	return chance, err
}

// chain writes a long-run probability: an availability, its opposite, or P(condition).
func (x *expander) chain(owner string, c *model.Chain, n *expr.Node) *expr.Node {
	var edges []edge
	var states []string
	index := map[string]int{}
	for _, e := range c.Transitions {
		for _, state := range []string{e.From, e.To} {
			if _, known := index[state]; !known {
				index[state], states = len(states), append(states, state)
			}
		}
		rate := x.qualify(x.hierarchy.Scope(owner), e.Value)
		if rate == nil {
			return nil
		}
		edges = append(edges, edge{index[e.From], index[e.To], rate})
	}
	condition, figure := c.Up, n.Path[1]
	switch {
	case figure == "P" && len(n.Args) == 1:
		condition = n.Args[0]
	case len(n.Args) > 0 || figure != "availability" && figure != "unavailability":
		return nil
	case c.UpStates != nil:
		condition = number(0)
		for _, state := range c.UpStates {
			condition = expr.New(expr.Or, condition, name(state.Name))
		}
	}
	holds, err := expr.Compile(condition, func(state *expr.Node) (expr.Operand, error) {
		if i, ok := index[state.Ident()]; ok {
			return expr.StateIs(0, int32(i)), nil
		}
		return expr.Operand{}, fmt.Errorf("%s is no state", state)
	})
	if err != nil {
		return nil
	}
	chosen := make([]bool, len(states))
	for i := range chosen {
		chosen[i] = (holds.Eval(nil, []int32{int32(i)}) != 0) != (figure == "unavailability")
	}
	return longRunShare(edges, chosen)
}
