package yamlfile

import (
	"bytes"
	"errors"
	"fmt"
	"sort"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/nines/nines/internal/input/source"
)

// syntaxError restates an error of the YAML library with its place, and with
// the remedy for the usual causes.
func syntaxError(name string, text []byte, err error) error {
	at, problem := source.Pos{File: name}, strings.TrimPrefix(err.Error(), "yaml: ")
	if place, rest, ok := strings.Cut(problem, ": "); ok && strings.HasPrefix(place, "line ") {
		at.Line, _ = strconv.Atoi(place[len("line "):])
		problem = rest
	}
	if strings.HasPrefix(problem, "exceeded max depth") {
		return tooDeep(at)
	}
	const maxSearched = 256 << 10
	if len(text) <= maxSearched {
		at.Line = faultyLine(text, err)
	}
	if strings.Contains(problem, "expected ',' or") && hasHashName(lineOf(text, at.Line-1)) {
		at.Line-- // the comment swallowed the closing bracket
	}
	return at.Errorf("invalid YAML: %s%s", problem, remedy(problem, lineOf(text, at.Line-1), lineOf(text, at.Line)))
}

// faultyLine finds the shortest start of text that fails as the whole does. The
// library names the line on which the enclosing block begins, often less one.
func faultyLine(text []byte, whole error) int {
	var ends []int
	for line := range bytes.Lines(text) {
		end := len(line)
		if len(ends) > 0 {
			end += ends[len(ends)-1]
		}
		ends = append(ends, end)
	}
	return 1 + sort.Search(len(ends)-1, func(i int) bool {
		_, err := parseDocuments(text[:ends[i]])
		return err != nil && err.Error() == whole.Error()
	})
}

func lineOf(text []byte, number int) string {
	for line := range bytes.Lines(text) {
		if number--; number == 0 {
			return string(line)
		}
	}
	return ""
}

const commentRemedy = `YAML reads " #" as the start of a comment: name a place without "#", or put the value in quotes`

// hasHashName reports whether line has a "#place", as other tools write it.
func hasHashName(line string) bool {
	_, after, found := strings.Cut(strings.TrimSpace(line), " #")
	for ; found; _, after, found = strings.Cut(after, " #") {
		if first, _ := utf8.DecodeRuneInString(after); first == '_' || unicode.IsLetter(first) {
			return true
		}
	}
	return false
}

func remedy(problem, before, line string) string {
	indentation := line[:len(line)-len(strings.TrimLeft(line, " \t"))]
	switch {
	case strings.Contains(before+line, "\u00a0"):
		return "; this line or the one before has a no-break space, as text copied from a web page may"
	case strings.HasPrefix(line, "```"):
		return "; remove the Markdown fence around the file"
	case strings.Contains(indentation, "\t") && (strings.Contains(problem, "token") || strings.Contains(problem, "tab")):
		return "; indent with plain spaces, not tabs"
	case hasHashName(line):
		return "; " + commentRemedy
	case strings.Contains(problem, "cannot start any token") && strings.Contains(line, "`"):
		return "; put quotes around a value that starts with a backquote"
	case strings.Contains(problem, "cannot start any token"):
		return `; put quotes around a value that starts with "@" or "%"`
	case strings.Contains(problem, "mapping values are not allowed"):
		return `; check the indentation, and put quotes around a value that holds ": "`
	case strings.Contains(problem, "expected ',' or"):
		return "; close the bracket, and put quotes around a value that holds any of { } [ ] , ?"
	case strings.Contains(problem, "expected key"), strings.Contains(problem, "expected '-'"):
		return "; check the indentation and the quotes"
	case strings.Contains(problem, "unknown escape"), strings.Contains(problem, "hexdecimal"):
		return "; use single quotes around a value that holds a backslash"
	}
	return ""
}

// Explain adds a remark to an error in text whose likely cause is YAML itself:
// a value that " #" has cut short.
func Explain(name string, text []byte, err error) error {
	mistake, ok := errors.AsType[*source.Error](err)
	if !ok || mistake.Pos.File != name || !hasHashName(lineOf(text, mistake.Pos.Line)) {
		return err
	}
	return fmt.Errorf("%w (%s)", err, commentRemedy)
}
