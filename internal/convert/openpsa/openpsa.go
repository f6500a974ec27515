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

// definition is a gate, a basic event, a house event, a parameter or a common-cause group.
type definition struct {
	*xmlfile.Element
	kind, name string
	container  string // the dotted path of the tree and components around it
	private    bool
	order      int

	value *expr.Node    // nil for a basic event with no probability
	uses  []*definition // the events and gates in a gate's formula
	used  bool
	top   *definition // the last top gate found above it
}

type converter struct {
	definitions                    []*definition
	events, parameters, groupNames namespace // gates are among the events
	groups                         []*group
	included                       map[inclusion]bool
	elements, parts                int
	container                      string // of the definition under way
	file                           model.File
	timed                          bool // whether the mission time has been added
	random                         bool // whether a deviate has been met
}

// Convert converts the root element of an Open-PSA file, with the further files of its model.
func Convert(root *xmlfile.Element, further ...string) (*model.File, error) {
	c := &converter{
		events: newNamespace(), parameters: newNamespace(), groupNames: newNamespace(),
		included: map[inclusion]bool{}, file: model.File{Name: root.Attr("name")},
	}
	if err := c.addFile(root, container{}); err != nil {
		return nil, err
	}
	for _, path := range further {
		if err := c.readFile(path, container{}); err != nil {
			return nil, err
		}
	}
	for _, names := range []namespace{c.events, c.parameters, c.groupNames} {
		names.qualify()
	}
	for _, d := range c.definitions {
		if err := c.define(d); err != nil {
			return nil, err
		}
	}
	for _, g := range c.groups {
		if err := c.defineGroup(g); err != nil {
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
func (c *converter) collect(parent *xmlfile.Element, in container) error {
	children, err := content(parent)
	for i := 0; i < len(children) && err == nil; i++ {
		switch e := children[i]; e.Name {
		case "model-data":
			err = c.collect(e, in)
		case "include":
			err = c.include(e, in)
		case "define-fault-tree", "define-component":
			name, nameErr := nameOf(e)
			private, roleErr := in.role(e)
			if err = cmp.Or(nameErr, roleErr); err == nil {
				err = c.collect(e, container{in.path + name + ".", private})
			}
		case "define-gate", "define-basic-event", "define-house-event":
			_, err = c.declare(e, strings.TrimPrefix(e.Name, "define-"), in, c.events)
		case "define-parameter":
			_, err = c.declare(e, "parameter", in, c.parameters)
		case "define-CCF-group":
			err = c.declareGroup(e, in)
		default:
			err = unsupported(e)
		}
	}
	return err
}

// define converts the body of a definition.
func (c *converter) define(d *definition) error {
	body, err := content(d.Element)
	switch c.container = d.container; {
	case err != nil || d.kind == "CCF-group":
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
	slices.SortStableFunc(found, func(a, b *definition) int { return cmp.Compare(a.order, b.order) })
	return found
}

func faultTree(top *definition, parts []*definition) (*model.FaultTree, error) {
	tree := &model.FaultTree{Down: expr.NewName(top.Pos, top.name)}
	for _, d := range parts {
		switch {
		case d.value == nil:
			return nil, d.Pos.Errorf("the basic event %q has no probability", d.name)
		case d.kind == "basic-event" && d.uses == nil: // a member of a group is a gate over its causes
			tree.Events = append(tree.Events, model.Block{Name: d.name, Pos: d.Pos, Probability: d.value})
		default:
			tree.Gates = append(tree.Gates, model.Gate{Name: d.name, Pos: d.Pos, Expr: d.value})
		}
	}
	return tree, nil
}
