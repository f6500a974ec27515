// Package secret keeps the values of environment variables out of histories,
// logs, errors and reports.
package secret

import (
	"errors"
	"fmt"
	"os"
	"strings"
)

// Text is a string of a scenario file: either written out, or given as
// {env: NAME}. It never holds the variable's value, so it is safe to store and
// to print.
type Text struct {
	Literal string
	Env     string
}

// Plain returns a Text that is written out.
func Plain(literal string) Text { return Text{Literal: literal} }

// IsZero reports whether the text is absent or empty.
func (t Text) IsZero() bool { return t == Text{} }

// String returns the literal, or "${NAME}" for a variable.
func (t Text) String() string {
	if t.Env != "" {
		return "${" + t.Env + "}"
	}
	return t.Literal
}

// Resolve returns the literal, or the variable's value. A variable that is
// unset or empty is an error: an empty host or command is never what was meant.
func (t Text) Resolve() (string, error) {
	if t.Env == "" {
		return t.Literal, nil
	}
	value, set := os.LookupEnv(t.Env)
	switch {
	case !set:
		return "", fmt.Errorf("the environment variable %s is not set", t.Env)
	case value == "":
		return "", fmt.Errorf("the environment variable %s is empty", t.Env)
	}
	return value, nil
}

// Resolver resolves several texts through a Redactor, which may be nil.
type Resolver struct {
	Redactor *Redactor
	// Err names every variable that had no value.
	Err error
}

// Value returns a text's value, or "" if it has none.
func (r *Resolver) Value(text Text) string {
	value, err := r.Redactor.Resolve(text)
	if err != nil && (r.Err == nil || !strings.Contains(r.Err.Error(), err.Error())) {
		r.Err = errors.Join(r.Err, err)
	}
	return value
}
