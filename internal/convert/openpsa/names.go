package openpsa

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/input/xmlfile"
)

// container is the fault tree and the components around a definition.
type container struct {
	path    string // their names, each with a dot after it
	private bool
}

func (in container) role(e *xmlfile.Element) (private bool, err error) {
	switch role := e.Attr("role"); role {
	case "":
		return in.private, nil
	case "private", "public":
		return role == "private", nil
	default:
		return false, e.Pos.Errorf("a role is private or public, not %.40q", role)
	}
}

// namespace holds the events and gates, or the parameters.
type namespace struct {
	byPath map[string]*definition
	byName map[string][]*definition // with the public one first
}

func newNamespace() namespace {
	return namespace{map[string]*definition{}, map[string][]*definition{}}
}

func (c *converter) declare(e *xmlfile.Element, kind string, in container, names namespace) (*definition, error) {
	name, err := nameOf(e)
	private, roleErr := in.role(e)
	if err = cmp.Or(err, roleErr); err != nil {
		return nil, err
	}
	d := &definition{Element: e, kind: kind, name: name, container: in.path, private: private && in.path != "", order: len(c.definitions)}
	first, others := names.byPath[in.path+name], names.byName[name]
	if len(others) > 0 && !others[0].private && !d.private {
		first = others[0]
	}
	if first != nil {
		return nil, e.Pos.Errorf("%q is already defined on line %d of %s", name, first.Pos.Line, first.Pos.File)
	}
	if others = append(others, d); !d.private {
		others[0], others[len(others)-1] = d, others[0]
	}
	names.byPath[in.path+name], names.byName[name], c.definitions = d, others, append(c.definitions, d)
	return d, nil
}

// qualify gives its whole path to each private name that another definition has too.
func (names namespace) qualify() {
	for _, alike := range names.byName {
		for _, d := range alike {
			if d.private && len(alike) > 1 {
				d.name = d.container + d.name
			}
		}
	}
}

// find looks in the container of a reference and then in those around it, then at
// the public names. A name that is defined only once is found from anywhere.
func (names namespace) find(name, from string) *definition {
	for path := from; ; path = path[:strings.LastIndexByte(path[:len(path)-1], '.')+1] {
		if d := names.byPath[path+name]; d != nil && (path == from || !names.isPublic(name)) {
			return d
		}
		if path == "" {
			break
		}
	}
	dot := strings.LastIndexByte(name, '.')
	if alike := names.byName[name]; len(alike) == 1 || names.isPublic(name) {
		return alike[0]
	} else if alike := names.byName[name[dot+1:]]; len(alike) == 1 && strings.HasSuffix("."+alike[0].container, "."+name[:dot+1]) {
		return alike[0]
	}
	return nil
}

func (names namespace) isPublic(name string) bool {
	return len(names.byName[name]) > 0 && !names.byName[name][0].private
}

// resolve finds what a reference in the definition under way names.
func (c *converter) resolve(e *xmlfile.Element, names namespace) (*definition, error) {
	name, err := nameOf(e)
	if err != nil {
		return nil, err
	}
	d := names.find(name, c.container)
	if alike := names.byName[name]; d == nil && len(alike) > 1 {
		return nil, e.Pos.Errorf("%q is private wherever it is defined; write a whole path, such as %q", name, alike[0].name)
	} else if d == nil {
		return nil, e.Pos.Errorf("undefined %s %q%s", e.Name, name,
			cmp.Or(source.Suggest(name, slices.Collect(maps.Keys(names.byName))), "; if it is in another file, name that file too"))
	}
	if kind := cmp.Or(e.Attr("type"), e.Name); kind != "event" && kind != d.kind {
		return nil, e.Pos.Errorf("%q is a %s (line %d), not a %s", name, d.kind, d.Pos.Line, kind)
	}
	return d, empty(e)
}
