package prismfile

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/nines/nines/internal/convert/dialect"
)

// operator is a P, S or R operator as it was written.
type operator struct {
	letter string
	// path is F, G, U, W or R under P; S, I, C or F under R; and empty under S.
	path        string
	left, right *syntax
	from, to    *syntax
	// openFrom and openTo are set for > and <, which differ from >= and <= in discrete time.
	openFrom, openTo bool
	rewards          *syntax // a label or a number; nil for the first structure

	filter string
	over   *syntax
}

// propertyFile reads properties. One that cannot be read keeps its error, and the
// next is read all the same.
func (p *parser) propertyFile(d *document) {
	for !p.done() {
		if p.accept(";") || p.definition(d) {
			continue
		}
		start, def := p.at, &definition{named: named{pos: p.pos()}}
		if p.peek().kind == quoted && p.ahead(1).is(":") {
			def.name = p.name(quoted).name
			p.expect(":")
		}
		def.value = p.expression()
		if last := p.tokens[max(p.at-1, 0)]; !p.done() && !p.sees(";") && p.peek().line == last.line {
			p.fail(`expected ";" or a new line after the property, found %s`, p.peek())
		}
		if def.err, p.err = p.err, nil; def.err != nil {
			p.skipProperty(start)
		}
		if def.name == "" {
			def.name = p.title(start)
		}
		d.properties = append(d.properties, def)
	}
}

// skipProperty moves past the place of an error, to a semicolon or to a line that
// can begin a property.
func (p *parser) skipProperty(start int) {
	for p.at = max(p.at, start+1); !p.done() && !p.sees(";"); p.at++ {
		begins := p.seesOperator() || p.sees("const", "label", "formula") || p.peek().kind == quoted && p.ahead(1).is(":")
		if begins && p.peek().line > p.tokens[p.at-1].line && !p.tokens[p.at-1].is("[") && !p.tokens[p.at-1].is("(") {
			return
		}
	}
}

// title names a property that has no name by its text, or else by its line.
func (p *parser) title(start int) string {
	last := p.tokens[p.at-1]
	end := int(last.offset) + len(last.text)
	if last.kind == quoted {
		end += 2
	}
	title := strings.Join(strings.Fields(p.text[p.tokens[start].offset:end]), " ")
	if dialect.CheckName(title, p.pos()) != nil {
		return fmt.Sprintf("line_%d", p.tokens[start].line)
	}
	return title
}

func (p *parser) seesOperator() bool {
	return p.sees("P", "S", "R", "Pmin", "Pmax", "Rmin", "Rmax", "filter", "E", "A") || p.sees("multi") && p.ahead(1).is("(")
}

func (p *parser) refusePathOperator() {
	if p.sees("X", "F", "G", "U", "W") {
		p.fail("the operator %s is not supported here: a P holds one F, G, U, W or R, over conditions on a state", p.peek().text)
	}
}

// property reads an operator. With a bound in place of "=?", it is a comparison.
func (p *parser) property() *syntax {
	if p.sees("E", "A", "multi") {
		p.fail("the operator %s is not supported", p.peek().text)
	}
	if p.sees("filter") {
		return p.filter()
	}
	o := &operator{}
	s := &syntax{op: opOperator, pos: p.pos(), operator: o}
	if t := p.next(); p.err == nil {
		o.letter = t.text[:1] // in a chain, the min and the max are the value
	}
	if o.letter == "R" && p.accept("{") {
		o.rewards = p.expression()
		p.expect("}")
		_ = p.accept("min") || p.accept("max")
	}
	if p.sees("<", "<=", ">", ">=") {
		s = &syntax{op: p.next().text, pos: s.pos, args: []*syntax{s, p.expression()}}
	} else {
		p.expect("=", "?")
	}
	switch p.expect("["); o.letter {
	case "S":
		o.right = p.expression()
	case "P":
		p.pathFormula(o)
	default:
		p.rewardFormula(o)
	}
	p.refusePathOperator()
	if p.accept("{") { // the older form of a filter
		if s.operator == nil {
			p.fail("a filter on a property with a bound is not supported")
		}
		o.filter, o.over = "state", p.expression()
		if p.expect("}"); p.accept("{") {
			o.filter = p.filterName()
			p.expect("}")
		}
	}
	p.expect("]")
	return s
}

func (p *parser) pathFormula(o *operator) {
	if !p.sees("F", "G") {
		if o.left = p.expression(); !p.sees("U", "W", "R") {
			p.fail("expected U, W or R, found %s", p.peek())
		}
	}
	o.path = p.next().text
	switch relation := p.peek().text; {
	case p.accept("<="), p.accept("<"):
		o.to, o.openTo = p.expression(), relation == "<"
	case p.accept(">="), p.accept(">"):
		o.from, o.openFrom = p.expression(), relation == ">"
	case p.accept("="):
		o.from = p.expression()
		o.to = o.from
	case p.accept("["):
		o.from = p.expression()
		p.expect(",")
		o.to = p.expression()
		p.expect("]")
	case p.sees("^", "{"):
		p.fail("a bound on a reward or on steps, in braces after %s, is not supported", o.path)
	}
	o.right = p.expression()
}

func (p *parser) rewardFormula(o *operator) {
	switch o.path = p.peek().text; {
	case p.accept("S"):
	case p.accept("I"):
		p.expect("=")
		o.to = p.expression()
	case p.accept("C"):
		if p.accept("<=") {
			o.to = p.expression()
		}
	case p.accept("F"):
		o.right = p.expression()
	default:
		p.fail("an R holds S, I=t, C, C<=t or F; one that begins with %s is not supported", p.peek())
	}
}

func (p *parser) filterName() string {
	if !slices.Contains([]string{"min", "max", "avg", "sum", "+", "first", "state"}, p.peek().text) {
		p.fail("the filter %s is not supported; min, max, avg, sum, first and state are", p.peek())
	}
	return strings.Replace(p.next().text, "+", "sum", 1)
}

func (p *parser) filter() *syntax {
	pos := p.pos()
	p.expect("filter", "(")
	name := p.filterName()
	p.expect(",")
	s, over := p.expression(), &syntax{op: opNumber, pos: pos, text: "true"}
	if p.accept(",") {
		over = p.expression()
	}
	if p.expect(")"); s.op != opOperator || s.operator.filter != "" {
		p.err = cmp.Or(p.err, pos.Errorf("a filter is supported only on one P=?, S=? or R=?"))
		return s
	}
	s.operator.filter, s.operator.over = name, over
	return s
}
