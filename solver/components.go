package solver

import (
	"context"
	"math"

	"github.com/nines/nines/distributions"
	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/input/source"
)

// Component is a component with its numbers worked out.
type Component struct {
	Name string
	// TTF and TTR are in the file's time unit, and accelerated as the options
	// say. TTF is nil for a component that is always up, and either is nil when
	// neither the file nor the options give it.
	TTF, TTR  distributions.Distribution
	DependsOn []string
	Count     int // of copies; 0 when the component has no count
}

// Components returns the file's components, in its order.
func (h *Hierarchy) Components(ctx context.Context, options Options) ([]Component, error) {
	type slots struct {
		ttf, ttr *timeDistribution
		count    int
	}
	owners := h.ordered[:len(h.file.Components)]
	found := make([]slots, len(owners))
	g, err := h.evaluateOnce(ctx, options, func(b *builder) (roots []root) {
		for i, o := range owners {
			p, s := o.component, &found[i]
			if p.mttf != nil {
				s.ttf = b.lifetime(p)
				roots = append(roots, rootsOf(s.ttf.inputs()...)...)
			}
			if p.mttr != nil {
				s.ttr = b.timeDistribution(p, engine.MTTR, p.mttr)
				roots = append(roots, rootsOf(s.ttr.inputs()...)...)
			}
			s.count = b.count(p, h.top)
			roots = append(roots, root{slot: s.count})
		}
		return roots
	})
	if err != nil {
		return nil, err
	}
	components := make([]Component, len(owners))
	for i, o := range owners {
		c, s := &components[i], found[i]
		c.Name, c.Count, c.TTR = o.name, int(math.Round(g.values[s.count])), options.Repairs[o.name]
		for _, parent := range o.component.DependsOn {
			c.DependsOn = append(c.DependsOn, parent.Name)
		}
		if s.ttf != nil {
			c.TTF, err = s.ttf.distribution(g.values)
		}
		if s.ttr != nil && c.TTR == nil && err == nil {
			c.TTR, err = s.ttr.distribution(g.values)
		}
		if err != nil {
			return nil, err
		}
	}
	return components, nil
}

// count returns the slot of a part's count, or 0 if it has none.
func (b *builder) count(p *part, scope *owner) int {
	if p.Count == nil {
		return 0
	}
	limit := wholeNumber
	if p.isComponent {
		limit = positiveWhole
	}
	return b.limited(site{owner: scope}, p.Count, "the count of "+p.name, limit)
}

func (h *Hierarchy) component(name string, pos source.Pos) (*part, error) {
	if o := h.owners[name]; o != nil && o.component != nil {
		return o.component, nil
	}
	var known []string
	for _, c := range h.file.Components {
		known = append(known, c.Name)
	}
	return nil, pos.Errorf("no component is named %q%s", name, source.Suggest(name, known))
}

// checkDependencies checks that depends_on names components, and has no circle.
func (h *Hierarchy) checkDependencies() error {
	const visiting, checked = 1, 2
	state := map[*part]int{}
	var visit func(p *part, path []string) error
	visit = func(p *part, path []string) error {
		state[p], path = visiting, append(path, p.name)
		for _, ref := range p.DependsOn {
			parent, err := h.component(ref.Name, ref.Pos)
			if err == nil && state[parent] == visiting {
				err = ref.Pos.Errorf("components depend on each other in a circle: %s", circle(path, ref.Name))
			} else if err == nil && state[parent] != checked {
				err = visit(parent, path)
			}
			if err != nil {
				return err
			}
		}
		state[p] = checked
		return nil
	}
	for _, o := range h.ordered[:len(h.file.Components)] {
		if err := visit(o.component, nil); err != nil {
			return err
		}
	}
	return nil
}
