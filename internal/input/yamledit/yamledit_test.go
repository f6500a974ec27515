package yamledit

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestEditsKeepTheRestOfTheText(t *testing.T) {
	const remove = ""
	for name, c := range map[string]struct{ text, path, value, comment, want string }{
		"a value in a block": {
			"# top\ns:\n    a: 1   # why\n\n    b: 'x'\n", "s.a", "2", "",
			"# top\ns:\n    # why\n    a: 2\n\n    b: 'x'\n",
		},
		"a value of several lines": {
			"s:\n  a: >\n    x or\n    y\n  # of b\n  b: 1\n", "s.a", "z", "Was x or y.",
			"s:\n  # Was x or y.\n  a: z\n  # of b\n  b: 1\n",
		},
		"a new key after a list": {"s:\n  a:\n  - 1\n  - 2\n\nt: 1", "s.b", "2", "", "s:\n  a:\n  - 1\n  - 2\n  b: 2\n\nt: 1"},
		"a new key at the end":   {"s:\r\n  a: 1\r\n", "s.b", "`x-1` or y", "", "s:\r\n  a: 1\r\n  b: '`x-1` or y'\r\n"},
		"a value in braces":      {"s: {é: \"a,}\", a: [1, 2], b: 2} # c\n", "s.a", "any(x, y)", "", "s: {é: \"a,}\", a: 'any(x, y)', b: 2} # c\n"},
		"a new key in braces":    {"s: {a: {u: 'it''s, }'} }\n", "s.b", "2", "", "s: {a: {u: 'it''s, }'}, b: 2 }\n"},
		"JSON":                   {"{\n\t\"s\": {\"a\": 1}\n}", "s.a", "2", "", "{\n\t\"s\": {a: 2}\n}"},
		"a deleted key":          {"s:\n  a: 1\n  b: 2\n", "s.a", remove, "", "s:\n  b: 2\n"},
		"a deleted last key":     {"s: {a: 1, b: 2}\n", "s.b", remove, "", "s: {a: 1}\n"},
		"a deleted first key":    {"s: {a: 1, b: 2}\n", "s.a", remove, "", "s: {b: 2}\n"},
		"a key that is absent":   {"s:   {a: 1}\n", "s.b", remove, "", "s:   {a: 1}\n"},
		"an anchor's other uses": {"s: &x {a: 1} # c\nt: *x\n", "s.a", "2", "", "s: {a: 2} # c\nt: {a: 1} # c\n"},
		"a merged key":           {"s: &x {a: 1, b: 1}\nt:\n  <<: *x\n", "t.a", remove, "", "s: {a: 1, b: 1}\nt:\n  b: 1\n"},
		"a key over a merge":     {"s: &x {a: 1}\nt:\n  <<: *x\n", "t.a", "2", "", "s: &x {a: 1}\nt:\n  <<: *x\n  a: 2\n"},
	} {
		got, err := Delete([]byte(c.text), strings.Split(c.path, "."))
		if c.value != remove {
			got, err = Set([]byte(c.text), strings.Split(c.path, "."), Scalar(c.value), c.comment)
		}
		require.NoError(t, err, name)
		assert.Equal(t, c.want, string(got), name)
	}
}

func TestAPathThroughNoMappingIsAnError(t *testing.T) {
	_, err := Set([]byte("s: 1\n"), []string{"s", "a"}, Scalar("2"), "")
	assert.EqualError(t, err, "s is not a mapping")
}
