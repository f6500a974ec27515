package scenarios

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"time"
	"unicode"

	"github.com/nines/nines/internal/secret"
	"github.com/nines/nines/internal/solver/expr"
	"github.com/nines/nines/internal/solver/model"
	"github.com/nines/nines/internal/source"
	"github.com/nines/nines/internal/timeunit"
	"github.com/nines/nines/internal/yamlfile"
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

// text reads a string, which may be {env: NAME}.
func (r *reader) text(n *yamlfile.Node) (secret.Text, error) {
	if n.Kind != yamlfile.Mapping {
		var literal string
		err := r.Decode(n, &literal)
		return secret.Plain(literal), err
	}
	var variable variableStanza
	if err := r.Decode(n, &variable); err != nil {
		return secret.Text{}, err
	}
	if strings.ContainsFunc(variable.Env, func(c rune) bool { return c != '_' && !unicode.IsLetter(c) && !unicode.IsDigit(c) }) {
		// What stands here may be the secret itself, so it is not shown.
		return secret.Text{}, n.Get("env").Pos.Errorf(`env takes the name of a variable: letters, digits and "_", without "$"`)
	}
	return secret.Text{Env: variable.Env}, nil
}

// runText reads a string that a run resolves.
func (r *reader) runText(n *yamlfile.Node) (secret.Text, error) {
	text, err := r.text(n)
	if text.Env != "" && !r.variables[text.Env] {
		r.variables[text.Env], r.scenario.Variables = true, append(r.scenario.Variables, text)
	}
	return text, err
}

// shownText is a string that is only ever shown, and so is never resolved.
type shownText secret.Text

func (r *reader) shownText(n *yamlfile.Node) (shownText, error) {
	text, err := r.text(n)
	return shownText(text), err
}

type variableStanza struct {
	Env string `yaml:"env,required" doc:"The environment variable that holds the text. Its value is never stored or printed."`
}

func textSchema(d *yamlfile.Describer) *yamlfile.Schema {
	return d.Define("text", func() *yamlfile.Schema {
		return yamlfile.AnyOf(yamlfile.SchemaOf[string](d), yamlfile.SchemaOf[variableStanza](d))
	})
}

// resolvePaths is the tag option "path". A path from a variable is left as it is.
func (r *reader) resolvePaths(_ *yamlfile.Node, field reflect.Value) error {
	return eachLiteral(field, func(path *string) error {
		*path = r.resolvePath(*path)
		return nil
	})
}

func (r *reader) resolvePath(path string) string {
	if rest, ok := strings.CutPrefix(path, "~/"); ok {
		if home, err := os.UserHomeDir(); err == nil {
			return filepath.Join(home, rest)
		}
	}
	if filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(filepath.Dir(r.scenario.Path), path)
}

// eachLiteral visits the strings that are written out in a field: a string, a
// secret.Text, or a slice of either.
func eachLiteral(field reflect.Value, visit func(*string) error) error {
	switch value := field.Addr().Interface().(type) {
	case *string:
		return visit(value)
	case *secret.Text:
		if value.Literal == "" {
			return nil
		}
		return visit(&value.Literal)
	}
	if field.Kind() != reflect.Slice {
		panic(fmt.Sprintf("scenarios: a %s holds no text", field.Type()))
	}
	for i := range field.Len() {
		if err := eachLiteral(field.Index(i), visit); err != nil {
			return err
		}
	}
	return nil
}

// reference reads a name that is declared elsewhere. It needs no backquotes, but
// may have them.
func (r *reader) reference(n *yamlfile.Node) (model.Ref, error) {
	if n.Text == "" {
		return model.Ref{}, n.Expected("a name")
	}
	name := unquote(n.Text)
	return model.Ref{Name: name, Pos: n.Pos}, checkName(name, n.Pos)
}

func unquote(name string) string {
	if len(name) > 2 && name[0] == '`' && name[len(name)-1] == '`' {
		return name[1 : len(name)-1]
	}
	return name
}
