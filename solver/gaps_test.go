package solver_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nines/nines/scenarios"
	"github.com/nines/nines/solver"
)

const withGaps = `version: 1
time_unit: s
components:
  node: {mttf: 900, mttr: 100, count: 3}
  cache: {mttf: 1960, mttr: 40}
  agent: {mttf: 490, mttr: 10}
services:
  shop:
    up: atleast(2, node) and (node1 or cache)
    gaps:
      node: {failover: 2s, failback: 0.5s, recovery: 7s}
      agent: {failover: 3s}
`

// byStates sums over all 32 states, and over the events that leave each.
func byStates(nodeMTTF, nodeFailover float64) (unavailability float64) {
	mttf, mttr := []float64{nodeMTTF, nodeMTTF, nodeMTTF, 1960, 490}, []float64{100, 100, 100, 40, 10}
	node := [3]float64{nodeFailover, 0.5, 7}
	gaps := [][3]float64{node, node, node, {}, {3, 0, 0}}
	up := func(down int) bool { return down&1+down>>1&1+down>>2&1 <= 1 && down&0b1001 != 0b1001 }
	for down := range 32 {
		probability, cost := 1.0, 0.0
		for c := range mttf {
			switch next := down ^ 1<<c; {
			case next > down:
				if probability *= mttf[c] / (mttf[c] + mttr[c]); up(next) {
					cost += gaps[c][0] / mttf[c]
				}
			default:
				if probability *= mttr[c] / (mttf[c] + mttr[c]); up(down) {
					cost += gaps[c][1] / mttr[c]
				} else if up(next) {
					cost += gaps[c][2] / mttr[c]
				}
			}
		}
		if !up(down) {
			cost++
		}
		unavailability += probability * cost
	}
	return unavailability
}

func TestGapsCountAtTheRatesOfTheirEvents(t *testing.T) {
	s, err := scenarios.Parse("gaps.yaml", []byte(withGaps), nil, nil)
	require.NoError(t, err)
	solution, err := s.Solver.Solve(t.Context(), solver.Options{}, "shop.unavailability", "shop.availability", "shop.node.failover", "shop.mttf")
	require.NoError(t, err)
	assert.InEpsilon(t, byStates(900, 2), solution.Values[0].Value, 1e-12)
	assert.InEpsilon(t, 1-byStates(900, 2), solution.Values[1].Value, 1e-12)
	assert.Equal(t, 2.0, solution.Values[2].Value)
	assert.Contains(t, solution.Warnings[0], "without its gaps")

	plan, err := s.Solver.Prepare("shop.unavailability")
	require.NoError(t, err)
	gradient, err := plan.Gradient(t.Context(), solver.Options{})
	require.NoError(t, err)
	got := map[string]float64{}
	for _, d := range gradient.Derivatives[0] {
		got[d.Parameter] = d.Derivative
	}
	assert.InEpsilon(t, byStates(900, 3)-byStates(900, 2), got["shop.node.failover"], 1e-9)
	assert.InEpsilon(t, (byStates(900.01, 2)-byStates(899.99, 2))/0.02, got["node.mttf"], 1e-6)
}

func TestMistakesInGapsAndCopiesAreNamed(t *testing.T) {
	for service, want := range map[string]string{
		"{up: any(node), gaps: {nod: {failover: 1s}}}":   `no component is named "nod"`,
		"{up: any(node), gaps: {node: {failover: -1}}}":  "must be 0 or more",
		"{predict: 0.9, gaps: {node: {failover: 1s}}}":   "gaps needs up",
		"{up: node1 or node4}":                           `"node" has 3 copies, so there is no node4`,
		"{up: node0}":                                    `undefined block "node0"`,
		"{up: any(node), gaps: {node: {failovers: 1s}}}": "failover",
	} {
		s, err := scenarios.Parse("gaps.yaml", []byte("{version: 1, components: {node: {mttf: 9, mttr: 1, count: 3}}, services: {s: "+service+"}}"), nil, nil)
		if err == nil {
			_, err = s.Solver.Solve(t.Context(), solver.Options{}, "s.availability")
		}
		assert.ErrorContains(t, err, want, service)
	}
}
