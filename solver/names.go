package solver

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/model/expr"
)

// signature says which arguments a query takes.
type signature struct {
	kind               engine.Kind
	arg, mayArg        bool
	needsTime, mayTime bool
	usage              string
	repair             engine.Repair
}

var signatures = map[string]signature{
	"availability":   {kind: engine.Availability, mayTime: true, usage: " or availability(t)"},
	"unavailability": {kind: engine.Unavailability, mayTime: true, usage: " or unavailability(t)"},
	"mttf":           {kind: engine.MTTF},
	"mttr":           {kind: engine.MTTR},
	"mttff":          {kind: engine.MTTFF},
	"reliability":    {kind: engine.Reliability, needsTime: true, usage: "(t)"},
	"unreliability":  {kind: engine.Unreliability, needsTime: true, usage: "(t)"},
	"P":              {kind: engine.Probability, arg: true, mayTime: true, usage: "(condition) or P(condition, t)"},
	"E":              {kind: engine.Expectation, arg: true, mayTime: true, usage: "(expression) or E(expression, t)"},
	"accumulated":    {kind: engine.Accumulated, arg: true, needsTime: true, usage: "(expression, t)"},
	"mean_time_to":   {kind: engine.MeanTimeTo, arg: true, usage: "(condition)"},
	"throughput":     {kind: engine.Throughput, arg: true, usage: "(transition)"},

	"reliability_with_repair":      {kind: engine.Reliability, repair: engine.WithRepair, needsTime: true, usage: "(t)"},
	"unreliability_with_repair":    {kind: engine.Unreliability, repair: engine.WithRepair, needsTime: true, usage: "(t)"},
	"mttff_with_repair":            {kind: engine.MTTFF, repair: engine.WithRepair},
	"reliability_without_repair":   {kind: engine.Reliability, repair: engine.WithoutRepair, needsTime: true, usage: "(t)"},
	"unreliability_without_repair": {kind: engine.Unreliability, repair: engine.WithoutRepair, needsTime: true, usage: "(t)"},
	"mttff_without_repair":         {kind: engine.MTTFF, repair: engine.WithoutRepair},

	"birnbaum":         {kind: engine.Birnbaum, arg: true, usage: "(block)"},
	"criticality":      {kind: engine.Criticality, arg: true, usage: "(block)"},
	"fussell_vesely":   {kind: engine.FussellVesely, arg: true, usage: "(block)"},
	"risk_achievement": {kind: engine.RiskAchievement, arg: true, usage: "(block)"},
	"risk_reduction":   {kind: engine.RiskReduction, arg: true, usage: "(block)"},
	"cut_sets":         {kind: engine.CutSets, mayArg: true, usage: "() or cut_sets(size)"},

	"property": {kind: engine.Property, arg: true, usage: "(name)"},
}

// figureNames are what every owner with an up offers as owner.name.
var figureNames = []string{"availability", "unavailability", "mttf", "mttr", "mttff"}

// resolve returns the slot of a name or a query. Variables serve only to
// suggest a name.
func (b *builder) resolve(at site, n *expr.Node, variables engine.Variables) int {
	if slot, ok := b.pinned[n]; ok {
		return slot
	}
	if len(n.Path) > 1 {
		return b.resolveDotted(at, n)
	}
	if n.Op == expr.Call {
		return b.resolveCall(at, n)
	}
	name := n.Ident()
	if d := b.hierarchy.lookUp(at, name); d != nil {
		b.mentioned[d] = true
		return b.definition(d)
	}
	if at.offersFigure(name) {
		return b.ask(at, at.owner, n)
	}
	if o := b.hierarchy.owners[name]; o != nil {
		return b.failf(n.Pos, "%s is a %s, not a number; write %s", n, o.kind, expr.Quote(name, append(o.members(), "NAME")[0]))
	}
	known := slices.Concat(at.owner.valueNames(), b.hierarchy.top.valueNames(), slices.Collect(maps.Keys(variables)))
	return b.failf(n.Pos, "undefined name %q%s", name, cmp.Or(source.Suggest(name, known), b.hierarchy.suggestOwner(name)))
}

// inMeasure reports whether a site is one of a model's measures.
func (at site) inMeasure() bool { return at.owner.kind == "model" && at.def != nil && at.def.isMeasure }

// offersFigure reports whether a name that nothing defines is a figure of the
// model whose measure is at the site.
func (at site) offersFigure(name string) bool {
	return at.inMeasure() && at.owner.hasUp() && (slices.Contains(figureNames, name) || signatures[name].kind == engine.MTTFF)
}

// lookUp finds the most local parameter or measure of a name. A definition that
// uses its own name means the next one out, unless it has a start to iterate from.
func (h *Hierarchy) lookUp(at site, name string) *definition {
	var sibling, itself *definition
	if at.inMeasure() {
		sibling = at.owner.measures[name]
	}
	for _, d := range [...]*definition{at.owner.parameters[name], sibling, h.top.parameters[name], h.top.measures[name], at.owner.measures[name]} {
		if d != nil && (d != at.def || d.start != nil) {
			return d
		}
		itself = cmp.Or(itself, d)
	}
	if at.offersFigure(name) {
		return nil
	}
	return itself
}

