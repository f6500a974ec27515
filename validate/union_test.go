package validate

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nines/nines/internal/engine/bdd"
	"github.com/nines/nines/internal/engine/boolean"
)

func TestTheChanceOfManyCutsAgreesWithTheirDiagram(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for _, down := range []float64{1e-4, 0.02, 0.1} {
		e := new(evidence)
		var chances []bdd.Chance
		for group := range 8 {
			p := down * (0.5 + random.Float64())
			e.groups = append(e.groups, []int{3 * group, 3*group + 1, 3*group + 2})
			chances = append(chances, slices.Repeat([]bdd.Chance{{True: 1 - p, False: p}}, 3)...)
		}
		circuit := boolean.NewCircuit(len(chances))
		var cuts [][]int
		var signals []boolean.Signal
		for range 60 {
			cut := slices.Sorted(slices.Values([]int{random.IntN(8), random.IntN(8), random.IntN(8)}))
			cuts, signals = append(cuts, cut), append(signals, e.cutSignal(circuit, cut))
		}
		function, err := circuit.Compile(t.Context(), circuit.Or(signals...), maxNodes)
		require.NoError(t, err)
		evaluator := function.NewEvaluator()
		copy(evaluator.Variables, chances)
		assert.InEpsilon(t, evaluator.Chance().True, e.chanceOfAny(cuts, chances), 0.06, down)
	}
}
