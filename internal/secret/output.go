package secret

import (
	"maps"
	"regexp"
	"slices"
	"strings"
)

var (
	word = regexp.MustCompile(`\S+`)
	// term is the part of a word that a program is unlikely to take apart.
	term = regexp.MustCompile(`[\pL\pN]+`)
	name = regexp.MustCompile(`\$\{\w+\}`)
)

// Output is Redact for what a command printed. A program repeats pieces of its
// command line, and nothing says which piece is the password. So this also
// replaces every word that shares a piece with a value of several words.
func (r *Redactor) Output(output string) string {
	if r == nil {
		return output
	}
	output = r.Redact(output)
	r.mu.RLock()
	defer r.mu.RUnlock()
	for _, command := range slices.Sorted(maps.Keys(r.commands)) {
		terms := term.FindAllString(command, -1)
		output = word.ReplaceAllStringFunc(output, func(printed string) string {
			if sharesAPiece(name.ReplaceAllString(printed, " "), command, terms) {
				return r.commands[command]
			}
			return printed
		})
	}
	return output
}

func sharesAPiece(printed, command string, terms []string) bool {
	const minPiece = 3
	piece := func(text string) bool {
		return len(text) >= minPiece && strings.Contains(command, text) || slices.Contains(terms, text)
	}
	return piece(strings.Trim(printed, " \"'`‘’“”:,.")) || slices.ContainsFunc(term.FindAllString(printed, -1), piece) ||
		slices.ContainsFunc(terms, func(t string) bool { return len(t) >= minPart && strings.Contains(printed, t) })
}
