package prismfile

import (
	"slices"
	"strings"

	"github.com/nines/nines/internal/convert/dialect"
	"github.com/nines/nines/internal/input/source"
)

var keywords = strings.Fields(`A bool C clock const ctmc double dtmc E endinit endinvariant endmodule endobservables
	endrewards endsystem F false filter formula func G global I init int invariant label max mdp min module
	nondeterministic observable observables P Pmax Pmin pomdp popta prob probabilistic pta R rate rewards Rmax Rmin S
	stochastic system true U W X`)

// syntax is an expression as it was written.
type syntax struct {
	// op is an operator, a function, or one of the constants below.
	op       string
	pos      source.Pos
	text     string
	args     []*syntax
	operator *operator // of opOperator
}

const (
	opNumber   = "a number"
	opName     = "a name"
	opLabel    = "a label"
	opOperator = "a property"
	opNegate   = "a minus sign"
)

// parser keeps its first error. After that it sees only the end of the file, so
// its steps need no checks between them.
type parser struct {
	file, text string
	tokens     []token
	at, depth  int
	err        error
}

func (p *parser) ahead(n int) token {
	if p.err != nil {
		return token{}
	}
	return p.tokens[min(p.at+n, len(p.tokens)-1)]
}

func (p *parser) peek() token { return p.ahead(0) }
func (p *parser) done() bool  { return p.peek().kind == endOfFile }

func (p *parser) pos() source.Pos {
	return source.Pos{File: p.file, Line: int(p.tokens[p.at].line), Column: int(p.tokens[p.at].column)}
}

func (p *parser) next() token {
	t := p.peek()
	if t.kind != endOfFile {
		p.at++
	}
	return t
}

func (p *parser) fail(format string, args ...any) {
	if p.err == nil {
		p.err = p.pos().Errorf(format, args...)
	}
}

func (p *parser) sees(texts ...string) bool { return slices.ContainsFunc(texts, p.peek().is) }

func (p *parser) accept(text string) bool { return p.sees(text) && p.next().kind != endOfFile }

func (p *parser) expect(texts ...string) {
	for _, text := range texts {
		if !p.accept(text) {
			p.fail("expected %q, found %s", text, p.peek())
		}
	}
}

// named is a name where it was written.
type named struct {
	name string
	pos  source.Pos
}

func (p *parser) name(kind tokenKind) named {
	switch t := p.peek(); {
	case t.kind != kind && kind == quoted:
		p.fail("expected a name in double quotes, found %s", t)
	case t.kind != kind:
		p.fail("expected a name, found %s", t)
	case kind == word && slices.Contains(keywords, t.text):
		p.fail("%s is a keyword, and cannot stand here", t)
	default:
		p.err = dialect.CheckName(t.text, p.pos())
	}
	pos := p.pos()
	return named{p.next().text, pos}
}

// descend counts a level of nesting, until the function that it returns is called.
func (p *parser) descend() func() {
	if p.depth++; p.depth > maxNesting {
		p.fail("this expression is nested more than the limit of %d deep", maxNesting)
	}
	return func() { p.depth-- }
}

func (p *parser) expression() *syntax {
	defer p.descend()()
	s := p.binary(0)
	if p.accept("?") {
		then := p.binary(0)
		p.expect(":")
		s = &syntax{op: "?", pos: s.pos, args: []*syntax{s, then, p.expression()}}
	}
	return s
}

// levels has the operators from the loosest. In PRISM, -2^2 is 4.
var levels = [][]string{{"=>"}, {"<=>"}, {"|"}, {"&"}, {"!"}, {"=", "!="}, {"<", "<=", ">", ">="}, {"+", "-"}, {"*", "/"}, {"^"}}

func (p *parser) binary(level int) *syntax {
	if level == len(levels) {
		return p.unary()
	}
	if pos := p.pos(); levels[level][0] == "!" && p.accept("!") {
		defer p.descend()()
		return &syntax{op: "!", pos: pos, args: []*syntax{p.binary(level)}}
	}
	s := p.binary(level + 1)
	for levels[level][0] != "!" && p.sees(levels[level]...) {
		switch op := p.next().text; {
		case op == "=>" || op == "^":
			defer p.descend()()
			return &syntax{op: op, pos: s.pos, args: []*syntax{s, p.binary(level)}}
		case op == s.op && (op == "&" || op == "|"):
			s.args = append(s.args, p.binary(level+1))
		default:
			s = &syntax{op: op, pos: s.pos, args: []*syntax{s, p.binary(level + 1)}}
		}
	}
	return s
}

func (p *parser) unary() *syntax {
	s := &syntax{pos: p.pos()}
	switch t := p.peek(); {
	case p.accept("-"):
		defer p.descend()()
		s.op, s.args = opNegate, []*syntax{p.unary()}
	case p.accept("("):
		s = p.expression()
		p.refusePathOperator()
		p.expect(")")
	case t.kind == number, t.is("true"), t.is("false"):
		s.op, s.text = opNumber, p.next().text
	case t.kind == quoted:
		s.op, s.text = opLabel, p.name(quoted).name
	case t.is("func"):
		p.expect("func", "(")
		if _, known := arities[p.peek().text]; !known {
			p.fail("the function %s is not supported", p.peek())
		}
		s.op = p.next().text
		p.expect(",")
		s.args = p.arguments()
	case t.kind == word && arities[t.text] != 0 && p.ahead(1).is("("):
		s.op = p.next().text
		p.expect("(")
		s.args = p.arguments()
	case p.seesOperator():
		return p.property()
	case t.kind == word:
		p.refusePathOperator()
		s.op, s.text = opName, p.name(word).name
	default:
		p.fail("expected an expression, found %s", t)
	}
	return s
}

func (p *parser) arguments() []*syntax {
	args := []*syntax{p.expression()}
	for p.accept(",") {
		args = append(args, p.expression())
	}
	p.expect(")")
	return args
}
