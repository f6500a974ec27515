package prismfile

import (
	"cmp"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/model/expr"
)

type valueType uint8

const (
	boolean valueType = iota
	integer
	double // as what is wanted, any number
)

func (t valueType) String() string { return [...]string{"a condition", "an integer", "a number"}[t] }

// value is an expression in our own language, with the formulas in it expanded.
type value struct {
	node        *expr.Node
	kind        valueType
	size, depth int
	missing     *definition // a constant in it that has no value
	variable    *syntax     // a variable in it
	operator    *syntax     // a P, S or R operator in it
}

// arities has the functions. Minus one stands for any number of arguments.
var arities = map[string]int{"min": -1, "max": -1, "floor": 1, "ceil": 1, "round": 1, "pow": 2, "mod": 2, "log": 2}

var binaryOps = map[string]expr.Op{
	"|": expr.Or, "&": expr.And, "!": expr.Not, "<=>": expr.Equal, "=": expr.Equal, "!=": expr.NotEqual,
	"<": expr.Less, "<=": expr.LessEq, ">": expr.Greater, ">=": expr.GreaterEq,
	"+": expr.Add, "-": expr.Sub, "*": expr.Mul, "/": expr.Div, "^": expr.Pow, "pow": expr.Pow, opNegate: expr.Neg,
}

// fail keeps a mistake, and returns a value that lets the conversion go on.
func (c *converter) fail(at source.Pos, format string, args ...any) value {
	if c.err == nil {
		c.err = at.Errorf(format, args...)
	}
	return value{node: expr.NewNumber(0, at)}
}

// convert translates an expression that stands in a module, which may be nil.
func (c *converter) convert(s *syntax, in *module) value {
	c.depth++
	defer func() { c.depth-- }()
	switch {
	case c.err != nil || c.depth > maxDepth:
		return c.tooDeep(s.pos)
	case s.op == opNumber:
		return c.literal(s)
	case s.op == opName:
		return c.reference(s, in)
	case s.op == opLabel:
		return c.label(s)
	case s.op == opOperator:
		return c.operator(s)
	}
	args := make([]value, len(s.args))
	for i, arg := range s.args {
		args[i] = c.convert(arg, in)
	}
	if arity, isFunction := arities[s.op]; isFunction && arity > 0 && arity != len(args) {
		return c.fail(s.pos, "%s cannot take %d arguments", s.op, len(args))
	}
	v := c.join(s.pos, args...)
	if v.kind = c.resultType(s, args); s.op == "mod" { // which repeats its arguments
		v.size *= 2
	}
	nodes := make([]*expr.Node, len(args))
	for i, arg := range args {
		nodes[i] = arg.node
	}
	v.node = apply(s, nodes)
	return v
}

func (c *converter) tooDeep(at source.Pos) value {
	return c.fail(at, "with its formulas expanded, this expression is more than the limit of %d deep", maxDepth)
}

// join returns what is known of an expression that has these parts.
func (c *converter) join(at source.Pos, parts ...value) value {
	v := value{size: 1}
	for _, part := range parts {
		v.size, v.depth = min(v.size+part.size, maxTerms+1), max(v.depth, part.depth+1)
		v.missing, v.variable, v.operator = cmp.Or(v.missing, part.missing), cmp.Or(v.variable, part.variable), cmp.Or(v.operator, part.operator)
	}
	if v.depth > maxDepth {
		return c.tooDeep(at)
	}
	return v
}

func (c *converter) literal(s *syntax) value {
	v := value{node: expr.NewNumber(0, s.pos), size: 1}
	if s.text == "true" {
		v.node.Value = 1
	} else if s.text != "false" {
		var err error
		if v.node.Value, err = strconv.ParseFloat(s.text, 64); err != nil {
			return c.fail(s.pos, "the number %s is too large", source.Quote(s.text))
		}
		if v.kind = integer; strings.ContainsAny(s.text, ".eE") {
			v.kind = double
		}
	}
	return v
}

func (c *converter) checkType(at source.Pos, found, wanted valueType) {
	if found != wanted && (found != integer || wanted != double) {
		c.fail(at, "expected %s, found %s", wanted, strings.Replace(found.String(), "a number", "a real number", 1))
	}
}

func (c *converter) resultType(s *syntax, args []value) valueType {
	wanted, written := double, s.args
	switch s.op {
	case "|", "&", "!", "=>", "<=>":
		wanted = boolean
	case "mod":
		wanted = integer
	case "?":
		c.checkType(written[0].pos, args[0].kind, boolean)
		args, written = args[1:], written[1:]
		fallthrough
	case "=", "!=":
		if args[0].kind == boolean {
			wanted = boolean
		}
	}
	widest := boolean
	for i, arg := range args {
		c.checkType(written[i].pos, arg.kind, wanted)
		widest = max(widest, arg.kind)
	}
	switch s.op {
	case "=", "!=", "<", "<=", ">", ">=":
		return boolean
	case "/", "log":
		return double
	case "floor", "ceil", "round":
		return integer
	}
	return widest
}

