package scenarios

import (
	"slices"

	"github.com/nines/nines/internal/convert/prismfile"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/input/yamlfile"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
	"github.com/nines/nines/internal/secret"
)

type prismStanza struct {
	File       *yamlfile.Node `yaml:"file,required" doc:"A ctmc or a dtmc in the PRISM language. Parameters give its constants."`
	Properties *yamlfile.Node `yaml:"properties" doc:"A file of its properties, each of which becomes a measure."`
	Up         *expr.Node     `yaml:"up" doc:"When it is up: a condition on its variables, labels and formulas."`
	Repairs    []model.Ref    `yaml:"repairs" doc:"The actions that are repairs, for reliability_without_repair."`
}

func (*prismStanza) body(*reader) (model.Body, error) { return &model.PRISM{}, nil }

// complete reads the files. The model's own parameters override their constants,
// and one that they leave open may also be a parameter of the scenario.
func (s *prismStanza) complete(r *reader, m *model.Model) error {
	var texts []prismfile.Text
	for _, n := range []*yamlfile.Node{s.File, s.Properties} {
		if n == nil {
			continue
		}
		if n.Kind != yamlfile.Scalar {
			return n.Expected("the path of a file")
		}
		content, err := r.sideFile(secret.Plain(n.Text))
		if err != nil {
			return n.Pos.Errorf("%w", err)
		}
		texts = append(texts, prismfile.Text{Name: n.Text, Content: content})
	}
	own := func(name string) int {
		return slices.IndexFunc(m.Parameters, func(p model.Parameter) bool { return p.Name == name })
	}
	read, warnings, err := prismfile.Convert(texts[0], texts[1:], func(name string) bool { return own(name) >= 0 || r.constants[name] != nil })
	if err != nil {
		return err
	}
	body := read.Body.(*model.PRISM)
	body.Up, body.Repairs = s.Up, s.Repairs
	m.Body, r.model.Warnings = read.Body, append(r.model.Warnings, warnings...)
	r.warnOfUnused(m, read.Parameters, s.Up)
	for _, constant := range read.Parameters {
		if i := own(constant.Name); i >= 0 {
			m.Parameters[i].Limit = constant.Limit
		} else if constant.Value != nil {
			m.Parameters = append(m.Parameters, constant)
		}
	}
	for _, measure := range m.Measures {
		if i := slices.IndexFunc(read.Measures, func(property model.Measure) bool { return property.Name == measure.Name }); i >= 0 {
			return measure.Pos.Errorf("%q is already the name of the property at %s", measure.Name, read.Measures[i].Pos)
		}
	}
	m.Measures = append(read.Measures, m.Measures...)
	return nil
}

// warnOfUnused finds a misspelt constant, which would leave the file's value in force.
func (r *reader) warnOfUnused(m *model.Model, constants []model.Parameter, up *expr.Node) {
	var names []string
	for _, constant := range constants {
		names = append(names, constant.Name)
	}
	expressions, mentioned := []*expr.Node{up}, map[string]bool{}
	for _, p := range m.Parameters {
		expressions = append(expressions, p.Value)
	}
	for _, measure := range m.Measures {
		expressions = append(expressions, measure.Value)
	}
	for _, e := range expressions {
		if e != nil {
			e.Walk(func(n *expr.Node) bool { mentioned[n.Ident()] = true; return true })
		}
	}
	for _, p := range m.Parameters {
		if !mentioned[p.Name] && !slices.Contains(names, p.Name) {
			r.model.Warnings = append(r.model.Warnings, p.Pos.Errorf("the PRISM file has no constant %q%s", p.Name, source.Suggest(p.Name, names)).Error())
		}
	}
}
