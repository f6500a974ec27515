package dialect

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/model/expr"
	"github.com/nines/nines/internal/testutil/verify"
)

// grouped writes a tree with every operator before its arguments.
func grouped(n *expr.Node) string {
	if len(n.Args) == 0 {
		return n.Ident()
	}
	parts := []string{n.Ident()}
	if n.Op != expr.Call {
		parts[0] = n.Op.String()
	}
	for _, arg := range n.Args {
		parts = append(parts, grouped(arg))
	}
	return "(" + strings.Join(parts, " ") + ")"
}

var groupings = map[string]string{
	"1 - 2 - 3 / 4 * 5":     "(- (- 1 2) (* (/ 3 4) 5))",
	"2e-3-1e+2":             "(- 2e-3 1e+2)",
	"2up-e-3":               "(- (- 2up e) 3)",
	"a * b^-c":              "(* a (^ b (- c)))",
	"!a < b && c || d || e": "(or (and (not (< a b)) c) d e)",
	"(a && b) && c":         "(and (and a b) c)",
	"#p + #(q) * ^x":        "(+ (# p) (* (# q) (^ x)))",
	"f[t; a, P{b}]":         "(f t ; a (P b))",
}

func TestGrouping(t *testing.T) {
	for text, want := range groupings {
		assert.Equal(t, want, grouped(verify.Must(Parse(text, source.Pos{}))), text)
	}
}

func TestMistakesNameTheirColumn(t *testing.T) {
	for text, want := range map[string]string{
		"é + ":                            "f:1:5: expected a number",
		"1,5":                             `f:1:2: expected an operator, found ","`,
		"f(a]":                            `f:1:4: expected ")"`,
		"-a^b":                            "f:1:3: tools differ",
		"a^b^c":                           "f:1:4: tools differ",
		"1e999":                           "too large",
		strings.Repeat("-", maxNesting+1): "nested more than",
		strings.Repeat("1+", maxTokens):   "longer than",
	} {
		_, err := Parse(text, source.Pos{File: "f", Line: 1, Column: 1})
		verify.Error(t, err, want)
	}
}

func TestNamesDifferFromEachOther(t *testing.T) {
	names := Names{}
	names.Reserve("a_2", "b")
	var got []string
	for _, name := range []string{"a", "a", "a", "a_3", "b"} {
		got = append(got, names.Claim(name))
	}
	assert.Equal(t, []string{"a", "a_3", "a_4", "a_3_2", "b_2"}, got)
}

// Spaces and brackets aside, a tree has every word of its text, in order.
func FuzzParse(f *testing.F) {
	for text := range groupings {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		tree, err := Parse(text, source.Pos{File: "f", Line: 1})
		if err != nil {
			require.ErrorContains(t, err, "f:1: ")
			return
		}
		var words strings.Builder
		tree.Walk(func(n *expr.Node) bool {
			words.WriteString(n.Ident())
			return true
		})
		onlyWords := func(c rune) rune {
			if wordLength(string(c)) == 0 {
				return -1
			}
			return c
		}
		require.Equal(t, strings.Map(onlyWords, text), strings.Map(onlyWords, words.String()))
	})
}
