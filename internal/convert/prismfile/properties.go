package prismfile

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"

	"github.com/nines/nines/internal/convert/dialect"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
)

// maxProperties bounds the work of a file full of mistakes.
const maxProperties = 10_000

// measures converts each property. It is an error that none can be.
func (c *converter) measures() (measures []model.Measure, warnings []string, err error) {
	all, names := c.document.properties, dialect.Names{}
	if len(all) > maxProperties {
		return nil, nil, all[maxProperties].pos.Errorf("there are more than the limit of %d properties", maxProperties)
	}
	c.properties = map[string]*definition{}
	for _, d := range slices.Backward(all) {
		c.properties[d.name] = d
	}
	for name := range c.constants {
		names.Reserve(name)
	}
	names.Reserve("true", "false")
	for _, d := range all {
		node, refusal := c.measure(d)
		if refusal != nil {
			err, warnings = cmp.Or(err, refusal), append(warnings, fmt.Sprintf("the property %s is left out: %v", source.Quote(d.name), refusal))
			continue
		}
		name := names.Claim(d.name)
		if name != d.name {
			warnings = append(warnings, fmt.Sprintf("%s: the name %s is taken, so this property is named %s", d.pos, source.Quote(d.name), source.Quote(name)))
		}
		measures = append(measures, model.Measure{Name: name, Pos: d.pos, Value: node})
	}
	if len(measures) > 0 {
		err = nil
	}
	return measures, warnings, err
}

func (c *converter) measure(d *definition) (*expr.Node, error) {
	if d.err != nil {
		return nil, d.err
	}
	c.property, c.err = d, nil
	v := c.expand(d, nil, d.pos)
	if v.variable != nil {
		c.fail(v.variable.pos, "a condition on the state, here %s, is supported only inside a P, S or R", source.Quote(v.variable.text))
	}
	if v.missing != nil {
		c.failMissing(v.missing)
	}
	c.count(d.pos, v.size)
	return v.node, c.err
}

// operator adds a property to the model, and returns the query for it.
func (c *converter) operator(s *syntax) value {
	if c.property == nil {
		return c.fail(s.pos, "the operator %s can stand only in a property", s.operator.letter)
	}
	o := s.operator
	p := model.Property{
		Name: c.propertyNames.Claim(cmp.Or(c.property.name, o.letter)), Pos: s.pos, Filter: o.filter, Over: c.take(o.over, nil, boolean, true),
		From: c.bound(o.from, o.openFrom, expr.Add), To: c.bound(o.to, o.openTo, expr.Sub),
	}
	left, right := c.take(o.left, nil, boolean, true), c.take(o.right, nil, boolean, true)
	one := expr.NewNumber(1, s.pos)
	not := func(n *expr.Node) *expr.Node { return expr.New(expr.Not, n) }
	switch o.letter + o.path {
	case "S":
		p.Kind, p.Rewards = model.LongRunReward, []model.Reward{{Guard: right, Value: one}}
	case "PF", "PU":
		p.Kind, p.While, p.Goal = model.Until, cmp.Or(left, one), right
	case "PG":
		p.Kind, p.While, p.Goal, p.Negated = model.Until, one, not(right), true
	case "PW":
		p.Kind, p.While, p.Goal, p.Negated = model.Until, not(right), not(expr.New(expr.Or, left, right)), true
	case "PR":
		p.Kind, p.While, p.Goal, p.Negated = model.Until, not(left), not(right), true
	default:
		kinds := map[string]model.PropertyKind{"S": model.LongRunReward, "I": model.InstantReward, "C": model.CumulativeReward, "F": model.ReachabilityReward}
		p.Kind, p.Rewards, p.Goal = kinds[o.path], c.rewardItems(o.rewards, s.pos), right
	}
	if c.err == nil {
		c.body.Properties = append(c.body.Properties, p)
	}
	return value{node: expr.NewCall(s.pos, "property", expr.NewName(s.pos, p.Name)), kind: double, size: 2, operator: s}
}

// bound converts a time bound. In discrete time, an open one is a step further in.
func (c *converter) bound(s *syntax, open bool, inwards expr.Op) *expr.Node {
	n := c.take(s, nil, double, false)
	if open && c.body.Discrete {
		return expr.New(inwards, n, expr.NewNumber(1, s.pos))
	}
	return n
}

func (c *converter) rewardItems(which *syntax, at source.Pos) (items []model.Reward) {
	index, names := 0, []string{}
	for _, r := range c.rewards {
		names = append(names, r.name)
	}
	switch {
	case which == nil:
		which = &syntax{pos: at, text: "1"}
	case which.op == opLabel:
		index = slices.Index(names, which.text)
	default:
		number, _ := strconv.Atoi(which.text) // anything else is no structure's number
		index = number - 1
	}
	if index < 0 || index >= len(names) {
		c.fail(which.pos, "the model has no reward structure %s%s", source.Quote(which.text), source.Suggest(which.text, names))
		return nil
	}
	for _, item := range c.rewards[index].items {
		if item.action.name != "" && !c.actions[item.action.name] {
			c.fail(item.action.pos, "no command has the action %s", item.action.name)
		}
		items = append(items, model.Reward{
			OnAction: item.onAction, Action: item.action.name,
			Guard: c.take(item.guard, nil, boolean, true), Value: c.take(item.value, nil, double, true),
		})
	}
	return items
}
