package solver

import (
	"cmp"
	"context"
	"maps"
	"math"
	"slices"

	"github.com/nines/nines/internal/input/source"
)

// node is one number of a graph. Its index is its slot in the vector of values,
// which is also the inputs of every model.
type node struct {
	op     operation
	inputs []int
	def    *definition // if it has a name
	start  int         // the slot of a parameter's start value, or 0
}

// graph computes some roots. One goroutine uses it at a time.
type graph struct {
	hierarchy *Hierarchy
	nodes     []node
	roots     []root
	steps     []step
	models    []*instance
	settable  map[string]int       // the slots of the parameters that the roots need
	ranked    []int                // the same slots, in the file's order
	notes     []string             // warnings about the names that it uses
	mentioned map[*definition]bool // by name, in an expression

	simulatesChains bool // for which they are compiled differently

	// The solution under way.
	ctx        context.Context
	options    Options
	precision  float64 // asked of simulations, which may be finer than the options'
	alwaysUp   map[*part]bool
	values     []float64
	overridden []bool
	live       []bool // needed, once overrides have cut off what they replace
	scheduled  []bool // needed without overrides
	warnings   []string
	sweep      *sweep // kept for its buffers
	probing    bool   // computing again only to see how far the roots move
}

// prepare makes the buffers of a scheduled graph.
func (g *graph) prepare() {
	size := len(g.nodes)
	g.values, g.overridden, g.live = make([]float64, size), make([]bool, size), make([]bool, size)
	g.markLive()
	g.scheduled, g.settable = slices.Clone(g.live), map[string]int{}
	for slot, n := range g.nodes {
		if in, ok := n.op.(*instance); ok && g.live[slot] {
			in.prepare(g)
			g.models = append(g.models, in)
		}
		if n.def != nil && g.live[slot] && g.hierarchy.named[n.def.name] == n.def {
			g.settable[n.def.name] = slot
		}
	}
	g.ranked = slices.SortedFunc(maps.Values(g.settable), func(a, b int) int { return cmp.Compare(g.nodes[a].def.index, g.nodes[b].def.index) })
}

// needs returns the slots that a node reads under the present overrides.
func (g *graph) needs(slot int) []int {
	n := &g.nodes[slot]
	if g.overridden[slot] {
		return nil
	}
	if c, ok := n.op.(*oneMinus); ok && g.overridden[c.of] {
		return n.inputs[:1]
	}
	return n.inputs
}

// mark sets marks[slot], and the marks of all that the slot needs.
func (g *graph) mark(marks []bool, slot int) {
	if !marks[slot] {
		marks[slot] = true
		for _, input := range g.needs(slot) {
			g.mark(marks, input)
		}
	}
}

func (g *graph) markLive() {
	clear(g.live)
	for _, r := range g.roots {
		for _, slot := range r.slots() {
			g.mark(g.live, slot)
		}
	}
}

// begin sets up a solution.
func (g *graph) begin(ctx context.Context, options Options) (err error) {
	if g.options, err = options.withDefaults(); err != nil {
		return err
	}
	g.ctx, g.precision, g.probing = ctx, g.options.Precision, false
	if err := g.holdComponents(); err != nil {
		return err
	}
	clear(g.overridden)
	prunes := false
	for name, value := range options.Set {
		slot, ok := g.settable[name]
		switch {
		case !ok && g.hierarchy.named[name] == nil:
			return g.hierarchy.unknownParameter(source.Pos{}, name)
		case math.IsNaN(value) || math.IsInf(value, 0):
			return g.hierarchy.named[name].pos.Errorf("%s must be a finite number, not %g", name, value)
		case ok:
			g.overridden[slot], g.values[slot] = true, value
			prunes = prunes || len(g.nodes[slot].inputs) > 0
		}
	}
	if copy(g.live, g.scheduled); prunes {
		g.markLive()
	}
	return nil
}

func (g *graph) holdComponents() error {
	g.alwaysUp = nil
	if len(g.options.AlwaysUp) > 0 {
		g.alwaysUp = map[*part]bool{}
	}
	for _, name := range g.options.AlwaysUp {
		p, err := g.hierarchy.component(name, source.Pos{})
		if err != nil {
			return err
		}
		g.alwaysUp[p] = true
	}
	for name := range g.options.Repairs {
		if _, err := g.hierarchy.component(name, source.Pos{}); err != nil {
			return err
		}
	}
	return nil
}

// evaluate computes every node that is needed.
func (g *graph) evaluate() error {
	g.warnings = nil
	for _, note := range slices.Concat(g.hierarchy.notes, g.notes) {
		g.warn(note)
	}
	for _, s := range g.steps {
		var err error
		if s.cycle != nil {
			err = s.cycle.solve(g)
		} else {
			err = g.compute(s.slot)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// compute sets one value from its inputs, if it is needed.
func (g *graph) compute(slot int) (err error) {
	if g.live[slot] {
		g.values[slot], err = g.valueOf(slot)
	}
	return err
}

func (g *graph) valueOf(slot int) (value float64, err error) {
	n := &g.nodes[slot]
	if g.overridden[slot] {
		value = g.values[slot]
	} else if value, err = n.op.forward(g); err != nil {
		return 0, err
	}
	if n.def != nil && !n.def.limit.admits(value) {
		return 0, n.def.outOfRange(value)
	}
	return value, nil
}

func (g *graph) warn(message string) {
	if !g.probing && !slices.Contains(g.warnings, message) {
		g.warnings = append(g.warnings, message)
	}
}
