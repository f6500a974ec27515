package solver

import (
	"slices"
	"strings"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/model/expr"
)

const derivativeFunction = "derivative"

// derivativeOf is derivative(expression, parameter). It has a plan of its own,
// since a backward pass needs a graph that is wholly solved.
type derivativeOf struct {
	at        site
	written   *expr.Node
	parameter *definition

	plan  *Plan
	value float64
}

func (b *builder) derivative(at site, n *expr.Node) int {
	if len(n.Args) != 2 || n.Args[1].Op != expr.Name {
		return b.failf(n.Pos, "write derivative(expression, parameter)")
	}
	by := n.Args[1]
	d := b.hierarchy.named[strings.Join(by.Path, ".")]
	if len(by.Path) == 1 {
		d = b.hierarchy.lookUp(at, by.Ident())
	}
	switch {
	case d == nil:
		return b.fail(b.hierarchy.unknownParameter(by.Pos, by.String()))
	case d.isMeasure:
		return b.failf(by.Pos, "%s is a measure, and a derivative is by a parameter", by)
	case b.hierarchy.named[d.name] != d:
		return b.failf(by.Pos, "%s is a step in a generated model, and a derivative is by a parameter", by)
	}
	return b.add(&derivativeOf{at: at, written: n, parameter: d}, b.expression(at, n.Args[0]))
}

func (d *derivativeOf) forward(g *graph) (float64, error) {
	if g.probing {
		return d.value, nil
	}
	if err := d.prepare(g.hierarchy); err != nil {
		return 0, err
	}
	gradient, err := d.plan.Gradient(g.ctx, g.options)
	if err != nil {
		return 0, err
	}
	found := gradient.ByName(0)[d.parameter.name] // 0 if the expression does not use it
	if found.Obstacle != "" {
		return 0, d.written.Pos.Errorf("%s has no derivative by %s, which is marked %q", d.written.Args[0], found.Parameter, found.Obstacle)
	}
	d.value = found.Derivative
	return d.value, nil
}

func (d *derivativeOf) prepare(h *Hierarchy) (err error) {
	if d.plan != nil {
		return nil
	}
	d.plan, err = h.newPlan(func(b *builder) []root {
		slot := b.expression(d.at, d.written.Args[0])
		b.compileModels()
		if slices.ContainsFunc(b.nodes, func(n node) bool { _, nested := n.op.(*derivativeOf); return nested }) {
			b.failf(d.written.Pos, "this is a derivative of something that depends on a derivative; second derivatives are not supported")
		}
		return []root{{slot: slot}}
	})
	return err
}

func (*derivativeOf) backward(*graph, float64, []float64) error { return engine.ErrNoDerivative }
