package scenarios

import (
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/nines/nines/internal/solver/expr"
	"github.com/nines/nines/internal/solver/model"
	"github.com/nines/nines/internal/source"
	"github.com/nines/nines/internal/yamlfile"
)

type parameterStanza struct {
	Value        quantity    `yaml:"value" doc:"The value that is solved for."`
	Min          quantity    `yaml:"min" doc:"The low end of its range, for sensitivity and optimisation."`
	Max          quantity    `yaml:"max" doc:"The high end of its range."`
	Start        quantity    `yaml:"start" doc:"Where fixed-point iteration begins, for a parameter on a cycle of references."`
	Distribution *model.Dist `yaml:"distribution" doc:"What is known of an uncertain value. With no value, its mean is the value."`
}

// parameter reads a value, a distribution, or a parameterStanza.
func (r *reader) parameter(n *yamlfile.Node) (model.Parameter, error) {
	var stanza parameterStanza
	var err error
	switch {
	case n.Kind != yamlfile.Mapping || n.Get("env") != nil:
		err = r.Decode(n, &stanza.Value)
	case n.Get("dist") != nil:
		err = r.Decode(n, &stanza.Distribution)
	default:
		err = r.Decode(n, &stanza)
	}
	return model.Parameter{Value: stanza.Value.Node, Min: stanza.Min.Node, Max: stanza.Max.Node, Start: stanza.Start.Node, Dist: stanza.Distribution}, err
}

func parameterSchema(d *yamlfile.Describer) *yamlfile.Schema {
	return d.Define("parameter", func() *yamlfile.Schema {
		return yamlfile.AnyOf(expressionSchema(d), yamlfile.SchemaOf[parameterStanza](d), distributionSchema(d))
	})
}

// parameters declares a file's or a model's parameters. Those of a model that
// extends another may inherit their values.
func parameters(names nameSet, entries yamlfile.Map[model.Parameter], inherit bool) ([]model.Parameter, error) {
	return declareEach(names, "a parameter", entries, func(entry yamlfile.Entry[model.Parameter]) (model.Parameter, error) {
		p := entry.Value
		p.Name, p.Pos = entry.Name, entry.Pos
		if p.Value == nil && p.Dist == nil && !inherit {
			return p, p.Pos.Errorf("the parameter %q has no value", p.Name)
		}
		return p, nil
	})
}

func (r *reader) readParameters(entries yamlfile.Map[model.Parameter]) (err error) {
	r.model.Parameters, err = parameters(r.values, entries, false)
	for _, p := range r.model.Parameters {
		r.constants[p.Name] = &constant{value: p.Value}
	}
	for _, override := range r.model.Overrides {
		if c := r.constants[unquote(override.Name)]; c != nil {
			c.value = override.Value
		}
	}
	return err
}

// readSets reads overrides of the form name=value. The solver finds their names.
func (r *reader) readSets() error {
	for _, set := range r.scenario.Sets {
		name, text, ok := strings.Cut(set, "=")
		if name = strings.TrimSpace(name); !ok || name == "" {
			return source.Pos{File: "--set"}.Errorf("expected name=value, found %s", source.Quote(set))
		}
		at := source.Pos{File: "--set " + name}
		value, err := r.quantity(&yamlfile.Node{Kind: yamlfile.Scalar, Pos: at, Text: strings.TrimSpace(text)})
		if err != nil {
			return err
		}
		r.model.Overrides = append(r.model.Overrides, model.Override{Name: name, Pos: at, Value: value.Node})
	}
	return nil
}

// constant is a file-level parameter, for the numbers that must be known before
// any model is solved: counts, and the settings of a run.
type constant struct {
	value      *expr.Node
	number     float64
	done, busy bool
}

const maxConstantDepth = 1000

// constant evaluates an expression of numbers and file-level parameters.
func (r *reader) constant(e *expr.Node) (float64, error) { return r.evaluate(e, 0) }

func (r *reader) evaluate(e *expr.Node, depth int) (float64, error) {
	program, err := expr.Compile(e, func(name *expr.Node) (expr.Operand, error) {
		c := r.constants[name.Ident()]
		switch {
		case c == nil || c.value == nil || name.Op != expr.Name:
			return expr.Operand{}, name.Pos.Errorf("%s is not a file-level parameter with a value, and this number is needed before any model is solved%s",
				source.Quote(name.String()), source.Suggest(name.Ident(), slices.Collect(maps.Keys(r.constants))))
		case c.busy || depth > maxConstantDepth:
			return expr.Operand{}, name.Pos.Errorf("%q depends on itself or on too long a chain, and is needed before any model is solved", name.Ident())
		case !c.done:
			c.busy = true
			number, err := r.evaluate(c.value, depth+1)
			if err != nil {
				return expr.Operand{}, err
			}
			*c = constant{value: c.value, number: number, done: true}
		}
		return expr.Constant(c.number), nil
	})
	if err != nil {
		return 0, err
	}
	return program.Number(nil, nil)
}

// number reads a float64 field, which may be an expression of parameters.
func (r *reader) number(n *yamlfile.Node) (float64, error) {
	e, err := r.expression(n)
	if err != nil {
		return 0, err
	}
	return r.constant(e)
}

// integer reads an int field likewise.
func (r *reader) integer(n *yamlfile.Node) (int, error) {
	value, err := r.number(n)
	if err == nil && (value != math.Floor(value) || math.Abs(value) > math.MaxInt32) {
		err = n.Pos.Errorf("this must be a whole number of at most 9 digits, not %g", value)
	}
	return int(value), err
}
