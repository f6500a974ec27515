package yamlout

import (
	"slices"
	"strconv"
	"unicode"

	"go.yaml.in/yaml/v3"

	"github.com/nines/nines/internal/input/yamlfile"
)

// text is a string, in quotes wherever some YAML reader would take it for more.
func text(value string) *yaml.Node {
	n := &yaml.Node{}
	if err := n.Encode(value); err != nil || value == "<<" {
		return &yaml.Node{Kind: yaml.ScalarNode, Style: yaml.DoubleQuotedStyle, Value: value}
	}
	return n
}

func number(value float64) *yaml.Node {
	return &yaml.Node{Kind: yaml.ScalarNode, Value: strconv.FormatFloat(value, 'g', -1, 64)}
}

func printable(c rune) rune {
	if unicode.IsPrint(c) {
		return c
	}
	return '?'
}

func flow() *yaml.Node { return &yaml.Node{Kind: yaml.MappingNode, Style: yaml.FlowStyle} }

// put adds a key to a mapping, unless its value is nil.
func put(to *yaml.Node, key string, value *yaml.Node) {
	if value != nil {
		to.Content = append(to.Content, text(key), value)
	}
}

// mapping returns an entry for each item, or nil if there are none.
func mapping[T any](items []T, entry func(T) (string, *yaml.Node)) *yaml.Node {
	if len(items) == 0 {
		return nil
	}
	n := &yaml.Node{Kind: yaml.MappingNode}
	for _, item := range items {
		key, value := entry(item)
		put(n, key, value)
	}
	return n
}

// list returns the items on one line, or nil if there are none.
func list[T any](items []T, value func(T) *yaml.Node) *yaml.Node {
	if len(items) == 0 {
		return nil
	}
	n := &yaml.Node{Kind: yaml.SequenceNode, Style: yaml.FlowStyle}
	for _, item := range items {
		n.Content = append(n.Content, value(item))
	}
	return n
}

// copyOf returns a part of the original, or nil for nil.
func copyOf(n *yamlfile.Node) *yaml.Node {
	if n == nil {
		return nil
	}
	switch n.Kind {
	case yamlfile.List:
		items := &yaml.Node{Kind: yaml.SequenceNode}
		for _, item := range n.Items {
			items.Content = append(items.Content, copyOf(item))
		}
		return items
	case yamlfile.Mapping:
		pairs := &yaml.Node{Kind: yaml.MappingNode}
		copyOthers(pairs, n)
		return pairs
	}
	if _, err := strconv.ParseFloat(n.Text, 64); err == nil || n.Kind == yamlfile.Empty || n.Text == "true" || n.Text == "false" {
		return &yaml.Node{Kind: yaml.ScalarNode, Value: n.Text}
	}
	return text(n.Text)
}

// copyOthers adds the keys of the original that a mapping lacks.
func copyOthers(to *yaml.Node, original *yamlfile.Node) {
	if original == nil {
		return
	}
	var written []string
	for i := 0; i < len(to.Content); i += 2 {
		written = append(written, to.Content[i].Value)
	}
	for _, pair := range original.Pairs {
		if !slices.Contains(written, pair.Key.Text) {
			put(to, pair.Key.Text, copyOf(pair.Value))
			to.Style = 0
		}
	}
}
