package yamlfile

import (
	"bytes"
	"strings"
)

// otherLineEnds end a line for the YAML library, as "\n" does.
var otherLineEnds = []string{"\u0085", "\u2028", "\u2029"}

// countValues returns how many keys and values the library will find under the
// root of a valid text, or fewer. It knows just enough YAML to tell punctuation
// from the same characters inside a scalar or a comment.
func countValues(text []byte) int {
	for _, end := range otherLineEnds {
		if bytes.Contains(text, []byte(end)) {
			text = bytes.ReplaceAll(text, []byte(end), []byte("\n"))
		}
	}
	c := counter{text: text, key: -1, indent: -1}
	for c.at < len(text) {
		switch first := text[c.at]; {
		case first == '\n':
			c.at++
			c.line, c.key = c.at, -1
		case first == ' ' || first == '\t':
			c.at++
		case first == '#' || first == '%':
			c.skipTo("\n")
		case len(c.brackets) > 0:
			c.flowToken(first)
		default:
			c.blockToken(first)
		}
	}
	return c.values
}

type counter struct {
	text     []byte
	at, line int // offsets: of the next byte, and of its line
	values   int

	// key is the column of what may turn out to be a key on this line, and indent
	// that of the last key or "-". A scalar goes on in lines that are indented further.
	key, indent int

	brackets []byte // those that are open
	entered  bool   // whether the entry since the last bracket or comma is counted
	paired   bool   // whether it is counted as a key and a value
}

func (c *counter) blockToken(first byte) {
	switch column, alone := c.at-c.line, c.isBlank(c.at+1); {
	case column == 0 && bytes.HasPrefix(c.text[c.at:], []byte("---")) && c.isBlank(c.at+3):
		c.at, c.indent = c.at+3, -1
	case alone && first == '-':
		c.open(column, 1)
	case alone && first == '?':
		c.open(column, 2)
	case alone && first == ':' && c.key >= 0:
		c.open(c.key, 2)
	case alone && first == ':': // after "?"
		c.open(column, 0)
	case first == '|' || first == '>':
		c.skipIndented()
	default:
		if c.key < 0 {
			c.key = column
		}
		if c.skipMarked(first) {
			return
		}
		if c.skipPlain("\n"); c.at < len(c.text) && c.text[c.at] != ':' {
			c.skipIndented()
		}
	}
}

// open passes the mark of an item or a pair in a block.
func (c *counter) open(indent, values int) {
	c.at, c.key, c.indent, c.values = c.at+1, -1, indent, c.values+values
}

func (c *counter) flowToken(first byte) {
	last := len(c.brackets) - 1
	switch first {
	case ']', '}':
		c.at, c.brackets, c.entered, c.paired = c.at+1, c.brackets[:last], true, true
		return
	case ',':
		c.at, c.entered, c.paired = c.at+1, false, false
		return
	}
	inMapping, marksPair := c.brackets[last] == '{', first == ':' || first == '?'
	if !c.entered && !inMapping {
		c.values++
	}
	if c.entered = true; !c.paired && (inMapping || marksPair) {
		c.values, c.paired = c.values+2, true
	}
	if marksPair {
		c.at++
	} else if !c.skipMarked(first) {
		c.skipPlain(",?[]{}")
	}
}

// skipMarked passes a token that its first character marks, and reports whether
// there is one: a bracket, a quoted scalar, an anchor, an alias or a tag.
func (c *counter) skipMarked(first byte) bool {
	switch first {
	case '[', '{':
		c.at, c.brackets, c.entered, c.paired = c.at+1, append(c.brackets, first), false, false
	case '\'': // a doubled one reads as two scalars in a row
		c.at++
		c.skipTo("'")
		c.at++
	case '"':
		c.at++
		for c.skipTo(`"\`); c.at < len(c.text) && c.text[c.at] == '\\'; c.skipTo(`"\`) {
			c.at += 2
		}
		c.at++
	case '&', '*':
		c.skipTo(" \t\n?:,]}")
	case '!':
		c.skipTo(" \t\n")
	default:
		return false
	}
	return true
}

// skipPlain goes to the end of a plain scalar: one of ends, ": " or " #".
func (c *counter) skipPlain(ends string) {
	for c.at++; c.at < len(c.text); c.at++ {
		if next := c.text[c.at]; next == ':' && c.isBlank(c.at+1) || next == '#' && c.isBlank(c.at-1) || strings.IndexByte(ends, next) >= 0 {
			return
		}
	}
}

// skipIndented goes to the end of this line, and of those that carry its scalar on.
func (c *counter) skipIndented() {
	for c.skipTo("\n"); c.at < len(c.text); c.skipTo("\n") {
		next := c.text[c.at+1:]
		content := bytes.TrimLeft(next, " \t")
		if len(next)-len(content) <= c.indent && !bytes.HasPrefix(content, []byte("\n")) {
			return
		}
		c.at++
	}
}

func (c *counter) skipTo(ends string) {
	for c.at < len(c.text) && strings.IndexByte(ends, c.text[c.at]) < 0 {
		c.at++
	}
}

func (c *counter) isBlank(at int) bool {
	return at >= len(c.text) || c.text[at] == ' ' || c.text[at] == '\t' || c.text[at] == '\n'
}
