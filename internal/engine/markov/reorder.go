package markov

import (
	"math/rand/v2"
	"slices"
)

// A sweep carries news along a whole path of arcs to states that it has
// already visited, but across only one arc to a state that it has not. So the
// sweeps that a chain needs are about the late arcs on its typical paths, and
// the order of the states can change their number fivefold.

// likely returns the least rate in a row that is worth ordering states by.
func likely(row []Arc, rates []float64) (minRate float64) {
	for _, arc := range row {
		if half := rates[arc.Class] / 2; half > minRate {
			minRate = half
		}
	}
	return minRate
}

// sweepPlan is an order in which to sweep.
type sweepPlan uint8

const (
	ascending sweepPlan = iota
	descending
	hoisted // ascending, but with each state's likely successors just before it
)

// planSweeps picks the order with the fewest late arcs on some random walks.
func planSweeps(g *Graph, rates []float64) sweepPlan {
	const walks, steps = 64, 256
	random := rand.New(rand.NewPCG(3, 4))
	var late [hoisted + 1]int
	for range walks {
		state, moved := uint32(random.IntN(g.states)), false
		for range steps {
			row := g.Row(int(state))
			exit := exitRate(row, rates)
			arc := drawArc(row, rates, random.Float64()*exit)
			// A state that was moved brings no successors of its own along.
			moved = !moved && arc.To > state && rates[arc.Class] >= likely(row, rates)
			if arc.To < state {
				late[descending]++
			} else if late[ascending]++; !moved {
				late[hoisted]++
			}
			state = arc.To
		}
	}
	switch {
	case 4*late[hoisted] < 3*min(late[ascending], late[descending]): // it must pay for a copy of the graph
		return hoisted
	case late[descending] < late[ascending]:
		return descending
	}
	return ascending
}

// drawArc returns the arc at a point between 0 and the row's total rate.
func drawArc(row []Arc, rates []float64, point float64) (drawn Arc) {
	for _, arc := range row {
		if rate := rates[arc.Class]; rate > 0 && point >= 0 {
			drawn, point = arc, point-rate
		}
	}
	return drawn
}

// hoist returns the graph in the hoisted order, and each new state's old number.
// It marks the new states that turnClimbers turned.
func hoist(g *Graph, rates []float64) (_ *Graph, order []int32, turned []bool) {
	order, index := make([]int32, 0, g.states), make([]int32, g.states)
	placed := make([]bool, g.states)
	place := func(state int32) {
		placed[state], index[state], order = true, int32(len(order)), append(order, state)
	}
	for state := range placed {
		if placed[state] {
			continue
		}
		row := g.Row(state)
		minRate := likely(row, rates)
		for _, arc := range row {
			if rates[arc.Class] >= minRate && !placed[arc.To] {
				place(int32(arc.To))
			}
		}
		place(int32(state))
	}
	turned = turnClimbers(g, rates, order, index)
	var b Builder
	addRows(&b, g, order, index)
	return b.Graph(), order, turned
}

// turnClimbers mends an order, and its inverse, for the states that mostly lead
// to later ones of their kind, as when failures pile up during a slow repair.
// Within each of a few stretches, those go first and in reverse. It marks them
// by their new numbers.
func turnClimbers(g *Graph, rates []float64, order, index []int32) (turned []bool) {
	const stretches = 8
	climbs := slices.Repeat([]bool{true}, g.states)
	for range 2 { // the first pass finds the kind
		for state := range climbs {
			if !climbs[state] {
				continue
			}
			var gain float64
			for _, arc := range g.Row(state) {
				if index[arc.To] < index[state] {
					gain -= rates[arc.Class]
				} else if climbs[arc.To] {
					gain += rates[arc.Class]
				}
			}
			climbs[state] = gain > 0
		}
	}
	var climbers []int32
	for stretch := range slices.Chunk(order, g.states/stretches+1) {
		climbers = climbers[:0]
		end := len(stretch)
		for _, state := range slices.Backward(stretch) {
			if climbs[state] {
				climbers = append(climbers, state)
			} else {
				end--
				stretch[end] = state
			}
		}
		copy(stretch, climbers)
	}
	turned = make([]bool, g.states)
	for i, state := range order {
		index[state], turned[i] = int32(i), climbs[state]
	}
	return turned
}
