package solver

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/nines/nines/distributions"
	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/engine/boolean"
	"github.com/nines/nines/internal/engine/interval"
	"github.com/nines/nines/internal/engine/structure"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/model/expr"
)

// System returns a service, model or component as a process in time, with every
// model under its blocks opened up, and the options with which to solve it.
func (h *Hierarchy) System(ctx context.Context, name string, options Options) (_ *interval.System, _ engine.Options, warnings []string, err error) {
	o := h.owners[name]
	if o == nil {
		var known []string
		for _, o := range h.ordered {
			known = append(known, o.name)
		}
		return nil, engine.Options{}, nil, source.Pos{}.Errorf("no service or model is named %q%s", name, source.Suggest(name, known))
	}
	method := cmp.Or(options.Method, engine.Auto)
	options.Method = engine.Auto // what lies under a rate is solved as ever
	f := &flattener{h: h, ctx: ctx, options: options, parts: map[*owner]*interval.Part{}}
	top, err := f.owner(o, true)
	if err != nil {
		return nil, engine.Options{}, nil, err
	}
	system, err := interval.NewSystem(top)
	f.filled.Method = method
	return system, f.filled, f.warnings, err
}

// flattener turns owners into parts, each once.
type flattener struct {
	h        *Hierarchy
	ctx      context.Context
	options  Options
	filled   engine.Options
	parts    map[*owner]*interval.Part // nil while one is being made
	warnings []string
}

func (f *flattener) warn(warnings ...string) {
	for _, warning := range warnings {
		if !slices.Contains(f.warnings, warning) {
			f.warnings = append(f.warnings, warning)
		}
	}
}

// predicted returns the owner whose availability a service's predict is, if it is just that.
func (h *Hierarchy) predicted(o *owner) *owner {
	if o.predict == nil {
		return nil
	}
	if n := o.predict.value; n.Op == expr.Name && len(n.Path) == 2 && n.Path[1] == "availability" && n.Path[0] != o.name {
		return h.owners[n.Path[0]]
	}
	return nil
}

func (f *flattener) owner(o *owner, top bool) (made *interval.Part, err error) {
	if made, known := f.parts[o]; made != nil {
		return made, nil
	} else if known {
		return nil, o.pos.Errorf("%s is a part of itself", o)
	}
	f.parts[o] = nil
	defer func() { f.parts[o] = made }()
	switch other := f.h.predicted(o); {
	case other != nil:
		return f.owner(other, top)
	case o.component == nil && (o.body == nil || !o.body.HasUp()):
		return nil, o.pos.Errorf("%s has no up, so nothing says how long its outages are", o)
	case o.predict != nil:
		f.warn(fmt.Sprintf("%s goes by its up, since its predict says nothing of how long outages are", o))
	}
	if len(o.gaps) > 0 && !top {
		f.warn(fmt.Sprintf("the gaps of %s are not counted where it is a block of another model", o))
	}
	return f.solve(o)
}

// timedParts are the slots of the times of some parts.
type timedParts map[*part][2]*timeDistribution

func (t timedParts) ask(b *builder, p *part) (roots []root) {
	if p.Model.Name != "" || p.mttf == nil || p.mttr == nil {
		return nil
	}
	t[p] = [2]*timeDistribution{b.lifetime(p), b.timeDistribution(p, engine.MTTR, p.mttr)}
	return rootsOf(slices.Concat(t[p][0].inputs(), t[p][1].inputs())...)
}

// solve works out an owner's numbers, and makes its part of them.
func (f *flattener) solve(o *owner) (*interval.Part, error) {
	var in *instance
	var times timedParts
	var gapSlots [][4]int // the three times, and the count
	g, err := f.h.evaluateOnce(f.ctx, f.options, func(b *builder) (roots []root) {
		if times, gapSlots = (timedParts{}), make([][4]int, len(o.gaps)); o.component != nil {
			return times.ask(b, o.component)
		}
		in = b.instance(instanceKey{owner: o})
		b.answer(o, question{Query: engine.Query{Kind: engine.Availability, Pos: o.pos}})
		b.compileModels()
		roots = rootsOf(b.nodes[in.slot].inputs...)
		for _, name := range slices.Sorted(maps.Keys(o.blocks)) {
			roots = append(roots, times.ask(b, o.blocks[name])...)
		}
		for i, gap := range o.gaps {
			for event, time := range gap.times {
				if time != nil {
					gapSlots[i][event] = b.definition(time)
				}
			}
			gapSlots[i][3] = b.count(gap.component, f.h.top)
			roots = slices.Concat(roots, rootsOf(gapSlots[i][:]...), times.ask(b, gap.component))
		}
		return roots
	})
	if err != nil {
		return nil, err
	}
	defer func() { f.warn(g.warnings...) }()
	f.filled = engine.Options{Seed: g.options.Seed, Precision: g.options.Precision, MaxStates: g.options.MaxStates,
		MaxMemory: g.options.MaxMemory, MaxFirings: g.options.MaxFirings, Workers: g.options.Workers, Progress: g.options.Progress}
	if o.component != nil {
		return f.block(o.component, times, g)
	}
	if in.prepare(g); o.caveat != "" {
		f.warn(o.caveat)
	}
	switch m := in.model.(type) {
	case interval.Source:
		unit, err := m.Unit(f.ctx, g.values, in.configure(g))
		return &interval.Part{Unit: unit}, in.explain(err)
	case *structure.Model:
		return f.structure(o, m, times, gapSlots, g)
	}
	return nil, o.pos.Errorf("%s is of the type %s, whose downtime in a window cannot be found", o, o.body.Type())
}

func (f *flattener) structure(o *owner, m *structure.Model, times timedParts, gapSlots [][4]int, g *graph) (*interval.Part, error) {
	names, wire, err := m.Layout(g.values)
	if err != nil {
		return nil, err
	}
	var blocks []*part
	for _, name := range names {
		blocks = append(blocks, o.blocks[name])
	}
	gaps := map[*part]interval.Gaps{}
	for i, gap := range o.gaps {
		at := gapSlots[i]
		gaps[gap.component] = interval.Gaps{Failover: g.values[at[0]], Failback: g.values[at[1]], Recovery: g.values[at[2]]}
		if !slices.Contains(names, gap.component.name) { // it matters only through its gaps
			blocks = append(blocks, slices.Repeat([]*part{gap.component}, max(1, int(math.Round(g.values[at[3]]))))...)
		}
	}
	made := &interval.Part{Wire: func(c *boolean.Circuit, signals []boolean.Signal) (boolean.Signal, error) {
		return wire(c, signals[:len(names)])
	}}
	for _, p := range blocks {
		one, err := f.block(p, times, g)
		if err != nil {
			return nil, err
		}
		made.Parts, made.Gaps = append(made.Parts, one), append(made.Gaps, gaps[p])
	}
	return made, nil
}

func (f *flattener) block(p *part, times timedParts, g *graph) (*interval.Part, error) {
	if p.Model.Name != "" {
		return f.owner(f.h.owners[p.Model.Name], false)
	}
	slots, timed := times[p]
	if !timed {
		return nil, p.Pos.Errorf("%s needs its times to failure and to repair: a probability does not say how long its outages are", p.name)
	}
	var drawn [2]distributions.Distribution
	for i, slot := range slots {
		var err error
		if drawn[i], err = slot.distribution(g.values); err != nil {
			return nil, err
		}
	}
	return &interval.Part{Unit: interval.Renewal(drawn[0], drawn[1])}, nil
}
