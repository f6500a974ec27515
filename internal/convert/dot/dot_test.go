package dot

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nines/nines/internal/testutil/verify"
	"github.com/nines/nines/scenarios"
)

func TestLabelsAreEscapedAndBrokenAtSpaces(t *testing.T) {
	long := strings.Repeat("x", lineLength)
	assert.Equal(t, `"a \"b\" \\N &amp;lt;\n`+long+`y\nz"`, label(`a "b" \N &lt;`, long+"y z"))
}

func TestAServiceIsDrawnWithWhatItDependsOn(t *testing.T) {
	s := verify.Must(scenarios.Parse("f", []byte(`version: 1
components:
  unused: {mttf: 1, mttr: 1}
  rack: {mttf: 9, mttr: 1}
  app: {mttf: 5, mttr: 2, count: 3, depends_on: rack}
services: {shop: {up: "atleast(2, app)"}}`), nil, nil))
	var text strings.Builder
	require.NoError(t, Write(&text, Services(s.Model)))
	verify.Text(t, text.String(), `    n1 [shape=box, label="app\nmttf 5\nmttr 2\ncount 3"];
    n2 [shape=box, label="rack\nmttf 9\nmttr 1"];
    n2 -> n1 [style=dashed];
    n3 [shape=box, style=rounded, label="at least 2"];
    n1 -> n3;
    n4 [shape=doublecircle, label="up"];
    n3 -> n4;
    label="shop (rbd)";`)
}
