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

// Solve returns the values of measures. Each is the name of one of the file's
// measures, or an expression such as "8760 * shop.unavailability".
func (h *Hierarchy) Solve(ctx context.Context, options Options, measures ...string) (Solution, error) {
	plan, err := h.Prepare(measures...)
	if err != nil {
		return Solution{}, err
	}
	return plan.Solve(ctx, options)
}

// Prepare makes measures, written as for Solve, ready to be solved many times
// or differentiated.
func (h *Hierarchy) Prepare(measures ...string) (*Plan, error) {
	nodes := make([]*expr.Node, len(measures))
	for i, text := range measures {
		var err error
		if nodes[i], err = h.Measure(text, source.Pos{File: "the measure"}); err != nil {
			return nil, err
		}
	}
	return h.Plan(nodes...)
}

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
