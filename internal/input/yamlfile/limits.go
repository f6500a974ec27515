package yamlfile

import (
	"bytes"

	"go.yaml.in/yaml/v3"

	"github.com/nines/nines/internal/input/source"
)

// The limits on a file, with its aliases expanded.
const (
	maxValues = 1_000_000
	maxDepth  = 64
	// nodeSize is what a value counts towards Node.Size, besides its text.
	nodeSize = 100
	maxSize  = maxValues * nodeSize
)

// checkText refuses a file with too many values before the library has spent
// memory on them: it builds a whole tree, at 160 bytes a value, and has no limit
// of its own.
func checkText(file source.Pos, text []byte) error {
	if separators(text) > maxValues || countValues(text) > maxValues {
		return file.Errorf("the file has more than %d lines and values, which is the limit", maxValues)
	}
	return nil
}

// separators also counts comments and the lines of a long text, which take memory too.
func separators(text []byte) (count int) {
	for _, separator := range append([]string{"\n", ",", "[", "{", "- ", "? ", ": "}, otherLineEnds...) {
		count += bytes.Count(text, []byte(separator))
	}
	return count
}

// extent is what a value comes to with its aliases expanded.
type extent struct{ size, depth int }

// surveyor holds the library's tree to the limits, before ours is built from it.
type surveyor struct {
	file    string
	anchors map[*yaml.Node]extent // the zero extent while one is being measured
}

func (s surveyor) measure(n *yaml.Node, depth int) (extent, error) {
	at := position(s.file, n)
	if n.Kind == yaml.AliasNode {
		n = n.Alias
	}
	whole, seen := s.anchors[n]
	switch {
	case seen && whole == extent{}:
		return whole, at.Errorf("the alias *%s is inside its own anchor", n.Anchor)
	case depth+whole.depth > maxDepth:
		return whole, tooDeep(at)
	case seen:
		return whole, nil
	case n.Anchor != "":
		s.anchors[n] = extent{}
	}
	whole.size = nodeSize + len(n.Value)
	for _, content := range n.Content {
		part, err := s.measure(content, depth+1)
		if err != nil {
			return whole, err
		}
		if whole = (extent{whole.size + part.size, max(whole.depth, part.depth+1)}); whole.size > maxSize {
			return whole, position(s.file, content).Errorf("with its aliases expanded, the file is larger than the limit of about %d values", maxValues)
		}
	}
	if n.Anchor != "" {
		s.anchors[n] = whole
	}
	return whole, nil
}

func tooDeep(at source.Pos) error {
	return at.Errorf("values are nested more than %d deep, which is the limit", maxDepth)
}
