// Package yamlfile reads YAML, and so JSON, strictly and with positions: an
// unknown or repeated key is an error that names its line and column.
//
// [Parse] gives a tree in which aliases and merge keys are resolved and every
// scalar is text, so that NO, on and 100 can be names. A [Decoder] fills tagged
// structs from the tree, and describes the same structs as a JSON Schema.
package yamlfile

import (
	"slices"

	"github.com/nines/nines/internal/input/source"
)

// Kind is the shape of a Node.
type Kind uint8

// The kinds of Node.
const (
	Empty Kind = iota // nothing, ~ or null
	Scalar
	List
	Mapping
)

// Node is a value in a file. Aliases share nodes, so a tree is never changed.
type Node struct {
	Kind Kind
	size int32 // with aliases expanded
	// Pos is the start of the value: for a scalar, of its text, past any quote.
	Pos   source.Pos
	Text  string  // of a Scalar, or the spelling of an Empty
	Items []*Node // of a List
	Pairs []Pair  // of a Mapping, in file order, with distinct keys
}

// Pair is a key of a mapping, which is a scalar, and its value.
type Pair struct{ Key, Value *Node }

// Get returns the value of a mapping's key, or nil. n may be nil.
func (n *Node) Get(key string) *Node {
	if n == nil {
		return nil
	}
	for _, pair := range n.Pairs {
		if pair.Key.Text == key {
			return pair.Value
		}
	}
	return nil
}

// Entries returns the pairs of a mapping. n may be nil.
func (n *Node) Entries() []Pair {
	if n == nil {
		return nil
	}
	return n.Pairs
}

// List returns the items of a list, or a lone value as a list of one. n may be nil.
func (n *Node) List() []*Node {
	switch {
	case n == nil:
		return nil
	case n.Kind == Scalar || n.Kind == Mapping:
		return []*Node{n}
	}
	return n.Items
}

// Without returns the mapping without these keys.
func (n *Node) Without(keys ...string) *Node {
	rest := *n
	rest.Pairs = slices.DeleteFunc(slices.Clone(n.Pairs), func(pair Pair) bool { return slices.Contains(keys, pair.Key.Text) })
	return &rest
}

// With returns the mapping with this value for a key.
func (n *Node) With(key string, value *Node) *Node {
	changed := *n
	changed.Pairs = slices.Clone(n.Pairs)
	for i, pair := range n.Pairs {
		if pair.Key.Text == key {
			changed.Pairs[i].Value = value
			return &changed
		}
	}
	changed.Pairs = append(changed.Pairs, Pair{&Node{Kind: Scalar, Pos: value.Pos, Text: key}, value})
	return &changed
}

// Rewrite returns a copy of the tree, with rewrite applied to every scalar value.
func (n *Node) Rewrite(rewrite func(string) string) *Node {
	c := *n
	c.Text, c.Items, c.Pairs = rewrite(n.Text), nil, nil
	for _, item := range n.Items {
		c.Items = append(c.Items, item.Rewrite(rewrite))
	}
	for _, pair := range n.Pairs {
		c.Pairs = append(c.Pairs, Pair{pair.Key, pair.Value.Rewrite(rewrite)})
	}
	return &c
}

// Size is about the memory in bytes that a copy of the tree would take.
func (n *Node) Size() int { return int(n.size) }

// Expected returns the error for a value of the wrong sort: what is "a number",
// "a list" or the like.
func (n *Node) Expected(what string) error {
	found := [...]string{Empty: "nothing", List: "a list", Mapping: "a mapping"}[n.Kind]
	if n.Kind == Scalar {
		found = source.Quote(n.Text)
	}
	return n.Pos.Errorf("expected %s, found %s", what, found)
}
