package galileo

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/nines/nines/internal/input/source"
)

// word is a name, a keyword, a number or "=".
type word struct {
	text   string
	pos    source.Pos
	quoted bool
}

func (w word) isEquals() bool { return w.text == "=" && !w.quoted }

// split returns the words of each statement. The last may lack its semicolon.
func split(path, text string) (statements [][]word, err error) {
	var open []word
	at, count := source.Pos{File: path, Line: 1, Column: 1}, 0
	for text != "" {
		first, length := utf8.DecodeRuneInString(text)
		switch {
		case unicode.IsSpace(first):
		case strings.HasPrefix(text, "//"):
			line, _, _ := strings.Cut(text, "\n")
			length = len(line)
		case strings.HasPrefix(text, "/*"):
			comment, _, closed := strings.Cut(text[2:], "*/")
			if length = len(comment) + 4; !closed {
				return nil, at.Errorf("this comment never ends")
			}
		case first == ';':
			if len(open) > 0 {
				statements, open = append(statements, open), nil
			}
		case first == '"':
			if length = strings.IndexAny(text[1:], "\"\n") + 2; length == 1 || text[length-1] != '"' {
				return nil, at.Errorf("this name has no closing quote")
			}
			open, count = append(open, word{text[1 : length-1], at, true}), count+1
		default:
			for first != '=' && length < len(text) && !strings.ContainsRune(" \t\n;=\"/", rune(text[length])) {
				length++
			}
			open, count = append(open, word{text: text[:length], pos: at}), count+1
		}
		if count > maxWords {
			return nil, at.Errorf("the file has more than the limit of %d words", maxWords)
		}
		passed := text[:length]
		if lines := strings.Count(passed, "\n"); lines > 0 {
			at.Line, at.Column, passed = at.Line+lines, 1, passed[strings.LastIndexByte(passed, '\n')+1:]
		}
		at.Column, text = at.Column+utf8.RuneCountInString(passed), text[length:]
	}
	if len(open) > 0 {
		statements = append(statements, open)
	}
	return statements, nil
}
