package solver

import (
	"cmp"
	"iter"
	"maps"
	"slices"
	"strings"

	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
)

// owner is a component, a service or a model, or else the file itself.
type owner struct {
	name, kind string
	pos        source.Pos

	index                int // in the hierarchy's order
	parameters, measures map[string]*definition
	definitions          []*definition // both of those, in order

	body      model.Body // of a model, or of a service with an up
	blocks    map[string]*part
	component *part
	predict   *definition
	gaps      []gap
	base      string // the model that it extends
	generated bool
	caveat    string
}

func newOwner(kind, name string, pos source.Pos) *owner {
	return &owner{kind: kind, name: name, pos: pos, parameters: map[string]*definition{}, measures: map[string]*definition{}}
}

func (o *owner) String() string { return o.kind + " " + expr.Quote(o.name) }

// hasUp reports whether o has an availability.
func (o *owner) hasUp() bool {
	return o.component != nil || o.predict != nil || o.body != nil && o.body.HasUp()
}

// definition is a named number: a parameter or a measure. Its value is an
// expression or, without one, the mean of a distribution.
type definition struct {
	name, local string // with and without its owner's name
	owner       *owner // in whose scope its expressions are
	pos         source.Pos
	index       int // among the hierarchy's parameters, if it is one
	isMeasure   bool
	limit       limit

	value           *expr.Node
	meanOf          *family
	min, max, start *expr.Node
	uncertainty     *family
	isTime          bool
}

func (h *Hierarchy) define() error {
	h.top = newOwner("file", "", source.Pos{})
	if err := h.defineValues(h.top, h.file.Parameters, h.file.Measures); err != nil {
		return err
	}
	for i := range h.file.Components {
		if err := h.defineComponent(&h.file.Components[i]); err != nil {
			return err
		}
	}
	for _, service := range h.file.Services {
		if err := h.defineService(service); err != nil {
			return err
		}
	}
	models, err := extend(h.file.Models)
	if err != nil {
		return err
	}
	for _, m := range models {
		if err := h.defineModel(m); err != nil {
			return err
		}
	}
	return nil
}

func (h *Hierarchy) addOwner(o *owner) error {
	if other := h.owners[o.name]; other != nil {
		return o.pos.Errorf("%q already names the %s at %s", o.name, other.kind, other.pos)
	}
	h.owners[o.name], o.index = o, len(h.ordered)
	h.ordered = append(h.ordered, o)
	return nil
}

// addParameter lists d among the parameters that can be set and ranked.
func (h *Hierarchy) addParameter(d *definition) error {
	if other := h.named[d.name]; other != nil {
		return d.pos.Errorf("%q already names the parameter at %s", d.name, other.pos)
	}
	h.named[d.name], d.index = d, len(h.parameters)
	h.parameters = append(h.parameters, d)
	return nil
}

func (o *owner) newDefinition(name string, pos source.Pos, value *expr.Node) *definition {
	d := &definition{name: name, local: name, owner: o, pos: pos, value: value}
	if o.name != "" {
		d.name = o.name + "." + name
	}
	o.definitions = append(o.definitions, d)
	return d
}

func (h *Hierarchy) defineValues(o *owner, parameters []model.Parameter, measures []model.Measure) error {
	for _, p := range parameters {
		d := o.newDefinition(p.Name, p.Pos, p.Value)
		d.min, d.max, d.start, d.limit = p.Min, p.Max, p.Start, parameterLimits[p.Limit]
		if p.Dist != nil {
			var err error
			if d.uncertainty, err = newFamily(p.Dist, o, d.name); err != nil {
				return err
			}
			d.meanOf = d.uncertainty
		} else if p.Value == nil {
			return p.Pos.Errorf("the parameter %s has no value", d.name)
		}
		if o.parameters[p.Name] = d; p.Internal {
			continue
		}
		if err := h.addParameter(d); err != nil {
			return err
		}
	}
	for _, m := range measures {
		d := o.newDefinition(m.Name, m.Pos, m.Value)
		d.isMeasure = true
		o.measures[m.Name] = d
	}
	return nil
}

