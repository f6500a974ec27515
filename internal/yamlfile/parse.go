package yamlfile

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/nines/nines/internal/source"
)

// The limits on a file, with its aliases expanded.
const (
	maxValues = 1_000_000
	maxDepth  = 64
	// nodeSize is what a value counts towards Node.Size, besides its text.
	nodeSize = 100
	maxSize  = maxValues * nodeSize
)

// Parse reads the one document in text, which is UTF-8 with "\n" line ends.
// Positions and errors call it name.
func Parse(name string, text []byte) (*Node, error) {
	file := source.Pos{File: name}
	if separators(text) > maxValues {
		return nil, file.Errorf("the file has more than %d lines and values, which is the limit", maxValues)
	}
	text = unescapeJSON(text)
	documents, err := parseDocuments(text)
	if err != nil {
		return nil, syntaxError(name, text, err)
	}
	c := converter{file: name, done: map[*yaml.Node]*Node{}}
	if bytes.Contains(text, []byte("! ")) {
		c.lines = bytes.Split(text, []byte("\n"))
	}
	switch len(documents) {
	case 0:
		return &Node{Pos: file}, nil
	case 1:
		return c.convert(documents[0], 1)
	}
	return nil, c.pos(documents[1]).Errorf("a second YAML document starts here; a file holds one")
}

// separators bounds the number of values in text, to refuse a huge file before
// the parser has spent memory on it.
func separators(text []byte) int {
	count := 0
	for _, separator := range []string{"\n", ",", "[", "{", "- ", "? ", ": ", "\u0085", "\u2028", "\u2029"} {
		count += bytes.Count(text, []byte(separator))
	}
	return count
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

// converter turns the library's nodes into ours.
type converter struct {
	file  string
	done  map[*yaml.Node]*Node // anchors; nil while one is being converted
	lines [][]byte             // only for a file that may hold a bare "!"
}

func (c *converter) pos(n *yaml.Node) source.Pos {
	return source.Pos{File: c.file, Line: n.Line, Column: n.Column}
}

func (c *converter) convert(from *yaml.Node, depth int) (*Node, error) {
	at := c.pos(from)
	if from.Kind == yaml.AliasNode {
		from = from.Alias
	}
	n, seen := c.done[from]
	if seen && n == nil {
		return nil, at.Errorf("the alias *%s is inside its own anchor", from.Anchor)
	}
	if depth > maxDepth || seen && depth+n.depth > maxDepth {
		return nil, at.Errorf("values are nested more than %d deep, which is the limit", maxDepth)
	}
	if seen {
		return n, nil
	}
	if from.Anchor != "" {
		c.done[from] = nil
	}
	n = &Node{Pos: c.pos(from), size: nodeSize + len(from.Value)}
	if err := c.fill(n, from, depth); err != nil {
		return nil, err
	}
	if from.Anchor != "" {
		c.done[from] = n
	}
	return n, nil
}

func (c *converter) fill(n *Node, from *yaml.Node, depth int) error {
	if err := c.checkTag(from); err != nil {
		return err
	}
	if from.Kind == yaml.ScalarNode {
		n.Text = from.Value
		if from.Tag != "!!null" {
			n.Kind = Scalar
		}
		if from.Style&(yaml.SingleQuotedStyle|yaml.DoubleQuotedStyle) != 0 {
			n.Pos.Column++
		}
		return nil
	}
	if err := c.checkCommas(from); err != nil {
		return err
	}
	children := make([]*Node, len(from.Content))
	for i, content := range from.Content {
		child, err := c.convert(content, depth+1)
		if err != nil {
			return err
		}
		children[i], n.depth = child, max(n.depth, child.depth+1)
		if n.size += child.size; n.size > maxSize {
			return c.pos(content).Errorf("with its aliases expanded, the file is larger than the limit of about %d values", maxValues)
		}
	}
	if from.Kind == yaml.SequenceNode {
		n.Kind, n.Items = List, children
		return nil
	}
	n.Kind = Mapping
	return c.pair(n, from, children)
}

// pair makes the pairs of a mapping from its keys and values. A key written out
// wins over a merged one, and an earlier merge over a later.
func (c *converter) pair(n *Node, from *yaml.Node, children []*Node) error {
	written := make(map[string]*Node, len(children)/2)
	for i := 0; i < len(children); i += 2 {
		key := children[i]
		if key.Kind == List || key.Kind == Mapping {
			return key.Pos.Errorf(`a key must be plain text; if this value starts with "{" or "[", put it in quotes`)
		}
		if first, ok := written[key.Text]; ok {
			return c.pos(from.Content[i]).Errorf("duplicate key %s, first given on line %d", source.Quote(key.Text), first.Pos.Line)
		}
		written[key.Text] = key
	}
	for i := 0; i < len(children); i += 2 {
		key, value := children[i], children[i+1]
		if from.Content[i].Tag != "!!merge" {
			n.Pairs = append(n.Pairs, Pair{key, value})
			continue
		}
		merged := value.Items
		if value.Kind != List {
			merged = []*Node{value}
		}
		for _, mapping := range merged {
			if mapping.Kind != Mapping {
				return key.Pos.Errorf("<< merges a mapping, or a list of them, as in <<: *defaults")
			}
			for _, pair := range mapping.Pairs {
				if _, ok := written[pair.Key.Text]; !ok {
					written[pair.Key.Text] = pair.Key
					n.Pairs = append(n.Pairs, pair)
				}
			}
		}
	}
	return nil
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
	// Columns count characters, so the place is at or after this byte. Only a
	// line that may be at fault is walked.
	line := c.lines[n.Line-1]
	const longestWalked = 1000
	if n.Column > min(len(line), longestWalked) {
		return false
	}
	column := 0
	for _, character := range string(line[:min(len(line), 4*n.Column)]) {
		if column++; column == n.Column {
			return character == '!'
		}
	}
	return false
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
