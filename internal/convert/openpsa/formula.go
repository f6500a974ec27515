package openpsa

import (
	"slices"
	"strconv"

	"github.com/nines/nines/internal/input/xmlfile"
	"github.com/nines/nines/internal/model/expr"
)

// many stands for any number of arguments from 1 on.
const many = -1

var connectives = map[string]int{
	"and": many, "or": many, "nand": many, "nor": many, "atleast": many, "cardinality": many,
	"not": 1, "xor": 2, "iff": 2, "imply": 2,
}

// arguments converts the children of e, of which there must be arity.
func arguments(e *xmlfile.Element, arity int, convert func(*xmlfile.Element) (*expr.Node, error)) ([]*expr.Node, error) {
	children, err := content(e)
	switch {
	case err != nil:
		return nil, err
	case arity == many && len(children) == 0:
		return nil, e.Pos.Errorf("<%s> has no arguments", e.Name)
	case arity != many && len(children) != arity:
		return nil, e.Pos.Errorf("<%s> has %d arguments, and takes %d", e.Name, len(children), arity)
	}
	args := make([]*expr.Node, len(children))
	for i, child := range children {
		if args[i], err = convert(child); err != nil {
			return nil, err
		}
	}
	return args, nil
}

// empty refuses anything inside e.
func empty(e *xmlfile.Element) error {
	_, err := arguments(e, 0, nil)
	return err
}

func (c *converter) formula(e *xmlfile.Element, gate *definition) (*expr.Node, error) {
	switch e.Name {
	case "constant":
		return truth(e)
	case "event", "gate", "basic-event", "house-event":
		d, err := c.resolve(e, c.events)
		if err != nil {
			return nil, err
		}
		d.used, gate.uses = true, append(gate.uses, d)
		return expr.NewName(e.Pos, d.name), nil
	}
	arity, ok := connectives[e.Name]
	if !ok {
		return nil, unsupported(e)
	}
	args, err := arguments(e, arity, func(child *xmlfile.Element) (*expr.Node, error) { return c.formula(child, gate) })
	if err != nil {
		return nil, err
	}
	switch e.Name {
	case "and":
		return expr.New(expr.And, args...), nil
	case "or":
		return expr.New(expr.Or, args...), nil
	case "nand":
		return not(expr.New(expr.And, args...)), nil
	case "not", "nor":
		return not(expr.New(expr.Or, args...)), nil
	case "xor":
		return expr.New(expr.NotEqual, args...), nil
	case "iff":
		return expr.New(expr.Equal, args...), nil
	case "imply":
		return expr.New(expr.Or, not(args[0]), args[1]), nil
	}
	return vote(e, args)
}

func not(n *expr.Node) *expr.Node { return expr.New(expr.Not, n) }

// vote converts an atleast or a cardinality.
func vote(e *xmlfile.Element, args []*expr.Node) (*expr.Node, error) {
	atLeast := func(k int) *expr.Node {
		return expr.NewCall(e.Pos, "atleast", append([]*expr.Node{expr.NewNumber(float64(k), e.Pos)}, args...)...)
	}
	minCount, err := strconv.Atoi(e.Attr("min"))
	if err != nil || minCount < 0 || minCount > len(args) {
		return nil, e.Pos.Errorf("the min of <%s> must be a whole number from 0 to its %d arguments, not %q", e.Name, len(args), e.Attr("min"))
	}
	if e.Name == "atleast" {
		return atLeast(minCount), nil
	}
	maxCount, err := strconv.Atoi(e.Attr("max"))
	switch {
	case err != nil || maxCount < minCount:
		return nil, e.Pos.Errorf("the max of <cardinality> must be a whole number of at least its min, not %q", e.Attr("max"))
	case nests(e, "cardinality"): // its arguments are written twice, which would double at each level
		return nil, e.Pos.Errorf("a <cardinality> inside another is not supported; make the inner one a gate")
	case maxCount >= len(args):
		return atLeast(minCount), nil
	}
	return expr.New(expr.And, atLeast(minCount), not(atLeast(maxCount+1))), nil
}

// nests reports whether an element with one of the names is anywhere inside e.
func nests(e *xmlfile.Element, names ...string) bool {
	return slices.ContainsFunc(e.Children, func(child *xmlfile.Element) bool {
		return slices.Contains(names, child.Name) || nests(child, names...)
	})
}

func truth(e *xmlfile.Element) (*expr.Node, error) {
	switch e.Attr("value") {
	case "true", "1":
		return expr.NewNumber(1, e.Pos), empty(e)
	case "false", "0":
		return expr.NewNumber(0, e.Pos), empty(e)
	}
	return nil, e.Pos.Errorf("the value of <%s> must be true or false, not %q", e.Name, e.Attr("value"))
}