func apply(s *syntax, args []*expr.Node) *expr.Node {
	call := func(function string, args ...*expr.Node) *expr.Node { return expr.NewCall(s.pos, function, args...) }
	switch op, isOperator := binaryOps[s.op]; {
	case isOperator:
		return &expr.Node{Op: op, Pos: s.pos, Args: args}
	case s.op == "=>":
		return expr.New(expr.Or, expr.New(expr.Not, args[0]), args[1])
	case s.op == "?":
		return call("when", args...)
	case s.op == "round":
		return call("floor", expr.New(expr.Add, args[0], expr.NewNumber(0.5, s.pos)))
	case s.op == "log":
		return expr.New(expr.Div, call("log", args[0]), call("log", args[1]))
	case s.op == "mod":
		return expr.New(expr.Sub, args[0], expr.New(expr.Mul, args[1], call("floor", expr.New(expr.Div, args[0], args[1]))))
	}
	return call(s.op, args...)
}

// expansion is a definition as a module sees it.
type expansion struct {
	*definition
	in *module
}

// expand converts a definition once for each renaming.
func (c *converter) expand(d *definition, in *module, at source.Pos) value {
	if in != nil && in.renaming == nil {
		in = nil
	}
	key := expansion{d, in}
	v, known := c.expansions[key]
	if known && v.node == nil {
		return c.fail(at, "%s is defined in terms of itself", d.name)
	}
	if !known {
		c.expansions[key] = value{}
		v = c.convert(d.value, in)
		if c.expansions[key] = v; c.err != nil {
			delete(c.expansions, key)
		}
	}
	return v
}

func (m *module) renamed(name string) string {
	if m == nil {
		return name
	}
	return cmp.Or(m.renaming[name], name)
}

// reference expands a formula before it renames what is in it, as PRISM does.
func (c *converter) reference(s *syntax, in *module) value {
	if formula := c.formulas[s.text]; formula != nil {
		return c.expand(formula, in, s.pos)
	}
	name := in.renamed(s.text)
	v := value{node: expr.NewName(s.pos, name), size: 1}
	if variable, ok := c.variables[name]; ok {
		v.kind, v.variable = variable.kind, s
		return v
	}
	constant := c.constants[name]
	if constant == nil {
		return c.fail(s.pos, "undefined name %q%s", name, source.Suggest(name, slices.Collect(maps.Keys(c.declared))))
	}
	if v.kind = constant.kind; constant.value != nil {
		v.missing = c.expand(constant, nil, s.pos).missing
	} else if !c.given(name) {
		v.missing = constant
	}
	return v
}

// label converts a label, or a reference to another property.
func (c *converter) label(s *syntax) value {
	if c.property == nil {
		return c.fail(s.pos, "a label can stand only in a property or another label; use a formula here")
	}
	if d := cmp.Or(c.labels[s.text], c.properties[s.text]); d != nil && d.err != nil {
		return c.fail(s.pos, "it uses the property %q, which cannot be read", s.text)
	} else if d != nil {
		return c.expand(d, nil, s.pos)
	}
	if v, builtIn := c.builtIn[s.text]; builtIn {
		v.variable = s
		return v
	}
	return c.fail(s.pos, "undefined label %q%s", s.text, source.Suggest(s.text, slices.Collect(maps.Keys(c.labels))))
}

// take converts an expression that the model will hold, which may be nil. It may
// read the variables only if ofState is set.
func (c *converter) take(s *syntax, in *module, wanted valueType, ofState bool) *expr.Node {
	if s == nil {
		return nil
	}
	return c.takeValue(s, in, wanted, ofState).node
}

func (c *converter) takeValue(s *syntax, in *module, wanted valueType, ofState bool) value {
	v := c.convert(s, in)
	c.checkType(s.pos, v.kind, wanted)
	c.checkUsable(v, ofState)
	c.count(s.pos, v.size)
	return v
}

func (c *converter) checkUsable(v value, ofState bool) {
	switch {
	case v.operator != nil:
		c.fail(v.operator.pos, "the operator %s inside a condition is not supported", v.operator.operator.letter)
	case v.variable != nil && !ofState:
		c.fail(v.variable.pos, "%s depends on the state, and a constant is needed here", v.variable.text)
	case v.missing != nil:
		c.failMissing(v.missing)
	}
}

func (c *converter) failMissing(constant *definition) {
	c.fail(constant.pos, "the constant %s has no value; give it one, as in --set %[1]s=1", constant.name)
}

func (c *converter) count(at source.Pos, terms int) {
	if c.terms += terms; c.terms > maxTerms {
		c.fail(at, "with its formulas and renamed modules written out, the model has more than the limit of %d terms", maxTerms)
	}
}
