package formula

import (
	"maps"
	"slices"

	"gonum.org/v1/gonum/stat/combin"

	"github.com/nines/nines/internal/engine/boolean"
	"github.com/nines/nines/internal/model/expr"
)

// maxSteps limits the work on one structure or chain. The counts of ways to choose
// among maxVoters fit an int.
const maxSteps, maxVoters = 200_000, 56

// structureFormula writes the probability of a circuit's signal. Independent arguments
// of a gate give a product or a binomial sum, and a variable that several share is
// taken as true and then as false (pivotal decomposition).
type structureFormula struct {
	circuit *boolean.Circuit
	chances []*expr.Node // of each variable
	fixed   map[int]bool
	steps   int
}

func (s *structureFormula) tooLarge() bool { return s.steps > maxSteps }

// of returns the probability of a signal, and the variables that it depends on.
func (s *structureFormula) of(signal boolean.Signal) (chance *expr.Node, support map[int]bool) {
	g := s.circuit.Gate(signal)
	value, isFixed := s.fixed[g.Variable]
	switch s.steps += 1 + len(g.Args); {
	case s.tooLarge():
		chance = number(0)
	case g.Args != nil:
		chance, support = s.gate(g)
	case isFixed && !value:
		chance = number(0)
	case isFixed || g.Variable < 0:
		chance = number(1)
	default:
		chance, support = s.chances[g.Variable], map[int]bool{g.Variable: true}
	}
	if g.Negated {
		chance = complement(chance)
	}
	return chance, support
}

func (s *structureFormula) gate(g boolean.Gate) (*expr.Node, map[int]bool) {
	var chances []*expr.Node
	users, support, need := map[int]int{}, map[int]bool{}, g.Need
	for _, arg := range g.Args {
		switch chance, own := s.of(arg); {
		case is(chance, 1):
			need--
		case !is(chance, 0):
			chances = append(chances, chance)
			for variable := range own {
				users[variable], support[variable] = users[variable]+1, true
			}
		}
	}
	if s.steps += len(support); need <= 0 {
		return number(1), nil
	} else if need > len(chances) || s.tooLarge() {
		return number(0), nil
	}
	pivot := slices.MaxFunc(slices.Sorted(maps.Keys(users)), func(a, b int) int { return users[a] - users[b] })
	if users[pivot] == 1 {
		return s.atLeast(need, s.alike(chances)), support
	}
	s.fixed[pivot] = true
	up, _ := s.gate(g)
	s.fixed[pivot] = false
	down, _ := s.gate(g)
	delete(s.fixed, pivot)
	return add(multiply(s.chances[pivot], up), multiply(complement(s.chances[pivot]), down)), support
}

// copies are independent events that have the same probability.
type copies struct {
	chance *expr.Node
	count  int
}

func (s *structureFormula) alike(chances []*expr.Node) (groups []copies) {
	index := map[string]int{}
	for _, chance := range chances {
		if !fits(chance, maxTerms) {
			s.steps = maxSteps + 1
			return nil
		}
		key := chance.String()
		if _, known := index[key]; !known {
			index[key], groups = len(groups), append(groups, copies{chance: chance})
		}
		groups[index[key]].count++
	}
	return groups
}

func (s *structureFormula) atLeast(need int, groups []copies) *expr.Node {
	total, all, none := 0, number(1), number(1)
	for _, g := range groups {
		total += g.count
		all, none = multiply(all, power(g.chance, float64(g.count))), multiply(none, power(complement(g.chance), float64(g.count)))
	}
	switch s.steps += 1 + len(groups); {
	case need <= 0:
		return number(1)
	case need > total || s.tooLarge():
		return number(0)
	case need == total:
		return all
	case need == 1:
		return complement(none)
	case groups[0].count > maxVoters:
		s.steps = maxSteps + 1
		return number(0)
	}
	sum, first := number(0), groups[0]
	for up := first.count; up >= 0; up-- {
		ways := multiply(number(float64(combin.Binomial(first.count, up))), power(first.chance, float64(up)))
		sum = add(sum, multiply(multiply(ways, power(complement(first.chance), float64(first.count-up))), s.atLeast(need-up, groups[1:])))
	}
	return sum
}
