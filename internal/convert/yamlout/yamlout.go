// Package yamlout writes a model file as a scenario file.
//
// What the solver reads is written from its model.File, so a generated net comes
// out as a net. What only a run reads is copied from the scenario's own source.
package yamlout

import (
	"cmp"
	"io"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/nines/nines/internal/convert/dialect"
	"github.com/nines/nines/internal/input/yamlfile"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
	"github.com/nines/nines/internal/timeunit"
	"github.com/nines/nines/solver"
)

// writer builds the document.
type writer struct {
	overrides map[string]model.Override // those that have found no place yet
	// uses has the names that each top-level entry mentions.
	uses    map[*yaml.Node][]string
	mention []string // by the entry under way

	qualified dialect.Names     // "model.name" for each model's parameters
	renamed   map[string]string // parameters of the model under way

	err error // the first
}

// Write writes h's file, with its overrides in place of the values that they
// override. Original is the YAML that it was read from, or nil. If only names
// a model, the output has just that, what it needs, and the measures on those,
// with nothing that only a run reads.
func Write(out io.Writer, h *solver.Hierarchy, original *yamlfile.Node, only string) error {
	file := h.File()
	w := &writer{overrides: map[string]model.Override{}, uses: map[*yaml.Node][]string{}}
	if only != "" {
		original = nil
	}
	models := file.Models
	for _, set := range file.Overrides {
		w.overrides[strings.ReplaceAll(set.Name, "`", "")] = set
		models = h.ResolvedModels() // an override of a model must not reach those that extend it
	}
	w.reserveParameters(models)
	root := &yaml.Node{Kind: yaml.MappingNode}
	put(root, "version", number(1))
	if title := original.Get("name"); title != nil {
		put(root, "name", copyOf(title))
	} else if file.Name != "" {
		put(root, "name", text(file.Name))
	}
	put(root, "time_unit", text(timeunit.Symbol(file.TimeUnit)))
	put(root, "parameters", section(w, file.Parameters, func(p model.Parameter) (string, *yaml.Node) { return p.Name, w.parameter("", p) }))
	put(root, "hosts", copyOf(original.Get("hosts")))
	put(root, "components", section(w, file.Components, func(c model.Component) (string, *yaml.Node) {
		return c.Name, w.component(c, original.Get("components").Get(c.Name))
	}))
	put(root, "services", section(w, file.Services, func(s model.Service) (string, *yaml.Node) {
		return s.Name, w.service(s, original.Get("services").Get(s.Name))
	}))
	put(root, "models", section(w, models, func(m model.Model) (string, *yaml.Node) { return m.Name, w.model(m) }))
	put(root, "measures", section(w, file.Measures, w.measure))
	put(root, "requirements", w.requirements(file.Requirements))
	if original != nil {
		copyOthers(root, original.Without("set")) // the overrides are written in place
	}
	if w.err != nil {
		return w.err
	}
	for _, set := range file.Overrides {
		if _, left := w.overrides[strings.ReplaceAll(set.Name, "`", "")]; left {
			return set.Pos.Errorf("the file has no such value to replace; for the mean of a distribution, set the distribution's own arguments")
		}
	}
	if only != "" {
		w.prune(root, only)
	}
	root.HeadComment = comment(file.Warnings...)
	encoder := yaml.NewEncoder(out)
	encoder.SetIndent(2)
	return cmp.Or(encoder.Encode(root), encoder.Close())
}

// comment keeps each note on its line, whatever a file's name holds.
func comment(notes ...string) string {
	var lines []string
	for _, note := range notes {
		lines = append(lines, "# "+strings.Map(printable, note))
	}
	return strings.Join(lines, "\n")
}

// section is mapping for a top-level key.
func section[T any](w *writer, items []T, entry func(T) (string, *yaml.Node)) *yaml.Node {
	return mapping(items, func(item T) (string, *yaml.Node) {
		w.mention = nil
		name, value := entry(item)
		w.uses[value] = w.mention
		return name, value
	})
}

func (w *writer) expression(n *expr.Node) *yaml.Node {
	if n == nil {
		return nil
	}
	if n.Op == expr.Number {
		return number(n.Value)
	}
	n.Walk(func(part *expr.Node) bool {
		for i := range part.Path { // a generated model has dots in its name
			w.mention = append(w.mention, strings.Join(part.Path[:i+1], "."))
		}
		return true
	})
	return text(w.rename(n).String())
}

