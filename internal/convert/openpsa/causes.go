package openpsa

import (
	"cmp"
	"fmt"
	"strconv"

	"github.com/nines/nines/internal/input/xmlfile"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/ccf"
	"github.com/nines/nines/internal/model/expr"
)

// group is a <define-CCF-group>, which is also what defines its members.
type group struct {
	*definition
	members      []*definition
	distribution *xmlfile.Element
	factors      []*xmlfile.Element
}

func (c *converter) declareGroup(e *xmlfile.Element, in container) (err error) {
	g := &group{}
	if g.definition, err = c.declare(e, "CCF-group", in, c.groupNames); err != nil {
		return err
	}
	in.private = g.private
	parts, err := content(e)
	for i := 0; i < len(parts) && err == nil; i++ {
		var inner []*xmlfile.Element
		switch inner, err = content(parts[i]); {
		case parts[i].Name == "members":
			err = cmp.Or(err, c.declareMembers(g, inner, in))
		case parts[i].Name == "distribution" && len(inner) == 1 && g.distribution == nil:
			g.distribution = inner[0]
		case parts[i].Name == "factors":
			g.factors = append(g.factors, inner...)
		case parts[i].Name == "factor":
			g.factors = append(g.factors, parts[i])
		default:
			err = unsupported(parts[i])
		}
	}
	if err == nil && g.distribution == nil {
		err = e.Pos.Errorf("the common-cause group %q has no <distribution>", g.name)
	}
	c.groups = append(c.groups, g)
	return err
}

func (c *converter) declareMembers(g *group, members []*xmlfile.Element, in container) error {
	for _, e := range members {
		if e.Name != "basic-event" {
			return unsupported(e)
		}
		member, err := c.declare(e, e.Name, in, c.events)
		if err = cmp.Or(err, empty(e)); err != nil {
			return err
		}
		g.members = append(g.members, member)
	}
	return nil
}

// defineGroup makes each member a gate over the group's events.
func (c *converter) defineGroup(g *group) (err error) {
	c.container = g.container
	converted := ccf.Group{Name: g.name, Pos: g.Pos, Model: ccf.Model(g.Attr("model")), Factors: make([]*expr.Node, len(g.factors))}
	for _, member := range g.members {
		converted.Members = append(converted.Members, member.name)
	}
	level := converted.FirstLevel()
	for _, e := range g.factors {
		if written := e.Attr("level"); written != "" {
			level, _ = strconv.Atoi(written) // anything else is out of range
		}
		at := level - converted.FirstLevel()
		if e.Name != "factor" || at < 0 || at >= len(g.factors) || converted.Factors[at] != nil {
			return e.Pos.Errorf("the factors of %s must have one each of the levels from %d to %d", g.name, converted.FirstLevel(), converted.FirstLevel()+len(g.factors)-1)
		}
		value, err := arguments(e, 1, c.expression)
		if err != nil {
			return err
		}
		converted.Factors[at], level = c.probabilityParameter(fmt.Sprint(g.name, ".factor", level), value[0]), level+1
	}
	total, err := c.expression(g.distribution)
	if err != nil {
		return err
	}
	total = c.probabilityParameter(g.name+".probability", total)
	events, err := converted.Events()
	if err != nil {
		return err
	}
	for _, e := range events {
		if c.parts += 1 + len(e.Members); c.parts > maxParts {
			return g.Pos.Errorf("the common-cause groups have more than the limit of %d events and members in all", maxParts)
		}
		if clash := c.events.byName[e.Name]; clash != nil {
			return clash[0].Pos.Errorf("rename %q: that name is needed for an event of the group %s", e.Name, g.name)
		}
		cause := &definition{Element: g.Element, kind: "basic-event", name: e.Name, order: g.order, value: expr.New(expr.Mul, e.Share, total)}
		for _, member := range e.Members {
			g.members[member].uses = append(g.members[member].uses, cause)
		}
	}
	for i, causes := range converted.Causes(events) {
		g.members[i].value = expr.New(expr.Or, causes...)
	}
	return nil
}

func (c *converter) probabilityParameter(name string, value *expr.Node) *expr.Node {
	c.file.Parameters = append(c.file.Parameters, model.Parameter{Name: name, Pos: value.Pos, Value: value, Limit: model.Probability})
	return expr.NewName(value.Pos, name)
}
