package ranking

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nines/nines/internal/analysis/sensitivity"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/testutil/verify"
	"github.com/nines/nines/solver"
)

func TestAnIndexHasOnlyTheDigitsThatItsErrorSupports(t *testing.T) {
	for want, e := range map[string]sensitivity.Estimate{
		"-14820":    {Index: -14823.4},
		"1.235e-12": {Index: 1.23456e-12},
		"1.2e-12":   {Index: 1.23456e-12, Error: 3e-14},
		"0 ± 3e-14": {Error: 3.2e-14},
		"0.123":     {Index: 0.123456, Interval: &sensitivity.Interval{Low: 0.1, High: 0.15}},
	} {
		assert.Equal(t, want, index(e))
	}
}

func TestAValueNearOneIsNotShownAsOne(t *testing.T) {
	assert.Equal(t, "0.99999995 to 1", between(0.99999995, 1))
}

func TestARankingShowsOnlyTheColumnsThatItFills(t *testing.T) {
	r := &sensitivity.Result{
		Measure: "downtime", Baseline: solver.Value{Value: 12, Method: "bdd"}, Method: sensitivity.Differential, Scale: sensitivity.Scaled,
		Ranking: []entry{
			{Parameter: "<b>mttr", Value: 2, Estimate: sensitivity.Estimate{Index: 1}, Slopes: &sensitivity.Slopes{Derivative: 6}, Uses: []string{"shift"}},
			{Parameter: "mttf", Value: 100, Estimate: sensitivity.Estimate{Index: -0.5}, Slopes: &sensitivity.Slopes{Derivative: -0.06}},
		},
		Unranked: []sensitivity.Unranked{{Parameter: "a", Reason: "it is set"}, {Parameter: "b", Reason: "it is set"}},
		Notes:    []string{"A note."},
	}
	var text, html strings.Builder
	Text(&text, r)
	assert.Equal(t, `downtime is 12 (bdd).

parameter  value  scaled index  derivative  remark
<b>mttr    2      1             6           from shift
mttf       100    -0.5          -0.06

Left out: a, b (it is set).
A note.
`, text.String())

	require.NoError(t, Report{Result: r, File: "shop.yaml", Model: &model.File{}}.WriteHTML(&html))
	verify.Text(t, html.String(), "<td>&lt;b&gt;mttr</td>", "mttf: -0.5", "magnitude of the scaled index")
	assert.NotContains(t, html.String(), "<b>mttr")
}
