// Package openpsa reads fault trees in the Open-PSA Model Exchange Format 2.0.
//
// Each top gate, one that no other gate uses, becomes a fault_tree model, and
// its probability becomes a measure. Whatever else could change that
// probability is refused by name. Only labels and attributes are skipped.
package openpsa

import (
	"cmp"
	"slices"
	"strings"
	"unicode"

	"github.com/nines/nines/internal/input/xmlfile"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
)

// maxParts bounds the gates and events of all the models together, since each
// model has its own list of those that it shares.
const maxParts = 2_000_000

// definition is a gate, a basic event, a house event or a parameter.
type definition struct {
	*xmlfile.Element
	kind, name string
	container  string // the dotted path of the tree and components around it
	order      int

	value *expr.Node    // nil for a basic event with no probability
	uses  []*definition // the events and gates in a gate's formula
	used  bool
	top   *definition // the last top gate found above it
}

type converter struct {
	definitions []*definition
	events      map[string]*definition // gates too
	parameters  map[string]*definition
	file        model.File
	timed       bool // whether the mission time has been added
}

// Convert converts the root element of an Open-PSA file.
func Convert(root *xmlfile.Element) (*model.File, error) {
	if root.Name != "opsa-mef" {
		return nil, root.Pos.Errorf("an Open-PSA file begins with <opsa-mef>, not <%s>", root.Name)
	}
	c := &converter{events: map[string]*definition{}, parameters: map[string]*definition{}, file: model.File{Name: root.Attr("name")}}
	if err := c.collect(root, ""); err != nil {
		return nil, err
	}
	for _, d := range c.definitions {
		if err := c.define(d); err != nil {
			return nil, err
		}
	}
	if err := c.addModels(root); err != nil {
		return nil, err
	}
	return &c.file, nil
}

func unsupported(e *xmlfile.Element) error {
	return e.Pos.Errorf("the Open-PSA construct <%s> is not supported here", e.Name)
}

// content returns the children of e that carry meaning.
func content(e *xmlfile.Element) ([]*xmlfile.Element, error) {
	if e.Text != "" {
		return nil, e.Pos.Errorf("<%s> cannot hold the text %.40q", e.Name, e.Text)
	}
	return slices.DeleteFunc(slices.Clone(e.Children), func(child *xmlfile.Element) bool {
		return child.Name == "label" || child.Name == "attributes"
	}), nil
}

func nameOf(e *xmlfile.Element) (string, error) {
	name := e.Attr("name")
	if name == "" || strings.ContainsFunc(name, func(r rune) bool { return r == '`' || unicode.IsControl(r) }) {
		return "", e.Pos.Errorf("<%s> needs a name, with no backquote or control character", e.Name)
	}
	return name, nil
}

// collect finds the definitions in a container, which may come in any order.
func (c *converter) collect(container *xmlfile.Element, path string) error {
	children, err := content(container)
	for _, e := range children {
		switch e.Name {
		case "model-data":
			err = c.collect(e, path)
		case "define-fault-tree", "define-component":
			var name string
			if name, err = nameOf(e); err == nil {
				err = c.collect(e, path+name+".")
			}
		case "define-gate", "define-basic-event", "define-house-event":
			err = c.declare(e, path, c.events)
		case "define-parameter":
			err = c.declare(e, path, c.parameters)
		default:
			err = unsupported(e)
		}
		if err != nil {
			break
		}
	}
	return err
}

func (c *converter) declare(e *xmlfile.Element, path string, names map[string]*definition) error {
	name, err := nameOf(e)
	if err != nil {
		return err
	}
	if first := names[name]; first != nil {
		return e.Pos.Errorf("%q is already defined on line %d; even a private name must be unique in the file", name, first.Pos.Line)
	}
	names[name] = &definition{Element: e, kind: strings.TrimPrefix(e.Name, "define-"), name: name, container: path, order: len(c.definitions)}
	c.definitions = append(c.definitions, names[name])
	return nil
}

// define converts the body of a definition.
func (c *converter) define(d *definition) error {
	body, err := content(d.Element)
	switch {
	case err != nil:
		return err
	case len(body) == 0 && d.kind == "basic-event":
		return nil
	case len(body) == 0 && d.kind == "house-event":
		d.value = expr.NewNumber(0, d.Pos)
		return nil
	case len(body) != 1:
		return d.Pos.Errorf("the %s %q must hold one formula or value, not %d", d.kind, d.name, len(body))
	}
	switch d.kind {
	case "gate":
		d.value, err = c.formula(body[0], d)
	case "house-event":
		if body[0].Name != "constant" {
			return unsupported(body[0])
		}
		d.value, err = truth(body[0])
	case "basic-event":
		d.value, err = c.expression(body[0])
	default:
		err = c.addParameter(d, body[0])
	}
	return err
}

func (c *converter) addModels(root *xmlfile.Element) error {
	tops := slices.DeleteFunc(slices.Clone(c.definitions), func(d *definition) bool { return d.kind != "gate" || d.used })
	under, parts := make([][]*definition, len(tops)), 0
	for i, top := range tops {
		under[i] = top.under()
		if parts += len(under[i]); parts > maxParts {
			return top.Pos.Errorf("the top gates have more than %d gates and events under them in all", maxParts)
		}
	}
	for i, top := range tops {
		name, measure := top.name, top.name+"_probability"
		if len(tops) == 1 {
			measure = "top_event_probability"
		}
		tree, err := faultTree(top, under[i])
		if err != nil {
			return err
		}
		c.file.Models = append(c.file.Models, model.Model{Name: name, Pos: top.Pos, Body: tree})
		c.file.Measures = append(c.file.Measures, model.Measure{Name: measure, Pos: top.Pos, Value: expr.NewName(top.Pos, name, "unavailability")})
	}
	for _, d := range c.definitions {
		if d.kind == "gate" && d.top == nil {
			return d.Pos.Errorf("the gate %q is under no top gate: it is in or under a cycle of gates", d.name)
		}
	}
	if len(tops) == 0 {
		return root.Pos.Errorf("the file defines no gate")
	}
	return nil
}

// under returns top and all that it uses, in the file's order.
func (top *definition) under() []*definition {
	found := []*definition{top}
	top.top = top
	for i := 0; i < len(found); i++ {
		for _, d := range found[i].uses {
			if d.top != top {
				d.top, found = top, append(found, d)
			}
		}
	}
	slices.SortFunc(found, func(a, b *definition) int { return cmp.Compare(a.order, b.order) })
	return found
}

func faultTree(top *definition, parts []*definition) (*model.FaultTree, error) {
	tree := &model.FaultTree{Down: expr.NewName(top.Pos, top.name)}
	for _, d := range parts {
		switch {
		case d.value == nil:
			return nil, d.Pos.Errorf("the basic event %q has no probability", d.name)
		case d.kind == "basic-event":
			tree.Events = append(tree.Events, model.Block{Name: d.name, Pos: d.Pos, Probability: d.value})
		default:
			tree.Gates = append(tree.Gates, model.Gate{Name: d.name, Pos: d.Pos, Expr: d.value})
		}
	}
	return tree, nil
}
