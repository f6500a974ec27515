package expr

import (
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/timeunit"
)

type tokenKind uint8

const (
	tokenEnd tokenKind = iota
	tokenNumber
	tokenName
	tokenSymbol // punctuation, an operator or a keyword
)

type token struct {
	kind  tokenKind
	text  string
	value float64
	pos   source.Pos
}

func (t token) is(symbol string) bool { return t.kind == tokenSymbol && t.text == symbol }

func (t token) String() string {
	if t.kind == tokenEnd {
		return "the end of the expression"
	}
	return strconv.Quote(t.text)
}

// symbols has the longer of two symbols that begin alike first.
var symbols = []string{"<=", ">=", "==", "!=", "<", ">", "+", "-", "*", "/", "^", "(", ")", ",", "."}

// habits are what other languages write, with what to write here.
var habits = []struct{ symbol, advice string }{
	{"**", `write "^" for a power`},
	{"&", `write "and"`},
	{"|", `write "or"`},
	{"!", `write "not"`},
	{"=", `write "==" to compare`},
	{"#", "a place's name alone is its token count"},
	{"%", "write a fraction, such as 0.999"},
	{"?", "write when(condition, a, b)"},
	{`"`, "an unusual name goes in backquotes"},
	{"'", "an unusual name goes in backquotes"},
}

func isKeyword(name string) bool { return name == "and" || name == "or" || name == "not" }

// nameLength returns the length in bytes of the plain name that begins text.
func nameLength(text string) int {
	for i, r := range text {
		if r != '_' && !unicode.IsLetter(r) && (i == 0 || !unicode.IsDigit(r)) {
			return i
		}
	}
	return len(text)
}

func skipDigits(text string, i int) int {
	for i < len(text) && '0' <= text[i] && text[i] <= '9' {
		i++
	}
	return i
}

// numberLength returns the length of the decimal number that begins text.
func numberLength(text string) int {
	end := skipDigits(text, 0)
	if strings.HasPrefix(text[end:], ".") {
		if fraction := skipDigits(text, end+1); fraction > 1 {
			end = fraction
		}
	}
	if end == 0 || end == len(text) || text[end] != 'e' && text[end] != 'E' {
		return end
	}
	digits := end + 1
	if digits < len(text) && (text[digits] == '+' || text[digits] == '-') {
		digits++
	}
	if exponent := skipDigits(text, digits); exponent > digits {
		return exponent
	}
	return end
}

// scanner splits the rest of an expression, which begins at pos, into tokens.
type scanner struct {
	rest string
	pos  source.Pos
}

func (s *scanner) take(length int) string {
	taken := s.rest[:length]
	s.rest = s.rest[length:]
	if s.pos.Column > 0 {
		s.pos.Column += utf8.RuneCountInString(taken)
	}
	return taken
}

func (s *scanner) next() (token, error) {
	s.take(len(s.rest) - len(strings.TrimLeftFunc(s.rest, unicode.IsSpace)))
	pos := s.pos
	switch {
	case s.rest == "":
		return token{pos: pos}, nil
	case s.rest[0] == '`':
		length := strings.IndexByte(s.rest[1:], '`')
		if length <= 0 {
			return token{}, pos.Errorf("a name must stand between two backquotes")
		}
		return token{kind: tokenName, text: s.take(length + 2)[1 : length+1], pos: pos}, nil
	case numberLength(s.rest) > 0:
		return s.number()
	case nameLength(s.rest) > 0:
		name := s.take(nameLength(s.rest))
		if isKeyword(name) {
			return token{kind: tokenSymbol, text: name, pos: pos}, nil
		}
		return token{kind: tokenName, text: name, pos: pos}, nil
	}
	return s.symbol()
}

func (s *scanner) number() (token, error) {
	pos := s.pos
	text := s.take(numberLength(s.rest))
	after := strings.TrimLeft(s.rest, " ")
	word := after[:nameLength(after)]
	unit := word
	if digit := strings.IndexAny(word, "0123456789"); digit >= 0 {
		unit = word[:digit]
	}
	if timeunit.Length(unit) != 0 {
		return token{}, pos.Errorf("a duration stands alone, not inside an expression: make %s%s a parameter", text, word)
	}
	if word != "" && after == s.rest {
		return token{}, pos.Errorf("%q is not a number; if it is a name, put it in backquotes", text+word)
	}
	value, err := strconv.ParseFloat(text, 64)
	if err != nil {
		return token{}, pos.Errorf("the number %s is too large", text)
	}
	return token{kind: tokenNumber, text: text, value: value, pos: pos}, nil
}

func (s *scanner) symbol() (token, error) {
	pos := s.pos
	for _, symbol := range symbols {
		if strings.HasPrefix(s.rest, symbol) && !strings.HasPrefix(s.rest, "**") {
			return token{kind: tokenSymbol, text: s.take(len(symbol)), pos: pos}, nil
		}
	}
	for _, habit := range habits {
		if strings.HasPrefix(s.rest, habit.symbol) {
			return token{}, pos.Errorf("unexpected %q; %s", habit.symbol, habit.advice)
		}
	}
	r, _ := utf8.DecodeRuneInString(s.rest)
	return token{}, pos.Errorf("unexpected %q", string(r))
}
