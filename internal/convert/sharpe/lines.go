package sharpe

import (
	"iter"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/nines/nines/internal/input/source"
)

// line is what is left to read of a line.
type line struct {
	text string
	pos  source.Pos
}

// lines hands out a script's lines, without comments and blank lines, and with
// continued ones joined. The zero value has none.
type lines struct {
	rest  string
	pos   source.Pos // of the last line taken from rest
	ahead line       // what next will return
}

func newLines(name, text string) lines {
	s := lines{rest: text, pos: source.Pos{File: name, Column: 1}}
	s.next()
	return s
}

func (s *lines) more() bool { return s.ahead.pos.Line > 0 }

func (s *lines) next() line {
	l := s.ahead
	for s.ahead = (line{}); !s.more() && s.rest != ""; {
		if first := s.take(); first.text != "" && first.text[0] != '*' {
			s.ahead = line{s.join(first.text), first.pos}
		}
	}
	return l
}

func (s *lines) take() line {
	var raw string
	raw, s.rest, _ = strings.Cut(s.rest, "\n")
	s.pos.Line++
	return line{strings.TrimRightFunc(raw, unicode.IsSpace), s.pos}.after(0)
}

// join returns text with the lines that a backslash at its end carries it on to.
func (s *lines) join(text string) string {
	var start strings.Builder
	for ; strings.HasSuffix(text, `\`); text = s.take().text {
		start.WriteString(text[:len(text)-1] + " ")
	}
	return start.String() + text
}

// after returns the line from the first word at or past an offset.
func (l line) after(offset int) line {
	rest := strings.TrimLeftFunc(l.text[offset:], unicode.IsSpace)
	l.pos.Column += utf8.RuneCountInString(l.text[:len(l.text)-len(rest)])
	l.text = rest
	return l
}

func (l line) cut() (word string, rest line) {
	end := strings.IndexFunc(l.text, unicode.IsSpace)
	if end < 0 {
		end = len(l.text)
	}
	return l.text[:end], l.after(end)
}

func (l line) is(keyword string) bool { return strings.EqualFold(l.text, keyword) }

// results yields the parts between the commas that are outside parentheses.
func (l line) results() iter.Seq[line] {
	return func(yield func(line) bool) {
		rest, depth := l, 0
		for end := 0; end < len(rest.text); end++ {
			switch c := rest.text[end]; {
			case c == '(':
				depth++
			case c == ')':
				depth--
			case c == ',' && depth == 0:
				if !yield(line{rest.text[:end], rest.pos}) {
					return
				}
				rest, end = rest.after(end+1), -1
			}
		}
		yield(rest)
	}
}
