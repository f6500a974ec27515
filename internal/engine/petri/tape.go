package petri

import (
	"github.com/nines/nines/internal/engine/keyset"
	"github.com/nines/nines/internal/engine/srn"
)

// tape records how each rate of the chain follows from the speeds of the net's
// transitions: as sums, products and quotients, never differences. Equal
// formulas share a node, so a net with millions of arcs has a short tape.
//
// A node's number is the class of the arcs that have its value as their rate.
// Running the tape forwards gives the rates for new inputs without exploring
// again, and running it backwards gives their derivatives.
type tape struct {
	game   *srn.Game
	layout *layout

	nodes  *keyset.Table // operation<<62 | left<<31 | right
	speeds *keyset.Table // rule<<32 | servers, then the part of the marking that the speed reads
	leaves []leaf        // in step with speeds

	masks   [][]uint64  // of each rule whose speed reads the marking
	single  []node      // of each other rule, with one busy server, once it is known
	dormant []*srn.Rule // those of the others that are never enabled, once the tape is frozen
	scratch []uint64

	minSpeed float64 // stands in for a speed of 0
}

type node = uint32

// The first two nodes are constants.
const (
	zero node = iota
	one
)

// The operations of nodes. The left of opSpeed indexes the leaves.
const (
	opSpeed uint64 = iota
	opAdd
	opMul
	opDiv
)

const operandMask = 1<<31 - 1

// leaf is the speed of a transition in some markings.
type leaf struct {
	node node
	idle bool // it was 0 when the graph was built, so its firings were left out
}

func newTape(game *srn.Game, layout *layout) *tape {
	t := &tape{
		game: game, layout: layout, nodes: keyset.New(1), speeds: keyset.New(1 + layout.words),
		masks: make([][]uint64, len(game.Rules)), single: make([]node, len(game.Rules)),
		scratch: make([]uint64, 1+layout.words),
	}
	t.intern(opDiv, zero, one)
	t.intern(opDiv, one, one)
	for i := range game.Rules {
		if places := game.Rules[i].SpeedPlaces(); len(places) > 0 {
			t.masks[i] = layout.mask(places)
		}
	}
	return t
}

func (t *tape) bytes() int64 {
	return t.nodes.Bytes() + t.speeds.Bytes() + 8*int64(cap(t.leaves)+t.nodes.Len())
}

// freeze ends the recording.
func (t *tape) freeze() {
	t.nodes.Freeze()
	t.speeds.Freeze()
	enabled := make([]bool, len(t.game.Rules))
	for i := range t.leaves {
		enabled[t.speeds.Key(i)[0]>>32] = true
	}
	for i := range t.game.Rules {
		if !enabled[i] && t.masks[i] == nil {
			t.dormant = append(t.dormant, &t.game.Rules[i])
		}
	}
}

func (t *tape) intern(op uint64, left, right node) node {
	key := [1]uint64{op<<62 | uint64(left)<<31 | uint64(right)}
	hash := keyset.Hash(key[:])
	if n, found := t.nodes.Find(key[:], hash); found {
		return n
	}
	return t.nodes.Add(key[:], hash)
}

func (t *tape) add(a, b node) node {
	if a == zero || b == zero {
		return max(a, b)
	}
	return t.intern(opAdd, min(a, b), max(a, b))
}

func (t *tape) mul(a, b node) node {
	switch a, b = min(a, b), max(a, b); a {
	case zero:
		return zero
	case one:
		return b
	}
	return t.intern(opMul, a, b)
}

func (t *tape) div(a, b node) node {
	if a == b {
		return one
	}
	return t.intern(opDiv, a, b)
}

// speed returns the node of a firing's whole rate, or weight, in a packed marking.
func (t *tape) speed(f srn.Firing, marking []uint64) node {
	mask := t.masks[f.Rule]
	single := mask == nil && f.Servers == 1
	if single && t.single[f.Rule] != zero {
		return t.single[f.Rule]
	}
	key := t.scratch
	clear(key)
	key[0] = uint64(f.Rule)<<32 | uint64(f.Servers)
	for w, bits := range mask {
		key[1+w] = marking[w] & bits
	}
	hash := keyset.Hash(key)
	i, found := t.speeds.Find(key, hash)
	if !found {
		i = t.speeds.Add(key, hash)
		t.leaves = append(t.leaves, leaf{t.intern(opSpeed, i, zero), f.Speed == 0})
	}
	if single {
		t.single[f.Rule] = t.leaves[i].node
	}
	return t.leaves[i].node
}

// leafAt returns a leaf's rule and busy servers, and sets *marking to one in
// which the rule has the leaf's speed.
func (t *tape) leafAt(i int, marking *[]int32) (*srn.Rule, float64) {
	key := t.speeds.Key(i)
	rule := key[0] >> 32
	if t.masks[rule] != nil {
		*marking = t.layout.unpack(key[1:], *marking)
	}
	return &t.game.Rules[rule], float64(uint32(key[0]))
}

// forward sets the value of each node. It fails if the inputs need another
// graph, because a speed is impossible, or has become or stopped being 0.
func (t *tape) forward(inputs, values []float64, marking *[]int32) bool {
	values[zero], values[one] = 0, 1
	for i, l := range t.leaves {
		rule, servers := t.leafAt(i, marking)
		speed, err := rule.Speed(inputs, *marking)
		if err != nil || (speed == 0) != l.idle {
			return false
		}
		values[l.node] = servers * speed
		if l.idle {
			values[l.node] = servers * t.minSpeed
		}
	}
	// A rule that no marking enables has no leaf, but a fresh net would refuse its speed.
	for _, rule := range t.dormant {
		if _, err := rule.Speed(inputs, nil); err != nil {
			return false
		}
	}
	for n, key := range t.nodes.Keys(0, t.nodes.Len()) {
		switch left, right := key>>31&operandMask, key&operandMask; key >> 62 {
		case opAdd:
			values[n] = values[left] + values[right]
		case opMul:
			values[n] = values[left] * values[right]
		case opDiv:
			values[n] = values[left] / values[right]
		}
	}
	return true
}

// backward adds to gradient the derivative, by each input, of the sum of the
// nodes' values times their weights. It spoils weights.
func (t *tape) backward(inputs, values, weights, gradient []float64) {
	for n := len(values) - 1; n > int(one); n-- {
		key, weight := t.nodes.Key(n)[0], weights[n]
		switch left, right := key>>31&operandMask, key&operandMask; key >> 62 {
		case opAdd:
			weights[left] += weight
			weights[right] += weight
		case opMul:
			weights[left] += weight * values[right]
			weights[right] += weight * values[left]
		case opDiv:
			weights[left] += weight / values[right]
			weights[right] -= weight * values[n] / values[right]
		}
	}
	var marking []int32
	for i, l := range t.leaves {
		if weight := weights[l.node]; weight != 0 {
			rule, servers := t.leafAt(i, &marking)
			rule.SpeedBackward(inputs, marking, weight*servers, gradient)
		}
	}
}

// stirring returns a rule whose speed is 0 but has a derivative, or nil.
func (t *tape) stirring(inputs []float64) *srn.Rule {
	var marking []int32
	for i, l := range t.leaves {
		if l.idle {
			if rule, _ := t.leafAt(i, &marking); hasDerivative(rule, inputs, marking) {
				return rule
			}
		}
	}
	return nil
}

func hasDerivative(rule *srn.Rule, inputs []float64, marking []int32) bool {
	gradient := make([]float64, len(inputs))
	rule.SpeedBackward(inputs, marking, 1, gradient)
	for _, derivative := range gradient {
		if derivative != 0 {
			return true
		}
	}
	return false
}
