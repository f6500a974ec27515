package scenarios

import (
	"strings"

	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/input/yamlfile"
	"github.com/nines/nines/internal/model"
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

type setNode struct{ *yamlfile.Node }

// readSets reads overrides of the form name=value: the file's, and then the
// caller's, which win. The solver finds their names.
func (r *reader) readSets(written []setNode) error {
	for _, set := range written {
		if err := r.readSet(set.Text, set.Pos, set.Pos); err != nil {
			return err
		}
	}
	for _, set := range r.scenario.Sets {
		name, _, _ := strings.Cut(set, "=")
		if err := r.readSet(set, source.Pos{File: "--set"}, source.Pos{File: "--set " + strings.TrimSpace(name)}); err != nil {
			return err
		}
	}
	return nil
}

func (r *reader) readSet(set string, whole, at source.Pos) error {
	name, text, ok := strings.Cut(set, "=")
	if name = strings.TrimSpace(name); !ok || name == "" {
		return whole.Errorf("expected name=value, found %s", source.Quote(set))
	}
	value, err := r.quantity(&yamlfile.Node{Kind: yamlfile.Scalar, Pos: at, Text: strings.TrimSpace(text)})
	if err != nil {
		return err
	}
	r.model.Overrides = append(r.model.Overrides, model.Override{Name: name, Pos: at, Value: value.Node})
	return nil
}
