package solver

import (
	"context"

	"github.com/nines/nines/distributions"
	"github.com/nines/nines/internal/input/source"
)

// Parameter is a number that can be set, swept and ranked. A file-level
// parameter keeps its name. The others are "model.name", "component.mttf",
// "model.block.mttr", "model.block.availability", "model.event.probability" and,
// for the arguments of a distribution, "component.ttf.shape".
type Parameter struct {
	Name  string
	Pos   source.Pos
	Value float64 // in the real world: acceleration acts on what refers to it

	Min, Max *float64                   // nil where the file gives none
	Dist     distributions.Distribution // what is known of an uncertain value, or nil
	// DistIsNested is set when Dist's arguments come from other uncertain
	// parameters. Dist is then what it is at their values.
	DistIsNested bool

	// IsTime is set for the times of components and blocks.
	IsTime bool
	// IsMean is set for an mttf or mttr that is the mean of a written
	// distribution. Setting it scales the distribution.
	IsMean bool
	// Uses names the nearest parameters that its value is computed from, through
	// any measures and models. It is empty for a plain number.
	Uses []string
}

// Parameters returns every parameter of the file, in its order. It solves the
// models that their values refer to.
func (h *Hierarchy) Parameters(ctx context.Context, options Options) ([]Parameter, error) {
	return h.describe(ctx, options, h.parameters)
}

// Parameters returns the parameters that the plan's measures depend on, in the
// file's order. It solves the models that their values refer to.
func (p *Plan) Parameters(ctx context.Context, options Options) ([]Parameter, error) {
	var used []*definition
	err := p.use(ctx, options, func(g *graph) error {
		for _, slot := range g.ranked {
			if g.live[slot] {
				used = append(used, g.nodes[slot].def)
			}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return p.hierarchy.describe(ctx, options, used)
}

// PlanParameters prepares to solve for the values of parameters, by their names.
func (h *Hierarchy) PlanParameters(names ...string) (*Plan, error) {
	definitions := make([]*definition, len(names))
	for i, name := range names {
		if definitions[i] = h.named[name]; definitions[i] == nil {
			return nil, h.unknownParameter(source.Pos{}, name)
		}
	}
	return h.newPlan(func(b *builder) []root {
		roots := make([]root, len(definitions))
		for i, d := range definitions {
			roots[i].slot = b.definition(d)
		}
		return roots
	})
}

// parameterSlots are the slots of a parameter's keys, or 0 for those it lacks.
type parameterSlots struct {
	value, min, max int
	dist            *arguments
}

func (b *builder) parameter(d *definition) (parameterSlots, []root) {
	slots := parameterSlots{value: b.definition(d)}
	if d.min != nil {
		slots.min = b.expression(site{owner: d.owner}, d.min)
	}
	if d.max != nil {
		slots.max = b.expression(site{owner: d.owner}, d.max)
	}
	roots := rootsOf(slots.value, slots.min, slots.max)
	if d.uncertainty != nil {
		slots.dist = b.arguments(d.uncertainty)
		roots = append(roots, root{slot: b.add(&meanOf{slots.dist}, slots.dist.slots...)})
	}
	return slots, roots
}

func (h *Hierarchy) describe(ctx context.Context, options Options, definitions []*definition) ([]Parameter, error) {
	slots := make([]parameterSlots, len(definitions))
	g, err := h.evaluateOnce(ctx, options, func(b *builder) (all []root) {
		for i, d := range definitions {
			var roots []root
			slots[i], roots = b.parameter(d)
			all = append(all, roots...)
		}
		return all
	})
	if err != nil {
		return nil, err
	}
	parameters := make([]Parameter, len(definitions))
	for i, d := range definitions {
		if parameters[i], err = g.describe(d, slots[i]); err != nil {
			return nil, err
		}
	}
	return parameters, nil
}

func (g *graph) describe(d *definition, slots parameterSlots) (p Parameter, err error) {
	p = Parameter{Name: d.name, Pos: d.pos, Value: g.values[slots.value], IsTime: d.isTime, IsMean: d.isTime && d.meanOf != nil}
	if d.min != nil {
		p.Min = new(g.values[slots.min])
	}
	if d.max != nil {
		p.Max = new(g.values[slots.max])
	}
	p.Uses = g.nearestParameters(slots.value)
	if slots.dist != nil {
		p.Dist, err = slots.dist.distribution(g.values)
		p.DistIsNested = g.anyUncertain(slots.dist.slots)
	}
	return p, err
}

// anyUncertain reports whether some slots need a parameter with a distribution.
func (g *graph) anyUncertain(slots []int) bool {
	needed := make([]bool, len(g.nodes))
	for _, slot := range slots {
		g.mark(needed, slot)
	}
	for slot, n := range g.nodes {
		if needed[slot] && n.def != nil && n.def.uncertainty != nil {
			return true
		}
	}
	return false
}

func (g *graph) nearestParameters(slot int) (names []string) {
	seen := map[int]bool{slot: true}
	for queue := []int{slot}; len(queue) > 0; queue = queue[1:] {
		for _, input := range g.needs(queue[0]) {
			switch d := g.nodes[input].def; {
			case seen[input]:
			case d != nil && g.hierarchy.named[d.name] == d:
				names = append(names, d.name)
			default:
				queue = append(queue, input)
			}
			seen[input] = true
		}
	}
	return names
}

// CheckParameter returns an error at pos unless a parameter has this name.
func (h *Hierarchy) CheckParameter(name string, pos source.Pos) error {
	if h.named[name] == nil {
		return h.unknownParameter(pos, name)
	}
	return nil
}
