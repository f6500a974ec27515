package bdd

import (
	"math/bits"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"
)

const levels = 6

// truthTable has a bit for each assignment of the variables.
type truthTable uint64

func tableOf(holds func(assignment int) bool) (table truthTable) {
	for assignment := range 1 << levels {
		if holds(assignment) {
			table |= 1 << assignment
		}
	}
	return table
}

func (t truthTable) at(assignment int) int { return int(t >> assignment & 1) }

// randomFunctions combines the variables, and then the results, at random.
func randomFunctions(b *Builder, random *rand.Rand) (edges []Edge, tables []truthTable) {
	for level := range levels {
		edges = append(edges, b.Variable(level))
		tables = append(tables, tableOf(func(assignment int) bool { return assignment>>level&1 == 1 }))
	}
	for range 300 {
		i, j, k := random.IntN(len(edges)), random.IntN(len(edges)), random.IntN(len(edges))
		edge, table := b.And(edges[i], edges[j].Not()).Not(), ^tables[i]|tables[j]
		if random.IntN(2) == 0 {
			edge = b.AtLeast(2, []Edge{edges[i].Not(), edges[j], edges[k]})
			table = tableOf(func(at int) bool { return 1-tables[i].at(at)+tables[j].at(at)+tables[k].at(at) >= 2 })
		}
		edges, tables = append(edges, edge), append(tables, table)
	}
	return edges, tables
}

func TestEqualFunctionsAreOneEdge(t *testing.T) {
	for seed := range uint64(20) {
		b := NewBuilder(t.Context(), 1<<20)
		edges, tables := randomFunctions(b, rand.New(rand.NewPCG(seed, 0)))
		// What is built again after a collection must be found among what was kept.
		edges, tables = edges[len(edges)/2:], tables[len(tables)/2:]
		b.Collect(edges)
		again, sameTables := randomFunctions(b, rand.New(rand.NewPCG(seed, 0)))
		edges, tables = append(edges, again...), append(tables, sameTables...)
		require.NoError(t, b.Err())
		for i := range edges {
			for j := range i {
				if (edges[i] == edges[j]) != (tables[i] == tables[j]) {
					t.Fatalf("seed %d: the edges %d and %d have the tables %x and %x", seed, edges[i], edges[j], tables[i], tables[j])
				}
			}
		}
	}
}

func TestEvenChancesCountATruthTable(t *testing.T) {
	b := NewBuilder(t.Context(), 1<<20)
	edges, tables := randomFunctions(b, rand.New(rand.NewPCG(1, 1)))
	even := slices.Repeat([]Chance{{True: 0.5, False: 0.5}}, levels)
	for i, edge := range edges {
		share := float64(bits.OnesCount64(uint64(tables[i]))) / (1 << levels)
		require.Equal(t, Chance{True: share, False: 1 - share}, NewEvaluator(b.Diagram(edge)).Chance(even))
	}
}

func TestABuilderStopsAtItsLimits(t *testing.T) {
	majority := func(b *Builder) error {
		var voters []Edge
		for level := range 400 {
			voters = append(voters, b.Variable(level))
		}
		b.AtLeast(200, voters)
		return b.Err()
	}
	require.Equal(t, &LimitError{Nodes: 1000}, majority(NewBuilder(t.Context(), 1000)))
	b := NewBuilder(t.Context(), 1<<20)
	b.SetBudget(new(atomic.Int64))
	require.ErrorIs(t, majority(b), errBudget)
	require.NoError(t, majority(NewBuilder(t.Context(), 1<<20)))
}
