package prismfile

import (
	"cmp"
	"maps"
	"slices"

	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
)

type declaredVariable struct {
	index int
	kind  valueType
	owner *module // nil for a global one
}

func (c *converter) addModules(start source.Pos) {
	byName, declared := map[string]*module{}, map[string]source.Pos{}
	for _, m := range c.modules {
		c.declare(m.named, declared)
		byName[m.name] = m
	}
	owners := append([]*module{nil}, c.modules...)
	for _, m := range c.modules {
		c.copyBase(m, byName)
	}
	for _, m := range owners {
		for _, v := range c.variablesOf(m) {
			if m != nil && m.renaming != nil && m.renaming[v.name] == "" {
				c.fail(m.pos, "the module %s must rename the variable %s of %s", m.name, v.name, m.base.name)
			}
			c.count(v.pos, 1)
			if c.declare(named{m.renamed(v.name), v.pos}, c.declared); c.err != nil {
				return
			}
			c.variables[m.renamed(v.name)] = declaredVariable{len(c.variables), v.kind, m}
		}
	}
	if len(c.variables) == 0 {
		c.fail(start, "the model has no module with a variable")
	}
	for _, m := range owners {
		for _, v := range c.variablesOf(m) {
			c.addVariable(v, m)
		}
	}
	c.builtIn = map[string]value{"deadlock": c.addCommands(start)}
	if c.initial != nil {
		c.builtIn["init"] = c.takeValue(c.initial, nil, boolean, true)
		c.body.Initial = c.builtIn["init"].node
	} else if c.err == nil {
		c.builtIn["init"] = c.initialState(start)
	}
}

func (c *converter) variablesOf(m *module) []variable {
	if m == nil {
		return c.globals
	}
	return m.variables
}

func (c *converter) copyBase(m *module, byName map[string]*module) {
	switch base := byName[m.base.name]; {
	case m.renaming == nil:
	case base == nil:
		c.fail(m.base.pos, "no module is named %q%s", m.base.name, source.Suggest(m.base.name, slices.Collect(maps.Keys(byName))))
	case base.renaming != nil:
		c.fail(m.base.pos, "%s is itself a renamed module; rename %s", base.name, base.base.name)
	default:
		m.variables, m.commands = base.variables, base.commands
	}
}

func (c *converter) addVariable(v variable, in *module) {
	if v.initial != nil && c.initial != nil {
		c.fail(v.initial.pos, "%s cannot have an initial value, since init ... endinit gives the initial states", v.name)
	}
	converted := model.Variable{
		Name: in.renamed(v.name), Pos: v.pos,
		Low: c.take(v.low, in, integer, false), High: c.take(v.high, in, integer, false), Initial: c.take(v.initial, in, v.kind, false),
	}
	if v.kind == boolean {
		converted.Low, converted.High = expr.NewNumber(0, v.pos), expr.NewNumber(1, v.pos)
	}
	c.body.Variables = append(c.body.Variables, converted)
}

// initialState is the condition that each variable has its initial value.
func (c *converter) initialState(at source.Pos) value {
	var equal []*expr.Node
	for _, v := range c.body.Variables {
		equal = append(equal, expr.New(expr.Equal, expr.NewName(at, v.Name), cmp.Or(v.Initial, v.Low, expr.NewNumber(0, at))))
	}
	v := value{node: expr.New(expr.And, equal...)}
	v.node.Walk(func(*expr.Node) bool { v.size++; return true })
	return v
}

// addCommands converts the modules' commands, and returns the condition that none can fire.
func (c *converter) addCommands(at source.Pos) value {
	var actions []string
	var guards []value
	enabled := []*expr.Node{expr.NewNumber(0, at)}
	shares := map[string][]*expr.Node{} // for each module with the action, that it can take part
	for _, m := range c.modules {
		converted, own := model.Module{Name: m.name}, map[string]*expr.Node{}
		for i := 0; i < len(m.commands) && c.err == nil; i++ {
			cmd := m.commands[i]
			guard := c.takeValue(cmd.guard, m, boolean, true)
			one := model.Command{Action: m.renamed(cmd.action), Pos: cmd.pos, Guard: guard.node}
			for _, u := range cmd.updates {
				one.Updates = append(one.Updates, c.update(u, m, one))
			}
			converted.Commands, guards = append(converted.Commands, one), append(guards, guard)
			if one.Action == "" {
				enabled = append(enabled, guard.node)
				continue
			}
			if shares[one.Action] == nil {
				actions, c.actions[one.Action] = append(actions, one.Action), true
			}
			if own[one.Action] == nil {
				own[one.Action] = &expr.Node{Op: expr.Or, Pos: at, Args: []*expr.Node{expr.NewNumber(0, at)}}
				shares[one.Action] = append(shares[one.Action], own[one.Action])
			}
			own[one.Action].Args = append(own[one.Action].Args, guard.node)
		}
		c.body.Modules = append(c.body.Modules, converted)
	}
	for _, action := range actions {
		enabled = append(enabled, expr.New(expr.And, shares[action]...))
	}
	deadlock := c.join(at, guards...)
	deadlock.node = expr.New(expr.Not, expr.New(expr.Or, enabled...))
	return deadlock
}

func (c *converter) update(u update, in *module, of model.Command) model.Update {
	converted, assigned := model.Update{Rate: c.take(u.rate, in, double, true)}, map[string]bool{}
	c.count(of.Pos, 1)
	for i, target := range u.targets {
		name := in.renamed(target.name)
		v, known := c.variables[name]
		switch {
		case !known:
			c.fail(target.pos, "no variable is named %q%s", name, source.Suggest(name, slices.Collect(maps.Keys(c.variables))))
		case v.owner != nil && v.owner != in:
			c.fail(target.pos, "the module %s cannot change %s, which belongs to %s", in.name, name, v.owner.name)
		case v.owner == nil && of.Action != "":
			c.fail(target.pos, "a command with an action cannot change the global variable %s", name)
		case assigned[name]:
			c.fail(target.pos, "this update sets %s twice", name)
		}
		if c.err != nil {
			break
		}
		assigned[name] = true
		converted.Assignments = append(converted.Assignments, model.Assignment{Variable: v.index, Value: c.take(u.values[i], in, v.kind, true)})
	}
	return converted
}
