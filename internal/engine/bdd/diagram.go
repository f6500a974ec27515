package bdd

import "github.com/nines/nines/internal/engine/hugepage"

// Diagram is one finished function. It never changes, so it is safe for
// concurrent use.
type Diagram struct {
	nodes []node
	root  Edge
}

// Nodes is the size of the diagram.
func (d *Diagram) Nodes() int { return len(d.nodes) }

// Chance describes a variable or a function that is true at random. True and
// False add up to 1; both are carried so that the lesser keeps its digits.
type Chance struct {
	True, False float64
	// Slope is the derivative of True in some direction that the caller
	// chooses, by setting the slopes of the variables.
	Slope float64
}

// Evaluator computes on one diagram, and reuses its memory between calls.
// Each method takes the independent variables' chances, by level.
type Evaluator struct {
	*Diagram
	chance []float64 // of each edge
	pairs  pairs
	slope  []float64 // of each node
	gap    []Dual    // at each node, the high edge's chance less the low edge's
	reach  []Dual
}

// NewEvaluator returns an evaluator of d.
func NewEvaluator(d *Diagram) *Evaluator {
	e := &Evaluator{Diagram: d, chance: hugepage.Make[float64](2 * len(d.nodes))}
	e.chance[True] = 1
	return e
}

// Chance returns the function's chance, without a slope. It only multiplies
// and adds numbers that are not negative.
func (e *Evaluator) Chance(variables []Chance) Chance {
	chance := e.chance
	for i := 1; i < len(e.nodes); i++ {
		n := e.nodes[i]
		v := &variables[n.level]
		chance[2*i] = v.True*chance[n.high] + v.False*chance[n.low]
		chance[2*i+1] = v.True*chance[n.high.Not()] + v.False*chance[n.low.Not()]
	}
	return Chance{True: chance[e.root], False: chance[e.root.Not()]}
}
