package solver

import (
	"cmp"
	"slices"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/model/expr"
)

// maxDepth limits a chain of parameters that each refer to the next.
const maxDepth = 10_000

// site is where an expression stands, which decides what its names mean.
type site struct {
	owner *owner
	def   *definition // that the expression defines, or nil
}

// builder adds to a graph the nodes that are asked for, each once, and those
// that they need. It keeps its first error, after which slots mean nothing.
type builder struct {
	*graph
	err   error
	depth int // of the references being followed

	defined     map[*definition]int
	formulas    map[formulaKey]int
	times       map[timeKey]int
	figures     map[figureKey]int
	complements map[int]int
	gapped      map[*owner]int // the unavailability of each service with gaps
	probable    map[int]likeness
	pinned      map[*expr.Node]int // names that the builder made for a slot
	sites       map[argumentKey]site

	instances map[instanceKey]*instance
	split     map[*owner]bool // models that are solved once for each query
	stale     []*instance     // to be compiled, for they have new queries
}

type formulaKey struct {
	at   site
	node *expr.Node
}

type timeKey struct {
	owner   *owner
	meaning string
}

// argumentKey is the argument of a query. Models that extend one another share the node.
type argumentKey struct {
	owner *owner
	node  *expr.Node
}

// build makes the graph of the roots that request returns, for a method.
func (h *Hierarchy) build(method engine.Method, request func(*builder) []root) (*graph, error) {
	split := map[*owner]bool{}
	for {
		b := &builder{
			graph: &graph{hierarchy: h, mentioned: map[*definition]bool{}, simulatesChains: method == engine.Simulation}, split: split,
			defined: map[*definition]int{}, formulas: map[formulaKey]int{}, times: map[timeKey]int{},
			figures: map[figureKey]int{}, complements: map[int]int{}, gapped: map[*owner]int{}, probable: map[int]likeness{},
			pinned: map[*expr.Node]int{}, sites: map[argumentKey]site{}, instances: map[instanceKey]*instance{},
		}
		b.add(constant(0)) // slot 0 stands for whatever failed
		b.roots = request(b)
		b.compileModels()
		if b.err != nil {
			return nil, b.err
		}
		loop := b.schedule()
		if loop == nil {
			b.prepare()
			return b.graph, nil
		}
		// One query of a model may use another's answer, as in P(Down, m.mttf).
		// That is no cycle once the two are solved apart.
		if !b.splitModels(loop) {
			return nil, b.cycleError(loop)
		}
	}
}

func (b *builder) splitModels(loop []int) (changed bool) {
	for _, slot := range loop {
		if in, ok := b.nodes[slot].op.(*instance); ok && !b.split[in.owner] {
			b.split[in.owner], changed = true, true
		}
	}
	return changed
}

func (b *builder) fail(err error) int {
	b.err = cmp.Or(b.err, err)
	return 0
}

func (b *builder) failf(pos source.Pos, format string, args ...any) int {
	return b.fail(pos.Errorf(format, args...))
}

// takeError hands the error over to a caller that can report it.
func (b *builder) takeError() error {
	err := b.err
	b.err = nil
	return err
}

// descend counts one more reference, until the function that it returns is called.
func (b *builder) descend() func() {
	b.depth++
	return func() { b.depth-- }
}

func (b *builder) add(op operation, inputs ...int) int {
	b.nodes = append(b.nodes, node{op: op, inputs: inputs})
	return len(b.nodes) - 1
}

// pin returns a name for a slot that means the same in any scope.
func (b *builder) pin(written *expr.Node, slot int) *expr.Node {
	name := expr.NewName(written.Pos, written.String())
	b.pinned[name] = slot
	return name
}

// definition returns the slot of a parameter or a measure.
func (b *builder) definition(d *definition) int {
	if slot, ok := b.defined[d]; ok {
		return slot
	}
	if b.depth >= maxDepth {
		return b.failf(d.pos, "%s is at the end of a chain of more than %d references", d.name, maxDepth)
	}
	defer b.descend()()
	// The slot comes first, because the definition may lead back to itself.
	slot := b.add(constant(0))
	b.defined[d], b.nodes[slot].def = slot, d
	at := site{d.owner, d}
	if d.value != nil {
		b.setFormula(slot, at, d.value)
	} else {
		args := b.arguments(d.meanOf)
		b.nodes[slot].op, b.nodes[slot].inputs = &meanOf{args}, args.slots
	}
	if d.start != nil {
		start := b.expression(site{owner: d.owner}, d.start)
		b.nodes[slot].start = start
		b.nodes[slot].inputs = append(slices.Clip(b.nodes[slot].inputs), start)
	}
	return slot
}

func (b *builder) arguments(f *family) *arguments {
	args := &arguments{family: f, values: make([]float64, len(f.args))}
	for _, arg := range f.args {
		args.slots = append(args.slots, b.definition(arg))
	}
	return args
}

// expression returns the slot of an expression that does not use a state.
func (b *builder) expression(at site, n *expr.Node) int {
	if n.IsReference() {
		return b.resolve(at, n, nil)
	}
	key := formulaKey{at, n}
	slot, ok := b.formulas[key]
	if !ok {
		slot = b.add(constant(0))
		b.formulas[key] = slot
		b.setFormula(slot, at, n)
	}
	return slot
}

func (b *builder) setFormula(slot int, at site, n *expr.Node) {
	f := &formula{at: at, written: n}
	b.nodes[slot].op = f
	if f.program = b.compile(at, n, nil); f.program != nil {
		b.nodes[slot].inputs = f.program.Inputs()
	}
}

// compile returns nil if it fails.
func (b *builder) compile(at site, n *expr.Node, variables engine.Variables) *expr.Program {
	program, err := expr.Compile(complementKeeper{b, at, variables}.rewrite(n, false), func(name *expr.Node) (expr.Operand, error) {
		if _, pinned := b.pinned[name]; !pinned && name.Op == expr.Name {
			if variable, ok := variables[name.Ident()]; ok {
				return variable, checkUnambiguous(at, name)
			}
		}
		return expr.Input(b.resolve(at, name, variables)), b.err
	})
	if err != nil {
		b.fail(err)
		return nil
	}
	return program.WrittenAs(n)
}
