package openpsa

import (
	"math"
	"strconv"

	"github.com/nines/nines/internal/input/xmlfile"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
)

// A file does not hold its mission time. It becomes a parameter of a year, as
// in SCRAM, and a measure, so that nobody reads a result without seeing it.
const (
	missionTime    = "mission_time"
	missionMeasure = "mission_hours"
	missionHours   = 8760
)

var (
	operators = map[string]expr.Op{"add": expr.Add, "sub": expr.Sub, "mul": expr.Mul, "div": expr.Div, "pow": expr.Pow, "neg": expr.Neg}
	arities   = map[string]int{
		"add": many, "sub": many, "mul": many, "div": many, "pow": 2, "neg": 1,
		"min": many, "max": many, "abs": 1, "exp": 1, "log": 1, "sqrt": 1, "floor": 1, "ceil": 1,
		"exponential": 2, "GLM": 4, "Weibull": 4,
	}
)

// maxOperands bounds a sum or product, which becomes a tree as deep.
const maxOperands = 1000

func (c *converter) addParameter(d *definition, body *xmlfile.Element) error {
	if err := checkUnit(d.Element); err != nil {
		return err
	}
	value, err := c.expression(body)
	c.file.Parameters = append(c.file.Parameters, model.Parameter{Name: d.name, Pos: d.Pos, Value: value})
	return err
}

// checkUnit refuses the units that tools convert in different ways, or not at all.
func checkUnit(e *xmlfile.Element) error {
	switch e.Attr("unit") {
	case "", "bool", "int", "float", "demands", "hours", "hours-1":
		return nil
	}
	return e.Pos.Errorf("the unit %q is not supported; give times in hours and rates in hours-1", e.Attr("unit"))
}

func (c *converter) expression(e *xmlfile.Element) (*expr.Node, error) {
	switch e.Name {
	case "bool":
		return truth(e)
	case "float", "int":
		return number(e)
	case "system-mission-time":
		return c.mission(e)
	case "uniform-deviate", "normal-deviate", "lognormal-deviate", "gamma-deviate", "beta-deviate", "histogram":
		return c.deviate(e)
	case "periodic-test":
		return c.periodicTest(e)
	case "parameter":
		d, err := c.resolve(e, c.parameters)
		if err != nil {
			return nil, err
		}
		return expr.NewName(e.Pos, d.name), checkUnit(e)
	}
	arity, ok := arities[e.Name]
	if !ok {
		return nil, unsupported(e)
	}
	args, err := arguments(e, arity, c.expression)
	if err != nil {
		return nil, err
	}
	return apply(e, args)
}

func number(e *xmlfile.Element) (*expr.Node, error) {
	value, err := strconv.ParseFloat(e.Attr("value"), 64)
	if err != nil || math.IsNaN(value) || math.IsInf(value, 0) || e.Name == "int" && value != math.Floor(value) {
		return nil, e.Pos.Errorf("%q is not a valid value of <%s>", e.Attr("value"), e.Name)
	}
	return expr.NewNumber(value, e.Pos), empty(e)
}

func (c *converter) mission(e *xmlfile.Element) (*expr.Node, error) {
	if clash := c.parameters.byName[missionTime]; clash != nil {
		return nil, clash[0].Pos.Errorf("rename the parameter %s: that name is needed for <%s>", missionTime, e.Name)
	}
	if err := checkUnit(e); err != nil {
		return nil, err
	}
	name := expr.NewName(e.Pos, missionTime)
	if !c.timed {
		c.timed = true
		c.file.Parameters = append(c.file.Parameters, model.Parameter{Name: missionTime, Pos: e.Pos, Value: expr.NewNumber(missionHours, e.Pos)})
		c.file.Measures = append(c.file.Measures, model.Measure{Name: missionMeasure, Pos: e.Pos, Value: name})
	}
	return name, empty(e)
}

func apply(e *xmlfile.Element, args []*expr.Node) (*expr.Node, error) {
	op, isOperator := operators[e.Name]
	switch {
	case len(args) > maxOperands:
		return nil, e.Pos.Errorf("<%s> may have at most %d arguments", e.Name, maxOperands)
	case e.Name == "exponential" || e.Name == "GLM" || e.Name == "Weibull":
		return law(e, args)
	case len(args) == 1 && arities[e.Name] == many:
		return args[0], nil
	case !isOperator:
		return expr.NewCall(e.Pos, e.Name, args...), nil
	case op == expr.Neg:
		return expr.New(op, args...), nil
	}
	result := args[0]
	for _, arg := range args[1:] {
		result = expr.New(op, result, arg)
	}
	return result, nil
}

// law converts one of the format's built-in laws of failure.
func law(e *xmlfile.Element, args []*expr.Node) (*expr.Node, error) {
	if nests(e, "exponential", "GLM", "Weibull") { // GLM repeats its arguments, which would multiply at each level
		return nil, e.Pos.Errorf("a law of failure inside <%s> is not supported; make the inner one a parameter", e.Name)
	}
	switch e.Name {
	case "exponential":
		return failedBy(expr.New(expr.Mul, args[0], args[1])), nil
	case "Weibull":
		scale, shape, shift, t := args[0], args[1], args[2], args[3]
		age := expr.NewCall(e.Pos, "max", expr.New(expr.Sub, t, shift), expr.NewNumber(0, e.Pos))
		return failedBy(expr.New(expr.Pow, expr.New(expr.Div, age, scale), shape)), nil
	}
	// GLM moves from the probability of failure on demand to the long-run one.
	onDemand, failure, repair, t := args[0], args[1], args[2], args[3]
	rate := expr.New(expr.Add, failure, repair)
	elapsed := expr.New(expr.Mul, rate, t)
	left := expr.New(expr.Mul, onDemand, expr.NewCall(e.Pos, "exp", expr.New(expr.Neg, elapsed)))
	return expr.New(expr.Add, left, expr.New(expr.Mul, expr.New(expr.Div, failure, rate), failedBy(elapsed))), nil
}

// failedBy is 1 - exp(-hazard), in the form that package expr evaluates with all its digits.
func failedBy(hazard *expr.Node) *expr.Node {
	return expr.New(expr.Sub, expr.NewNumber(1, hazard.Pos), expr.NewCall(hazard.Pos, "exp", expr.New(expr.Neg, hazard)))
}
