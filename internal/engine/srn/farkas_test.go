package srn

import (
	"math/rand/v2"
	"slices"
	"testing"
)

// rowsOf returns the rows of semiflows for a matrix of places by transitions.
func rowsOf(matrix [][]int64) []vector {
	rows := make([]vector, len(matrix))
	for place, changes := range matrix {
		rows[place] = vector{{place, 1}}
		for column, change := range changes {
			if change != 0 {
				rows[place] = append(rows[place], entry{len(matrix) + column, change})
			}
		}
	}
	return rows
}

func conserves(matrix [][]int64, weights vector) bool {
	for column := range matrix[0] {
		var sum int64
		for _, e := range weights {
			sum += e.value * matrix[e.index][column]
		}
		if sum != 0 {
			return false
		}
	}
	return true
}

func within(a, b vector) bool {
	return !slices.ContainsFunc(a, func(e entry) bool { return b.at(e.index) == 0 })
}

func TestSemiflowsAgainstEnumeration(t *testing.T) {
	const places, transitions = 5, 3
	r, found := rand.New(rand.NewPCG(1, 2)), 0
	for range 200 {
		matrix := make([][]int64, places)
		for place := range matrix {
			for range transitions {
				matrix[place] = append(matrix[place], []int64{-2, -1, 0, 0, 0, 1, 1}[r.IntN(7)])
			}
		}
		flows, partial := semiflows(rowsOf(matrix), places)
		found += len(flows)
		for i, flow := range flows {
			others := slices.Delete(slices.Clone(flows), i, i+1)
			if partial || !conserves(matrix, flow) || slices.ContainsFunc(others, func(other vector) bool { return within(other, flow) }) {
				t.Fatalf("%v is no minimal invariant of %v", flow, matrix)
			}
		}
		for code := 1; code < 1<<(2*places); code++ {
			var weights vector
			for place := range places {
				if weight := int64(code >> (2 * place) & 3); weight > 0 {
					weights = append(weights, entry{place, weight})
				}
			}
			if conserves(matrix, weights) && !slices.ContainsFunc(flows, func(flow vector) bool { return within(flow, weights) }) {
				t.Fatalf("%v of %v is missed by %v", weights, matrix, flows)
			}
		}
	}
	if found < 100 {
		t.Errorf("only %d invariants were checked", found)
	}
}

// A ring of n forks and joins has 2^n invariants.
func TestSemiflowsStopShortOfAnExplosion(t *testing.T) {
	const stages = 40
	matrix := make([][]int64, 2*stages)
	for place := range matrix {
		matrix[place] = make([]int64, stages)
		matrix[place][place/2], matrix[place][(place/2+1)%stages] = 1, -1
	}
	flows, partial := semiflows(rowsOf(matrix), len(matrix))
	if !partial || slices.ContainsFunc(flows, func(flow vector) bool { return !conserves(matrix, flow) }) {
		t.Errorf("got %d invariants, partial = %v", len(flows), partial)
	}
}
