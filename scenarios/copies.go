package scenarios

import (
	"encoding/json"
	"strconv"
	"strings"

	"github.com/nines/nines/internal/input/yamlfile"
)

// maxCount limits the copies of one stanza.
const maxCount = 100_000

// placeholder stands for a copy's number, from 1.
const placeholder = "{i}"

// keep puts off the decoding of a stanza until its copies are known.
func keep[T ~struct{ *yamlfile.Node }](n *yamlfile.Node) (T, error) { return T{n}, nil }

func copyName(name string, number int) string { return name + strconv.Itoa(number) }

// count reads a count key, and returns 0 if n is nil.
func (r *reader) count(n *yamlfile.Node) (int, error) {
	if n == nil {
		return 0, nil
	}
	count, err := r.integer(n)
	if err != nil {
		return 0, err
	}
	if count < 1 || count > maxCount {
		return 0, n.Pos.Errorf("a count must be from 1 to %d, not %d", maxCount, count)
	}
	return count, nil
}

// copyOf returns one of the count copies of a stanza: number stands in place of
// {i}, and a list under listKey gives way to that copy's item.
func copyOf(stanza *yamlfile.Node, listKey string, number, count int) (*yamlfile.Node, error) {
	if list := stanza.Get(listKey); list != nil && list.Kind == yamlfile.List {
		if len(list.Items) != count {
			return nil, list.Pos.Errorf("%s lists %d, but count is %d", listKey, len(list.Items), count)
		}
		stanza = stanza.With(listKey, list.Items[number-1])
	}
	digits := strconv.Itoa(number)
	return stanza.Rewrite(func(text string) string {
		// ${i} is a variable of the shell, and stays.
		parts := strings.Split(text, "$"+placeholder)
		for i, part := range parts {
			parts[i] = strings.ReplaceAll(part, placeholder, digits)
		}
		return strings.Join(parts, "$"+placeholder)
	}), nil
}

// copies reads each copy of a counted stanza, and refuses two that are alike:
// they would be one thing taken for two independent ones. what is "host",
// "fault" or "probe".
func copies[T any](what string, stanza *yamlfile.Node, listKey string, count int, read func(n *yamlfile.Node, number int) (T, error)) ([]T, error) {
	values := make([]T, count)
	seen := make(map[string]int, count)
	for i := range values {
		n, err := copyOf(stanza, listKey, i+1, count)
		if err != nil {
			return nil, err
		}
		if values[i], err = read(n, i+1); err != nil {
			return nil, err
		}
		content, err := json.Marshal(values[i])
		if _, isForeign := any(values[i]).(*foreign); isForeign || err != nil {
			continue // a program's own kind may not be comparable
		}
		if first, alike := seen[string(content)]; alike {
			return nil, stanza.Pos.Errorf("copies %d and %d have the same %s; tell them apart with %s, or with a list under %s", first, i+1, what, placeholder, listKey)
		}
		seen[string(content)] = i + 1
	}
	return values, nil
}
