package formula

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/nines/nines/internal/model/expr"
)

// polynomial is a sum of terms, by the text of their powers, which may be negative.
type polynomial map[string]term

type term struct {
	coefficient float64
	powers      map[string]int // by the text of a factor
}

// ring knows the factors of some polynomials, and counts the work on them.
type ring struct {
	factors map[string]*expr.Node
	steps   int
}

func (p polynomial) add(t term) polynomial {
	maps.DeleteFunc(t.powers, func(_ string, power int) bool { return power == 0 })
	key := fmt.Sprint(t.powers) // which sorts them
	before := p[key].coefficient
	if t.coefficient += before; math.Abs(t.coefficient) <= 1e-15*math.Abs(before) {
		delete(p, key)
	} else {
		p[key] = t
	}
	return p
}

func (r *ring) sum(a, b polynomial, sign float64) polynomial {
	r.steps += len(b)
	for _, key := range slices.Sorted(maps.Keys(b)) {
		a.add(term{sign * b[key].coefficient, b[key].powers})
	}
	return a
}

func (r *ring) product(a, b polynomial) polynomial {
	p := polynomial{}
	if r.steps += len(a) * len(b); r.steps > maxSteps {
		return p
	}
	for _, x := range slices.Sorted(maps.Keys(a)) {
		for _, y := range slices.Sorted(maps.Keys(b)) {
			t := term{a[x].coefficient * b[y].coefficient, map[string]int{}}
			maps.Copy(t.powers, a[x].powers)
			for factor, power := range b[y].powers {
				t.powers[factor] += power
			}
			p.add(t)
		}
	}
	return p
}

// expand multiplies out sums and products. Anything else is a factor.
func (r *ring) expand(n *expr.Node) polynomial {
	switch n.Op {
	case expr.Number:
		return polynomial{}.add(term{coefficient: n.Value})
	case expr.Add:
		return r.sum(r.expand(n.Args[0]), r.expand(n.Args[1]), 1)
	case expr.Sub:
		return r.sum(r.expand(n.Args[0]), r.expand(n.Args[1]), -1)
	case expr.Mul:
		return r.product(r.expand(n.Args[0]), r.expand(n.Args[1]))
	case expr.Div:
		divisor := r.expand(n.Args[1])
		if len(divisor) != 1 {
			divisor = r.factor(n.Args[1])
		}
		t := slices.Collect(maps.Values(divisor))[0]
		inverse := term{1 / t.coefficient, map[string]int{}}
		for factor, power := range t.powers {
			inverse.powers[factor] = -power
		}
		return r.product(r.expand(n.Args[0]), polynomial{}.add(inverse))
	}
	return r.factor(n)
}

func (r *ring) factor(n *expr.Node) polynomial {
	r.factors[n.String()] = n
	return polynomial{}.add(term{1, map[string]int{n.String(): 1}})
}

// write returns p with each factor's power lowered by some.
func (r *ring) write(p polynomial, lowered map[string]int) *expr.Node {
	// Terms that are added come first.
	keys := slices.SortedFunc(maps.Keys(p), func(a, b string) int {
		return cmp.Or(cmp.Compare(math.Copysign(1, p[b].coefficient), math.Copysign(1, p[a].coefficient)), cmp.Compare(a, b))
	})
	sum := number(0)
	for _, key := range keys {
		product := number(math.Abs(p[key].coefficient))
		for _, factor := range slices.Sorted(maps.Keys(r.factors)) {
			product = multiply(product, power(r.factors[factor], float64(p[key].powers[factor]-lowered[factor])))
		}
		if p[key].coefficient < 0 {
			product = negate(product)
		}
		sum = add(sum, product)
	}
	return sum
}

// edge is a transition of a chain, with its rate or probability.
type edge struct {
	from, to int
	rate     *expr.Node
}

// longRunShare returns the long-run probability of some of a chain's states, or nil if the
// chain is too large or can end in several ways. By the Markov chain tree theorem, a state's
// weight is the sum, over the spanning trees that lead to it, of the product of their rates.
func longRunShare(edges []edge, chosen []bool) *expr.Node {
	r := &ring{factors: map[string]*expr.Node{}}
	rates, leaving := make([]polynomial, len(edges)), make([][]int, len(chosen))
	for i, e := range edges {
		rates[i], leaving[e.from] = r.expand(e.rate), append(leaving[e.from], i)
	}
	part, whole := polynomial{}, polynomial{}
	next := slices.Repeat([]int{-1}, len(chosen))
	var grow func(root, state int, weight polynomial)
	grow = func(root, state int, weight polynomial) {
		switch r.steps++; {
		case r.steps > maxSteps:
		case state == root:
			grow(root, state+1, weight)
		case state == len(chosen):
			if r.sum(whole, weight, 1); chosen[root] {
				r.sum(part, weight, 1)
			}
		default:
			for _, i := range leaving[state] {
				end := edges[i].to
				for ; next[end] >= 0; end = next[end] {
					r.steps++
				}
				if end != state {
					next[state] = edges[i].to
					grow(root, state+1, r.product(weight, rates[i]))
					next[state] = -1
				}
			}
		}
	}
	for root := range chosen {
		grow(root, 0, r.expand(number(1)))
	}
	if r.steps > maxSteps || len(whole) == 0 {
		return nil
	}
	common := map[string]int{}
	for factor := range r.factors {
		common[factor] = math.MaxInt
		for _, t := range slices.Concat(slices.Collect(maps.Values(part)), slices.Collect(maps.Values(whole))) {
			common[factor] = min(common[factor], t.powers[factor])
		}
	}
	return divide(r.write(part, common), r.write(whole, common))
}
