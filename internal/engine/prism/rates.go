package prism

import (
	"math"

	"github.com/nines/nines/internal/engine/keyset"
)

// class is the index of a rate. Transitions whose rates are the same expression
// of the same values share one, so new inputs need no new exploration.
type class = uint32

const (
	unitClass class = 0 // the number 1
	zeroClass class = math.MaxUint32
)

// rateTable holds each class's value, and how it was computed.
type rateTable struct {
	layout *layout
	values []float64
	// factors has, for a product, the two earlier classes that it multiplies.
	factors [][2]class

	leaves      *keyset.Table // an update's index, then the part of the state that its rate reads
	leafClasses []class
	masks       [][]uint64 // by update
	products    *keyset.Table
	ofProduct   []class
	constants   map[float64]class
	key         []uint64
}

func newRateTable(p *program, l *layout) *rateTable {
	t := &rateTable{
		layout: l, values: []float64{1}, factors: make([][2]class, 1),
		leaves: keyset.New(1 + l.words), products: keyset.New(1), constants: map[float64]class{1: unitClass},
	}
	for _, u := range p.updates {
		t.masks = append(t.masks, l.mask(u.rate.States()))
	}
	return t
}

func (t *rateTable) bytes() int64 {
	return t.leaves.Bytes() + t.products.Bytes() + 40*int64(len(t.values))
}

func (t *rateTable) add(value float64, factors [2]class) class {
	t.values, t.factors = append(t.values, value), append(t.factors, factors)
	return class(len(t.values) - 1)
}

func (t *rateTable) constant(value float64) class {
	c, known := t.constants[value]
	if !known {
		c = t.add(value, [2]class{})
		t.constants[value] = c
	}
	return c
}

// leaf returns the class of an update's rate, which has this value in a state.
func (t *rateTable) leaf(u *update, state []uint64, value float64) class {
	switch fixed := len(u.rate.Inputs()) == 0; {
	case fixed && value == 0:
		return zeroClass
	case fixed:
		return t.constant(value)
	}
	t.key = append(t.key[:0], uint64(u.index))
	for w, mask := range t.masks[u.index] {
		t.key = append(t.key, state[w]&mask)
	}
	number, isNew := t.leaves.Number(t.key)
	if isNew && value == 0 {
		t.leafClasses = append(t.leafClasses, zeroClass)
	} else if isNew {
		t.leafClasses = append(t.leafClasses, t.add(value, [2]class{}))
	}
	return t.leafClasses[number]
}

func (t *rateTable) product(a, b class) class {
	if a == unitClass || b == unitClass {
		return a + b
	}
	key := [1]uint64{uint64(a)<<32 | uint64(b)}
	number, isNew := t.products.Number(key[:])
	if isNew {
		t.ofProduct = append(t.ofProduct, t.add(t.values[a]*t.values[b], [2]class{a, b}))
	}
	return t.ofProduct[number]
}

// eachLeaf visits the rates that read an input, with a state in which each was met.
func (t *rateTable) eachLeaf(p *program, visit func(u *update, state []int32, c class)) {
	var state []int32
	for i, c := range t.leafClasses {
		key := t.leaves.Key(i)
		state = t.layout.unpack(key[1:], state)
		visit(p.updates[key[0]], state, c)
	}
}

// refill computes the rates again, and reports whether the same ones are above 0.
func (t *rateTable) refill(p *program, inputs []float64) bool {
	same := true
	t.eachLeaf(p, func(u *update, state []int32, c class) {
		if value := u.rate.Eval(inputs, state); c == zeroClass {
			same = same && value == 0
		} else {
			same, t.values[c] = same && value > 0 && value <= math.MaxFloat64, value
		}
	})
	for _, c := range t.ofProduct {
		t.values[c] = t.values[t.factors[c][0]] * t.values[t.factors[c][1]]
	}
	return same
}

// backward turns derivatives by the classes, which it changes, into derivatives by
// the inputs. An input that would lift a rate from 0 makes another chain, and gets NaN.
func (t *rateTable) backward(p *program, inputs, byClass, gradient []float64) {
	for i := len(t.ofProduct) - 1; i >= 0; i-- {
		c := t.ofProduct[i]
		a, b := t.factors[c][0], t.factors[c][1]
		byClass[a] += byClass[c] * t.values[b]
		byClass[b] += byClass[c] * t.values[a]
	}
	slope := make([]float64, len(gradient))
	t.eachLeaf(p, func(u *update, state []int32, c class) {
		if c != zeroClass {
			u.rate.Backward(inputs, state, byClass[c], gradient)
			return
		}
		u.rate.Backward(inputs, state, 1, slope)
		for _, input := range u.rate.Inputs() {
			if slope[input] != 0 {
				gradient[input], slope[input] = math.NaN(), 0
			}
		}
	})
}
