// Package converttest has what the tests of the readers share.
package converttest

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/nines/nines/internal/convert/dialect"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
	"github.com/nines/nines/internal/testutil/verify"
	"github.com/nines/nines/scenarios"
	"github.com/nines/nines/solver"
)

// Sample returns the text of a file in testdata.
func Sample(t testing.TB, name string) string {
	t.Helper()
	return string(verify.Must(os.ReadFile(filepath.Join("testdata", name))))
}

// Save writes a temporary file, and returns its path.
func Save(t testing.TB, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

// Edit replaces the first old in text, which must have one.
func Edit(t testing.TB, text, old, replacement string) string {
	t.Helper()
	if !strings.Contains(text, old) {
		t.Fatalf("the sample has no %q", old)
	}
	return strings.Replace(text, old, replacement, 1)
}

// Load reads a file that must be valid.
func Load(t testing.TB, path string, sets ...string) *scenarios.Scenario {
	t.Helper()
	s, err := scenarios.Load(path, sets)
	require.NoError(t, err)
	return s
}

// Solve returns the value of a measure, given by its name or as an expression.
func Solve(t testing.TB, s *scenarios.Scenario, measure string) float64 {
	t.Helper()
	n, err := s.Solver.Measure(measure, source.Pos{})
	require.NoError(t, err)
	solution, err := s.Solver.Evaluate(t.Context(), solver.Options{}, n)
	require.NoError(t, err, measure)
	return solution.Values[0].Value
}

// Expect checks measures to a relative tolerance.
func Expect(t testing.TB, s *scenarios.Scenario, tolerance float64, want map[string]float64) {
	t.Helper()
	for measure, value := range want {
		verify.Near(t, measure, Solve(t, s, measure), value, tolerance)
	}
}

// Outline returns all of a file's content that bears on its values.
func Outline(file *model.File) []string {
	var text strings.Builder
	var add func(reflect.Value)
	add = func(v reflect.Value) {
		switch value := v.Interface().(type) {
		case source.Pos:
		case model.Arc:
			fmt.Fprintln(&text, value.Place, dialect.Multiplicity(value))
		case *expr.Node:
			fmt.Fprintln(&text, value)
		default:
			switch v = reflect.Indirect(reflect.ValueOf(value)); v.Kind() {
			case reflect.Struct:
				for field, part := range v.Fields() {
					if !slices.Contains([]string{"Limit", "Internal", "Generated", "Caveat", "Markings", "Written"}, field.Name) {
						add(part)
					}
				}
			case reflect.Slice:
				for _, item := range v.Seq2() {
					add(item)
				}
			default:
				fmt.Fprintln(&text, value)
			}
		}
	}
	add(reflect.ValueOf(file))
	return strings.Split(text.String(), "\n")
}

// Compiles checks what a reader made of fuzzed input: a mistake, or a
// file that the solver takes, or refuses as a mistake.
func Compiles(t *testing.T, file *model.File, err error) {
	t.Helper()
	if err == nil {
		_, err = solver.Compile(file)
	}
	if _, isMistake := errors.AsType[*source.Error](err); err != nil && !isMistake {
		t.Fatalf("an error that names no place: %v", err)
	}
}

// Solves is Compiles, and then solves and differentiates the file's measures within
// small limits. That may end in any error, but not in a value that is NaN.
func Solves(t *testing.T, file *model.File, err error) {
	t.Helper()
	if Compiles(t, file, err); err != nil {
		return
	}
	h, err := solver.Compile(file)
	if err != nil {
		return
	}
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Second)
	defer cancel()
	for _, measure := range h.Measures() {
		gradient, err := verify.Must(h.Plan(measure.Value)).Gradient(ctx, solver.Options{MaxStates: 300})
		if err == nil && math.IsNaN(gradient.Values[0].Value) {
			t.Fatalf("%s is NaN", measure.Name)
		}
	}
}

// Refusal is a text in a sample, its replacement, and a part of the error that
// this must cause.
type Refusal [3]string

// ExpectRefusals checks that each edit is refused at a line, by name.
func ExpectRefusals(t *testing.T, sample string, sets []string, refusals []Refusal) {
	t.Helper()
	text := Sample(t, sample)
	for _, r := range refusals {
		old, replacement, want := r[0], r[1], r[2]
		_, err := scenarios.Load(Save(t, sample, Edit(t, text, old, replacement)), sets)
		if wrong, ok := errors.AsType[*source.Error](err); !ok || wrong.Pos.Line == 0 || !strings.Contains(err.Error(), want) {
			t.Errorf("with %.60q: got %v, want an error at a line with %q", replacement, err, want)
		}
	}
}
