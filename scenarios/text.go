package scenarios

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"unicode"

	"github.com/nines/nines/internal/input/yamlfile"
	"github.com/nines/nines/internal/secret"
)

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

// resolvePath also notes that the file has a relative path.
func (r *reader) resolvePath(path string) string {
	if !filepath.IsAbs(path) && !strings.HasPrefix(path, "~/") {
		r.model.Directory = r.scenario.base()
	}
	return r.scenario.resolvePath(path)
}

func (s *Scenario) base() string { return cmp.Or(s.directory, filepath.Dir(s.Path)) }

func (s *Scenario) resolvePath(path string) string {
	if rest, ok := strings.CutPrefix(path, "~/"); ok {
		if home, err := os.UserHomeDir(); err == nil {
			return filepath.Join(home, rest)
		}
	}
	if filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(s.base(), path)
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
