package srn

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/nines/nines/internal/model/expr"
)

// Invariant is a weighted sum of places' tokens that no firing changes.
type Invariant struct {
	Terms []Term
	Total int64
}

// Term is a place of an Invariant, with its positive weight.
type Term struct {
	Place  string
	Weight int64
}

// String returns the invariant as an equation, such as "idle + 2 * busy = 6".
func (v Invariant) String() string {
	parts := make([]string, len(v.Terms))
	for i, term := range v.Terms {
		if parts[i] = expr.Quote(term.Place); term.Weight != 1 {
			parts[i] = fmt.Sprintf("%d * %s", term.Weight, parts[i])
		}
	}
	return fmt.Sprintf("%s = %d", strings.Join(parts, " + "), v.Total)
}

// NoBound is the bound of a place that the net's structure does not limit.
const NoBound = -1

// Conservation is what the structure of a net says about its tokens.
type Conservation struct {
	// Invariants are the minimal place invariants. There may be exponentially
	// many: Partial says that the search left some out.
	Invariants []Invariant
	Partial    bool
	// Bounds limits the tokens of each place, by an invariant or by an inhibitor
	// arc on each transition that fills it.
	Bounds []int64
	// Uncovered names the places with NoBound. If there are none, the net is bounded.
	Uncovered []string
}

// Conservation finds the game's place invariants and bounds.
func (g *Game) Conservation() Conservation {
	flows, partial := semiflows(g.incidence(), len(g.Initial))
	c := Conservation{Partial: partial, Bounds: g.inhibitorBounds()}
	slices.SortStableFunc(flows, func(a, b vector) int { return cmp.Compare(a[0].index, b[0].index) })
	for _, flow := range flows {
		var v Invariant
		for _, e := range flow {
			v.Terms = append(v.Terms, Term{g.Place(e.index), e.value})
			v.Total += e.value * int64(g.Initial[e.index])
		}
		for _, e := range flow {
			if bound := v.Total / e.value; c.Bounds[e.index] == NoBound || bound < c.Bounds[e.index] {
				c.Bounds[e.index] = bound
			}
		}
		c.Invariants = append(c.Invariants, v)
	}
	for place, bound := range c.Bounds {
		if bound == NoBound {
			c.Uncovered = append(c.Uncovered, g.Place(place))
		}
	}
	return c
}

func (g *Game) inhibitorBounds() []int64 {
	bounds := make([]int64, len(g.Initial))
	for place, tokens := range g.Initial {
		bounds[place] = int64(tokens)
	}
	for i := range g.Rules {
		r := &g.Rules[i]
		for _, a := range r.varyingOut {
			bounds[a.place] = NoBound
		}
		for _, change := range r.effect {
			if change.Count < 0 || bounds[change.Place] == NoBound {
				continue
			}
			if k := slices.IndexFunc(r.Blocks, func(b Tokens) bool { return b.Place == change.Place }); k >= 0 {
				bounds[change.Place] = max(bounds[change.Place], int64(r.Blocks[k].Count)-1+int64(change.Count))
			} else {
				bounds[change.Place] = NoBound
			}
		}
	}
	return bounds
}

// incidence returns a row for each place: 1 at its own index, and then its part
// in each sum that an invariant must make zero. A rule gives one sum for its
// fixed arcs, and one for each symbol in the multiplicities of its others, so
// that an arc which moves all of a place's tokens is seen to conserve them.
func (g *Game) incidence() []vector {
	rows := make([]vector, len(g.Initial))
	for place := range rows {
		rows[place] = vector{{place, 1}}
	}
	column := len(rows)
	for i := range g.Rules {
		r := &g.Rules[i]
		sums := symbolSums{}
		for _, change := range r.effect {
			sums.add("", int(change.Place), int64(change.Count))
		}
		for _, a := range r.varyingIn {
			sums.addLinear(a.multiplicity.Node(), a.place, -1)
		}
		for _, a := range r.varyingOut {
			sums.addLinear(a.multiplicity.Node(), a.place, 1)
		}
		for _, symbol := range slices.Sorted(maps.Keys(sums)) {
			for place, value := range sums[symbol] {
				if value != 0 {
					rows[place] = append(rows[place], entry{column, value})
				}
			}
			column++
		}
	}
	return rows
}

// symbolSums holds, for each symbol, its coefficient in the change of each
// place. A symbol is the text of an expression, or "" for the number 1.
type symbolSums map[string]map[int]int64

func (s symbolSums) add(symbol string, place int, coefficient int64) {
	if s[symbol] == nil {
		s[symbol] = map[int]int64{}
	}
	s[symbol][place] += coefficient
}

func (s symbolSums) addLinear(n *expr.Node, place int, factor int64) {
	isFactor := func(n *expr.Node) bool {
		return n.Op == expr.Number && n.Value == math.Trunc(n.Value) && math.Abs(n.Value*float64(factor)) <= maxCoefficient
	}
	switch {
	case isFactor(n):
		s.add("", place, factor*int64(n.Value))
	case n.Op == expr.Add:
		s.addLinear(n.Args[0], place, factor)
		s.addLinear(n.Args[1], place, factor)
	case n.Op == expr.Sub:
		s.addLinear(n.Args[0], place, factor)
		s.addLinear(n.Args[1], place, -factor)
	case n.Op == expr.Mul && isFactor(n.Args[0]):
		s.addLinear(n.Args[1], place, factor*int64(n.Args[0].Value))
	case n.Op == expr.Mul && isFactor(n.Args[1]):
		s.addLinear(n.Args[0], place, factor*int64(n.Args[1].Value))
	default:
		s.add(n.String(), place, factor)
	}
}

// Repetition is a transition invariant: so many firings of each of some transitions, which
// together change no place. It need not be a sequence that the net can fire.
type Repetition struct {
	Transitions []string
	Counts      []int64
}

// Repetitions is what the structure of a net says about its cycles.
type Repetitions struct {
	// Invariants are the minimal ones; Partial says that the search left some out.
	Invariants []Repetition
	Partial    bool
	// Varying names the transitions that are left out, because what they change depends on
	// the marking. Uncovered names the others that are in no invariant.
	Varying, Uncovered []string
}

// Repetitions finds the game's transition invariants.
func (g *Game) Repetitions() (found Repetitions) {
	var rows []vector
	for i := range g.Rules {
		r := &g.Rules[i]
		if len(r.varyingIn)+len(r.varyingOut) > 0 {
			found.Varying = append(found.Varying, r.Name)
			continue
		}
		row := vector{{i, 1}}
		for _, change := range r.effect {
			row = append(row, entry{len(g.Rules) + int(change.Place), int64(change.Count)})
		}
		slices.SortFunc(row, func(a, b entry) int { return cmp.Compare(a.index, b.index) })
		rows = append(rows, row)
	}
	flows, partial := semiflows(rows, len(g.Rules))
	slices.SortStableFunc(flows, func(a, b vector) int { return cmp.Compare(a[0].index, b[0].index) })
	covered := make([]bool, len(g.Rules))
	for _, flow := range flows {
		var v Repetition
		for _, e := range flow {
			v.Transitions, v.Counts, covered[e.index] = append(v.Transitions, g.Rules[e.index].Name), append(v.Counts, e.value), true
		}
		found.Invariants = append(found.Invariants, v)
	}
	for i := range g.Rules {
		if name := g.Rules[i].Name; !covered[i] && !slices.Contains(found.Varying, name) {
			found.Uncovered = append(found.Uncovered, name)
		}
	}
	found.Partial = partial
	return found
}
