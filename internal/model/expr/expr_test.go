package expr

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/nines/nines/internal/input/source"
)

var start = source.Pos{File: "f", Line: 1, Column: 1}

// resolve knows the inputs x, y and min, the places p and q, and the state S.
func resolve(n *Node) (Operand, error) {
	operands := map[string]Operand{
		"x": Input(0), "y": Input(1), "min": Input(2), "web-1": Constant(7),
		"p": State(0), "q": State(1), "S": StateIs(0, 2),
	}
	if operand, ok := operands[n.Ident()]; ok && n.Op == Name {
		return operand, nil
	}
	return Operand{}, n.Pos.Errorf("undefined %s", n)
}

func compile(text string) (*Program, error) {
	n, err := Parse(text, start)
	if err != nil {
		return nil, err
	}
	return Compile(n, resolve)
}

func same(x, y float64) bool { return x == y || math.IsNaN(x) && math.IsNaN(y) }

func TestValues(t *testing.T) {
	inputs, state, nan := []float64{3, -2, 5}, []int32{2, 0}, math.NaN()
	for text, want := range map[string]float64{
		"1 + 2 * 3": 7, "8 - 3 - 2": 3, "8 / 4 / 2": 1, "2 ^ 3 ^ 2": 512, "-2 ^ 2": -4, "2 ^ -1": 0.5, "--x": 3, "x - -y": 1,
		"1e3 + .5 + 2. + 1E-1": 1002.6, "not x > 5": 1, "not 0 and 0": 0, "1 or 0 and 0": 1, "not not x": 1, "x and y": 1,
		"(x > y) + (x <= y) + (x == 3) + (x != 3)": 2, "1 + 1 >= 2": 1,
		"min(min, x, 4)": 3, "max(y)": -2, "abs(y) + floor(2.7) + ceil(2.1) + sqrt(9) + log(exp(1))": 11,
		"when(q, 1 / q, 9)": 9, "q > 0 and 0 / q > 1": 0, "`web-1` * p": 14, "S + (p >= x) + p / y": 0,
		"1 - exp(-1e-20 * p)": 2e-20,
		"0 / q > 1":           nan, "not 0 / q": nan, "when(0 / q, 1, 2)": nan, "0 / q or 1": nan, "(0 / q) ^ 0": nan, "p < sqrt(y)": nan,
	} {
		program, err := compile(text)
		if err != nil {
			t.Errorf("%s: %v", text, err)
			continue
		}
		if got, bound := program.Eval(inputs, state), program.Bind(inputs)(state); !same(got, want) || !same(bound, want) {
			t.Errorf("%s = %v, and bound %v; want %v", text, got, bound, want)
		}
	}
}

func TestErrors(t *testing.T) {
	for text, want := range map[string]string{
		"":            "f:1:1: expected a number",
		"1 +":         "f:1:4: expected a number",
		"(1 + 2":      `f:1:7: expected ")"`,
		"x y":         "f:1:3: expected an operator",
		"1 < x < 3":   "f:1:7: comparisons do not chain",
		"2 * 1h30m":   "f:1:5: a duration stands alone",
		"100 min * 2": "f:1:1: a duration stands alone",
		"3x":          `f:1:1: "3x" is not a number`,
		"1e999":       "f:1:1: the number 1e999 is too large",
		"x && y":      `f:1:3: unexpected "&"; write "and"`,
		"x = 1":       `f:1:3: unexpected "="; write "=="`,
		"x ** 2":      `f:1:3: unexpected "**"`,
		"#p":          "f:1:1: unexpected \"#\"; a place's name",
		"`x":          "f:1:1: a name must stand between two backquotes",
		"1 + not x":   `f:1:5: "not" binds loosely`,
		"x.":          "f:1:3: expected a name after the dot",
		"`é` + é.b":   "f:1:1: undefined é",
		"x + zé + z":  "f:1:5: undefined zé",
		"when(x, 1)":  "f:1:1: when takes 3, not 2 arguments",
		"min()":       "f:1:1: min needs an argument",
		"max(1,)":     "f:1:7: expected a number",

		strings.Repeat("(", 100_000):  "nested more than 500 deep",
		strings.Repeat("-", 100_000):  "nested more than 500 deep",
		strings.Repeat("1+", 200_000): "longer than 200000",
	} {
		_, err := compile(text)
		if _, positioned := errors.AsType[*source.Error](err); !positioned || !strings.Contains(err.Error(), want) {
			t.Errorf("%.20s: got %v, want %s", text, err, want)
		}
	}
}

