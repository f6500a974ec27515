package prismfile

import "github.com/nines/nines/internal/input/source"

// document is the declarations of a model file and its property files.
type document struct {
	kind       named
	constants  []*definition
	formulas   []*definition
	labels     []*definition
	globals    []variable
	modules    []*module
	initial    *syntax
	rewards    []rewards
	properties []*definition
}

// definition is a constant, a formula, a label or a property.
type definition struct {
	named
	kind  valueType // of a constant
	value *syntax   // nil for a constant that the user must give
	err   error     // why a property cannot be read
}

type variable struct {
	named
	kind               valueType
	low, high, initial *syntax
}

type module struct {
	named
	variables []variable
	commands  []command
	base      named // of a renamed module
	renaming  map[string]string
}

type command struct {
	action  string
	pos     source.Pos
	guard   *syntax
	updates []update
}

type update struct {
	rate    *syntax // may be nil
	targets []named
	values  []*syntax
}

type rewards struct {
	named
	items []rewardItem
}

type rewardItem struct {
	onAction     bool
	action       named
	guard, value *syntax
}

func (p *parser) modelFile(d *document) {
	for !p.done() {
		switch {
		case p.sees("ctmc", "stochastic", "dtmc", "probabilistic"):
			if d.kind.name != "" {
				p.fail("the model's type is already given, on line %d", d.kind.pos.Line)
			}
			d.kind.pos = p.pos()
			d.kind.name = p.next().text
		case p.sees("mdp", "nondeterministic", "pta", "pomdp", "popta", "ctmdp", "ma", "lts", "smg", "csg", "tsg"):
			p.fail("the model type %s is not supported, for it has choices with no probability; nines solves a ctmc or a dtmc", p.peek())
		case p.sees("system"):
			p.fail("system ... endsystem is not supported; without it, modules synchronise on the actions that they share")
		case p.accept("global"):
			d.globals = append(d.globals, p.variable())
		case p.accept("module"):
			d.modules = append(d.modules, p.module())
		case p.accept("rewards"):
			d.rewards = append(d.rewards, p.rewards())
		case p.sees("init") && d.initial == nil:
			p.next()
			d.initial = p.expression()
			p.expect("endinit")
		case !p.definition(d):
			p.fail("expected a model type, a constant, a formula, a label, a module or rewards, found %s", p.peek())
		}
	}
}

// definition reads a constant, a formula or a label, if one comes next.
func (p *parser) definition(d *document) bool {
	var list *[]*definition
	def, nameKind := &definition{}, word
	switch {
	case p.accept("const"):
		if list, def.kind = &d.constants, integer; p.accept("double") {
			def.kind = double
		} else if p.accept("bool") {
			def.kind = boolean
		} else {
			p.accept("int")
		}
	case p.accept("rate"), p.accept("prob"):
		list, def.kind = &d.constants, double
	case p.accept("formula"):
		list = &d.formulas
	case p.accept("label"):
		list, nameKind = &d.labels, quoted
	default:
		return false
	}
	if def.named = p.name(nameKind); list != &d.constants || !p.sees(";") {
		p.expect("=")
		def.value = p.expression()
	}
	p.expect(";")
	*list = append(*list, def)
	return true
}

func (p *parser) variable() variable {
	v := variable{named: p.name(word), kind: integer}
	switch p.expect(":"); {
	case p.accept("bool"):
		v.kind = boolean
	case p.accept("int"):
	case p.accept("["):
		v.low = p.expression()
		p.expect("..")
		v.high = p.expression()
		p.expect("]")
	default:
		p.fail("expected a range such as [0..3], bool or int, found %s", p.peek())
	}
	if p.accept("init") {
		v.initial = p.expression()
	}
	p.expect(";")
	return v
}

func (p *parser) module() *module {
	m := &module{named: p.name(word)}
	if p.accept("=") {
		m.base, m.renaming = p.name(word), map[string]string{}
		p.expect("[")
		for more := true; more; more = p.accept(",") {
			if m.renaming[p.peek().text] != "" {
				p.fail("%s is renamed twice", p.peek())
			}
			old := p.name(word)
			p.expect("=")
			m.renaming[old.name] = p.name(word).name
		}
		p.expect("]")
	}
	for m.renaming == nil && !p.done() && !p.sees("endmodule") {
		if p.sees("[") {
			m.commands = append(m.commands, p.command())
		} else {
			m.variables = append(m.variables, p.variable())
		}
	}
	p.expect("endmodule")
	return m
}

func (p *parser) action() (action named) {
	if p.expect("["); !p.sees("]") {
		action = p.name(word)
	}
	p.expect("]")
	return action
}

func (p *parser) command() command {
	c := command{pos: p.pos()}
	c.action, c.guard = p.action().name, p.expression()
	p.expect("->")
	for more := true; more; more = p.accept("+") {
		var u update
		if assigns := p.sees("(") && p.ahead(2).is("'"); !assigns && (!p.sees("true") || !p.ahead(1).is(";")) {
			if p.sees("[") {
				p.fail("an interval in place of a probability is not supported")
			}
			u.rate = p.expression()
			p.expect(":")
		}
		for more := !p.accept("true"); more; more = p.accept("&") {
			p.expect("(")
			u.targets = append(u.targets, p.name(word))
			p.expect("'", "=")
			u.values = append(u.values, p.expression())
			p.expect(")")
		}
		c.updates = append(c.updates, u)
	}
	p.expect(";")
	return c
}

func (p *parser) rewards() (r rewards) {
	if p.peek().kind == quoted {
		r.named = p.name(quoted)
	}
	for !p.done() && !p.sees("endrewards") {
		var item rewardItem
		if item.onAction = p.sees("["); item.onAction {
			item.action = p.action()
		}
		item.guard = p.expression()
		p.expect(":")
		item.value = p.expression()
		p.expect(";")
		r.items = append(r.items, item)
	}
	p.expect("endrewards")
	return r
}
