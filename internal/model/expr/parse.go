package expr

import "github.com/nines/nines/internal/input/source"

// Limits on one expression, far above what people write.
const (
	maxTokens = 200_000
	maxDepth  = 500
)

// Parse reads an expression whose first character is at pos. Its errors are
// *source.Error. Columns count on from pos.Column, unless that is 0.
func Parse(text string, pos source.Pos) (*Node, error) {
	p := parser{scanner: scanner{rest: text, pos: pos}}
	p.advance()
	n := p.expression(levelOr)
	if p.token.kind != tokenEnd {
		p.fail(p.token.pos.Errorf("expected an operator, found %s", p.token))
	}
	if p.err != nil {
		return nil, p.err
	}
	return n, nil
}

// parser descends by precedence. After its first error it sees only the end of
// the text, so every loop stops.
type parser struct {
	scanner       scanner
	token         token
	tokens, depth int
	err           error
}

func (p *parser) fail(err error) {
	if p.err == nil {
		p.err = err
	}
	p.token = token{}
}

func (p *parser) advance() {
	if p.err != nil {
		return
	}
	next, err := p.scanner.next()
	p.token = next
	if p.tokens++; err == nil && p.tokens > maxTokens {
		err = next.pos.Errorf("the expression is longer than %d names, numbers and operators", maxTokens)
	}
	if err != nil {
		p.fail(err)
	}
}

func (p *parser) accept(symbol string) bool {
	if !p.token.is(symbol) {
		return false
	}
	p.advance()
	return true
}

// operator takes the next token if it is an operator of the given level.
func (p *parser) operator(level int) (Op, bool) {
	for op := Or; op <= Pow; op++ {
		if operators[op].level == level && p.accept(op.String()) {
			return op, true
		}
	}
	return 0, false
}

// nested parses an expression inside another.
func (p *parser) nested(level int) *Node {
	if p.depth++; p.depth > maxDepth {
		p.fail(p.token.pos.Errorf("the expression is nested more than %d deep", maxDepth))
	}
	n := p.expression(level)
	p.depth--
	return n
}

// expression parses what binds at level or more tightly.
func (p *parser) expression(level int) *Node {
	switch level {
	case levelAtom:
		return p.atom()
	case levelNot, levelNeg:
		pos := p.token.pos
		if op, ok := p.operator(level); ok {
			return &Node{Op: op, Pos: pos, Args: []*Node{p.nested(level)}}
		}
		return p.expression(level + 1)
	}
	left := p.expression(level + 1)
	for chained := false; ; chained = true {
		pos := p.token.pos
		op, ok := p.operator(level)
		switch {
		case !ok:
			return left
		case op == Pow:
			return New(op, left, p.nested(levelNeg))
		case chained && op.IsComparison():
			p.fail(pos.Errorf(`comparisons do not chain: join them with "and"`))
		case chained && (op == And || op == Or):
			left.Args = append(left.Args, p.expression(level+1))
		default:
			left = New(op, left, p.expression(level+1))
		}
	}
}

func (p *parser) atom() *Node {
	first := p.token
	switch {
	case first.kind == tokenNumber:
		p.advance()
		return NewNumber(first.value, first.pos)
	case first.kind == tokenName:
		return p.nameOrCall()
	case p.accept("("):
		n := p.nested(levelOr)
		p.close()
		return n
	case first.is("not"):
		p.fail(first.pos.Errorf(`"not" binds loosely: put it in parentheses here, with what it negates`))
	default:
		p.fail(first.pos.Errorf("expected a number, a name or \"(\", found %s", first))
	}
	return &Node{}
}

func (p *parser) nameOrCall() *Node {
	n := &Node{Op: Name, Pos: p.token.pos}
	for more := true; more; more = p.accept(".") {
		if p.token.kind != tokenName {
			p.fail(p.token.pos.Errorf("expected a name after the dot, found %s", p.token))
		}
		n.Path = append(n.Path, p.token.text)
		p.advance()
	}
	if !p.accept("(") {
		return n
	}
	n.Op = Call
	for more := !p.token.is(")"); more; more = p.accept(",") {
		n.Args = append(n.Args, p.nested(levelOr))
	}
	p.close()
	return n
}

func (p *parser) close() {
	if !p.accept(")") {
		p.fail(p.token.pos.Errorf("expected \")\", found %s", p.token))
	}
}