// meaning returns text that two expressions of one owner share only if their
// values are the same. Being written alike is not enough: a definition does not
// see its own name, and only a measure sees the other measures first.
func (h *Hierarchy) meaning(at site, n *expr.Node) string {
	text := n.String()
	if at.def == nil {
		return text
	}
	n.Walk(func(inner *expr.Node) bool {
		if inner.Op != expr.Name {
			return true
		}
		name := inner.Path[len(inner.Path)-1]
		switch {
		case name == at.def.local:
			text += fmt.Sprint(" in ", at.def.name, at.def.isMeasure)
		case h.lookUp(at, name) != h.lookUp(site{owner: at.owner}, name):
			text += " by measure " + name
		}
		return true
	})
	return text
}

// checkUnambiguous refuses a place or state that is a local parameter too.
func checkUnambiguous(at site, n *expr.Node) error {
	if d := at.owner.parameters[n.Ident()]; d != nil {
		return n.Pos.Errorf("%s is both a place or state of %s and its parameter at %s; rename one", n, at.owner, d.pos)
	}
	return nil
}

func (b *builder) resolveCall(at site, n *expr.Node) int {
	name := n.Ident()
	switch _, isQuery := signatures[name]; {
	case isQuery && at.owner.kind == "model":
		return b.ask(at, at.owner, n)
	case isQuery:
		return b.failf(n.Pos, "%s asks about a model: put it in that model's measures, or write MODEL.%s", name, n)
	case name == derivativeFunction:
		return b.derivative(at, n)
	case name == "any" || name == "all" || name == "atleast":
		return b.failf(n.Pos, "%s belongs in the up of a service or block diagram, or in a fault tree", name)
	}
	known := append(expr.Functions(), slices.Collect(maps.Keys(signatures))...)
	return b.failf(n.Pos, "unknown function %q%s", name, source.Suggest(name, known))
}

// resolveDotted resolves owner.name, model.block.name and component.ttf.key. A
// block is often named after the component whose times it takes, so a model's
// own block is meant only when no owner has its name.
func (b *builder) resolveDotted(at site, n *expr.Node) int {
	first, rest := b.hierarchy.splitPath(n.Path)
	o := b.hierarchy.owners[first]
	switch {
	case o == nil && at.owner.blocks[first] != nil:
		return b.resolveField(at, at.owner.blocks[first], n, rest)
	case o == nil:
		return b.unknownOwner(n.Pos, first)
	case o.component != nil:
		return b.resolveField(at, o.component, n, rest)
	case len(rest) > 1 && o.blocks[rest[0]] != nil:
		return b.resolveField(at, o.blocks[rest[0]], n, rest[1:])
	case len(rest) > 1 && len(o.blocks) == 0:
		rest = []string{strings.Join(rest, ".")}
	case len(rest) > 1:
		return b.failf(n.Pos, "%s has no block %q%s", o, rest[0], source.Suggest(rest[0], slices.Collect(maps.Keys(o.blocks))))
	}
	name := rest[0]
	_, isQuery := signatures[name]
	if d := cmp.Or(o.measures[name], o.parameters[name]); d != nil && n.Op == expr.Name && (d != at.def || !isQuery) {
		if isQuery && o.hasUp() && !d.isMeasure && o != at.owner {
			b.notes = append(b.notes, fmt.Sprintf("%s: %s is the parameter of that name; the model's own figure is %s()", n.Pos, n, n))
		}
		b.mentioned[d] = true
		return b.definition(d)
	}
	if isQuery {
		return b.ask(at, o, n)
	}
	return b.failf(n.Pos, "%s has no %q%s", o, name, offer(name, o.members()))
}

// splitPath finds where the owner's name ends. The names of generated models,
// parameters and measures have dots in them, and need no backquotes for that.
func (h *Hierarchy) splitPath(path []string) (first string, rest []string) {
	first, rest = path[0], path[1:]
	for end := 1; end < len(path) && len(path) > 2; end++ {
		o := h.owners[strings.Join(path[:end], ".")]
		if o == nil {
			continue
		}
		if name := strings.Join(path[end:], "."); o.parameters[name] != nil || o.measures[name] != nil {
			return o.name, []string{name}
		}
		first, rest = o.name, path[end:]
	}
	return first, rest
}

func (b *builder) resolveField(at site, p *part, n *expr.Node, path []string) int {
	name := strings.Join(path, ".")
	if d := p.fields[name]; d != nil && n.Op == expr.Name {
		return b.definition(d)
	}
	if s, ok := signatures[name]; ok && !s.arg && !s.mayArg {
		return b.partFigure(p, b.question(at, n))
	}
	known := append(slices.Clone(figureNames), slices.Sorted(maps.Keys(p.fields))...)
	return b.failf(n.Pos, "%s has no %q%s", p.name, name, offer(name, known))
}
