// Package solver evaluates a hierarchy of availability models.
//
// Compile resolves every name in a file. A Plan then holds just the parameters
// and models that some measures need, in the order of their references, and
// solves or differentiates them for any parameter values. Each type of model is
// solved by its own package, behind the interfaces of package engine.
//
// Every time and rate is in the file's time unit.
package solver

import (
	"context"
	"slices"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
)

// Hierarchy is a compiled file. It is safe for concurrent use.
type Hierarchy struct {
	file       *model.File
	top        *owner // of the file-level parameters and measures
	owners     map[string]*owner
	ordered    []*owner      // components, services and models, in the file's order
	parameters []*definition // of every level, in the file's order
	named      map[string]*definition
	notes      []string // warnings about the file
}

// Compile applies the file's overrides, resolves its names, and checks every
// value that is known without solving a model. Its errors are *source.Error.
// The caller must not change the file afterwards.
func Compile(file *model.File) (*Hierarchy, error) {
	h := &Hierarchy{file: file, owners: map[string]*owner{}, named: map[string]*definition{}, notes: slices.Clone(file.Warnings)}
	for _, stage := range []func() error{h.define, h.override, h.checkDependencies, h.check} {
		if err := stage(); err != nil {
			return nil, err
		}
	}
	return h, nil
}

// File returns the file that h was compiled from.
func (h *Hierarchy) File() *model.File { return h.file }

// Evaluate solves for file-level expressions once. To solve for them many
// times, make a Plan.
func (h *Hierarchy) Evaluate(ctx context.Context, options Options, measures ...*expr.Node) (Solution, error) {
	plan, err := h.Plan(measures...)
	if err != nil {
		return Solution{}, err
	}
	return plan.Solve(ctx, options)
}

// Measure reads a measure as a user gives it on a command line: the name of one
// of Measures, whatever its characters, or else a file-level expression.
func (h *Hierarchy) Measure(text string, pos source.Pos) (*expr.Node, error) {
	for _, measure := range h.Measures() {
		if measure.Name == text {
			return measure.Value, nil
		}
	}
	return expr.Parse(text, pos)
}

// Measures returns what solving the file means: its measures or, when it has
// none, the availability of each service and model, and the models' own measures.
func (h *Hierarchy) Measures() []model.Measure {
	var measures []model.Measure
	for _, m := range h.file.Measures {
		measures = append(measures, model.Measure{Name: m.Name, Pos: m.Pos, Value: expr.NewName(m.Pos, m.Name)})
	}
	if len(measures) > 0 {
		return measures
	}
	add := func(o *owner, name string, value *expr.Node) {
		measures = append(measures, model.Measure{Name: o.name + "." + name, Pos: o.pos, Value: value})
	}
	for _, o := range h.ordered {
		if o.generated {
			continue
		}
		availability := engine.Availability.String()
		if o.component == nil && o.hasUp() && o.measures[availability] == nil {
			add(o, availability, &expr.Node{Op: expr.Call, Pos: o.pos, Path: []string{o.name, availability}})
		}
		for _, d := range o.definitions {
			if d.isMeasure && (d != o.predict || o.body != nil) {
				add(o, d.local, expr.NewName(d.pos, o.name, d.local))
			}
		}
	}
	return measures
}
