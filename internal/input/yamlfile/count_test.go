package yamlfile

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.yaml.in/yaml/v3"

	"github.com/nines/nines/internal/input/textfile"
)

func valuesUnder(n *yaml.Node) (values int) {
	for _, part := range n.Content {
		values += 1 + valuesUnder(part)
	}
	return values
}

var counted = []string{
	"a: 1\nb:\nc:\n  - x\n  -\n  - - y\n    - k: v\n      l: w\n",
	`{"a":1,"b":[1,2,{"c":"x,\"y\": [z]"}],"d":{}}`,
	"---\na: {b, c, d: [e: f, ? g, [h], ], 'it''s, so': i} # j: [k, l]\n",
	"up: atleast(2, a,\n  b, [c,\n\n  - d, \"e)\nnext: {f: g}",
	"- fail: |\n    if [ -e x ]; then echo 'a: b, c\n    - d: e\n  check: >-\n    f: g\n- h",
	"a: &x {b: c}\n&k d: *x\ne: !!str f\n? g\n: h\n<<: [*x, *x]\nurl: http://a.example:1/#b",
	"a: [b\n  c, d] # e\u2028f: 'g\n  h: i'",
}

func TestValuesAreCountedAsTheLibraryFindsThem(t *testing.T) {
	for _, text := range counted {
		documents, err := parseDocuments([]byte(text))
		require.NoError(t, err, text)
		assert.Equal(t, valuesUnder(documents[0]), countValues([]byte(text)), text)
	}
}

// To count too many would refuse a valid file.
func FuzzCountValues(f *testing.F) {
	for _, text := range counted {
		f.Add([]byte(text))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		text, err := textfile.Decode("f", data)
		if err != nil {
			return
		}
		count := countValues(text)
		if documents, err := parseDocuments(text); err == nil && len(documents) == 1 {
			require.LessOrEqual(t, count, valuesUnder(documents[0]), "%q", text)
		}
	})
}
