// Package xmlfile reads a user's XML file into a tree of elements that know
// their positions. It honours byte-order marks and declared encodings, and
// refuses entities and files that are too large or too deep. Mistakes in a file
// are *source.Error.
package xmlfile

import (
	"bytes"
	"encoding/xml"
	"errors"
	"io"
	"iter"
	"regexp"
	"strings"
	"sync"
	"unicode/utf8"

	"golang.org/x/text/encoding/htmlindex"

	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/input/textfile"
)

// Element is an XML element. Names are without their namespace prefixes.
type Element struct {
	Name     string
	Pos      source.Pos
	Children []*Element
	Text     string // directly inside it, without the space around it

	// attributes has each name and each value with a NUL after it, which XML cannot
	// hold. A slice of strings would take several times the memory.
	attributes string
}

// Attributes yields the name of each attribute, and its value without the space around it.
func (e *Element) Attributes() iter.Seq2[string, string] {
	return func(yield func(name, value string) bool) {
		for rest := e.attributes; rest != ""; {
			var name, value string
			name, rest, _ = strings.Cut(rest, "\x00")
			value, rest, _ = strings.Cut(rest, "\x00")
			if !yield(name, strings.TrimSpace(value)) {
				return
			}
		}
	}
}

// Attr returns the value of an attribute, or "" if the element has none by that name.
func (e *Element) Attr(wanted string) string {
	for name, value := range e.Attributes() {
		if name == wanted {
			return value
		}
	}
	return ""
}

// Read returns the root element of the file at path.
func Read(path string) (*Element, error) {
	data, err := textfile.ReadBytes(path, maxBytes)
	if err != nil {
		return nil, err
	}
	return Parse(path, data)
}

// Parse is Read for a file that is already in memory. Errors call it name.
func Parse(name string, data []byte) (*Element, error) {
	text, err := decode(name, data)
	if err != nil {
		return nil, err
	}
	if err := checkLimits(name, text); err != nil {
		return nil, err
	}
	decoder := xml.NewDecoder(bytes.NewReader(text))
	decoder.CharsetReader = func(_ string, decoded io.Reader) (io.Reader, error) { return decoded, nil }
	var t tree
	for {
		pos := source.Pos{File: name}
		pos.Line, pos.Column = decoder.InputPos()
		token, err := decoder.Token()
		if syntax, ok := errors.AsType[*xml.SyntaxError](err); ok {
			return nil, source.Pos{File: name, Line: syntax.Line}.Errorf("invalid XML: %s", syntax.Msg)
		}
		switch {
		case errors.Is(err, io.EOF) && t.root == nil:
			return nil, source.Pos{File: name}.Errorf("the file has no XML element")
		case errors.Is(err, io.EOF):
			return t.root, nil
		case err != nil:
			return nil, pos.Errorf("invalid XML: %w", err)
		}
		if err := t.add(token, pos); err != nil {
			return nil, err
		}
	}
}

var declaration = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`^\s*<\?xml[^>]*\sencoding\s*=\s*["']([^"'>]*)["']`)
})

// decode returns the file as UTF-8. A byte-order mark, or the zero bytes of
// UTF-16, outrank the declaration, which editors leave as it was.
func decode(name string, data []byte) ([]byte, error) {
	if match := declaration().FindSubmatch(data[:min(len(data), 1024)]); match != nil && !bytes.HasPrefix(bytes.ToLower(match[1]), []byte("utf")) {
		encoding, err := htmlindex.Get(string(match[1]))
		if err != nil {
			return nil, source.Pos{File: name, Line: 1}.Errorf("the encoding %q is not supported; save the file as UTF-8", match[1])
		}
		return io.ReadAll(textfile.NewReader(name, encoding.NewDecoder().Reader(bytes.NewReader(data)), utf8.UTFMax*maxBytes))
	}
	return textfile.Decode(name, data)
}

// tree collects tokens into elements.
type tree struct {
	root       *Element
	open       []*Element
	texts      [][]byte // of the open elements
	attributes []byte   // of the element under way
}

func (t *tree) add(token xml.Token, pos source.Pos) error {
	last := len(t.open) - 1
	switch token := token.(type) {
	case xml.StartElement:
		return t.start(token, pos)
	case xml.EndElement:
		t.open[last].Text = string(bytes.TrimSpace(t.texts[last]))
		t.open, t.texts = t.open[:last], t.texts[:last]
	case xml.CharData:
		blank := len(bytes.TrimSpace(token)) == 0
		if last < 0 && !blank {
			return pos.Errorf("invalid XML: there is text outside the root element")
		}
		if last >= 0 && (!blank || t.texts[last] != nil) {
			t.texts[last] = append(t.texts[last], token...)
		}
	case xml.Directive:
		if bytes.Contains(token, []byte("ENTITY")) || bytes.Contains(token, []byte("ATTLIST")) {
			return pos.Errorf("XML entities and attribute defaults are not supported; write their values in place")
		}
	}
	return nil
}

func (t *tree) start(token xml.StartElement, pos source.Pos) error {
	if len(t.open) == 0 && t.root != nil {
		return pos.Errorf("invalid XML: <%s> is a second root element", token.Name.Local)
	}
	e := &Element{Name: token.Name.Local, Pos: pos}
	seen := map[xml.Name]bool{}
	t.attributes = t.attributes[:0]
	for _, a := range token.Attr {
		if seen[a.Name] {
			return pos.Errorf("invalid XML: <%s> has the attribute %s twice", e.Name, a.Name.Local)
		}
		seen[a.Name] = true
		if a.Name.Space != "xmlns" && a.Name.Local != "xmlns" {
			t.attributes = append(append(t.attributes, a.Name.Local...), 0)
			t.attributes = append(append(t.attributes, a.Value...), 0)
		}
	}
	e.attributes = string(t.attributes)
	if len(t.open) == 0 {
		t.root = e
	} else {
		parent := t.open[len(t.open)-1]
		parent.Children = append(parent.Children, e)
	}
	t.open, t.texts = append(t.open, e), append(t.texts, nil)
	return nil
}
