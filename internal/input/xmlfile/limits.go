package xmlfile

import (
	"bytes"

	"github.com/nines/nines/internal/input/source"
)

// The limits on a file.
const (
	maxBytes    = 32 << 20
	maxElements = 1_000_000
	maxInTag    = 1 << 20 // bytes between one < and the next
	deepest     = 200
)

// checkLimits goes through the tags before the decoder does, so that a refusal
// costs no tree. It leaves every other mistake to the decoder.
func checkLimits(name string, text []byte) error {
	for piece := range bytes.SplitSeq(text, []byte("<")) {
		if len(piece) > maxInTag {
			return source.Pos{File: name}.Errorf("a tag or a text is longer than the limit of %d MiB", maxInTag>>20)
		}
	}
	at := func(rest []byte) source.Pos {
		return source.Pos{File: name, Line: 1 + bytes.Count(text[:len(text)-len(rest)], []byte("\n"))}
	}
	elements, depth := 0, 0
	for rest := after(text, "<"); len(rest) > 0; rest = after(rest, "<") {
		switch {
		case bytes.HasPrefix(rest, []byte("!--")):
			rest = after(rest[len("!--"):], "-->")
		case bytes.HasPrefix(rest, []byte("![CDATA[")):
			rest = after(rest, "]]>")
		case rest[0] == '?':
			rest = after(rest, "?>")
		case rest[0] == '!':
			rest = afterDirective(rest[min(len("!D"), len(rest)):]) // the decoder takes any first letter
		case rest[0] == '/':
			depth--
		case elements == maxElements:
			return at(rest).Errorf("an XML file may have at most %d elements", maxElements)
		case depth == deepest:
			return at(rest).Errorf("XML elements may be nested at most %d deep", deepest)
		default:
			var tag []byte
			tag, rest = cutTag(rest)
			if elements++; !bytes.HasSuffix(tag, []byte("/")) {
				depth++
			}
		}
	}
	return nil
}

func after(text []byte, end string) []byte {
	_, rest, _ := bytes.Cut(text, []byte(end))
	return rest
}

// cutTag cuts text around its first ">" that is outside quotes.
func cutTag(text []byte) (tag, rest []byte) {
	var quote byte
	for i, b := range text {
		switch {
		case b == quote:
			quote = 0
		case quote != 0:
		case b == '"' || b == '\'':
			quote = b
		case b == '>':
			return text[:i], text[i+1:]
		}
	}
	return text, nil
}

// afterDirective passes a <!DOCTYPE>, which may have declarations and comments in it.
func afterDirective(text []byte) []byte {
	for open := 1; open > 0 && len(text) > 0; {
		first := text[0]
		switch text = text[1:]; {
		case first == '"' || first == '\'':
			text = after(text, string(first))
		case first == '<' && bytes.HasPrefix(text, []byte("!--")):
			text = after(text[len("!--"):], "-->")
		case first == '<':
			open++
		case first == '>':
			open--
		}
	}
	return text
}
