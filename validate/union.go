package validate

import (
	"math/rand/v2"
	"slices"
	"sort"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nines/nines/internal/engine/bdd"
)

// chanceOfAny estimates the chance that at least one of many cuts holds, to a few
// percent, by Karp and Luby's method: each cut's own chance, shared among the cuts that
// hold with it. A decision diagram of a random choice of cuts would be huge.
func (e *evidence) chanceOfAny(cuts [][]int, chances []bdd.Chance) float64 {
	const samples = 512
	// atLeast[g][k] is the chance that k or more copies of a group are down.
	atLeast := map[int][]float64{}
	var groups []int
	startingWith, cumulative, sum := make([][][]int, len(e.groups)), make([]float64, len(cuts)), 0.0
	for i, cut := range cuts {
		chance := 1.0
		for group, copies := range runs(cut) {
			if atLeast[group] == nil {
				atLeast[group], groups = binomialTails(len(e.groups[group]), chances[e.groups[group][0]].False), append(groups, group)
			}
			chance *= atLeast[group][copies]
		}
		if len(cut) == 0 {
			return 1
		}
		sum += chance
		cumulative[i], startingWith[cut[0]] = sum, append(startingWith[cut[0]], cut)
	}
	random, down, shares := rand.New(rand.NewPCG(1, 2)), make([]int, len(e.groups)), 0.0
	for sample := 0.0; sample < samples && sum > 0; sample++ {
		clear(down)
		for _, group := range cuts[sort.SearchFloat64s(cumulative, sum*(sample+0.5)/samples)] {
			down[group]++
		}
		for _, group := range groups {
			tails := atLeast[group]
			for drawn := random.Float64() * tails[down[group]]; drawn < tails[down[group]+1]; {
				down[group]++
			}
		}
		holding := 0.0
		for _, group := range groups {
			for i := 0; down[group] > 0 && i < len(startingWith[group]); i++ {
				if holds(startingWith[group][i], down) {
					holding++
				}
			}
		}
		shares += 1 / holding
	}
	return sum * shares / samples
}

// holds reports whether each group of a sorted cut has as many copies down as it is listed.
func holds(cut, down []int) bool {
	for i, group := range cut {
		if down[group] == 0 || i >= down[group] && cut[i-down[group]] == group {
			return false
		}
	}
	return true
}

func binomialTails(n int, p float64) []float64 {
	tails := make([]float64, n+2)
	for k := range slices.Backward(tails[:n+1]) {
		if tails[k] = tails[k+1]; p > 0 {
			tails[k] += distuv.Binomial{N: float64(n), P: min(p, 1-1e-12)}.Prob(float64(k))
		}
	}
	tails[0] = 1
	return tails
}
