package yamlfile

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"

	"github.com/nines/nines/internal/input/source"
)

// Parse reads the one document in text, which is UTF-8 with "\n" line ends.
// Positions and errors call it name.
func Parse(name string, text []byte) (*Node, error) {
	file := source.Pos{File: name}
	if err := checkText(file, text); err != nil {
		return nil, err
	}
	text = unescapeJSON(text)
	documents, err := parseDocuments(text)
	switch {
	case err != nil:
		return nil, syntaxError(name, text, err)
	case len(documents) == 0:
		return &Node{Pos: file}, nil
	case len(documents) > 1:
		return nil, position(name, documents[1]).Errorf("a second YAML document starts here; a file holds one")
	}
	if _, err := (surveyor{name, map[*yaml.Node]extent{}}).measure(documents[0], 1); err != nil {
		return nil, err
	}
	c := converter{file: name, anchors: map[*yaml.Node]*Node{}}
	if bytes.Contains(text, []byte("! ")) {
		c.lines = bytes.Split(text, []byte("\n"))
	}
	return c.convert(documents[0])
}

// unescapeJSON writes out the escapes of JSON that the YAML library refuses: \/,
// and pairs such as \ud83d\ude00.
func unescapeJSON(text []byte) []byte {
	if !bytes.Contains(text, []byte(`\`)) || !json.Valid(text) {
		return text
	}
	// An escaped backslash is matched too, so that it never starts one.
	escapes := regexp.MustCompile(`\\[\\/]|\\u[dD][89abAB]..\\u[dD][c-fC-F]..`)
	return escapes.ReplaceAllFunc(text, func(escape []byte) []byte {
		var character string
		if escape[1] == '\\' || json.Unmarshal(fmt.Appendf(nil, `"%s"`, escape), &character) != nil {
			return escape
		}
		return []byte(character)
	})
}

// parseDocuments returns the first two documents that are not empty.
func parseDocuments(text []byte) ([]*yaml.Node, error) {
	var roots []*yaml.Node
	for decoder := yaml.NewDecoder(bytes.NewReader(text)); len(roots) < 2; {
		var document yaml.Node
		if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		if root := document.Content[0]; root.Kind != yaml.ScalarNode || root.Value != "" {
			roots = append(roots, root)
		}
	}
	return roots, nil
}

func position(file string, n *yaml.Node) source.Pos {
	return source.Pos{File: file, Line: n.Line, Column: n.Column}
}

// converter turns the library's nodes into ours.
type converter struct {
	file    string
	anchors map[*yaml.Node]*Node
	lines   [][]byte // only for a file that may hold a bare "!"
	taken   int
}

func (c *converter) pos(n *yaml.Node) source.Pos { return position(c.file, n) }

func (c *converter) convert(from *yaml.Node) (*Node, error) {
	if from.Kind == yaml.AliasNode {
		from = from.Alias
	}
	if n := c.anchors[from]; n != nil {
		return n, nil
	}
	n := &Node{Pos: c.pos(from), size: int32(nodeSize + len(from.Value))}
	if from.Anchor != "" {
		c.anchors[from] = n
	}
	if err := cmp.Or(c.checkTag(from), c.checkCommas(from)); err != nil {
		return nil, err
	}
	switch from.Kind {
	case yaml.SequenceNode:
		return n, c.fillList(n, from)
	case yaml.MappingNode:
		return n, c.fillMapping(n, from)
	}
	if n.Text = from.Value; from.Tag != "!!null" {
		n.Kind = Scalar
	}
	if from.Style&(yaml.SingleQuotedStyle|yaml.DoubleQuotedStyle) != 0 {
		n.Pos.Column++
	}
	return n, nil
}

// take converts a part of n and lets go of the original. In a huge file it has
// those collected as it goes, so that memory never holds both trees whole.
func (c *converter) take(n *Node, from **yaml.Node) (*Node, error) {
	const betweenCollections = maxValues / 5
	if c.taken++; c.taken%betweenCollections == 0 {
		runtime.GC()
	}
	part, err := c.convert(*from)
	if err != nil {
		return nil, err
	}
	*from, n.size = nil, n.size+part.size
	return part, nil
}

func (c *converter) fillList(n *Node, from *yaml.Node) (err error) {
	n.Kind, n.Items = List, make([]*Node, len(from.Content))
	for i := range from.Content {
		if n.Items[i], err = c.take(n, &from.Content[i]); err != nil {
			return err
		}
	}
	return nil
}

func (c *converter) fillMapping(n *Node, from *yaml.Node) error {
	n.Kind, n.Pairs = Mapping, make([]Pair, len(from.Content)/2)
	written, merge := make(map[string]*Node, len(n.Pairs)), -1
	for i := range n.Pairs {
		at := c.pos(from.Content[2*i]) // of an alias itself
		if from.Content[2*i].Tag == "!!merge" {
			merge = i
		}
		key, err := c.take(n, &from.Content[2*i])
		if err != nil {
			return err
		}
		if key.Kind == List || key.Kind == Mapping {
			return key.Pos.Errorf(`a key must be plain text; if this value starts with "{" or "[", put it in quotes`)
		}
		if first, ok := written[key.Text]; ok {
			return at.Errorf("duplicate key %s, first given on line %d", source.Quote(key.Text), first.Pos.Line)
		}
		written[key.Text], n.Pairs[i].Key = key, key
		if n.Pairs[i].Value, err = c.take(n, &from.Content[2*i+1]); err != nil {
			return err
		}
	}
	if merge < 0 {
		return nil
	}
	merged, err := mergedPairs(n.Pairs[merge], written)
	n.Pairs = slices.Replace(n.Pairs, merge, merge+1, merged...)
	return err
}

// mergedPairs returns what "<<" adds to a mapping. A key written out wins over a
// merged one, and an earlier merge over a later.
func mergedPairs(merge Pair, written map[string]*Node) (pairs []Pair, err error) {
	mappings := merge.Value.Items
	if merge.Value.Kind != List {
		mappings = []*Node{merge.Value}
	}
	for _, mapping := range mappings {
		if mapping.Kind != Mapping {
			return nil, merge.Key.Pos.Errorf("<< merges a mapping, or a list of them, as in <<: *defaults")
		}
		for _, pair := range mapping.Pairs {
			if _, ok := written[pair.Key.Text]; !ok {
				written[pair.Key.Text], pairs = pair.Key, append(pairs, pair)
			}
		}
	}
	return pairs, nil
}

// checkTag refuses tags. YAML would drop the "!" of "! down", or of the command
// "! pgrep x", and so reverse its meaning.
func (c *converter) checkTag(n *yaml.Node) error {
	tagged := n.Style&yaml.TaggedStyle != 0
	switch {
	case tagged && strings.Contains(" !!str !!int !!float !!bool !!null !!map !!seq !!merge ", " "+n.Tag+" "):
		return nil
	case tagged || n.Kind == yaml.ScalarNode && c.startsWithBang(n):
		return c.pos(n).Errorf(`YAML reads a leading "!" as a tag, and tags are not supported; write "not" in an expression, or put a command in quotes`)
	}
	return nil
}

func (c *converter) startsWithBang(n *yaml.Node) bool {
	if n.Line > len(c.lines) {
		return false
	}
	// Columns count characters, so the line has to be walked. That is bounded, for a
	// file may be one line.
	line := c.lines[n.Line-1]
	const maxWalked = 1000
	if n.Column > min(len(line), maxWalked) {
		return false
	}
	for range n.Column - 1 {
		_, size := utf8.DecodeRune(line)
		line = line[size:]
	}
	if afterAnchor, anchored := bytes.CutPrefix(line, []byte("&"+n.Anchor)); anchored {
		line = bytes.TrimLeft(afterAnchor, " \t")
	}
	return bytes.HasPrefix(line, []byte("!"))
}

// checkCommas finds a value that YAML has split, as in {rate: min(a, b)} or
// {mttf: 10,000h}.
func (c *converter) checkCommas(n *yaml.Node) error {
	if n.Style&yaml.FlowStyle == 0 {
		return nil
	}
	plain := func(i int) bool { return n.Content[i].Kind == yaml.ScalarNode && n.Content[i].Style == 0 }
	for i := range len(n.Content) - 1 {
		if !plain(i) || !plain(i+1) && n.Kind == yaml.MappingNode {
			continue
		}
		text := n.Content[i].Value
		split := strings.Count(text, "(") > strings.Count(text, ")")
		if n.Kind == yaml.MappingNode {
			split = i%2 == 1 && text != "" && plain(i+2) && n.Content[i+2].Value == "" && (split || !followsColon(n.Content[i+1], n.Content[i+2]))
		}
		if split {
			return c.pos(n.Content[i]).Errorf("inside { } or [ ], YAML ends a value at a comma, so this one is only %s; put it in quotes, and write numbers as 1500.5", source.Quote(text))
		}
	}
	return nil
}

// followsColon reports whether an empty value stands apart from its key, as in
// {key: }, where the rest of a split value has no colon.
func followsColon(key, value *yaml.Node) bool {
	return value.Line == key.Line && value.Column > key.Column+len(key.Value)
}
