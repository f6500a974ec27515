package solver

import (
	"cmp"
	"context"

	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
)

// Scope is where an expression stands, for whoever rewrites a model in another
// language and must give its names the meanings that the solver does.
type Scope struct {
	hierarchy *Hierarchy
	site      site
}

// Definition is a parameter or a measure. Equal values are the same one.
type Definition struct {
	Name      string // without its model's
	IsMeasure bool
	// Value includes any override. It is nil where no expression gives the
	// value: for a distribution's mean, and for a fixed point.
	Value *expr.Node
	Scope Scope // of Value
}

// ResolvedModels returns the file's models, each with all that it extends.
func (h *Hierarchy) ResolvedModels() []model.Model {
	models, _ := extend(h.file.Models) // which Compile has done without error
	return models
}

// Scope returns the scope of a model's body. Any other name gives the file's.
func (h *Hierarchy) Scope(name string) Scope {
	if o := h.owners[name]; o != nil && o.kind == "model" {
		return Scope{h, site{owner: o}}
	}
	return Scope{h, site{owner: h.top}}
}

// Model names the model that the scope is in, and is empty at the file's level.
func (s Scope) Model() string { return s.site.owner.name }

// Lookup returns the definition that "name" or "model.name" means. It reports
// false for anything else, such as a query or a component's time.
func (s Scope) Lookup(n *expr.Node) (Definition, bool) {
	var d *definition
	switch {
	case n.Op != expr.Name:
	case len(n.Path) == 1:
		d = s.hierarchy.lookUp(s.site, n.Ident())
	default:
		first, rest := s.hierarchy.splitPath(n.Path)
		if o := s.hierarchy.owners[first]; o != nil && o.kind == "model" && len(rest) == 1 {
			if d = cmp.Or(o.measures[rest[0]], o.parameters[rest[0]]); d == s.site.def && s.IsQuery(rest[0]) {
				d = nil
			}
		}
	}
	if d == nil {
		return Definition{}, false
	}
	found := Definition{Name: d.local, IsMeasure: d.isMeasure, Value: d.value, Scope: Scope{s.hierarchy, site{d.owner, d}}}
	if d.start != nil {
		found.Value = nil
	}
	return found, true
}

// Evaluate solves for an expression that stands in the scope.
func (s Scope) Evaluate(ctx context.Context, options Options, n *expr.Node) (Solution, error) {
	plan, err := s.hierarchy.newPlan(func(b *builder) []root { return []root{{slot: b.expression(s.site, n), measure: n}} })
	if err != nil {
		return Solution{}, err
	}
	return plan.Solve(ctx, options)
}

// IsQuery reports whether a name, such as "P" or "mttf", is a question that a
// model answers.
func (Scope) IsQuery(name string) bool {
	_, ok := signatures[name]
	return ok
}
