package validate

import (
	"fmt"
	"strings"
)

func quoted(name string) string { return "`" + name + "`" }

// list joins words as "a, b and c", and shortens a long list.
func list(words []string, conjunction string) string {
	const longest = 5
	if len(words) > longest {
		words = append(words[:longest-1:longest-1], fmt.Sprintf("%d more", len(words)-longest+1))
	}
	if len(words) < 2 {
		return strings.Join(words, "")
	}
	return strings.Join(words[:len(words)-1], ", ") + " " + conjunction + " " + words[len(words)-1]
}

func listNames(names []string, conjunction string) string {
	words := make([]string, len(names))
	for i, name := range names {
		words[i] = quoted(name)
	}
	return list(words, conjunction)
}

// describeCut gives the subject and verb of "a and 2 copies of b were down".
func (e *evidence) describeCut(cut []int) string {
	var parts []string
	for group, copies := range runs(cut) {
		name := quoted(e.model.Components[e.groups[group][0]].group())
		if len(e.groups[group]) > 1 {
			name = fmt.Sprintf("%d of %s", copies, name)
		}
		parts = append(parts, name)
	}
	switch len(cut) {
	case 0:
		return "nothing was"
	case 1:
		return parts[0] + " was"
	}
	return list(parts, "and") + " were"
}

// describeAny names one component, or "any `node`" for a whole group.
func (e *evidence) describeAny(components []int) string {
	if len(components) == 1 {
		return quoted(e.model.Components[components[0]].Name)
	}
	return "any " + quoted(e.model.Components[components[0]].group())
}