func (h *Hierarchy) defineComponent(c *model.Component) error {
	o := newOwner("component", c.Name, c.Pos)
	if err := h.addOwner(o); err != nil {
		return err
	}
	block := model.Block{Name: c.Name, Pos: c.Pos, TTF: c.TTF, TTR: c.TTR, Count: c.Count, DependsOn: c.DependsOn}
	o.component = &part{Block: block, name: c.Name, isComponent: true}
	return h.definePart(o.component, h.top)
}

// defineService makes a service's up a block diagram over the components.
func (h *Hierarchy) defineService(s model.Service) error {
	o := newOwner("service", s.Name, s.Pos)
	if s.Predict != nil {
		o.predict = o.newDefinition("predict", s.Predict.Pos, s.Predict)
		o.predict.owner, o.predict.isMeasure, o.predict.limit = h.top, true, probability
		o.measures["predict"] = o.predict
	}
	if s.Up != nil {
		diagram := &model.RBD{Up: s.Up}
		o.body, o.blocks = diagram, map[string]*part{}
		for _, p := range h.componentsUnder(s.Up) {
			diagram.Blocks = append(diagram.Blocks, p.Block)
			o.blocks[p.name] = p
		}
	}
	return cmp.Or(h.addOwner(o), h.defineGaps(o, s))
}

// inOrder returns the owners with some names, in the file's order.
func (h *Hierarchy) inOrder(names iter.Seq[string]) (owners []*owner) {
	for name := range names {
		owners = append(owners, h.owners[name])
	}
	slices.SortFunc(owners, func(a, b *owner) int { return cmp.Compare(a.index, b.index) })
	return owners
}

// componentsUnder returns the components that up names and all that they depend
// on. If up has an undefined name it returns them all, to suggest one from.
func (h *Hierarchy) componentsUnder(up *expr.Node) []*part {
	named, undefined := map[string]bool{}, false
	var add func(name string)
	add = func(name string) {
		for stanza := range model.CopyNames(name) {
			if o := h.owners[stanza]; h.owners[name] == nil && o != nil && o.component != nil && o.component.Count != nil {
				name = stanza
			}
		}
		if o := h.owners[name]; o == nil || o.component == nil {
			undefined = undefined || h.top.parameters[name] == nil
		} else if !named[name] {
			named[name] = true
			for _, parent := range o.component.DependsOn {
				add(parent.Name)
			}
		}
	}
	up.Walk(func(n *expr.Node) bool {
		if n.Op == expr.Name {
			add(n.Ident())
		}
		return true
	})
	owners := h.ordered[:len(h.file.Components)]
	if !undefined {
		owners = h.inOrder(maps.Keys(named))
	}
	var parts []*part
	for _, o := range owners {
		parts = append(parts, o.component)
	}
	return parts
}

func (h *Hierarchy) defineModel(m model.Model) error {
	o := newOwner("model", m.Name, m.Pos)
	o.body, o.blocks, o.base = m.Body, map[string]*part{}, m.Extends.Name
	o.generated, o.caveat = m.Generated, m.Caveat
	if err := cmp.Or(h.addOwner(o), h.defineValues(o, m.Parameters, m.Measures)); err != nil {
		return err
	}
	for _, block := range blocksOf(m.Body) {
		p := &part{Block: block, name: m.Name + "." + block.Name}
		o.blocks[block.Name] = p
		if err := h.definePart(p, o); err != nil {
			return err
		}
	}
	return nil
}

func blocksOf(body model.Body) []model.Block {
	switch body := body.(type) {
	case *model.RBD:
		return body.Blocks
	case *model.FaultTree:
		return body.Events
	}
	return nil
}

func (h *Hierarchy) override() error {
	for _, set := range h.file.Overrides {
		d := h.named[strings.ReplaceAll(set.Name, "`", "")]
		if d == nil {
			return h.unknownParameter(set.Pos, set.Name)
		}
		d.value = set.Value
	}
	return nil
}
