package solver

import (
	"context"
	"slices"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/input/source"
)

// Models names the models of some types, such as "spn", in the file's order.
func (h *Hierarchy) Models(types ...string) (names []string) {
	for _, o := range h.ordered {
		if o.kind == "model" && slices.Contains(types, o.body.Type()) {
			names = append(names, o.name)
		}
	}
	return names
}

// Inspect compiles the named model or service, for its availability if it has
// an up, solves what lies under it, and calls visit with it unsolved. That is
// the way to what only one type of model offers, such as cut sets.
func (h *Hierarchy) Inspect(ctx context.Context, name string, options Options,
	visit func(m engine.Model, inputs []float64, options *engine.Options) error) (warnings []string, err error) {
	o := h.owners[name]
	if o == nil || o.body == nil {
		var known []string
		for _, o := range h.ordered {
			if o.body != nil {
				known = append(known, o.name)
			}
		}
		return nil, source.Pos{}.Errorf("no model, or service with an up, is named %q%s", name, source.Suggest(name, known))
	}
	var in *instance
	g, err := h.evaluateOnce(ctx, options, func(b *builder) []root {
		if in = b.instance(instanceKey{owner: o}); o.body.HasUp() {
			b.figure(o, question{Query: engine.Query{Kind: engine.Availability, Pos: o.pos}})
		}
		b.compileModels()
		return rootsOf(b.nodes[in.slot].inputs...)
	})
	if err != nil {
		return nil, err
	}
	in.prepare(g)
	err = in.explain(visit(in.model, g.values, in.configure(g)))
	return g.warnings, err
}
