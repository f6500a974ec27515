package dft

import (
	"maps"
	"slices"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/engine/digraph"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
)

// The limits of a tree. A state has 12 bits for a phase, or for the spare in use.
const (
	maxNodes  = 100_000
	maxCursor = 1<<12 - 1
)

// node is a gate, or else a basic event.
type node struct {
	name   string
	pos    source.Pos
	kind   model.GateKind // empty for an event
	need   int            // of the inputs, for and, or and voting gates
	inputs []int

	event    *event
	triggers []int // that make the event fail
	after    []int // that must fail before the event's clock runs
}

type event struct {
	phases                      int
	rate, dormancy, probability *expr.Program // each may be nil
}

func (n *node) isStatic() bool {
	return n.kind == model.AndGate || n.kind == model.OrGate || n.kind == model.VotingGate
}

// reads returns the nodes whose failures matter to n.
func (n *node) reads() []int { return slices.Concat(n.inputs, n.triggers, n.after) }

type tree struct {
	nodes []node
	top   int
	index map[string]int
}

func newTree(body *model.DFT, scope engine.Scope) (t *tree, err error) {
	if len(body.Events)+len(body.Gates) > maxNodes {
		return nil, body.Top.Pos.Errorf("the tree has more than the limit of %d gates and events", maxNodes)
	}
	t = &tree{index: map[string]int{}}
	compile := func(n *expr.Node) (p *expr.Program) {
		if n != nil && err == nil {
			p, err = scope.Compile(n, nil)
		}
		return p
	}
	for _, e := range body.Events {
		if e.Phases > maxCursor {
			return nil, e.Pos.Errorf("%s has more than the limit of %d phases", e.Name, maxCursor)
		}
		t.index[e.Name] = len(t.nodes)
		t.nodes = append(t.nodes, node{name: e.Name, pos: e.Pos, event: &event{max(1, e.Phases), compile(e.Rate), compile(e.Dormancy), compile(e.Probability)}})
	}
	for _, g := range body.Gates {
		t.index[g.Name] = len(t.nodes)
		t.nodes = append(t.nodes, node{name: g.Name, pos: g.Pos, kind: g.Kind, need: g.Need})
	}
	for i := 0; i < len(body.Gates) && err == nil; i++ {
		err = t.connect(&t.nodes[len(body.Events)+i], body.Gates[i].Inputs)
	}
	if err == nil {
		t.top, err = t.find(body.Top)
	}
	if err == nil && t.nodes[t.top].isConstraint() {
		err = body.Top.Pos.Errorf("the top event cannot be the %s %s, which has no output", t.nodes[t.top].kind, body.Top.Name)
	}
	if err != nil {
		return nil, err
	}
	return t, t.check()
}

func (n *node) isConstraint() bool { return n.kind == model.Sequence || n.kind == model.Dependency }

func (t *tree) find(ref model.Ref) (int, error) {
	i, ok := t.index[ref.Name]
	if !ok {
		return 0, ref.Pos.Errorf("no gate or event is named %q%s", ref.Name, source.Suggest(ref.Name, slices.Collect(maps.Keys(t.index))))
	}
	return i, nil
}

func (t *tree) connect(g *node, refs []model.Ref) error {
	seen := map[int]bool{}
	for position, ref := range refs {
		i, err := t.find(ref)
		switch {
		case err != nil:
			return err
		case seen[i] && g.kind != model.AndGate && g.kind != model.OrGate:
			return ref.Pos.Errorf("%s is an input of %s twice", ref.Name, g.name)
		case seen[i], t.nodes[i].kind == model.Dependency && (g.kind == model.AndGate || g.kind == model.OrGate):
			continue // Galileo files hang a dependency under a gate, only to join it to the tree
		case t.nodes[i].isConstraint():
			return ref.Pos.Errorf("the %s %s has no output, so it cannot be an input of %s", t.nodes[i].kind, ref.Name, g.name)
		case g.isConstraint() && position > 0 && t.nodes[i].event == nil:
			return ref.Pos.Errorf("after its first input, the %s %s takes only basic events, and %s is a gate", g.kind, g.name, ref.Name)
		case g.kind == model.Dependency && position > 0:
			t.nodes[i].triggers = append(t.nodes[i].triggers, g.inputs[0])
		case g.kind == model.Sequence && position > 0:
			t.nodes[i].after = append(t.nodes[i].after, g.inputs[position-1])
		}
		seen[i], g.inputs = true, append(g.inputs, i)
	}
	switch count := len(g.inputs); {
	case count == 0:
		return g.pos.Errorf("the gate %s has no input", g.name)
	case g.kind == model.SpareGate && count > maxCursor:
		return g.pos.Errorf("%s has more than the limit of %d inputs", g.name, maxCursor)
	case g.kind == model.VotingGate && (g.need < 1 || g.need > count):
		return g.pos.Errorf("%s needs %d of its %d inputs to fail, which must be from 1 to all of them", g.name, g.need, count)
	case g.kind == model.AndGate:
		g.need = count
	case g.kind == model.OrGate:
		g.need = 1
	}
	return nil
}

// check refuses what has no agreed meaning.
func (t *tree) check() error {
	all, primaryOf := make([]int, len(t.nodes)), map[int]string{}
	for i := range t.nodes {
		all[i] = i
		switch n := &t.nodes[i]; {
		case len(n.after) > 0 && len(n.triggers) > 0:
			return n.pos.Errorf("%s both waits its turn in a seq and depends on a trigger; which of them wins is an unresolved choice", n.name)
		case len(n.after) > 0 && n.event.probability != nil:
			return n.pos.Errorf("%s waits its turn in a seq, so it cannot have a probability of being failed from the start", n.name)
		case n.kind == model.SpareGate && primaryOf[n.inputs[0]] != "":
			return n.pos.Errorf("%s is the primary of both %s and %s; which of them uses it is an unresolved choice", t.nodes[n.inputs[0]].name, primaryOf[n.inputs[0]], n.name)
		case n.kind == model.SpareGate:
			primaryOf[n.inputs[0]] = n.name
		}
	}
	for _, group := range digraph.StrongComponents(all, func(i int) []int { return t.nodes[i].inputs }) {
		if n := &t.nodes[group[0]]; len(group) > 1 || slices.Contains(n.inputs, group[0]) {
			return n.pos.Errorf("the gate %s is among its own inputs, or theirs", n.name)
		}
	}
	return nil
}

// reach returns the nodes that can be reached from some, in the order of discovery.
func reach(from []int, next func(int) []int) (found []int) {
	seen := map[int]bool{}
	add := func(nodes []int) {
		for _, n := range nodes {
			if !seen[n] {
				seen[n], found = true, append(found, n)
			}
		}
	}
	add(from)
	for i := 0; i < len(found); i++ {
		add(next(found[i]))
	}
	return found
}
