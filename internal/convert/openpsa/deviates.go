package openpsa

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/nines/nines/internal/input/xmlfile"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
)

// deviate returns the mean of a random deviate, which is what a point estimate uses.
func (c *converter) deviate(e *xmlfile.Element) (*expr.Node, error) {
	if !c.random {
		c.random = true
		c.file.Warnings = append(c.file.Warnings, e.Pos.Errorf("each random deviate, such as this <%s>, is taken at its mean", e.Name).Error())
	}
	if e.Name == "histogram" {
		return c.histogram(e)
	}
	arity := 2
	if children, _ := content(e); e.Name == "lognormal-deviate" && len(children) == 3 {
		arity = 3 // the mean, an error factor and its level, in place of mu and sigma
	}
	args, err := arguments(e, arity, c.expression)
	if err != nil {
		return nil, err
	}
	two := expr.NewNumber(2, e.Pos)
	switch a, b := args[0], args[1]; {
	case e.Name == "normal-deviate" || arity == 3:
		return a, nil
	case e.Name == "uniform-deviate":
		return expr.New(expr.Div, expr.New(expr.Add, a, b), two), nil
	case e.Name == "gamma-deviate":
		return expr.New(expr.Mul, a, b), nil
	case e.Name == "beta-deviate":
		a = c.step(a)
		return expr.New(expr.Div, a, expr.New(expr.Add, a, b)), nil
	default:
		return expr.NewCall(e.Pos, "exp", expr.New(expr.Add, a, expr.New(expr.Div, expr.New(expr.Pow, b, two), two))), nil
	}
}

// histogram reads a lower bound, and bins that each hold an upper bound and a weight.
func (c *converter) histogram(e *xmlfile.Element) (*expr.Node, error) {
	children, err := content(e)
	if err != nil || len(children) < 2 || len(children) > maxOperands {
		return nil, cmp.Or(err, e.Pos.Errorf("<histogram> needs a lower bound, and from 1 to %d bins", maxOperands-1))
	}
	low, err := c.expression(children[0])
	if err != nil {
		return nil, err
	}
	sum, weights := expr.NewNumber(0, e.Pos), expr.NewNumber(0, e.Pos)
	for _, bin := range children[1:] {
		if bin.Name != "bin" {
			return nil, unsupported(bin)
		}
		args, err := arguments(bin, 2, c.expression)
		if err != nil {
			return nil, err
		}
		high, weight := c.step(args[0]), c.step(args[1])
		sum, weights = expr.New(expr.Add, sum, expr.New(expr.Mul, expr.New(expr.Add, low, high), weight)), expr.New(expr.Add, weights, weight)
		low = high
	}
	return expr.New(expr.Div, sum, expr.New(expr.Mul, expr.NewNumber(2, e.Pos), weights)), nil
}

// step names a value that is used more than once, so that nesting cannot multiply its size.
func (c *converter) step(n *expr.Node) *expr.Node {
	if len(n.Args) == 0 {
		return n
	}
	name := fmt.Sprintf("step %d", len(c.file.Parameters))
	c.file.Parameters = append(c.file.Parameters, model.Parameter{Name: name, Pos: n.Pos, Value: n, Internal: true})
	return expr.NewName(n.Pos, name)
}

// periodicTest converts the forms whose tests take no time: (lambda, tau, theta, t),
// with repairs that take none either, and (lambda, mu, tau, theta, t). At the instant
// of a test, the first gives the value just before it.
func (c *converter) periodicTest(e *xmlfile.Element) (*expr.Node, error) {
	children, _ := content(e)
	if len(children) != 4 && len(children) != 5 {
		return nil, e.Pos.Errorf("<periodic-test> with %d arguments is not supported; with 4 or 5 it is", len(children))
	}
	args, err := arguments(e, len(children), c.expression)
	if err != nil {
		return nil, err
	}
	values := map[string]*expr.Node{}
	let := func(name, formula string) {
		n, parseErr := expr.Parse(formula, e.Pos)
		if err = cmp.Or(err, parseErr); err == nil {
			values[name] = c.step(n.Substitute(values))
		}
	}
	for i, name := range map[int][]string{4: {"lambda", "tau", "theta", "t"}, 5: {"lambda", "mu", "tau", "theta", "t"}}[len(args)] {
		values[name] = c.step(args[i])
	}
	let("periods", "max(0, ceil((t - theta) / tau) - 1)")
	let("since", "max(0, t - theta - periods * tau)")
	let("tested", "1 - exp(-lambda * since)")
	if len(args) == 5 {
		// A part that was sent for repair x ago is failed now with a chance that is
		// higher by this than that of one which was working then.
		const carried = "when(mu == lambda, (1 - mu * X) * exp(-mu * X), (mu * exp(-mu * X) - lambda * exp(-lambda * X)) / (mu - lambda))"
		let("kept", strings.ReplaceAll(carried, "X", "tau"))
		let("atTest", "(1 - exp(-lambda * theta)) * kept ^ periods + (1 - exp(-lambda * tau)) * when(kept == 1, periods, (1 - kept ^ periods) / (1 - kept))")
		let("tested", "tested + atTest * "+strings.ReplaceAll(carried, "X", "since"))
	}
	let("value", "when(t <= theta, 1 - exp(-lambda * t), tested)")
	return values["value"], err
}
