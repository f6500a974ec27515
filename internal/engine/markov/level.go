package markov

import (
	"fmt"
	"math"
)

const (
	// floor keeps the probabilities of an iteration above 0, so that states can
	// always be weighed against each other.
	floor = 1e-200

	// damping keeps sweeps from chasing each other round a cycle of states.
	damping = 0.8
)

// level is a chain in a hierarchy of ever smaller ones, as in the multilevel
// method of Horton and Leutenegger. Each state of the next level is a group of
// this one's. Sweeps settle the probabilities within groups, and the levels
// below settle those between them, however weak the links are. Nothing is
// subtracted.
type level struct {
	graph          *Graph
	rates          []float64
	backward       bool // the direction of sweeps for h; those for x go the other way
	minProbability int  // a level with no more states is solved directly

	x, h, reward []float64 // the first level's are its caller's
	scratch      []float64
	stays        []float64 // for relax

	coarse *level
	group  []uint32  // of each state
	share  []float64 // of its group's probability
	class  []uint32  // of each arc between groups, in the order of the graph
	exact  direct
}

func (l *level) last() bool { return l.graph.states <= l.minProbability }

// visits returns how often a cycle visits the next level: twice, which
// converges much faster, if that level is small enough to afford it.
func (l *level) visits() int {
	if !l.coarse.last() && 5*l.coarse.graph.arcs <= 2*l.graph.arcs {
		return 2
	}
	return 1
}

// bytes returns the memory of the levels below.
func (l *level) bytes() (bytes int64) {
	for ; l.coarse != nil; l = l.coarse {
		g := l.coarse.graph
		bytes += 4*int64(len(l.class)) + 12*int64(len(l.group)) + 2*g.Bytes() + 40*int64(g.states)
	}
	return bytes
}

// relax improves x by Gauss-Seidel sweeps. Each state passes its flow on along
// its arcs, so the graph need not be turned round.
func (l *level) relax(sweeps int, weight float64) {
	x, pages := l.x, l.graph.pages
	l.scratch, l.stays = zeroed(l.scratch, len(x)), zeroed(l.stays, len(x))
	for i := range pages {
		pages[i].prime(l.rates, x, l.scratch, l.stays, i*pageStates, weight, l.backward)
	}
	for range sweeps {
		for step := range pages {
			i := inOrder(step, len(pages), !l.backward)
			from, to := i*pageStates, min((i+1)*pageStates, len(x))
			pages[i].push(l.rates, x[from:to], l.stays[from:to], l.scratch, from, 1-weight, !l.backward)
		}
	}
	normalizeAboveFloor(x)
}

// prime adds to inflow what a page's states pass on to those that a sweep visits
// before them, and sets stays to weight times each one's mean sojourn.
func (p *page) prime(rates, x, inflow, stays []float64, from int, weight float64, backward bool) {
	for i, end := range p.first[1:] {
		state, exit := from+i, 0.0
		passed := [2]float64{0, x[state]} // to a lower state, and to a higher: a branch would be mispredicted
		if backward {
			passed = [2]float64{x[state], 0}
		}
		for _, arc := range p.arcs[p.first[i]:end] {
			rate := rates[arc.Class]
			inflow[arc.To] += rate * passed[uint64(int64(state)-int64(arc.To))>>63]
			exit += rate
		}
		stays[state] = weight / exit
	}
}

// push sweeps own, which is the part of x for the states of a page.
func (p *page) push(rates, own, stays, inflow []float64, from int, kept float64, backward bool) {
	i, step := 0, 1
	if backward {
		i, step = len(own)-1, -1
	}
	for ; uint(i) < uint(len(own)); i += step {
		x := kept*own[i] + inflow[from+i]*stays[i]
		if x < floor {
			x = floor
		} else if x > 1/floor {
			x = 1 / floor
		}
		own[i], inflow[from+i] = x, 0
		passOn(p.arcs[p.first[i]:p.first[i+1]], rates, inflow, x)
	}
}

func passOn(row []Arc, rates, inflow []float64, x float64) {
	for _, arc := range row {
		inflow[arc.To] += x * rates[arc.Class]
	}
}

func normalizeAboveFloor(x []float64) {
	normalize(x)
	for i, p := range x {
		if p < floor {
			x[i] = floor
		}
	}
}

// cycle improves x on this level and all below, which it builds if need be.
func (l *level) cycle(r run) error {
	if l.last() {
		return l.exact.solve(r, l.graph, l.rates, l.x)
	}
	l.relax(1, 1)
	if l.coarse == nil {
		if err := l.coarsen(r); err != nil {
			return err
		}
	}
	l.restrict()
	r.held += l.bytes() - l.coarse.bytes()
	for range l.visits() {
		if err := l.coarse.cycle(r); err != nil {
			return err
		}
	}
	for i, group := range l.group {
		l.x[i] = l.share[i] * l.coarse.x[group]
	}
	l.relax(2, damping)
	return r.ctx.Err()
}

