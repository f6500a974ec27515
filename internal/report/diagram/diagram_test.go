package diagram

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
	"github.com/nines/nines/internal/report/chart"
	"github.com/nines/nines/internal/testutil/verify"
	"github.com/nines/nines/scenarios"
)

// labelsOf returns the text of each diagram of a scenario's only service.
func labelsOf(scenario string, hidden ...string) (diagrams []string) {
	file := verify.Must(scenarios.Parse("f.yaml", []byte("version: 1\n"+scenario), nil, nil)).Model
	for _, drawing := range Of(file, file.Services[0], hidden) {
		var labels []string
		for _, match := range regexp.MustCompile(`>([^<]+)</text>`).FindAllStringSubmatch(drawing.SVG(), -1) {
			labels = append(labels, match[1])
		}
		diagrams = append(diagrams, strings.Join(labels, "|"))
	}
	return diagrams
}

func TestAStructureShowsItsCopiesParentsAndHiddenDependencies(t *testing.T) {
	assert.Equal(t, []string{"proxy|needs host|web 1|…|web 3|at least 2|cache|not in the model"}, labelsOf(`
components:
  host: {mttf: 9, mttr: 1}
  proxy: {mttf: 9, mttr: 1, depends_on: [host]}
  web: {mttf: 9, mttr: 1, count: 3}
services:
  shop: {up: "proxy and atleast(2, web)"}
`, "cache"))
}

func TestAPredictedModelIsDrawnUnlessItIsTooLargeToRead(t *testing.T) {
	var ring strings.Builder
	for i := range maxNodes + 1 {
		fmt.Fprintf(&ring, "s%d -> s%d: 1, ", i, (i+1)%(maxNodes+1))
	}
	assert.Equal(t, []string{"on|fail|off|mend|place|transition; a dashed arc inhibits it"}, labelsOf(`
models:
  net:
    type: spn
    places: {on: 1, off: 0}
    transitions: {fail: {in: on, out: off, rate: 1}, mend: {in: off, out: on, rate: 9}}
    up: on > 0
  copy: {extends: net}
  ring: {type: ctmc, transitions: {`+ring.String()+`}, up: [s0]}
services:
  shop: {predict: copy.availability * ring.availability}
`))
}

func TestADataCentreModelShowsItsSitesAndATreeItsDual(t *testing.T) {
	sites := verify.Must(scenarios.Load("../../../scenarios/examples/datacenters-3.yaml", []string{"servers=7"}))
	charts, omitted := All(sites.Model)
	require.Empty(t, omitted)
	verify.Text(t, chart.SVG(charts), ">budapest<", ">barcelona<", ">backup<", "servers: 7", "budapest–barcelona: 1499.1 km")

	name := func(text string) *expr.Node { return expr.NewName(source.Pos{}, text) }
	tree := &model.FaultTree{Down: expr.New(expr.Or, name("power"), name("pumps")), Gates: []model.Gate{{Name: "pumps", Expr: expr.New(expr.And, name("a"), name("b"))}}}
	require.Equal(t, "power and (a or b)", dualOf(tree).String())
	require.Equal(t, "power or pumps", tree.Down.String(), "the tree is shared")
}