func TestNumberRefusesWhatIsNotFinite(t *testing.T) {
	never := []float64{math.Inf(1), 0, 0}
	for text, want := range map[string]string{"1 / y": "is infinite", "y / y": "has no value", "x - x": "time that is infinite", "2 * x": "", "1 / x": ""} {
		program, _ := compile(text)
		if _, err := program.Number(never, nil); (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}

func TestProgramTellsWhatItReads(t *testing.T) {
	program, _ := compile("min * q + x * min + q")
	if !slices.Equal(program.Inputs(), []int{0, 2}) || !slices.Equal(program.States(), []int{1}) || !program.UsesState() {
		t.Errorf("inputs %v, states %v", program.Inputs(), program.States())
	}
}

func TestDerivativesMatchDifferences(t *testing.T) {
	state := []int32{2, 0}
	for _, text := range []string{
		"x * y - x / y + -min", "x ^ y + p ^ x + q ^ x", "exp(x * y) + log(min) * sqrt(x)", "abs(y - x) * x", "x * x * x",
		"min(x, y, min) * max(x, y)", "when(x > y, x * p, 1 / q)", "floor(x) * y + (x > 1)", "1 - exp(-x * y)",
	} {
		program, _ := compile(text)
		inputs, gradient := []float64{1.7, 0.6, 2.3}, make([]float64, 3)
		program.Backward(inputs, state, 2, gradient)
		for i, at := range inputs {
			const step = 1e-6
			inputs[i] = at + step
			above := program.Eval(inputs, state)
			inputs[i] = at - step
			want := (above - program.Eval(inputs, state)) / step
			if inputs[i] = at; !(math.Abs(gradient[i]-want) < 1e-7) {
				t.Errorf("%s by input %d: got %v, want %v", text, i, gradient[i], want)
			}
		}
	}
}

func drawNode(t *rapid.T, depth int) *Node {
	op := Op(rapid.IntRange(int(Number), int(Pow)).Draw(t, "op"))
	switch {
	case op == Number:
		return NewNumber(rapid.SampledFrom([]float64{0, 1, -2, 0.5, 1e21}).Draw(t, "value"), start)
	case op == Name || depth == 0:
		return NewName(start, rapid.SampledFrom([]string{"x", "y", "min", "web-1", "p", "q", "S"}).Draw(t, "name"))
	case op == Not || op == Neg:
		return New(op, drawNode(t, depth-1))
	case op == Call:
		name := rapid.SampledFrom(Functions()).Draw(t, "function")
		call := NewCall(start, name)
		for len(call.Args) < functions[name].arity || functions[name].arity == 0 && len(call.Args) < 3 {
			call.Args = append(call.Args, drawNode(t, depth-1))
		}
		return call
	}
	return New(op, drawNode(t, depth-1), drawNode(t, depth-1))
}

func TestPrintingAndBindingKeepTheValue(t *testing.T) {
	inputs, state := []float64{3, -2, 0}, []int32{2, 0}
	rapid.Check(t, func(t *rapid.T) {
		n := drawNode(t, 4)
		program, _ := Compile(n, resolve)
		again, err := compile(n.String())
		if err != nil {
			t.Fatal(n, err)
		}
		want := program.Eval(inputs, state)
		if printed, bound := again.Eval(inputs, state), program.Bind(inputs)(state); !same(printed, want) || !same(bound, want) {
			t.Fatalf("%s is %v, but %v when printed and %v when bound", n, want, printed, bound)
		}
	})
}

func FuzzParse(f *testing.F) {
	for _, seed := range []string{"not a.b > -1e3 ^ x or min(`and`, 2) and (c or d)", "1h", "m.P(a, .5)"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		n, err := Parse(text, start)
		if err != nil {
			if bad, ok := errors.AsType[*source.Error](err); !ok || bad.Pos.Column < 1 || bad.Pos.Column > len(text)+1 {
				t.Fatalf("%q has an error with no place in it: %v", text, err)
			}
			return
		}
		if again, err := Parse(n.String(), start); err != nil || again.String() != n.String() {
			t.Fatalf("%q prints as %q, which reads as %v, %v", text, n, again, err)
		}
	})
}
