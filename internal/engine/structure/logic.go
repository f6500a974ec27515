package structure

import (
	"maps"
	"slices"
	"strings"

	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
)

// maxNesting bounds a chain of gates or dependencies.
const maxNesting = 20_000

// logic is a diagram or a tree whose names and shape have been checked.
type logic struct {
	blocks []model.Block
	gates  []model.Gate
	top    *expr.Node
	failed bool // whether a name is true when failed, as in a fault tree

	index    map[string]int // of a block, or past the blocks of a gate
	progress []progress     // by index
	depth    int

	// numbers holds the expressions that shape the structure: counts,
	// thresholds, and conditions on parameters.
	numbers []*expr.Node
	number  map[*expr.Node]int

	// unlike says that some copy is named by itself, so that copies may differ.
	unlike bool
}

type progress uint8

const (
	unused progress = iota
	checking
	used
)

func newLogic(blocks []model.Block, gates []model.Gate, top *expr.Node, failed bool) (*logic, error) {
	names := len(blocks) + len(gates)
	l := &logic{
		blocks: blocks, gates: gates, top: top, failed: failed,
		index: make(map[string]int, names), progress: make([]progress, names), number: map[*expr.Node]int{},
	}
	for i, b := range blocks {
		l.index[b.Name] = i
	}
	for i, g := range gates {
		if _, taken := l.index[g.Name]; taken {
			return nil, g.Pos.Errorf("the gate %q has the name of an event or of another gate", g.Name)
		}
		l.index[g.Name] = len(blocks) + i
	}
	if top == nil {
		return l, nil
	}
	return l, l.check(top)
}

// checkUnused checks the blocks and gates that the top does not reach.
func (l *logic) checkUnused() error {
	for i := range l.progress {
		if err := l.use(i, source.Pos{}); err != nil {
			return err
		}
	}
	return nil
}

func (l *logic) noun() string {
	if l.failed {
		return "event"
	}
	return "block"
}

func (l *logic) counted(i int) bool { return i < len(l.blocks) && l.blocks[i].Count != nil }

// named returns the index of the block or gate that n names, if it names one.
func (l *logic) named(n *expr.Node) (int, bool) {
	if n.Op != expr.Name {
		return 0, false
	}
	i, ok := l.index[n.Ident()]
	return i, ok
}

// namedCopy returns the block and the number, from 1, of the copy that n names.
func (l *logic) namedCopy(n *expr.Node) (block, number int, ok bool) {
	if _, taken := l.named(n); !taken && n.Op == expr.Name {
		for name, number := range model.CopyNames(n.Ident()) {
			if i, found := l.index[name]; found && l.counted(i) {
				return i, number, true
			}
		}
	}
	return 0, 0, false
}

// find returns the index of a block or gate, and checks it.
func (l *logic) find(name string, pos source.Pos) (int, error) {
	i, ok := l.index[name]
	if !ok {
		return 0, pos.Errorf("undefined %s %q%s", l.noun(), name, source.Suggest(name, slices.Collect(maps.Keys(l.index))))
	}
	return i, l.use(i, pos)
}

func (l *logic) findNode(n *expr.Node) (int, error) {
	if block, _, ok := l.namedCopy(n); ok {
		l.unlike = true
		return block, l.use(block, n.Pos)
	}
	if n.Ident() == "" {
		return l.find(n.String(), n.Pos)
	}
	return l.find(n.Ident(), n.Pos)
}

func (l *logic) use(i int, pos source.Pos) error {
	switch {
	case l.progress[i] == used:
		return nil
	case l.progress[i] == checking && i < len(l.blocks):
		return pos.Errorf("%q depends on itself", l.blocks[i].Name)
	case l.progress[i] == checking:
		return pos.Errorf("the gate %q is part of its own definition", l.gates[i-len(l.blocks)].Name)
	case l.depth >= maxNesting:
		return pos.Errorf("gates or dependencies are nested more than %d deep", maxNesting)
	}
	l.progress[i] = checking
	l.depth++
	defer func() { l.progress[i], l.depth = used, l.depth-1 }()
	if i >= len(l.blocks) {
		return l.check(l.gates[i-len(l.blocks)].Expr)
	}
	return l.checkBlock(&l.blocks[i])
}

func (l *logic) checkBlock(b *model.Block) error {
	if b.Count != nil {
		l.addNumber(b.Count)
	}
	for _, parent := range b.DependsOn {
		i, err := l.find(parent.Name, parent.Pos)
		if err != nil {
			return err
		}
		if l.counted(i) && b.Count == nil {
			return parent.Pos.Errorf("%q has no count, so it cannot depend on the copies of %q", b.Name, parent.Name)
		}
	}
	return nil
}

func (l *logic) addNumber(n *expr.Node) {
	if _, ok := l.number[n]; !ok {
		l.number[n] = len(l.numbers)
		l.numbers = append(l.numbers, n)
	}
}

// check checks an expression that is true or false.
func (l *logic) check(n *expr.Node) error {
	switch {
	case n.Op == expr.Name:
		i, err := l.findNode(n)
		if _, _, isCopy := l.namedCopy(n); err == nil && l.counted(i) && !isCopy {
			return n.Pos.Errorf("%[1]s has a count, so say how many copies are meant: any(%[1]s), all(%[1]s) or atleast(k, %[1]s)", n)
		}
		return err
	case n.Op == expr.Call:
		return l.checkVote(n)
	case n.Op == expr.Number && (n.Value == 0 || n.Value == 1):
		return nil
	case n.Op.IsComparison() && !l.mentionsBlock(n):
		l.addNumber(n)
		return nil
	case n.Op == expr.And, n.Op == expr.Or, n.Op == expr.Not, n.Op == expr.Equal, n.Op == expr.NotEqual:
		for _, arg := range n.Args {
			if err := l.check(arg); err != nil {
				return err
			}
		}
		return nil
	}
	joined := strings.ReplaceAll(n.String(), " ", "")
	if _, ok := l.index[joined]; ok {
		return n.Pos.Errorf("%s is read as arithmetic; put the name in backquotes: %s", joined, expr.Quote(joined))
	}
	return n.Pos.Errorf("%s is arithmetic; a structure joins %ss with and, or, not, any, all and atleast", n, l.noun())
}

func (l *logic) mentionsBlock(n *expr.Node) (found bool) {
	n.Walk(func(n *expr.Node) bool {
		_, ok := l.named(n)
		_, _, isCopy := l.namedCopy(n)
		found = found || ok || isCopy
		return !found
	})
	return found
}

func (l *logic) checkVote(call *expr.Node) error {
	voters := call.Args
	switch name := call.Ident(); {
	case name != "any" && name != "all" && name != "atleast":
		return call.Pos.Errorf("the functions of a structure are any, all and atleast, not %s%s",
			expr.Quote(call.Path...), source.Suggest(name, []string{"any", "all", "atleast"}))
	case name == "atleast" && (len(voters) < 2 || l.mentionsBlock(voters[0])):
		return call.Pos.Errorf("atleast takes a number and then the %ss, as in atleast(2, a, b, c)", l.noun())
	case name == "atleast":
		l.addNumber(voters[0])
		voters = voters[1:]
	case len(voters) == 0:
		return call.Pos.Errorf("%s needs at least one %s", name, l.noun())
	}
	for _, voter := range voters {
		var err error
		if voter.Op == expr.Name {
			_, err = l.findNode(voter)
		} else {
			err = l.check(voter)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
