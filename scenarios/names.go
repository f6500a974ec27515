package scenarios

import (
	"slices"
	"strings"
	"unicode"

	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/input/yamlfile"
	"github.com/nines/nines/internal/model"
)

const maxName = 200

// checkName refuses a name that an expression could not spell, or that a
// terminal would not show as it is.
func checkName(name string, at source.Pos) error {
	switch {
	case name == "":
		return at.Errorf("a name cannot be empty")
	case len(name) > maxName:
		return at.Errorf("the name %s is longer than the limit of %d bytes", source.Quote(name), maxName)
	case strings.Contains(name, "`"):
		return at.Errorf("the name %s holds a backquote; backquotes go around a name only where it is used", source.Quote(name))
	case strings.TrimSpace(name) != name || strings.ContainsFunc(name, func(c rune) bool { return !unicode.IsPrint(c) }):
		return at.Errorf("the name %s holds an invisible character", source.Quote(name))
	}
	return nil
}

// nameSet is a set of names in which each may be declared once.
type nameSet map[string]declaration

type declaration struct {
	what string // "a component", "a place", ...
	pos  source.Pos
}

func (s nameSet) declare(what, name string, at source.Pos) error {
	if err := checkName(name, at); err != nil {
		return err
	}
	if first, taken := s[name]; taken {
		return at.Errorf("%q is already the name of %s, on line %d", name, first.what, first.pos.Line)
	}
	s[name] = declaration{what, at}
	return nil
}

// declareEach declares the names of a mapping, and builds a value from each entry.
func declareEach[S, T any](names nameSet, what string, entries yamlfile.Map[S], build func(yamlfile.Entry[S]) (T, error)) ([]T, error) {
	values := slices.Grow([]T(nil), len(entries))
	for _, entry := range entries {
		if err := names.declare(what, entry.Name, entry.Pos); err != nil {
			return nil, err
		}
		value, err := build(entry)
		if err != nil {
			return nil, err
		}
		values = append(values, value)
	}
	return values, nil
}

// atMostOne refuses a stanza that has more than one of keys.
func atMostOne(stanza *yamlfile.Node, keys ...string) error {
	given := ""
	for _, key := range keys {
		value := stanza.Get(key)
		if value != nil && given != "" {
			return value.Pos.Errorf("give %s or %s, not both", given, key)
		}
		if value != nil {
			given = key
		}
	}
	return nil
}

// reference reads a name that is declared elsewhere. It needs no backquotes, but
// may have them.
func (r *reader) reference(n *yamlfile.Node) (model.Ref, error) {
	if n.Text == "" {
		return model.Ref{}, n.Expected("a name")
	}
	name := unquote(n.Text)
	return model.Ref{Name: name, Pos: n.Pos}, checkName(name, n.Pos)
}

func unquote(name string) string {
	if len(name) > 2 && name[0] == '`' && name[len(name)-1] == '`' {
		return name[1 : len(name)-1]
	}
	return name
}
