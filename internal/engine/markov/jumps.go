package markov

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"sync/atomic"

	"gonum.org/v1/gonum/floats"
)

// bandStates is the number of states that are renumbered, and computed, together.
const bandStates = 1024

// jumper multiplies a distribution by the uniformized matrix, many times over.
//
// It holds the arcs by their targets, so that cores can share a product. Within
// each band, states are sorted by their number of arcs, which makes the loops over
// them predictable. States are numbered breadth first, so the later bands are
// left out for as long as they have next to no probability.
type jumper struct {
	order []uint32 // the chain's number of each state
	bands []band
	leave []float64
	jump  []float64

	x, next []float64
	active  int // bands
	arcs    int // in those
}

type band struct {
	runs  []degreeRun
	arcs  []Arc // To is the source
	reach int   // the number of bands that this and the earlier ones lead to
}

// degreeRun is some states in a row that have the same number of arcs.
type degreeRun struct{ states, degree int }

func newJumper(u *uniform, initial []float64) *jumper {
	g := u.graph
	n := g.states
	j := &jumper{order: make([]uint32, n), bands: make([]band, (n+bandStates-1)/bandStates), jump: u.jump}
	j.leave, j.x, j.next = zeroed(j.leave, n), zeroed(j.x, n), zeroed(j.next, n)
	degree, place, cursor := make([]uint32, n), make([]uint32, n), make([]uint32, n)
	for state := range n {
		b := &j.bands[state/bandStates]
		for _, arc := range g.Row(state) {
			degree[arc.To]++
			b.reach = max(b.reach, int(arc.To)/bandStates+1)
		}
		j.order[state] = uint32(state)
	}
	arcs, reach, initially := zeroed([]Arc(nil), g.arcs), 0, 0
	for i := range j.bands {
		b, states, used := &j.bands[i], bandOf(j.order, i), uint32(0)
		slices.SortFunc(states, func(a, b uint32) int { return cmp.Or(cmp.Compare(degree[a], degree[b]), cmp.Compare(a, b)) })
		for k, state := range states {
			if k == 0 || degree[state] != degree[states[k-1]] {
				b.runs = append(b.runs, degreeRun{degree: int(degree[state])})
			}
			b.runs[len(b.runs)-1].states++
			place[state], cursor[state], used = uint32(i*bandStates+k), used, used+degree[state]
			if j.leave[place[state]], j.x[place[state]] = u.leave[state], initial[state]; initial[state] > 0 {
				initially = i + 1
			}
		}
		reach = max(reach, b.reach, i+1)
		b.arcs, b.reach, arcs = arcs[:used], reach, arcs[used:]
	}
	for state := range n {
		for _, arc := range g.Row(state) {
			j.bands[arc.To/bandStates].arcs[cursor[arc.To]] = Arc{place[state], arc.Class}
			cursor[arc.To]++
		}
	}
	j.activate(initially)
	return j
}

func bandOf[T any](vector []T, i int) []T {
	return vector[i*bandStates : min((i+1)*bandStates, len(vector))]
}

func (j *jumper) activate(bands int) {
	for ; j.active < bands; j.active++ {
		j.arcs += len(j.bands[j.active].arcs)
	}
}

// held returns the part of a vector that may not be 0.
func (j *jumper) held(vector []float64) []float64 {
	return vector[:min(j.active*bandStates, len(vector))]
}

// widen activates the bands that the next jump leads to, but for those that can
// get no more than a probability of negligible.
func (j *jumper) widen(negligible float64) {
	for i, sum := j.active-1, 0.0; i >= 0 && j.bands[i].reach > j.active; i-- {
		if sum += floats.Sum(bandOf(j.x, i)); sum > negligible {
			j.activate(j.bands[i].reach)
			return
		}
	}
}

// advance adds the distribution to at and to occupancy with their weights, and
// makes one jump. Afterwards next holds the distribution from before it.
func (j *jumper) advance(workers int, at, occupancy []float64, atWeight, stayWeight float64) {
	const bandsAtOnce = 8
	var taken atomic.Int64
	inParallel(max(1, min(workers, j.arcs/(arcsPerPart/2))), func(int) {
		for end := 0; end < j.active; {
			end = int(taken.Add(bandsAtOnce))
			for i := end - bandsAtOnce; i < min(end, j.active); i++ {
				j.bands[i].multiply(bandOf(j.next, i), bandOf(j.x, i), bandOf(j.leave, i), j.x, j.jump)
				addScaled(bandOf(occupancy, i), stayWeight, bandOf(j.x, i))
				if atWeight > flushed {
					addScaled(bandOf(at, i), atWeight, bandOf(j.x, i))
				}
			}
		}
	})
	j.x, j.next = j.next, j.x
}

func (b *band) multiply(next, own, leave, x, jump []float64) {
	arcs := b.arcs
	for _, run := range b.runs {
		multiplyRun(next[:run.states], own, leave, x, jump, arcs, run.degree)
		next, own, leave, arcs = next[run.states:], own[run.states:], leave[run.states:], arcs[run.states*run.degree:]
	}
}

