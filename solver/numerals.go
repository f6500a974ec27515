package solver

import (
	"slices"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
)

// States are often named 0, 1, 2. Without backquotes those are numbers, so P(2)
// would be 1 and P(0) would be 0, whatever the chain. This file refuses that.

// checkNumerals looks through a model's up and the arguments of its queries.
func checkNumerals(body model.Body, queries []engine.Query) error {
	up, isNamed := stateTerms(body)
	if isNamed == nil {
		return nil
	}
	terms := []*expr.Node{up}
	for _, q := range queries {
		if q.Kind != engine.Throughput {
			terms = append(terms, q.Arg)
		}
	}
	for _, term := range terms {
		for _, n := range suspectNumerals(term) {
			if name := n.String(); isNamed(name) {
				return n.Pos.Errorf("%s is read as a number here; for the state or place of that name, write %s", name, expr.Quote(name))
			}
		}
	}
	return nil
}

// stateTerms returns the up of a chain or a net, and a test for the names of its
// states or places. Other models have neither.
func stateTerms(body model.Body) (up *expr.Node, isNamed func(string) bool) {
	var chain *model.Chain
	switch body := body.(type) {
	case *model.CTMC:
		chain = &body.Chain
	case *model.DTMC:
		chain = &body.Chain
	case *model.SPN:
		return body.Up, func(name string) bool {
			return slices.ContainsFunc(body.Places, func(p model.Place) bool { return p.Name == name })
		}
	default:
		return nil, nil
	}
	return chain.Up, func(name string) bool {
		return slices.ContainsFunc(chain.Transitions, func(e model.Edge) bool { return e.From == name || e.To == name })
	}
}

// suspectNumerals returns the numbers that make little sense as numbers: those
// that stand for a condition, and all those of a term that names nothing.
func suspectNumerals(term *expr.Node) []*expr.Node {
	if term == nil {
		return nil
	}
	var all, conditions []*expr.Node
	hasName := false
	term.Walk(func(n *expr.Node) bool {
		switch {
		case n.IsReference():
			hasName = true
			return false
		case n.Op == expr.Number:
			all = append(all, n)
		case n.Op == expr.And, n.Op == expr.Or, n.Op == expr.Not:
			conditions = append(conditions, n.Args...)
		case n.Ident() == "when" && len(n.Args) > 0:
			conditions = append(conditions, n.Args[0])
		}
		return true
	})
	if !hasName {
		return all
	}
	return slices.DeleteFunc(conditions, func(n *expr.Node) bool { return n.Op != expr.Number })
}
