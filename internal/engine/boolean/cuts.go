package boolean

import (
	"context"
	"iter"
	"math"
	"slices"

	"github.com/nines/nines/internal/engine/bdd"
)

// Cuts is the minimal cut sets of a function: the least sets of variables that
// make it false by being false while all the others are true.
type Cuts struct {
	*bdd.Cuts
	function  *Function
	variables []int // by level
}

// Cuts finds the minimal cut sets, without listing them.
func (f *Function) Cuts(ctx context.Context) (*Cuts, error) {
	// Put each module's variables in the place of the one that stands for it.
	c := &Cuts{function: f}
	level := make([]int, f.variables)
	var number func(m module)
	number = func(m module) {
		for _, input := range m.inputs {
			if input >= f.variables {
				number(f.modules[input-f.variables])
				continue
			}
			level[input] = len(c.variables)
			c.variables = append(c.variables, input)
		}
	}
	b := bdd.NewBuilder(ctx, f.limit)
	var splice func(m module, high, low bdd.Edge) bdd.Edge
	splice = func(m module, high, low bdd.Edge) bdd.Edge {
		return b.Splice(m.diagram, high, low, func(at int, high, low bdd.Edge) bdd.Edge {
			if input := m.inputs[at]; input >= f.variables {
				return splice(f.modules[input-f.variables], high, low)
			}
			return b.Branch(level[m.inputs[at]], high, low)
		})
	}
	top := f.modules[len(f.modules)-1]
	number(top)
	whole := splice(top, bdd.True, bdd.False)
	err := b.Err()
	if err == nil {
		c.Cuts, err = bdd.MinimalCuts(ctx, f.limit, b.Diagram(whole))
	}
	if err != nil {
		return nil, err
	}
	return c, nil
}

// Likeliest yields the variables of each set, in rising order. The sets come
// by falling probability that all of their variables are false.
func (c *Cuts) Likeliest(variables []bdd.Chance) iter.Seq[[]int] {
	costs := make([]float64, len(c.variables))
	for level, v := range c.variables {
		costs[level] = -math.Log(max(variables[v].False, math.SmallestNonzeroFloat64)) // a cost must be finite
	}
	return func(yield func([]int) bool) {
		for set := range c.Cheapest(costs) {
			for i, level := range set {
				set[i] = c.variables[level]
			}
			slices.Sort(set)
			if !yield(set) {
				return
			}
		}
	}
}

// Spared returns the function that is false when, in some set that has the
// given variable, every variable is false.
func (c *Cuts) Spared(ctx context.Context, variable int) (*Function, error) {
	level := slices.Index(c.variables, variable)
	if level < 0 {
		return NewCircuit(c.function.variables).Compile(ctx, True, c.function.limit)
	}
	diagram, err := c.Cuts.Spared(ctx, c.function.limit, level)
	if err != nil {
		return nil, err
	}
	modules := []module{{diagram: diagram, inputs: c.variables}}
	return &Function{variables: c.function.variables, modules: modules, monotone: true, limit: c.function.limit}, nil
}