func multiplyRun(next, own, leave, x, jump []float64, arcs []Arc, degree int) {
	own, leave = own[:len(next)], leave[:len(next)]
	for i := range next {
		sum, row := own[i]-own[i]*leave[i], arcs[i*degree:][:degree]
		for ; len(row) >= 2; row = row[2:] {
			sum += x[row[0].To]*jump[row[0].Class] + x[row[1].To]*jump[row[1].Class]
		}
		if len(row) == 1 {
			sum += x[row[0].To] * jump[row[0].Class]
		}
		if sum < flushed*1e5 {
			sum = 0
		}
		next[i] = sum
	}
}

// settleJumps is the number of jumps between two looks at whether a chain has settled.
const settleJumps = 256

// uniformized follows the chain by one sequence of jumps, and stops early once the
// distribution has settled. It gives up after maxTerms.
func (c *transient) uniformized(r run, u *uniform, time, absolute float64, maxTerms int) (*outcome, error) {
	if _, err := r.hold("a transient solution", c.chain.Graph.Bytes()); err != nil {
		return nil, err
	}
	s, j, n := u.step(time, max(absolute/100, flushed), 0), newJumper(u, c.initial), len(c.initial)
	o := &outcome{time: time, at: make([]float64, n), occupancy: make([]float64, n), method: methodUniformization, absolute: absolute / 10}
	var earlier []float64
	for k := range s.end {
		if k%settleJumps == 0 {
			if k > 0 && j.extrapolate(o, s, k, earlier, 0.4*absolute) {
				break
			}
			earlier = append(earlier[:0], j.held(j.x)...)
		}
		if k == maxTerms {
			return nil, fmt.Errorf("%w: it has not settled after %d jumps", errNotConverged, k)
		}
		if k%(1+reportedWork/(j.arcs+bandStates)) == 0 {
			if err := r.report("integrating", k, len(s.end), "jumps"); err != nil {
				return nil, err
			}
		}
		j.widen(absolute / 20 / float64(len(s.end)))
		j.advance(r.options.Workers, o.at, o.occupancy, s.end[k], s.stay[k])
		o.relative += 4 * epsilon
	}
	for _, vector := range [][]float64{o.at, o.occupancy} {
		copy(j.x, vector)
		for i, state := range j.order {
			vector[state] = j.x[i]
		}
	}
	return o, nil
}

// extrapolate adds the terms from the k-th on to the outcome, if the states that
// can be left now all decay at one rate: 0 in a stationary distribution, and more
// in a quasi-stationary one. The matrix is not negative, so bounds on the ratio of
// a distribution to an earlier one hold ever after (Collatz 1942, Wielandt 1950).
// It checks that ratio over one jump, and over the settleJumps since earlier.
func (j *jumper) extrapolate(o *outcome, s *step, k int, earlier []float64, absolute float64) bool {
	x, before := j.held(j.x), j.next
	var mass, absorbed float64
	inflow := j.absorption()
	for i := range x {
		if j.leave[i] > 0 {
			mass += x[i]
		}
		absorbed += inflow[i]
	}
	logDecay := 0.0
	if mass > 0 {
		logDecay = math.Log1p(-min(absorbed/mass, 1-epsilon))
	}
	blocks := float64(len(s.end)-k)/settleJumps + 1
	var relative, misplaced float64
	for _, since := range []struct {
		then           []float64
		jumps, repeats float64
	}{{before, 1, settleJumps}, {earlier, settleJumps, blocks}} {
		ratio, allowed, worst := math.Exp(since.jumps*logDecay), tolerance/4/since.repeats, 0.0
		for i, p := range x {
			expected := 0.0
			if i < len(since.then) {
				expected = ratio * since.then[i]
			}
			if gap := math.Abs(p - expected); j.leave[i] > 0 && gap > allowed*expected {
				misplaced += gap * since.repeats
			} else if j.leave[i] > 0 && gap > worst*expected {
				worst = gap / expected
			}
		}
		if relative += worst * since.repeats; misplaced > absolute {
			return false
		}
	}
	// The weights of the present distribution, of what is already absorbed, and of one jump's absorption.
	var passing, resting, arriving [2]float64
	for later, arrived := 0, 0.0; k+later < len(s.end); later++ {
		left := math.Exp(float64(later) * logDecay)
		for side, weight := range [2]float64{s.end[k+later], s.stay[k+later]} {
			passing[side], resting[side], arriving[side] = passing[side]+weight*left, resting[side]+weight, arriving[side]+weight*arrived
		}
		arrived += left
	}
	for side, vector := range [2][]float64{o.at, o.occupancy} {
		for i, p := range x {
			if j.leave[i] > 0 {
				vector[i] += passing[side] * p
			} else {
				vector[i] += resting[side]*p + arriving[side]*inflow[i]
			}
		}
	}
	o.relative, o.absolute = o.relative+relative+epsilon*float64(len(s.end)-k), o.absolute+2*misplaced
	return true
}

// absorption returns what the next jump brings to each state that is never left.
func (j *jumper) absorption() []float64 {
	inflow, state := make([]float64, len(j.held(j.x))), 0
	for _, b := range j.bands[:j.active] {
		arcs := b.arcs
		for _, run := range b.runs {
			for end := state + run.states; state < end; state, arcs = state+1, arcs[run.degree:] {
				for k := 0; j.leave[state] == 0 && k < run.degree; k++ {
					inflow[state] += j.x[arcs[k].To] * j.jump[arcs[k].Class]
				}
			}
		}
	}
	return inflow
}
