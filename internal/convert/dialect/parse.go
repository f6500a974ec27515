package dialect

import (
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/model/expr"
)

// Limits on one expression, far above what people write.
const (
	maxTokens  = 20_000
	maxNesting = 100
)

// The names of the nodes that stand for punctuation.
const (
	// Tokens is the function in #place and #(place).
	Tokens = "#"
	// Exponential is the function in ^x.
	Exponential = "^"
	// Semicolon is a Name among the arguments of a call, where one stood.
	Semicolon = ";"
)

// Parse reads an expression with C's operators and ^ for a power, whose first
// character is at pos. A call may have any kind of brackets. The tree is one of
// syntax only, for the caller to give meaning to: a Number keeps its spelling
// as its Ident, and a word such as 2up is a Name.
func Parse(text string, pos source.Pos) (*expr.Node, error) {
	p := parser{rest: text, next: pos}
	p.advance()
	n := p.binary(0)
	if p.token != "" {
		p.fail("expected an operator, found %s", p.found())
	}
	if p.err != nil {
		return nil, p.err
	}
	return n, nil
}

// parser descends by precedence. After its first error it sees only the end of
// the text, so every loop stops.
type parser struct {
	rest, token   string
	pos, next     source.Pos // of token and of rest
	tokens, depth int
	err           error
}

// levels has the binary operators, from the loosest.
var levels = [...]map[string]expr.Op{
	{"||": expr.Or},
	{"&&": expr.And},
	{"<": expr.Less, "<=": expr.LessEq, ">": expr.Greater, ">=": expr.GreaterEq, "==": expr.Equal, "!=": expr.NotEqual},
	{"+": expr.Add, "-": expr.Sub},
	{"*": expr.Mul, "/": expr.Div},
}

const comparisonLevel = 2

var closers = map[string]string{"(": ")", "[": "]", "{": "}"}

func (p *parser) fail(format string, args ...any) {
	if p.err == nil {
		p.err = p.pos.Errorf(format, args...)
	}
	p.token, p.rest = "", ""
}

func (p *parser) found() string {
	if p.token == "" {
		return "the end of the expression"
	}
	return strconv.Quote(p.token[:min(len(p.token), 40)])
}

func (p *parser) take(length int) (taken string) {
	taken, p.rest = p.rest[:length], p.rest[length:]
	if p.next.Column > 0 {
		p.next.Column += utf8.RuneCountInString(taken)
	}
	return taken
}

func (p *parser) advance() {
	p.take(len(p.rest) - len(strings.TrimLeftFunc(p.rest, unicode.IsSpace)))
	p.pos = p.next
	p.token = p.take(tokenLength(p.rest))
	if p.tokens++; p.tokens > maxTokens {
		p.fail("the expression is longer than %d names, numbers and operators", maxTokens)
	}
}

func wordLength(text string) int {
	return len(text) - len(strings.TrimLeftFunc(text, func(c rune) bool {
		return c == '_' || c == '.' || unicode.IsLetter(c) || unicode.IsDigit(c)
	}))
}

func tokenLength(text string) int {
	if length := wordLength(text); length > 0 {
		if length < len(text) && (text[length] == '-' || text[length] == '+') {
			if signed := length + 1 + wordLength(text[length+1:]); isNumber(text[:signed]) {
				return signed
			}
		}
		return length
	}
	for _, symbol := range []string{"||", "&&", "<=", ">=", "==", "!=", "<->", "->"} {
		if strings.HasPrefix(text, symbol) {
			return len(symbol)
		}
	}
	_, length := utf8.DecodeRuneInString(text)
	return length
}

func isNumber(word string) bool {
	if strings.Trim(word, "0123456789.eE+-") != "" {
		return false
	}
	value, err := strconv.ParseFloat(word, 64)
	return err == nil || value != 0 // too large, but a number
}

func (p *parser) accept(symbol string) bool {
	if p.token != symbol {
		return false
	}
	p.advance()
	return true
}

func (p *parser) nested(parse func() *expr.Node) *expr.Node {
	if p.depth++; p.depth > maxNesting {
		p.fail("the expression is nested more than %d deep", maxNesting)
	}
	defer func() { p.depth-- }()
	return parse()
}

func (p *parser) whole() *expr.Node { return p.nested(func() *expr.Node { return p.binary(0) }) }

func (p *parser) binary(level int) *expr.Node {
	switch pos := p.pos; {
	case level == len(levels):
		return p.power()
	case level == comparisonLevel && p.accept("!"):
		return &expr.Node{Op: expr.Not, Pos: pos, Args: []*expr.Node{p.nested(func() *expr.Node { return p.binary(level) })}}
	}
	left := p.binary(level + 1)
	for chained := false; ; chained = true {
		op, ok := levels[level][p.token]
		if !ok {
			return left
		}
		p.advance()
		if right := p.binary(level + 1); chained && level < comparisonLevel {
			left.Args = append(left.Args, right)
		} else {
			left = expr.New(op, left, right)
		}
	}
}

// power refuses -a^b and a^b^c, which tools group in different ways.
func (p *parser) power() *expr.Node {
	ambiguous := p.token == "-" || p.token == Exponential
	base := p.unary()
	for p.token == "^" {
		if ambiguous {
			p.fail("tools differ on what this ^ applies to; add parentheses")
		}
		p.advance()
		base, ambiguous = expr.New(expr.Pow, base, p.unary()), true
	}
	return base
}

func (p *parser) unary() *expr.Node {
	switch symbol, pos := p.token, p.pos; {
	case p.accept("-"):
		return &expr.Node{Op: expr.Neg, Pos: pos, Args: []*expr.Node{p.nested(p.unary)}}
	case p.accept(Exponential), p.accept(Tokens):
		return expr.NewCall(pos, symbol, p.nested(p.unary))
	}
	return p.atom()
}

func (p *parser) atom() *expr.Node {
	word, pos := p.token, p.pos
	switch {
	case p.accept("("):
		n := p.whole()
		p.expect(")")
		return n
	case wordLength(word) == 0:
		p.fail(`expected a number, a name or "(", found %s`, p.found())
		return &expr.Node{}
	case isNumber(word):
		value, err := strconv.ParseFloat(word, 64)
		if err != nil {
			p.fail("the number %s is too large", p.found())
		}
		p.advance()
		return &expr.Node{Op: expr.Number, Pos: pos, Value: value, Path: []string{word}}
	}
	p.advance()
	closer := closers[p.token]
	if closer == "" {
		return expr.NewName(pos, word)
	}
	p.advance()
	call := expr.NewCall(pos, word, p.whole())
	for p.token == "," || p.token == Semicolon {
		if p.token == Semicolon {
			call.Args = append(call.Args, expr.NewName(p.pos, Semicolon))
		}
		p.advance()
		call.Args = append(call.Args, p.whole())
	}
	p.expect(closer)
	return call
}

func (p *parser) expect(symbol string) {
	if !p.accept(symbol) {
		p.fail("expected %q, found %s", symbol, p.found())
	}
}

// Rebuild returns an operator or a call with each argument rewritten.
func Rebuild(n *expr.Node, rewrite func(*expr.Node) *expr.Node) *expr.Node {
	rebuilt := &expr.Node{Op: n.Op, Pos: n.Pos, Value: n.Value}
	if n.Op != expr.Number {
		rebuilt.Path = n.Path
	}
	for _, arg := range n.Args {
		rebuilt.Args = append(rebuilt.Args, rewrite(arg))
	}
	return rebuilt
}
