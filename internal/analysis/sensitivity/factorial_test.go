package sensitivity

import (
	"math/bits"
	"slices"
	"testing"

	"github.com/nines/nines/internal/testutil/verify"
)

// polynomial has coded levels, so each effect is twice its coefficient.
const polynomial = `
parameters:
  a: {value: 0, min: -1, max: 1}
  b: {value: 0, min: -1, max: 1}
  c: {value: 0, min: -1, max: 1}
  d: {value: 0, min: -1, max: 1}
measures: {y: 40 + 10*a - 5*b + 3*c + d + 2*a*b + 0.5*c*d + 0.25*a*b*c}`

func TestFullDesign(t *testing.T) {
	r := analyse(t, polynomial, Request{Method: Factorial})
	expect(t, r.Ranking, map[string]float64{"a": 20, "b": -10, "c": 6, "d": 2})
	verify.Near(t, "a's share", r.Ranking[0].Share, 100/(100+25+9+1+4+0.25+0.0625), 1e-12)
	got := r.Design.Interactions
	if r.Design.Runs != 16 || len(got) != 6 || got[0].Parameters != (Pair{"a", "b"}) || got[0].Index != 4 || got[1].Index != 1 || got[2].Index != 0 {
		t.Errorf("design %+v", r.Design)
	}
}

func TestAFractionSumsItsAliases(t *testing.T) {
	r := analyse(t, polynomial, Request{Method: Fractional})
	expect(t, r.Ranking, map[string]float64{"a": 20, "b": -10, "c": 6, "d": 2 + 0.5})
	first := r.Design.Interactions[0]
	if r.Design.Resolution != 4 || first.Index != 4+1 || first.Parameters != (Pair{"a", "b"}) || !slices.Equal(first.Aliases, []Pair{{"c", "d"}}) {
		t.Errorf("design %+v", r.Design)
	}
	if g := r.Design.Generators; len(g) != 1 || g[0].Parameter != "d" || !slices.Equal(g[0].Product, []string{"a", "b", "c"}) {
		t.Errorf("generators %v", g)
	}

	r = analyse(t, polynomial, Request{Method: Fractional, Runs: 4, Parameters: []string{"a", "b", "c"}})
	if c := find(t, r.Ranking, "c"); c.Index != 6+4 || !slices.Equal(c.Aliases, []Pair{{"a", "b"}}) {
		t.Errorf("c is %g, aliased with %v", c.Index, c.Aliases)
	}
	says(t, r.Notes, "resolution 3")
}

func TestScreening(t *testing.T) {
	r := analyse(t, polynomial, Request{Method: Factorial, Factors: 2})
	expect(t, r.Ranking, map[string]float64{"a": 20, "b": -10})
	leftOut(t, r, "d", "held at its value")
}

func TestFactorsDoNotOverrideEachOther(t *testing.T) {
	r := analyse(t, `
parameters: {rate: 2, time: 1 / rate, base: 3, ranged: {value: 2 * base, min: 0, max: 10}}
measures: {y: time + ranged}`, Request{Method: Factorial})
	expect(t, r.Ranking, map[string]float64{"rate": 1.0/3 - 1, "ranged": 10})
	leftOut(t, r, "time", "computed from")
	leftOut(t, r, "base", "varied itself")
}

// The stated resolution is checked against every product of columns, and against
// the best that a design of that size can have.
func TestResolution(t *testing.T) {
	for _, c := range []struct{ factors, n, want int }{
		{3, 2, 3}, {7, 3, 3}, {4, 3, 4}, {5, 4, 5}, {8, 4, 4}, {9, 4, 3}, {15, 4, 3}, {6, 5, 6}, {16, 5, 4}, {8, 6, 5}, {11, 7, 5}, {17, 8, 5}, {5, 5, 0},
	} {
		columns, resolution := chooseColumns(c.factors, c.n)
		products, shortest := make([]uint32, 1<<c.factors), 0
		for set := uint(1); set < 1<<c.factors; set++ {
			products[set] = products[set&(set-1)] ^ columns[bits.TrailingZeros(set)]
			if size := bits.OnesCount(set); products[set] == 0 && (shortest == 0 || size < shortest) {
				shortest = size
			}
		}
		if resolution != c.want || shortest != c.want {
			t.Errorf("%d factors in 2^%d runs: resolution %d is stated and %d found, want %d", c.factors, c.n, resolution, shortest, c.want)
		}
	}
}
