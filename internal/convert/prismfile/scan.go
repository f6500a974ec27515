package prismfile

import (
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/nines/nines/internal/input/source"
)

type tokenKind uint8

const (
	endOfFile tokenKind = iota
	word                // a name or a keyword
	number
	quoted // its text is without the quotes
	symbol // an operator, punctuation, or a character that the language does not have
)

type token struct {
	text         string
	offset       int32
	line, column int32
	kind         tokenKind
}

func (t token) is(text string) bool { return t.text == text && t.kind != quoted }

func (t token) String() string {
	if t.kind == endOfFile {
		return "the end of the file"
	}
	return source.Quote(t.text)
}

var (
	numberPattern = regexp.MustCompile(`^[0-9]*\.?[0-9]+([eE][-+]?[0-9]+)?`)
	longSymbols   = []string{"<=>", "->", "=>", "<=", ">=", "!=", ".."}
)

func isDigit(c byte) bool  { return c >= '0' && c <= '9' }
func isLetter(c byte) bool { return c == '_' || c|0x20 >= 'a' && c|0x20 <= 'z' }

// scan splits a file into tokens. The last is endOfFile.
func scan(file, text string) ([]token, error) {
	var tokens []token
	at := token{line: 1, column: 1}
	for rest := text; rest != ""; rest = text[at.offset:] {
		kind, length := nextToken(rest)
		if kind != endOfFile {
			if len(tokens) == maxTokens {
				return nil, source.Pos{File: file, Line: int(at.line)}.Errorf("the file has more than the limit of %d words and symbols", maxTokens)
			}
			if at.kind, at.text = kind, rest[:length]; kind == quoted {
				at.text = rest[1 : length-1]
			}
			tokens = append(tokens, at)
		}
		at.offset, at.column = at.offset+int32(length), at.column+int32(utf8.RuneCountInString(rest[:length]))
		if rest[0] == '\n' {
			at.line, at.column = at.line+1, 1
		}
	}
	at.kind, at.text = endOfFile, ""
	return append(tokens, at), nil
}

// nextToken measures the token that begins text. A space or a comment has the kind endOfFile.
func nextToken(text string) (kind tokenKind, length int) {
	first, size := utf8.DecodeRuneInString(text)
	switch c := text[0]; {
	case unicode.IsSpace(first):
		return endOfFile, size
	case strings.HasPrefix(text, "//"):
		line, _, _ := strings.Cut(text, "\n")
		return endOfFile, len(line)
	case isLetter(c):
		for length < len(text) && (isLetter(text[length]) || isDigit(text[length])) {
			length++
		}
		return word, length
	case isDigit(c) || c == '.' && len(text) > 1 && isDigit(text[1]):
		return number, len(numberPattern.FindString(text[:min(len(text), 400)]))
	case c == '"':
		if end := strings.IndexAny(text[1:], "\"\n"); end >= 0 && text[1+end] == '"' {
			return quoted, end + 2
		}
	}
	for _, long := range longSymbols {
		if strings.HasPrefix(text, long) {
			return symbol, len(long)
		}
	}
	return symbol, size
}
