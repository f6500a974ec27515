package yamlout

import (
	"cmp"
	"slices"

	"go.yaml.in/yaml/v3"

	"github.com/nines/nines/internal/convert/dialect"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
)

func (w *writer) reserveParameters(models []model.Model) {
	w.qualified = dialect.Names{}
	for _, m := range models {
		for _, p := range m.Parameters {
			if !p.Internal {
				w.qualified.Reserve(m.Name + "." + p.Name)
			}
		}
	}
}

// ownParameters renames those that are internal to a generated model, where
// their full names would clash: mttf of "pools.hot" with "hot.mttf" of "pools".
func (w *writer) ownParameters(m model.Model) []model.Parameter {
	parameters := slices.Clone(m.Parameters)
	w.renamed = map[string]string{}
	for i, p := range parameters {
		if !p.Internal {
			continue
		}
		if name := w.qualified.Claim(m.Name + "." + p.Name)[len(m.Name)+1:]; name != p.Name {
			w.renamed[p.Name], parameters[i].Name = name, name
		}
	}
	return parameters
}

func (w *writer) model(m model.Model) *yaml.Node {
	m.Parameters = w.ownParameters(m)
	defer clear(w.renamed)
	stanza := &yaml.Node{Kind: yaml.MappingNode}
	if m.Body == nil {
		put(stanza, "extends", w.reference(m.Extends))
	} else {
		put(stanza, "type", text(m.Body.Type()))
	}
	if m.Caveat != "" {
		stanza.Content[0].HeadComment = comment(m.Caveat)
	}
	put(stanza, "parameters", mapping(m.Parameters, func(p model.Parameter) (string, *yaml.Node) { return p.Name, w.parameter(m.Name+".", p) }))
	block := func(b model.Block) (string, *yaml.Node) { return b.Name, w.block(m.Name+"."+b.Name, b) }
	switch body := m.Body.(type) {
	case *model.RBD:
		put(stanza, "blocks", cmp.Or(mapping(body.Blocks, block), flow()))
		put(stanza, "up", w.expression(body.Up))
	case *model.FaultTree:
		put(stanza, "events", cmp.Or(mapping(body.Events, block), flow()))
		put(stanza, "gates", mapping(body.Gates, func(g model.Gate) (string, *yaml.Node) { return g.Name, w.expression(g.Expr) }))
		put(stanza, "down", w.expression(body.Down))
	case *model.DFT:
		w.dynamicTree(stanza, body)
	case *model.SPN:
		put(stanza, "places", cmp.Or(mapping(body.Places, w.place), flow()))
		put(stanza, "transitions", cmp.Or(mapping(body.Transitions, w.transition), flow()))
		put(stanza, "repairs", repairs(body.Repairs))
		put(stanza, "up", w.expression(body.Up))
	case *model.CTMC, *model.DTMC:
		w.chain(stanza, dialect.ChainOf(body))
	case nil: // it extends another
	default:
		w.err = cmp.Or(w.err, dialect.Unsupported("a scenario file", m))
	}
	put(stanza, "measures", mapping(m.Measures, w.measure))
	return stanza
}

func (w *writer) dynamicTree(stanza *yaml.Node, tree *model.DFT) {
	put(stanza, "events", mapping(tree.Events, func(e model.DynamicEvent) (string, *yaml.Node) {
		event := flow()
		put(event, "rate", w.expression(e.Rate))
		put(event, "probability", w.expression(e.Probability))
		put(event, "dormancy", w.expression(e.Dormancy))
		if e.Phases > 1 {
			put(event, "phases", number(float64(e.Phases)))
		}
		return e.Name, event
	}))
	put(stanza, "gates", mapping(tree.Gates, func(g model.DynamicGate) (string, *yaml.Node) {
		call := expr.NewCall(g.Pos, string(g.Kind))
		if g.Kind == model.VotingGate {
			call.Args = append(call.Args, expr.NewNumber(float64(g.Need), g.Pos))
		}
		for _, input := range g.Inputs {
			call.Args = append(call.Args, expr.NewName(input.Pos, input.Name))
		}
		return g.Name, w.expression(call)
	}))
	put(stanza, "down", w.expression(expr.NewName(tree.Top.Pos, tree.Top.Name)))
}

func (w *writer) block(name string, b model.Block) *yaml.Node {
	stanza := flow()
	w.time(stanza, name, "ttf", b.TTF)
	w.time(stanza, name, "ttr", b.TTR)
	put(stanza, "availability", w.settable(name+".availability", b.Availability))
	put(stanza, "probability", w.settable(name+".probability", b.Probability))
	put(stanza, "model", w.reference(b.Model))
	put(stanza, "count", w.expression(b.Count))
	return stanza
}

// unlike is expression where some words would have another meaning.
func (w *writer) unlike(n *expr.Node, words ...string) *yaml.Node {
	written := w.expression(n)
	if written != nil && slices.Contains(words, written.Value) {
		return text("(" + written.Value + ")")
	}
	return written
}

func (w *writer) chain(stanza *yaml.Node, c *model.Chain) {
	state := func(ref model.Ref) *yaml.Node { return text(ref.Name) }
	if c.Initial.Name != "" {
		put(stanza, "initial", state(c.Initial))
	}
	put(stanza, "transitions", mapping(c.Transitions, func(e model.Edge) (string, *yaml.Node) { return e.From + " -> " + e.To, w.expression(e.Value) }))
	put(stanza, "repairs", repairs(c.Repairs))
	put(stanza, "up", cmp.Or(list(c.UpStates, state), w.unlike(c.Up, dialect.States(c.Transitions)...)))
}

func (w *writer) place(p model.Place) (string, *yaml.Node) {
	return p.Name, cmp.Or(w.expression(p.Tokens), number(0))
}

func (w *writer) transition(t model.Transition) (string, *yaml.Node) {
	stanza := flow()
	put(stanza, "in", w.arcs(t.In))
	put(stanza, "out", w.arcs(t.Out))
	put(stanza, "inhibit", w.arcs(t.Inhibit))
	put(stanza, "rate", w.expression(t.Rate))
	put(stanza, "delay", cmp.Or(w.expression(t.Delay.Mean), w.distribution("", t.Delay.Dist)))
	if t.InfiniteServers {
		put(stanza, "servers", text("infinite"))
	} else {
		put(stanza, "servers", w.unlike(t.Servers, "infinite"))
	}
	put(stanza, "guard", w.expression(t.Guard))
	put(stanza, "weight", w.expression(t.Weight))
	put(stanza, "priority", w.expression(t.Priority))
	if len(stanza.Content) == 0 {
		put(stanza, "weight", number(1)) // an empty stanza is taken for a mistake
	}
	return t.Name, stanza
}

func (w *writer) arcs(arcs []model.Arc) *yaml.Node {
	switch {
	case slices.ContainsFunc(arcs, func(a model.Arc) bool { return a.Multiplicity != nil }):
		return mapping(arcs, func(a model.Arc) (string, *yaml.Node) { return a.Place, w.expression(dialect.Multiplicity(a)) })
	case len(arcs) == 1:
		return text(arcs[0].Place)
	}
	return list(arcs, func(a model.Arc) *yaml.Node { return text(a.Place) })
}

// repairs keeps an empty list, which says that no transition is a repair.
func repairs(refs []model.Ref) *yaml.Node {
	if refs != nil && len(refs) == 0 {
		return &yaml.Node{Kind: yaml.SequenceNode, Style: yaml.FlowStyle}
	}
	return list(refs, func(ref model.Ref) *yaml.Node { return text(ref.Name) })
}
