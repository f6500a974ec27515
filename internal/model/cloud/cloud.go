package cloud

import (
	"cmp"
	"slices"

	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/model"
)

// description is the body of a model that stands for generated ones.
type description interface {
	model.Body
	generate(main *draft)
}

// Expand replaces each description among models by the models that it stands
// for. A model that extends one gets helper models of its own. Charge is told
// the number of terms in each expansion, and may refuse it.
func Expand(models []model.Model, charge func(terms int, at source.Pos) error) ([]model.Model, error) {
	byName := map[string]*model.Model{}
	for i := range models {
		byName[models[i].Name] = &models[i]
	}
	// All are charged before any is kept, so that a refusal takes little memory.
	for _, m := range models {
		if main := generate(byName, &m); main != nil {
			if err := cmp.Or(main.err, charge(main.terms, m.Pos)); err != nil {
				return nil, err
			}
		}
	}
	var expanded []model.Model
	for _, m := range models {
		main := generate(byName, &m)
		if expanded = append(expanded, m); main != nil {
			for _, helper := range main.helpers {
				expanded = append(expanded, *helper)
			}
		}
	}
	return expanded, nil
}

// generate fills in m, a copy of one of the models, and returns the draft that it
// came from. It returns nil for a model that is no description.
func generate(byName map[string]*model.Model, m *model.Model) *draft {
	line := lineage(byName, m.Name)
	described, ok := line[len(line)-1].Body.(description)
	if !ok {
		return nil
	}
	main := newDraft(line)
	described.generate(main)
	main.join(m, line)
	return main
}

// lineage returns a model and those that it extends. The solver reports a
// missing base or a circle, which here only has to end.
func lineage(byName map[string]*model.Model, name string) (line []*model.Model) {
	for m := byName[name]; m != nil && len(line) <= len(byName); m = byName[m.Extends.Name] {
		line = append(line, m)
	}
	return line
}

// join adds to m what was generated for it. A measure that the file gives
// replaces a generated one. An heir inherits all but what refers to helpers.
func (d *draft) join(m *model.Model, line []*model.Model) {
	isHeir, written := m.Body == nil, map[string]bool{}
	for _, relative := range line {
		for _, measure := range relative.Measures {
			written[measure.Name] = true
		}
	}
	taken := func(name string, isHeirs bool) bool {
		if at, ok := d.locals[name]; ok && !isHeirs {
			d.failf(at, "%q is a name that the type %s generates; call this parameter something else", name, line[len(line)-1].Body.Type())
		}
		_, ok := d.locals[name]
		return ok
	}
	parameters := slices.DeleteFunc(d.model.Parameters, func(p model.Parameter) bool {
		return taken(p.Name, isHeir) || isHeir && !p.Internal
	})
	measures := slices.DeleteFunc(d.model.Measures, func(measure model.Measure) bool {
		return taken(measure.Name, false) || written[measure.Name]
	})
	m.Parameters, m.Measures = slices.Concat(m.Parameters, parameters), slices.Concat(measures, m.Measures)
	if m.Caveat = d.model.Caveat; !isHeir {
		m.Body = d.net
	}
}
