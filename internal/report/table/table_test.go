package table

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestCellsLineUpAndStayText(t *testing.T) {
	table := Table{Header: []string{"name", "remark"}, Rows: [][]string{{"a", ""}, {"<b>db</b>", "x & y"}}}
	var text strings.Builder
	table.WriteText(&text)
	assert.Equal(t, "name       remark\na\n<b>db</b>  x & y\n", text.String())
	assert.Contains(t, table.HTML(), "<tr><td>&lt;b&gt;db&lt;/b&gt;</td><td>x &amp; y</td></tr>")
}

func TestLaTeXKeepsTextAsTextAndSetsPowers(t *testing.T) {
	var got strings.Builder
	table := Table{Header: []string{"a_b", "95% & more"}, Rows: [][]string{{`[\input{x}`, "-1.5e-07 (2e+10 to -3)"}}}
	require.NoError(t, table.WriteLaTeX(&got))
	require.Equal(t, `\begin{tabular}{ll}
\hline
a\_b & 95\% \& more \\
\hline
{[}\textbackslash{}input\{x\} & $-1.5 \times 10^{-7}$ ($2 \times 10^{10}$ to $-3$) \\
\hline
\end{tabular}
`, got.String())
}

func TestCSVRunsNoFormulaAndKeepsNegativeNumbers(t *testing.T) {
	var got strings.Builder
	require.NoError(t, Table{Header: []string{"name", "x"}, Rows: [][]string{{"=cmd", "-1e-9"}}}.WriteCSV(&got))
	require.Equal(t, "name,x\n'=cmd,-1e-9\n", got.String())
}
