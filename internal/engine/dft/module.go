package dft

import (
	"cmp"
	"fmt"
	"math/bits"
	"slices"
	"strings"

	"github.com/nines/nines/internal/model"
)

// The limits of one module, whose states each take work in its size.
const (
	maxModuleNodes = 5000
	// maxUncertainStarts bounds its events that may be failed from the start.
	maxUncertainStarts = 12
)

// module is a part of a tree that is solved as one Markov chain. Its nodes are
// numbered afresh, with each gate after its inputs.
type module struct {
	nodes  []node
	output int

	members   [][]int // of a spare gate's input: the events and spare gates that using it activates
	owners    [][]int // of a member: the spare gates that can activate it
	claimants [][]int // of an input: the spare gates that have it
	// ordered marks the nodes under a dynamic gate, the order of whose failures may matter.
	ordered   []bool
	uncertain []int // the events with a probability
	widths    []int // of each node's state, in bits
	words     int
}

func (s *splitter) module(output int) (*module, error) {
	members := s.inputsFirst(reach([]int{output}, s.uses))
	count, local := len(members), map[int]int{}
	if count > maxModuleNodes {
		return nil, s.nodes[output].pos.Errorf("%d gates and events under %s affect each other, and the limit is %d", count, s.nodes[output].name, maxModuleNodes)
	}
	for i, n := range members {
		local[n] = i
	}
	renumber := func(nodes []int) (renumbered []int) {
		for _, n := range nodes {
			renumbered = append(renumbered, local[n])
		}
		return renumbered
	}
	m := &module{output: local[output], members: make([][]int, count), owners: make([][]int, count), claimants: make([][]int, count), ordered: make([]bool, count)}
	var dynamic []int
	for i, member := range members {
		n := s.nodes[member]
		n.inputs, n.triggers, n.after = renumber(n.inputs), renumber(n.triggers), renumber(n.after)
		if m.nodes = append(m.nodes, n); n.kind == model.SpareGate {
			m.addSpareGate(i)
		}
		if n.event == nil && !n.isStatic() {
			dynamic = append(dynamic, i)
		} else if n.event != nil && n.event.probability != nil {
			m.uncertain = append(m.uncertain, i)
		}
	}
	if len(m.uncertain) > maxUncertainStarts {
		return nil, s.nodes[output].pos.Errorf("the dynamic gates under %s read more than the limit of %d events that have a probability", s.nodes[output].name, maxUncertainStarts)
	}
	for _, n := range reach(dynamic, func(n int) []int { return m.nodes[n].reads() }) {
		m.ordered[n] = true
	}
	m.layOut()
	return m, nil
}

func (m *module) addSpareGate(gate int) {
	for _, input := range m.nodes[gate].inputs {
		if m.claimants[input] = append(m.claimants[input], gate); m.members[input] == nil {
			m.members[input] = slices.DeleteFunc(reach([]int{input}, func(n int) []int {
				if m.nodes[n].kind == model.SpareGate {
					return nil
				}
				return m.nodes[n].inputs
			}), func(n int) bool { return m.nodes[n].event == nil && m.nodes[n].kind != model.SpareGate })
		}
		for _, member := range m.members[input] {
			m.owners[member] = append(m.owners[member], gate)
		}
	}
}

func (m *module) layOut() {
	used := 64
	for _, n := range m.nodes {
		width := cursorShift
		if n.event != nil {
			width += bits.Len(uint(n.event.phases - 1))
		} else if n.kind == model.SpareGate {
			width += bits.Len(uint(len(n.inputs) - 1))
		}
		if used += width; used > 64 {
			m.words, used = m.words+1, width
		}
		m.widths = append(m.widths, width)
	}
}

func (m *module) pack(s state, key []uint64) []uint64 {
	key = key[:0]
	used := 64
	for i, width := range m.widths {
		if used+width > 64 {
			key, used = append(key, 0), 0
		}
		key[len(key)-1] |= uint64(s[i]) << used
		used += width
	}
	return key
}

// describe writes all that the behaviour of some nodes depends on. A node that is
// not among them is written as its own number.
func (m *module) describe(nodes []int, values []eventValues) string {
	position := map[int]int{}
	for i, n := range nodes {
		position[n] = i + 1
	}
	var text strings.Builder
	for _, i := range nodes {
		n := &m.nodes[i]
		fmt.Fprint(&text, n.kind, n.need, values[i], i == m.output)
		for _, list := range [][]int{n.inputs, n.triggers, n.after} {
			for _, read := range list {
				fmt.Fprint(&text, " ", cmp.Or(position[read], -read))
			}
			text.WriteByte(';')
		}
	}
	return text.String()
}

// symmetry is some lists of nodes, any two of which can be exchanged, in order,
// without changing the tree.
type symmetry [][]int

// symmetries finds the inputs of each static gate that are alike in all that is
// theirs alone, and share the same nodes beyond that (Volk, Junges and Katoen
// 2018). Inner symmetries come first.
func (m *module) symmetries(values []eventValues) (found []symmetry) {
	readers := make([]int, len(m.nodes))
	readers[m.output]++
	for _, n := range m.nodes {
		for _, read := range n.reads() {
			readers[read]++
		}
	}
	for _, gate := range m.nodes {
		if !gate.isStatic() || len(gate.inputs) < 2 {
			continue
		}
		var groups []symmetry
		index := map[string]int{}
		for _, input := range gate.inputs {
			if readers[input] > 1 {
				continue
			}
			own := m.private(input, readers)
			description := m.describe(own, values)
			if _, known := index[description]; !known {
				index[description], groups = len(groups), append(groups, nil)
			}
			groups[index[description]] = append(groups[index[description]], own)
		}
		found = append(found, slices.DeleteFunc(groups, func(group symmetry) bool { return len(group) < 2 })...)
	}
	return found
}

// private returns root and the nodes that are read only through it.
func (m *module) private(root int, readers []int) []int {
	own, inside := []int{root}, map[int]int{}
	for i := 0; i < len(own); i++ {
		for _, read := range m.nodes[own[i]].reads() {
			if inside[read]++; inside[read] == readers[read] {
				own = append(own, read)
			}
		}
	}
	return own
}

// sort puts the lists' states in order, so that symmetric states become one.
func (y symmetry) sort(s state) {
	compare := func(a, b []int) int {
		for k := range a {
			if s[a[k]] != s[b[k]] {
				return int(s[a[k]]) - int(s[b[k]])
			}
		}
		return 0
	}
	for i := 1; i < len(y); i++ {
		for j := i; j > 0 && compare(y[j-1], y[j]) > 0; j-- {
			for k, n := range y[j] {
				s[n], s[y[j-1][k]] = s[y[j-1][k]], s[n]
			}
		}
	}
}
