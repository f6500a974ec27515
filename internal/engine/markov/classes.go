package markov

import "slices"

// reachable marks the states that a chain can enter. It never leaves a state
// in stop, which may be nil.
func reachable(c *Chain, stop []bool) []bool {
	reached := make([]bool, c.Graph.states)
	var behind []uint32 // reached after the scan had passed them
	for _, start := range c.Initial {
		reached[start.State] = reached[start.State] || start.Probability > 0
	}
	// Scanning in order reads memory in order, and is all that a breadth-first
	// numbering needs.
	for scan := range reached {
		if reached[scan] {
			behind = append(behind, uint32(scan))
		}
		for len(behind) > 0 {
			state := behind[len(behind)-1]
			behind = behind[:len(behind)-1]
			if stop != nil && stop[state] {
				continue
			}
			for _, arc := range c.Graph.Row(int(state)) {
				if !reached[arc.To] && c.Rates[arc.Class] > 0 {
					reached[arc.To] = true
					if int(arc.To) < scan {
						behind = append(behind, arc.To)
					}
				}
			}
		}
	}
	return reached
}

// irreducible reports whether every state can reach every other.
func irreducible(g *Graph, rates []float64) bool {
	c := &Chain{Graph: g, Rates: rates, Initial: []Start{{0, 1}}}
	reached := reachable(c, nil)
	if slices.Contains(reached, false) {
		return false
	}
	return allReturn(g, rates) || len(closedClasses(c, reached)[0]) == g.states
}

// allReturn tries to show quickly that every state leads to state 0, and
// returns false if it cannot. From each state in turn it searches only until
// it meets one that is known to, which is usually a step or two away.
func allReturn(g *Graph, rates []float64) bool {
	const returns = -1
	seen := make([]int32, g.states) // by the search from which state
	seen[0] = returns
	type visit struct{ state, from int32 }
	var queue []visit
	budget := 8 * g.states
	for origin := int32(1); int(origin) < g.states; origin++ {
		queue = append(queue[:0], visit{origin, -1})
		for at := int32(0); seen[origin] != returns; at++ {
			if budget--; int(at) == len(queue) || budget < 0 {
				return false
			}
			for _, arc := range g.Row(int(queue[at].state)) {
				if rates[arc.Class] == 0 || seen[arc.To] == origin {
					continue
				}
				if seen[arc.To] == returns {
					for step := at; step >= 0; step = queue[step].from {
						seen[queue[step].state] = returns
					}
					break
				}
				seen[arc.To] = origin
				queue = append(queue, visit{int32(arc.To), at})
			}
		}
	}
	return true
}

// closedClasses returns the sets of reached states that are never left, each
// sorted. They are the strongly connected components, by Tarjan's algorithm,
// that no arc leaves.
func closedClasses(c *Chain, reached []bool) [][]int32 {
	const done = -1
	type frame struct {
		state, arc, low int32
		leaves          bool // some arc of its subtree leads to a finished component
	}
	var (
		number = make([]int32, len(reached)) // 1 + the position in open; 0 if unseen
		open   []int32
		stack  []frame
		closed [][]int32
	)
	enter := func(state int32) {
		open = append(open, state)
		number[state] = int32(len(open))
		stack = append(stack, frame{state: state, low: number[state]})
	}
	for origin := range reached {
		if reached[origin] && number[origin] == 0 {
			enter(int32(origin))
		}
		for len(stack) > 0 {
			top := &stack[len(stack)-1]
			if row := c.Graph.Row(int(top.state)); int(top.arc) < len(row) {
				arc := row[top.arc]
				top.arc++
				switch {
				case c.Rates[arc.Class] == 0:
				case number[arc.To] == 0:
					enter(int32(arc.To))
				case number[arc.To] == done:
					top.leaves = true
				default:
					top.low = min(top.low, number[arc.To])
				}
				continue
			}
			left := *top
			stack = stack[:len(stack)-1]
			if left.low == number[left.state] {
				component := open[left.low-1:]
				for _, state := range component {
					number[state] = done
				}
				if !left.leaves {
					closed = append(closed, slices.Sorted(slices.Values(component)))
				}
				open, left.leaves = open[:left.low-1], true
			}
			if len(stack) > 0 {
				parent := &stack[len(stack)-1]
				parent.low, parent.leaves = min(parent.low, left.low), parent.leaves || left.leaves
			}
		}
	}
	return closed
}

// addRows adds the rows of states to b, with each target renumbered by index.
// It drops the arcs to a negative index, which have the rate 0.
func addRows(b *Builder, g *Graph, states, index []int32) {
	for _, state := range states {
		for _, arc := range g.Row(int(state)) {
			if to := index[arc.To]; to >= 0 {
				b.Add(uint32(to), arc.Class)
			}
		}
		b.EndState()
	}
}

// stopped returns a graph in which no arc leaves the states in stop.
func stopped(g *Graph, stop []bool) *Graph {
	var b Builder
	for state := range g.states {
		if !stop[state] {
			for _, arc := range g.Row(state) {
				b.Add(arc.To, arc.Class)
			}
		}
		b.EndState()
	}
	return b.Graph()
}