// restrict gives the next level the rates and probabilities that follow from x.
func (l *level) restrict() {
	coarse := l.coarse
	clear(coarse.x)
	clear(coarse.rates)
	for i, group := range l.group {
		coarse.x[group] += l.x[i]
	}
	classes := l.class
	for i, group := range l.group {
		share := l.x[i] / coarse.x[group]
		l.share[i] = share
		row := l.graph.Row(i)
		for k, arc := range row {
			coarse.rates[classes[k]] += share * l.rates[arc.Class]
		}
		classes = classes[len(row):]
	}
	for class, rate := range coarse.rates {
		coarse.rates[class] = max(rate, minProbability)
	}
}

// coarsen builds the next level. Its class 0 collects the arcs within groups.
func (l *level) coarsen(r run) error {
	n := l.graph.states
	if _, err := r.hold("aggregation", 20*int64(l.graph.arcs)+40*int64(n)); err != nil {
		return err
	}
	groups := l.findGroups()
	if groups > n-n/16 {
		return fmt.Errorf("%w: its states form no groups to aggregate", errNotConverged)
	}
	firstArc, next, head := make([]int, n+1), make([]int32, n), make([]int32, groups) // lists of 1 + each member
	for i, group := range l.group {
		firstArc[i+1] = firstArc[i] + len(l.graph.Row(i))
		next[i], head[group] = head[group], int32(i+1)
	}
	l.class, l.share = make([]uint32, l.graph.arcs), make([]float64, n)
	classTo, classes := make([]uint32, groups), uint32(0)
	var b Builder
	for group, member := range head {
		for before := classes; member > 0; member = next[member-1] {
			for k, arc := range l.graph.Row(int(member - 1)) {
				if to := l.group[arc.To]; int(to) != group && l.rates[arc.Class] > 0 {
					if classTo[to] <= before {
						classes++
						classTo[to] = classes
						b.Add(to, classes)
					}
					l.class[firstArc[member-1]+k] = classTo[to]
				}
			}
		}
		b.EndState()
	}
	l.coarse = &level{graph: b.Graph(), rates: make([]float64, classes+1), x: make([]float64, groups), backward: l.backward, minProbability: l.minProbability}
	return nil
}

// findGroups puts each state in a group, and returns their number. A group is
// a tree in which every state is joined by one of its own fastest arcs, towards
// the root. So a weak link never lies within a group, and nor does an unlikely
// state that leads to two likely ones.
func (l *level) findGroups() (groups int) {
	const none, maxGroupDepth = math.MaxUint32, 3
	l.group = make([]uint32, l.graph.states)
	depth := make([]uint8, l.graph.states)
	for i := range l.group {
		l.group[i] = none
	}
	free := func(state uint32) bool { return l.group[state] == none }
	open := func(state uint32) bool { return depth[state] < maxGroupDepth }
	for i := range l.group {
		if !free(uint32(i)) {
			continue
		}
		path := make([]uint32, 0, maxGroupDepth+1)
		for end, ok := uint32(i), true; ok && len(path) <= maxGroupDepth; end, ok = l.fastestArc(end, free) {
			path, l.group[end] = append(path, end), uint32(groups)
		}
		if to, ok := l.fastestArc(uint32(i), open); ok && len(path) == 1 {
			l.group[i], depth[i] = l.group[to], depth[to]+1
			continue
		}
		for k, state := range path {
			depth[state] = uint8(len(path) - 1 - k)
		}
		groups++
	}
	return groups
}

// fastestArc returns the allowed state that a state goes to fastest, if that is
// at least a quarter as fast as it goes anywhere.
func (l *level) fastestArc(state uint32, allowed func(uint32) bool) (to uint32, ok bool) {
	var fastest, best float64
	for _, arc := range l.graph.Row(int(state)) {
		rate := l.rates[arc.Class]
		fastest = max(fastest, rate)
		if rate > best && allowed(arc.To) {
			best, to = rate, arc.To
		}
	}
	return to, best > 0 && 4*best >= fastest
}

// correct improves h, for the Poisson equation Qh = -reward, on the levels that
// gave the stationary distribution. The reward's mean must be 0. It returns the
// greatest residual after the first sweep.
func (l *level) correct(r run) (residual float64, err error) {
	if l.last() {
		return 0, l.exact.bias(r, l.rates, l.x, l.reward, l.h)
	}
	l.smooth(1)
	coarse := l.coarse
	coarse.h, coarse.reward = zeroed(coarse.h, len(coarse.x)), zeroed(coarse.reward, len(coarse.x))
	for i, group := range l.group {
		left, _ := l.residual(i)
		coarse.reward[group] += l.share[i] * left
		residual = max(residual, math.Abs(left))
	}
	for range l.visits() {
		if _, err := coarse.correct(r); err != nil {
			return 0, err
		}
	}
	for i, group := range l.group {
		l.h[i] += coarse.h[group]
	}
	l.smooth(damping)
	l.smooth(damping)
	return residual, r.ctx.Err()
}

// residual returns a state's entry of reward + Qh, and its exit rate.
func (l *level) residual(i int) (left, exit float64) {
	left = l.reward[i]
	for _, arc := range l.graph.Row(i) {
		rate := l.rates[arc.Class]
		left, exit = left+rate*(l.h[arc.To]-l.h[i]), exit+rate
	}
	return left, exit
}

func (l *level) smooth(weight float64) {
	for step := range l.h {
		i := inOrder(step, len(l.h), l.backward)
		left, exit := l.residual(i)
		l.h[i] += weight * left / exit
	}
}