func (w *writer) rename(n *expr.Node) *expr.Node {
	switch name := w.renamed[n.Ident()]; {
	case name != "" && n.Op == expr.Name:
		return expr.NewName(n.Pos, name)
	case len(w.renamed) == 0:
		return n
	}
	return dialect.Rebuild(n, w.rename)
}

// settable is expression for the value of a parameter.
func (w *writer) settable(name string, n *expr.Node) *yaml.Node {
	if set, ok := w.overrides[name]; ok {
		delete(w.overrides, name)
		n = set.Value
	}
	return w.expression(n)
}

func (w *writer) reference(ref model.Ref) *yaml.Node {
	if ref.Name == "" {
		return nil
	}
	w.mention = append(w.mention, ref.Name)
	return text(ref.Name)
}

func (w *writer) parameter(prefix string, p model.Parameter) *yaml.Node {
	value := w.settable(prefix+p.Name, p.Value)
	if value != nil && p.Min == nil && p.Max == nil && p.Start == nil && p.Dist == nil {
		return value
	}
	stanza := flow()
	put(stanza, "value", value)
	put(stanza, "min", w.expression(p.Min))
	put(stanza, "max", w.expression(p.Max))
	put(stanza, "start", w.expression(p.Start))
	put(stanza, "distribution", w.distribution(prefix+p.Name+".", p.Dist))
	return stanza
}

func (w *writer) measure(m model.Measure) (string, *yaml.Node) { return m.Name, w.expression(m.Value) }

// distribution writes one whose arguments are parameters under prefix, if that
// is not empty.
func (w *writer) distribution(prefix string, dist *model.Dist) *yaml.Node {
	if dist == nil {
		return nil
	}
	stanza := flow()
	put(stanza, "dist", text(dist.Name))
	for _, arg := range dist.Args {
		if prefix == "" {
			put(stanza, arg.Key, w.expression(arg.Value))
		} else {
			put(stanza, arg.Key, w.settable(prefix+arg.Key, arg.Value))
		}
	}
	put(stanza, "values", list(dist.Values, number))
	return stanza
}

func (w *writer) time(stanza *yaml.Node, owner, key string, time model.Time) {
	if time.Mean != nil {
		put(stanza, "m"+key, w.settable(owner+".m"+key, time.Mean))
	}
	put(stanza, key, w.distribution(owner+"."+key+".", time.Dist))
}

func (w *writer) component(c model.Component, original *yamlfile.Node) *yaml.Node {
	stanza := flow()
	w.time(stanza, c.Name, "ttf", c.TTF)
	w.time(stanza, c.Name, "ttr", c.TTR)
	put(stanza, "count", w.expression(c.Count))
	put(stanza, "depends_on", list(c.DependsOn, w.reference))
	copyOthers(stanza, original)
	return stanza
}

func (w *writer) service(s model.Service, original *yamlfile.Node) *yaml.Node {
	stanza := &yaml.Node{Kind: yaml.MappingNode}
	put(stanza, "up", w.expression(s.Up))
	put(stanza, "predict", w.expression(s.Predict))
	put(stanza, "gaps", mapping(s.Gaps, func(gap model.Gap) (string, *yaml.Node) {
		times := &yaml.Node{Kind: yaml.MappingNode, Style: yaml.FlowStyle}
		for event, time := range gap.Times {
			put(times, model.GapEvents[event], w.settable(s.Name+"."+gap.Component.Name+"."+model.GapEvents[event], time))
		}
		return gap.Component.Name, times
	}))
	copyOthers(stanza, original)
	return stanza
}

func (w *writer) requirements(all []model.Requirement) *yaml.Node {
	if slices.ContainsFunc(all, func(r model.Requirement) bool { return r.Name != "" }) {
		return mapping(all, func(r model.Requirement) (string, *yaml.Node) { return r.Name, w.expression(r.Condition) })
	}
	conditions := list(all, func(r model.Requirement) *yaml.Node { return w.expression(r.Condition) })
	if conditions != nil {
		conditions.Style = 0
	}
	return conditions
}
