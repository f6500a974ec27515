// Package yamledit changes single keys of a YAML file, and keeps the rest as its
// author wrote it: comments, blank lines, quotes and line ends.
//
// The YAML library keeps comments but not layout, so an edit is spliced into the
// text. Where the result would not read as the edited tree does, as with aliases,
// the tree is written out instead.
package yamledit

import (
	"bytes"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// Set gives the key at a path a value, and adds the key if its mapping lacks it.
// A comment, unless empty, goes above the key where there is room. The text must
// be UTF-8, and have passed the limits of package yamlfile.
func Set(text []byte, path []string, value *yaml.Node, comment string) ([]byte, error) {
	return edit{path, value, comment}.apply(text)
}

// Delete removes the key at a path, if it is there.
func Delete(text []byte, path []string) ([]byte, error) { return edit{path: path}.apply(text) }

// Scalar returns a value that is written plainly wherever it can be.
func Scalar(text string) *yaml.Node { return &yaml.Node{Kind: yaml.ScalarNode, Value: text} }

// edit deletes its key if its value is nil.
type edit struct {
	path    []string
	value   *yaml.Node
	comment string
}

func (e edit) apply(text []byte) ([]byte, error) {
	var document yaml.Node
	if err := yaml.Unmarshal(text, &document); err != nil {
		return nil, err
	}
	if len(document.Content) == 0 || len(e.path) == 0 {
		return nil, errors.New("there is no mapping to edit")
	}
	edited := expand(&document)
	parent := e.parentIn(edited)
	if parent == nil {
		return nil, fmt.Errorf("%s is not a mapping", strings.Join(e.path[:len(e.path)-1], "."))
	}
	key := e.path[len(e.path)-1]
	switch at := find(parent, key); {
	case at < 0 && e.value == nil:
		return text, nil
	case at < 0:
		name := Scalar(key)
		name.HeadComment, parent.Content = e.comment, append(parent.Content, name, e.value)
	case e.value == nil:
		parent.Content = slices.Delete(parent.Content, at, at+2)
	default:
		parent.Content[at+1] = e.value
	}
	whole, err := encode(edited)
	if err != nil {
		return nil, err
	}
	if spliced := e.splice(text, e.parentIn(&document)); spliced != nil && sameData(spliced, whole) {
		return spliced, nil
	}
	return whole, nil
}

// parentIn returns the mapping that holds the key, or nil.
func (e edit) parentIn(document *yaml.Node) *yaml.Node {
	node := document.Content[0]
	for _, key := range e.path[:len(e.path)-1] {
		at := find(node, key)
		if at < 0 {
			return nil
		}
		node = node.Content[at+1]
	}
	if node.Kind != yaml.MappingNode {
		return nil
	}
	return node
}

// find returns the index of a key in a mapping's content, or -1.
func find(mapping *yaml.Node, key string) int {
	for i := 0; mapping.Kind == yaml.MappingNode && i < len(mapping.Content); i += 2 {
		if mapping.Content[i].Value == key {
			return i
		}
	}
	return -1
}

// expand copies a tree with its aliases and merge keys resolved.
func expand(node *yaml.Node) *yaml.Node {
	if node.Kind == yaml.AliasNode {
		return expand(node.Alias)
	}
	clone := *node
	clone.Anchor, clone.Content = "", nil
	for _, child := range node.Content {
		clone.Content = append(clone.Content, expand(child))
	}
	if at := find(&clone, "<<"); at >= 0 && clone.Content[at].Tag == "!!merge" {
		sources := clone.Content[at+1].Content
		if clone.Content[at+1].Kind == yaml.MappingNode {
			sources = []*yaml.Node{clone.Content[at+1]}
		}
		clone.Content = slices.Delete(clone.Content, at, at+2)
		for _, source := range sources {
			for pair := range slices.Chunk(source.Content, 2) {
				if find(&clone, pair[0].Value) < 0 {
					clone.Content = append(clone.Content, pair...)
				}
			}
		}
	}
	return &clone
}

func encode(node *yaml.Node) ([]byte, error) {
	var text bytes.Buffer
	encoder := yaml.NewEncoder(&text)
	encoder.SetIndent(2)
	err := errors.Join(encoder.Encode(node), encoder.Close())
	return text.Bytes(), err
}

func sameData(a, b []byte) bool {
	var first, second any
	return yaml.Unmarshal(a, &first) == nil && yaml.Unmarshal(b, &second) == nil && reflect.DeepEqual(first, second)
}
