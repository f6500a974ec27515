// Package prismfile reads Markov chains and their properties in the PRISM language.
//
// Constants become parameters, and each property a measure. A mistake in the
// model is an error. A property that cannot be read is left out with a warning
// that names it, so that the others are still solved.
package prismfile

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/nines/nines/internal/convert/dialect"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/input/textfile"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
)

// The limits of a model and its properties.
const (
	maxBytes   = 16 << 20  // of each file
	maxTokens  = 3_000_000 // of each file
	maxNesting = 200       // of brackets, as written
	maxDepth   = 5000      // of an expression, with its formulas expanded
	maxTerms   = 4_000_000 // of all expressions, likewise
	// maxLabelTerms bounds a label that our own queries may name, any number of times.
	maxLabelTerms = 100_000
)

// Text is a file that has been read.
type Text struct {
	Name    string
	Content []byte
}

// Read reads a model file by itself. The further files of choice hold its
// properties, and its constants become the file's own parameters.
func Read(path string, choice dialect.Choice) (*model.File, error) {
	var texts []Text
	for _, name := range append([]string{path}, choice.Files...) {
		content, err := textfile.Read(name, maxBytes)
		if err != nil {
			return nil, err
		}
		texts = append(texts, Text{name, content})
	}
	m, warnings, err := Convert(texts[0], texts[1:], func(constant string) bool { return choice.Set[constant] != nil })
	if err != nil {
		return nil, err
	}
	file := &model.File{Parameters: m.Parameters, Warnings: warnings}
	for i, p := range file.Parameters {
		file.Parameters[i].Value = cmp.Or(p.Value, choice.Set[p.Name])
	}
	m.Name, m.Parameters = "model", nil
	for _, measure := range m.Measures {
		measure.Value = expr.NewName(measure.Pos, m.Name, measure.Name)
		file.Measures = append(file.Measures, measure)
	}
	file.Models = []model.Model{m}
	return file, nil
}

// converter turns a document into a model. It keeps its first error.
type converter struct {
	*document
	given func(constant string) bool
	body  *model.PRISM
	err   error

	declared                                map[string]source.Pos
	constants, formulas, labels, properties map[string]*definition
	variables                               map[string]declaredVariable
	builtIn                                 map[string]value // the labels "init" and "deadlock"
	actions                                 map[string]bool
	expansions                              map[expansion]value
	depth, terms                            int

	property      *definition // that is being converted
	propertyNames dialect.Names
}

// Convert returns a model with no name. A constant that the file leaves open, and
// for which given is true, is a parameter with no value.
func Convert(modelFile Text, propertyFiles []Text, given func(constant string) bool) (m model.Model, warnings []string, err error) {
	d := &document{}
	if err := parse(modelFile, d, (*parser).modelFile); err != nil {
		return m, nil, err
	}
	m.Pos = source.Pos{File: modelFile.Name, Line: 1}
	if d.kind.name == "" {
		return m, nil, m.Pos.Errorf("the file names no model type, which makes it an mdp; that is not supported, so begin it with ctmc or dtmc")
	}
	for _, file := range propertyFiles {
		if err := parse(file, d, (*parser).propertyFile); err != nil {
			return m, nil, err
		}
	}
	c := &converter{
		document: d, given: given, body: &model.PRISM{Discrete: d.kind.name == "dtmc" || d.kind.name == "probabilistic"},
		declared: map[string]source.Pos{}, variables: map[string]declaredVariable{}, expansions: map[expansion]value{}, actions: map[string]bool{}, propertyNames: dialect.Names{},
	}
	c.constants, c.formulas = c.index(d.constants, c.declared), c.index(d.formulas, c.declared)
	c.labels = c.index(d.labels, map[string]source.Pos{})
	c.addModules(m.Pos)
	m.Body, m.Parameters = c.body, c.parameters()
	if c.addLabels(); c.err != nil {
		return m, nil, c.err
	}
	m.Measures, warnings, err = c.measures()
	return m, warnings, err
}

func parse(file Text, d *document, read func(*parser, *document)) (err error) {
	p := &parser{file: file.Name, text: string(file.Content)}
	if p.tokens, err = scan(p.file, p.text); err != nil {
		return err
	}
	read(p, d)
	return p.err
}

func (c *converter) declare(n named, declared map[string]source.Pos) {
	if first, taken := declared[n.name]; taken {
		c.fail(n.pos, "%q is already declared, at %s", n.name, first)
	}
	declared[n.name] = n.pos
}

func (c *converter) index(definitions []*definition, declared map[string]source.Pos) map[string]*definition {
	byName := map[string]*definition{}
	for _, d := range definitions {
		c.declare(d.named, declared)
		byName[d.name] = d
	}
	return byName
}

// parameters returns the constants that have values. Where one is a Boolean, true
// and false are added, so that it can be set.
func (c *converter) parameters() (parameters []model.Parameter) {
	var truth *definition
	for _, d := range c.document.constants {
		p := model.Parameter{Name: d.name, Pos: d.pos}
		if d.value != nil {
			v := c.expand(d, nil, d.pos)
			if c.checkType(d.value.pos, v.kind, d.kind); v.missing != nil {
				continue
			}
			c.checkUsable(v, false)
			c.count(d.pos, v.size)
			p.Value = v.node
		} else if !c.given(d.name) {
			continue
		}
		if d.kind != double {
			p.Limit = model.Integer
		}
		if d.kind == boolean {
			truth = d
		}
		parameters = append(parameters, p)
	}
	for i := 0; truth != nil && i < 2; i++ {
		parameters = append(parameters, model.Parameter{Name: fmt.Sprint(i == 1), Pos: truth.pos, Value: expr.NewNumber(float64(i), truth.pos), Internal: true})
	}
	return parameters
}

// addLabels checks the formulas and labels, and offers them to our own queries.
func (c *converter) addLabels() {
	c.body.Labels, c.property = map[string]*expr.Node{}, &definition{}
	for _, d := range slices.Concat(c.document.formulas, c.document.labels) {
		v := c.expand(d, nil, d.pos)
		if c.labels[d.name] == d {
			c.checkType(d.value.pos, v.kind, boolean)
		}
		if _, isVariable := c.variables[d.name]; !isVariable && c.constants[d.name] == nil && v.missing == nil && v.operator == nil && v.size <= maxLabelTerms {
			c.body.Labels[d.name] = v.node
		}
	}
}
