package table

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestCellsLineUpAndStayText(t *testing.T) {
	table := Table{Header: []string{"name", "remark"}, Rows: [][]string{{"a", ""}, {"<b>db</b>", "x & y"}}}
	var text strings.Builder
	table.WriteText(&text)
	assert.Equal(t, "name       remark\na\n<b>db</b>  x & y\n", text.String())
	assert.Contains(t, table.HTML(), "<tr><td>&lt;b&gt;db&lt;/b&gt;</td><td>x &amp; y</td></tr>")
}
