package solver

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/model"
)

// extend returns the models with each extends replaced by what it copies.
func extend(written []model.Model) ([]model.Model, error) {
	models := slices.Clone(written)
	byName := map[string]*model.Model{}
	for i := range models {
		byName[models[i].Name] = &models[i]
	}
	for i := range models {
		if err := inherit(&models[i], byName, nil); err != nil {
			return nil, err
		}
	}
	return models, nil
}

// inherit fills in m from its base. Heirs are the models that wait for m.
func inherit(m *model.Model, byName map[string]*model.Model, heirs []string) error {
	if m.Body != nil {
		return nil
	}
	name, pos := m.Extends.Name, m.Extends.Pos
	base := byName[name]
	switch {
	case name == "":
		return m.Pos.Errorf("the model %s needs a type, or another model to extend", m.Name)
	case base == nil:
		return pos.Errorf("no model is named %q%s", name, source.Suggest(name, slices.Collect(maps.Keys(byName))))
	case slices.Contains(heirs, m.Name):
		return pos.Errorf("models extend each other in a circle: %s", circle(heirs, m.Name))
	}
	if err := inherit(base, byName, append(heirs, m.Name)); err != nil {
		return err
	}
	m.Body = base.Body
	m.Parameters = mergeParameters(base.Parameters, m.Parameters)
	inherited := slices.DeleteFunc(slices.Clone(base.Measures), func(old model.Measure) bool {
		return slices.ContainsFunc(m.Measures, func(own model.Measure) bool { return own.Name == old.Name })
	})
	m.Measures = append(inherited, m.Measures...)
	return nil
}

// mergeParameters overrides key by key, so a new value keeps the old range.
func mergeParameters(base, own []model.Parameter) []model.Parameter {
	merged := slices.Clone(base)
	for _, p := range own {
		i := slices.IndexFunc(base, func(old model.Parameter) bool { return old.Name == p.Name })
		if i < 0 {
			merged = append(merged, p)
			continue
		}
		old := base[i]
		p.Min, p.Max, p.Start = cmp.Or(p.Min, old.Min), cmp.Or(p.Max, old.Max), cmp.Or(p.Start, old.Start)
		p.Limit = old.Limit
		if p.Value == nil && p.Dist == nil {
			p.Value, p.Dist = old.Value, old.Dist
		}
		merged[i] = p
	}
	return merged
}

// checkExtensions looks for a parameter that overrides none of its model's base
// and that nothing uses. If misspelt, it would leave the old value in force.
func (h *Hierarchy) checkExtensions(mentioned map[*definition]bool) error {
	for _, o := range h.ordered {
		base := h.owners[o.base]
		for _, d := range o.definitions {
			if base == nil || d.isMeasure || mentioned[d] || base.parameters[d.local] != nil {
				continue
			}
			near := source.Suggest(d.local, slices.Collect(maps.Keys(base.parameters)))
			err := d.pos.Errorf("%s has no parameter %q to override, and nothing uses %s%s", base, d.local, d.name, near)
			// An override may have replaced the expression that used it.
			if near != "" && len(h.file.Overrides) == 0 {
				return err
			}
			h.notes = append(h.notes, err.Error())
		}
	}
	return nil
}

// circle writes the part of a path that leads from name back to it.
func circle(path []string, name string) string {
	return strings.Join(path[slices.Index(path, name):], " -> ") + " -> " + name
}
