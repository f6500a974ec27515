package dft

import (
	"slices"

	"github.com/nines/nines/internal/model"
)

// maxFactoring bounds the nodes that factor looks at. Past it, modules are only larger.
const maxFactoring = 2_000_000

// factor rewrites (a or x) and (b or x) as x or (a and b), and a voting gate
// likewise. A common cause such as a power supply then joins no modules together.
func (t *tree) factor() {
	throughOrs := func(n int) []int {
		if t.nodes[n].kind != model.OrGate {
			return nil
		}
		return t.nodes[n].inputs
	}
	work, inSpare := 0, map[int]bool{} // a spare's inputs also say what is dormant, so they stay
	for _, n := range t.underSpareGates() {
		inSpare[n] = true
	}
	for _, gate := range t.inputsFirst(reach([]int{t.top}, func(n int) []int { return t.nodes[n].inputs })) {
		inner := t.nodes[gate]
		if !inner.isStatic() || inner.need < 2 || inSpare[gate] || work > maxFactoring {
			continue
		}
		count, common := map[int]int{}, []int{}
		for _, input := range inner.inputs {
			for _, cause := range reach([]int{input}, throughOrs) {
				if count[cause], work = count[cause]+1, work+1; count[cause] == len(inner.inputs) {
					common = append(common, cause)
				}
			}
		}
		if len(common) == 0 {
			continue
		}
		copies := map[int]int{}
		for _, cause := range common {
			copies[cause] = -1
		}
		if inner.inputs = t.without(inner.inputs, copies); len(inner.inputs) >= inner.need {
			t.nodes, common = append(t.nodes, inner), append(common, len(t.nodes))
		}
		t.nodes[gate].kind, t.nodes[gate].need, t.nodes[gate].inputs = model.OrGate, 1, common
	}
}

// without returns some nodes as they are while others have not failed, leaving out
// those that then cannot. Copies maps each of the others to -1, and gains what is made.
func (t *tree) without(nodes []int, copies map[int]int) (left []int) {
	for _, n := range nodes {
		if _, known := copies[n]; !known {
			copies[n] = n
			if gate := t.nodes[n]; gate.kind == model.OrGate {
				if gate.inputs = t.without(gate.inputs, copies); len(gate.inputs) == 0 {
					copies[n] = -1
				} else if !slices.Equal(gate.inputs, t.nodes[n].inputs) {
					t.nodes, copies[n] = append(t.nodes, gate), len(t.nodes)
				}
			}
		}
		if copies[n] >= 0 {
			left = append(left, copies[n])
		}
	}
	return left
}
