package solver

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/model/expr"
)

// This file suggests what an undefined name may have been meant as.

// offer suggests the nearest of the known names, or else lists a few.
func offer(name string, known []string) string {
	const listed = 12
	if near := source.Suggest(name, known); near != "" || len(known) == 0 {
		return near
	}
	if len(known) > listed {
		known = append(known[:listed:listed], "...")
	}
	return "; it has " + strings.Join(known, ", ")
}

// suggestOwner points to a model in which a name is local.
func (h *Hierarchy) suggestOwner(name string) string {
	for _, o := range h.ordered {
		if o.component == nil && slices.Contains(o.members(), name) {
			return fmt.Sprintf("; did you mean %q?", expr.Quote(o.name, name))
		}
	}
	return ""
}

func (o *owner) valueNames() []string {
	var names []string
	for _, d := range o.definitions {
		names = append(names, d.local)
	}
	return names
}

// members returns the names that may follow "owner.".
func (o *owner) members() []string {
	if o.hasUp() {
		return slices.Concat(figureNames, o.valueNames())
	}
	return o.valueNames()
}

func (b *builder) unknownOwner(pos source.Pos, name string) int {
	known := slices.Collect(maps.Keys(b.hierarchy.owners))
	return b.failf(pos, "no component, service or model is named %q%s", name, source.Suggest(name, known))
}

func (h *Hierarchy) unknownParameter(pos source.Pos, name string) error {
	known := slices.Collect(maps.Keys(h.named))
	for _, d := range h.parameters {
		if strings.HasSuffix(d.name, "."+name) {
			return pos.Errorf("no parameter is named %q; did you mean %q?", name, d.name)
		}
	}
	return pos.Errorf("no parameter is named %q%s", name, source.Suggest(name, known))
}
