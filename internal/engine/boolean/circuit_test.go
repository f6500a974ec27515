package boolean

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/nines/nines/internal/engine/bdd"
)

// randomCircuit wires each gate to recent signals, and now and then to any, so
// that it has both modules and shared parts.
func randomCircuit(random *rand.Rand, variables int) (*Circuit, Signal) {
	c := NewCircuit(variables)
	var made, unused []Signal
	for i := range variables {
		unused = append(unused, c.Variable(i))
	}
	for len(unused) > 1 {
		random.Shuffle(len(unused), func(i, j int) { unused[i], unused[j] = unused[j], unused[i] })
		count := min(len(unused), 2+random.IntN(3))
		args := slices.Clone(unused[:count])
		if made = append(made, args...); random.IntN(3) == 0 {
			args = append(args, made[random.IntN(len(made))], made[random.IntN(len(made))].Not())
		}
		need := []int{1, len(args), 1 + random.IntN(len(args))}[random.IntN(3)]
		unused = append(unused[count:], c.AtLeast(need, args...))
	}
	return c, unused[0]
}

// These circuits are too large to enumerate, as package structure's tests do.
func TestModulesComputeWhatTheGatesDo(t *testing.T) {
	const variables = 40
	for seed := range uint64(200) {
		random := rand.New(rand.NewPCG(seed, 0))
		c, root := randomCircuit(random, variables)
		f, err := c.Compile(t.Context(), root, 1<<20)
		require.NoError(t, err)
		evaluator, tracker := f.NewEvaluator(), c.NewTracker(root)
		for range 100 {
			bias := random.Float64()
			for v := range variables {
				value := random.Float64() < bias
				tracker.Set(v, value)
				evaluator.Variables[v] = certainly(value)
			}
			if got := evaluator.Chance(); got != certainly(tracker.Holds()) {
				t.Fatalf("seed %d: got %+v, but the gates give %t", seed, got, tracker.Holds())
			}
		}
	}
}

func certainly(value bool) bdd.Chance {
	if value {
		return bdd.Chance{True: 1}
	}
	return bdd.Chance{False: 1}
}

func TestEqualGatesAreOneGate(t *testing.T) {
	c := NewCircuit(4)
	x, y, z := c.Variable(0), c.Variable(1), c.Variable(3)
	require.Equal(t, c.And(x, y), c.And(y, True, x, y))
	require.Equal(t, c.Or(x, y), c.And(x.Not(), y.Not()).Not())
	require.Equal(t, False, c.And(x, z, x.Not()))
	require.Equal(t, []int{0, 3}, c.Support(c.AtLeast(2, z, False, x, x)))
}

func TestIndependentPartsAreModules(t *testing.T) {
	c := NewCircuit(5)
	shared := c.Variable(0)
	root := c.And(c.Or(shared, c.Variable(1)), c.Or(c.Variable(3), c.Variable(4)), c.Or(shared, c.Variable(2)))
	var inputs []int
	for _, p := range split(c, root) {
		inputs = append(inputs, len(p.inputs))
	}
	require.Equal(t, []int{2, 4}, inputs, "the gate that shares nothing is one input of the rest")
}
