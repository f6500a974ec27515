package corrected

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nines/nines/internal/testutil/verify"
	"github.com/nines/nines/scenarios"
	"github.com/nines/nines/solver"
)

const original = `# The shop.
version: 1

components:
  node: {count: 3, mttf: 99h, mttr: 1h}   # three alike
  cache: {mttf: 99h, ttr: {dist: empirical, file: repairs.csv}}

services:
  shop:
    up: any(node)
    predict: 0.999
    probe: {kind: tcp, address: "shop.example:80"}
`

func TestTheCorrectedFileKeepsCommentsOverridesAndSideFiles(t *testing.T) {
	dir := t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(dir, "shop.yaml"), []byte(original), 0o600))
	require.NoError(t, os.WriteFile(filepath.Join(dir, "repairs.csv"), []byte("0.5\n1.5\n"), 0o600))
	scenario := verify.Must(scenarios.Load(filepath.Join(dir, "shop.yaml"), []string{"node.mttf=9h"}))
	up := Up(scenario, nil, [][]string{{"cache"}, {"node1", "node2"}, {"node1", "node3"}, {"node2", "node3"}})
	text, err := Text(scenario, Model{Services: []Service{{Name: "shop", Up: up, Gaps: map[string]Gaps{"node": {36}}}}})
	require.NoError(t, err)
	assert.Contains(t, string(text), original[:len(original)-len(`    up: any(node)
    predict: 0.999
    probe: {kind: tcp, address: "shop.example:80"}
`)]+`    # Measured. The model said: any(node)
    # This takes the place of predict: 0.999
    up: cache and atleast(2, node)
    probe: {kind: tcp, address: "shop.example:80"}
    # Measured: the mean downtime after each failure or repair.
    gaps:
      node: {failover: 36s}
`)

	elsewhere := filepath.Join(t.TempDir(), FileName)
	require.NoError(t, os.WriteFile(elsewhere, text, 0o600))
	again := verify.Must(scenarios.Load(elsewhere, nil))
	solution := verify.Must(again.Solver.Solve(t.Context(), solver.Options{}, "shop.unavailability"))
	const quorum, failovers = 0.9*0.9*0.9 + 3*0.9*0.9*0.1, 3.0 / 10 * 0.99 * 0.81 // an hour
	assert.InEpsilon(t, 1-0.99*quorum+failovers*0.01, solution.Values[0].Value, 1e-12)
	assert.Equal(t, map[string]Gaps{"node": {36}}, verify.Must(StatedGaps(t.Context(), again, "shop")))
}

func TestCutSetsBecomeVotesOnlyWhenAllAreThere(t *testing.T) {
	scenario := verify.Must(scenarios.Parse("s.yaml", []byte("{version: 1, components: {n: {count: 3, mttf: 9, mttr: 1}, x-1: {mttf: 9, mttr: 1}}}"), nil, nil))
	for want, cuts := range map[string][][]string{
		"1":                         nil,
		"all(n)":                    {{"n1"}, {"n2"}, {"n3"}},
		"any(n)":                    {{"n1", "n2", "n3"}},
		"n2 and (n1 or `x-1`)":      {{"n2"}, {"n1", "x-1"}},
		"(n1 or n2) and (n1 or n3)": {{"n1", "n2"}, {"n1", "n3"}},
	} {
		assert.Equal(t, want, Up(scenario, nil, cuts).String())
	}
}
