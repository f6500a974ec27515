package scenarios

import (
	"errors"
	"math"
	"reflect"
	"time"

	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/input/yamlfile"
	"github.com/nines/nines/internal/model/expr"
	"github.com/nines/nines/internal/timeunit"
)

// quantity is an expression that may also be a duration. A stanza's field of
// type *expr.Node may not: 2h as a rate or a count is a mistake.
type quantity struct{ *expr.Node }

func (r *reader) quantity(n *yamlfile.Node) (quantity, error) {
	if value, ok := timeunit.Parse(n.Text, r.model.TimeUnit); ok {
		if value < 0 || math.IsInf(value, 0) {
			return quantity{}, n.Pos.Errorf("the duration %s is negative or too large", source.Quote(n.Text))
		}
		return quantity{expr.NewNumber(value, n.Pos)}, nil
	}
	if err := checkUnit(n); err != nil {
		return quantity{}, err
	}
	e, err := r.expression(n)
	return quantity{e}, err
}

func (r *reader) expression(n *yamlfile.Node) (*expr.Node, error) {
	switch {
	case n.Get("env") != nil:
		return nil, n.Pos.Errorf("{env: NAME} gives text, not a number; use a parameter, and give it with --set")
	case n.Get("dist") != nil:
		return nil, n.Pos.Errorf("a distribution cannot stand here; it goes under ttf, ttr or delay")
	case n.Kind != yamlfile.Scalar:
		return nil, n.Expected("a number or an expression")
	}
	if _, ok := timeunit.Parse(n.Text, time.Second); ok {
		return nil, n.Pos.Errorf("%s is a duration, and this is not a time; for a rate, write 1 / a parameter that holds the mean time", source.Quote(n.Text))
	}
	e, err := expr.Parse(n.Text, n.Pos)
	if err != nil {
		return nil, err
	}
	return e, r.terms.add(termsOf(e), n.Pos)
}

func expressionSchema(d *yamlfile.Describer) *yamlfile.Schema {
	return d.Define("expression", func() *yamlfile.Schema {
		return &yamlfile.Schema{Type: yamlfile.Types{"number", "string"}}
	})
}

// literal returns the value of an expression that holds no names.
func literal(e *expr.Node) (value float64, ok bool) {
	program, err := expr.Compile(e, func(*expr.Node) (expr.Operand, error) { return expr.Operand{}, errors.ErrUnsupported })
	if err != nil {
		return 0, false
	}
	return program.Eval(nil, nil), true
}

// valueRange is what a number must be.
type valueRange struct {
	name  string
	holds func(float64) bool
}

// ranges are the tag options that limit a number. A value that depends on names
// is checked when it is solved.
var ranges = map[string]valueRange{
	"positive":    {"over 0", func(v float64) bool { return v > 0 }},
	"nonnegative": {"0 or more", func(v float64) bool { return v >= 0 }},
	"probability": {"from 0 to 1", func(v float64) bool { return v >= 0 && v <= 1 }},
	"fraction":    {"between 0 and 1, such as 0.95", func(v float64) bool { return v > 0 && v < 1 }},
	"whole":       {"a whole number, 0 or more", func(v float64) bool { return v >= 0 && v == math.Floor(v) }},
}

func (v valueRange) checkValue(value float64, at source.Pos) error {
	if !v.holds(value) || math.IsInf(value, 0) {
		return at.Errorf("this must be %s, not %g", v.name, value)
	}
	return nil
}

func (v valueRange) check(e *expr.Node) error {
	if value, ok := literal(e); ok {
		return v.checkValue(value, e.Pos)
	}
	return nil
}

func (v valueRange) checkField(n *yamlfile.Node, field reflect.Value) error {
	switch value := field.Interface().(type) {
	case quantity:
		return v.check(value.Node)
	case *expr.Node:
		return v.check(value)
	}
	return v.checkValue(reflect.Indirect(field).Convert(reflect.TypeFor[float64]()).Float(), n.Pos)
}
