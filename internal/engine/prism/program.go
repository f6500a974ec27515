package prism

import (
	"cmp"
	"slices"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
)

// program is a model's compiled expressions.
type program struct {
	discrete  bool
	variables []variable
	operands  engine.Variables
	modules   []module
	updates   []*update
	initial   *expr.Program // nil if the variables give the one initial state
	// conjuncts are the parts of initial, by the last variable that each reads.
	conjuncts [][]*expr.Program

	actions []string // the first is that of the commands with none
	sharers [][]slot // of each action: the modules that have it, in order

	structural []int // the inputs that shape the state space
	rateInputs []int
}

type variable struct {
	name               string
	pos                source.Pos
	low, high, initial *expr.Program
}

type module struct {
	commands []command
	actions  []int // its alphabet, after the empty action
	reads    []int // the variables that its commands read
}

// slot is an action's position in a module's alphabet.
type slot struct{ module, position int }

type command struct {
	pos      source.Pos
	position int // of its action
	guard    *expr.Program
	updates  []*update
}

type update struct {
	index     int
	rate      *expr.Program
	variables []int
	values    []*expr.Program
}

// compiler compiles expressions, notes the inputs that they read, and keeps the first error.
type compiler struct {
	scope engine.Scope
	err   error
}

func (c *compiler) compile(n *expr.Node, variables engine.Variables, inputs *[]int) *expr.Program {
	if n == nil || c.err != nil {
		return nil
	}
	var p *expr.Program
	if p, c.err = c.scope.Compile(n, variables); c.err == nil && inputs != nil {
		*inputs = append(*inputs, p.Inputs()...)
	}
	return p
}

func newProgram(body *model.PRISM, scope engine.Scope) (*program, error) {
	p, c := &program{discrete: body.Discrete, operands: engine.Variables{}, actions: []string{""}, sharers: [][]slot{nil}}, &compiler{scope: scope}
	for i, v := range body.Variables {
		p.operands[v.Name] = expr.State(i)
		p.variables = append(p.variables, variable{
			v.Name, v.Pos, c.compile(v.Low, nil, &p.structural), c.compile(v.High, nil, &p.structural), c.compile(v.Initial, nil, &p.structural),
		})
	}
	if p.initial = c.compile(body.Initial, p.operands, &p.structural); p.initial != nil {
		p.conjuncts = make([][]*expr.Program, len(p.variables))
		p.addConjuncts(c, body.Initial)
	}
	numbers := map[string]int{"": 0}
	for _, m := range body.Modules {
		p.addModule(c, m, numbers)
	}
	p.structural, p.rateInputs = sortedSet(p.structural), sortedSet(p.rateInputs)
	return p, c.err
}

func sortedSet(values []int) []int {
	slices.Sort(values)
	return slices.Compact(values)
}

func (p *program) addConjuncts(c *compiler, n *expr.Node) {
	if n.Op == expr.And {
		for _, arg := range n.Args {
			p.addConjuncts(c, arg)
		}
	} else if part := c.compile(n, p.operands, nil); part != nil {
		last := slices.Max(append([]int{0}, part.States()...))
		p.conjuncts[last] = append(p.conjuncts[last], part)
	}
}

func (p *program) addModule(c *compiler, written model.Module, numbers map[string]int) {
	m, positions := module{actions: []int{0}}, map[int]int{0: 0}
	reading := func(n *expr.Node, inputs *[]int) *expr.Program {
		compiled := c.compile(n, p.operands, inputs)
		if compiled != nil {
			m.reads = append(m.reads, compiled.States()...)
		}
		return compiled
	}
	for _, cmd := range written.Commands {
		action, known := numbers[cmd.Action]
		if !known {
			action = len(p.actions)
			numbers[cmd.Action], p.actions, p.sharers = action, append(p.actions, cmd.Action), append(p.sharers, nil)
		}
		if _, known := positions[action]; !known {
			positions[action], m.actions = len(m.actions), append(m.actions, action)
			p.sharers[action] = append(p.sharers[action], slot{len(p.modules), positions[action]})
		}
		compiled := command{pos: cmd.Pos, position: positions[action], guard: reading(cmd.Guard, &p.structural)}
		for _, u := range cmd.Updates {
			one := &update{index: len(p.updates), rate: reading(cmp.Or(u.Rate, expr.NewNumber(1, cmd.Pos)), &p.rateInputs)}
			for _, a := range u.Assignments {
				one.variables, one.values = append(one.variables, a.Variable), append(one.values, reading(a.Value, &p.structural))
			}
			compiled.updates, p.updates = append(compiled.updates, one), append(p.updates, one)
		}
		m.commands = append(m.commands, compiled)
	}
	m.reads = sortedSet(m.reads)
	p.modules = append(p.modules, m)
}
