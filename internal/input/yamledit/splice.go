package yamledit

import (
	"cmp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// splice makes the edit in the text, or returns nil if it sees no way.
func (e edit) splice(text []byte, parent *yaml.Node) []byte {
	if parent == nil || len(parent.Content) == 0 {
		return nil
	}
	original := string(text)
	lines := strings.Split(strings.ReplaceAll(original, "\r\n", "\n"), "\n")
	var edited string
	if parent.Style&yaml.FlowStyle != 0 {
		edited = e.spliceFlow(lines, parent)
	} else {
		edited = e.spliceBlock(lines, parent)
	}
	if strings.Contains(original, "\r\n") {
		edited = strings.ReplaceAll(edited, "\n", "\r\n")
	}
	return []byte(edited)
}

// entry writes the key and its value as a mapping of one entry.
func (e edit) entry(style yaml.Style) string {
	// A tree of scalars and collections can always be written.
	text, _ := encode(&yaml.Node{Kind: yaml.MappingNode, Style: style, Content: []*yaml.Node{Scalar(e.path[len(e.path)-1]), e.value}})
	return strings.TrimSuffix(string(text), "\n")
}

func (e edit) spliceBlock(lines []string, parent *yaml.Node) string {
	at := find(parent, e.path[len(e.path)-1])
	key := parent.Content[len(parent.Content)-2]
	if at >= 0 {
		key = parent.Content[at]
	}
	from, to := key.Line-1, entryEnd(lines, key)
	var added []string
	if e.comment != "" {
		added = strings.Split("# "+strings.ReplaceAll(e.comment, "\n", "\n# "), "\n")
	}
	if at < 0 {
		from = to
	} else {
		added = append(added, commentsIn(parent.Content[at+1])...)
		added = append(added, slices.DeleteFunc([]string{key.LineComment}, func(s string) bool { return s == "" })...)
	}
	if e.value != nil {
		added = append(added, strings.Split(e.entry(0), "\n")...)
	}
	for i := range added {
		added[i] = strings.Repeat(" ", key.Column-1) + added[i]
	}
	return strings.Join(slices.Concat(lines[:from], added, lines[to:]), "\n")
}

// entryEnd returns the index of the line after a key's value in a block mapping.
func entryEnd(lines []string, key *yaml.Node) int {
	end := key.Line
	for i := key.Line; i < len(lines); i++ {
		content := strings.TrimLeft(lines[i], " ")
		switch column := len(lines[i]) - len(content) + 1; {
		case strings.TrimSpace(content) == "" || content[0] == '#':
		case column > key.Column || column == key.Column && (strings.HasPrefix(content, "- ") || strings.ContainsRune("]}", rune(content[0]))):
			end = i + 1
		default:
			return end
		}
	}
	return end
}

// commentsIn returns the comments of a value that is being replaced.
func commentsIn(node *yaml.Node) (comments []string) {
	for line := range strings.Lines(node.HeadComment + "\n" + node.LineComment) {
		if line = strings.TrimSpace(line); line != "" {
			comments = append(comments, line)
		}
	}
	for _, child := range node.Content {
		comments = append(comments, commentsIn(child)...)
	}
	return comments
}

func (e edit) spliceFlow(lines []string, parent *yaml.Node) string {
	text, at := strings.Join(lines, "\n"), find(parent, e.path[len(e.path)-1])
	offset := func(node *yaml.Node) int {
		line := []rune(lines[node.Line-1])
		return len(strings.Join(lines[:node.Line], "\n")) - len(string(line[min(node.Column-1, len(line)):]))
	}
	if e.value == nil {
		if next := at + 2; next < len(parent.Content) {
			return text[:offset(parent.Content[at])] + text[offset(parent.Content[next]):]
		}
		return text[:flowEnd(text, offset(parent.Content[max(0, at-1)]))] + text[flowEnd(text, offset(parent.Content[at+1])):]
	}
	entry := strings.TrimSuffix(strings.TrimPrefix(e.entry(yaml.FlowStyle), "{"), "}")
	if at < 0 {
		end := flowEnd(text, offset(parent.Content[len(parent.Content)-1]))
		return text[:end] + ", " + entry + text[end:]
	}
	return text[:offset(parent.Content[at])] + entry + text[flowEnd(text, offset(parent.Content[at+1])):]
}

// flowEnd returns the offset after the value that starts at an offset in a flow
// collection.
func flowEnd(text string, start int) int {
	depth, end := 0, start
	for i := start; i < len(text); i++ {
		switch c := text[i]; {
		case (c == '"' || c == '\'') && (end == start || strings.ContainsRune(":,[{'", rune(text[end-1]))):
			for i++; i < len(text) && text[i] != c; i++ {
				if c == '"' && text[i] == '\\' {
					i++
				}
			}
		case c == '#' && i > 0 && (text[i-1] == ' ' || text[i-1] == '\n'):
			i += cmp.Or(strings.IndexByte(text[i:], '\n')+1, len(text)) - 1
			continue
		case c == ' ' || c == '\n' || c == '\t':
			continue
		case c == '[' || c == '{':
			depth++
		case depth == 0 && (c == ',' || c == ']' || c == '}'):
			return end
		case c == ']' || c == '}':
			depth--
		}
		end = min(i+1, len(text))
	}
	return end
}
