package markov

import (
	"fmt"
	"math"
)

// factor is a chain after the elimination of Grassmann, Taksar and Heyman
// (GTH). Each state in turn is removed, and the paths through it become arcs.
// A state's exit rate is the sum of what leaves it, never a difference, so
// every number keeps its relative accuracy however stiff the chain is.
type factor struct {
	*pattern
	jump   []float64 // by entry: the probability of going from k to the later state
	inflow []float64 // by entry: the rate from the later state to k
	exit   []float64 // by rank: the rate of leaving for later states, or of leaking
	leaked []float64 // by rank: the probability of leaking

	minJump, minInflow float64 // above zero

	sum, spare, difference []float64
	cursor                 []int
}

func newFactor(p *pattern) *factor {
	n := len(p.order)
	return &factor{
		pattern: p, jump: make([]float64, len(p.later)), inflow: make([]float64, len(p.later)),
		exit: make([]float64, n), leaked: make([]float64, n), sum: make([]float64, n), cursor: make([]int, n),
	}
}

// eliminate factors the chain with these rates, in which every state also
// leaves for good at the rate leak.
func (f *factor) eliminate(r run, rates []float64, leak float64) error {
	copy(f.cursor, f.start)
	clear(f.sum)
	f.minJump, f.minInflow = 1, math.MaxFloat64
	sum, work := f.sum, 0
	for i, state := range f.order {
		for _, arc := range f.graph.Row(int(state)) {
			sum[f.rank[arc.To]] += rates[arc.Class]
		}
		leaking := leak
		for _, k := range f.row(i) {
			rate := sum[k]
			sum[k], f.inflow[f.cursor[k]] = 0, rate
			f.cursor[k]++
			if rate > 0 {
				from, to := f.start[k], f.start[k+1]
				scatter(sum, f.later[from:to], rate, f.jump[from:to])
				leaking += rate * f.leaked[k]
				if rate < f.minInflow {
					f.minInflow = rate
				}
				work += to - from
			}
		}
		f.finishRow(i, leaking)
		if work > reportedWork {
			work = 0
			if err := r.report("eliminating", i, len(f.order), "states"); err != nil {
				return err
			}
		}
	}
	return nil
}

// finishRow turns the rates from rank i to later states into probabilities.
func (f *factor) finishRow(i int, leaking float64) {
	f.sum[i] = 0 // a return to i is no move
	column, exit := f.column(i), leaking
	for _, j := range column {
		exit += f.sum[j]
	}
	f.exit[i], f.leaked[i] = exit, 0
	if exit == 0 {
		clear(f.jump[f.start[i]:f.start[i+1]])
		return
	}
	f.leaked[i] = leaking / exit
	for offset, j := range column {
		jump := f.sum[j] / exit
		if jump < f.minJump && f.sum[j] > 0 {
			f.minJump = jump
		}
		f.jump[f.start[i]+offset], f.sum[j] = jump, 0
	}
}

// scatter adds scale * values[i] to sum[indices[i]]. The indices ascend.
func scatter(sum []float64, indices []int32, scale float64, values []float64) {
	if n := len(indices); n > 8 && int(indices[n-1]-indices[0]) == n-1 {
		addScaled(sum[indices[0]:][:n], scale, values)
		return
	}
	values = values[:len(indices)]
	for i, j := range indices {
		sum[j] += scale * values[i]
	}
}

// gather returns the sum of values[i] * x[indices[i]].
func gather(x []float64, indices []int32, values []float64) float64 {
	var sum float64
	values = values[:len(indices)]
	for i, j := range indices {
		sum += values[i] * x[j]
	}
	return sum
}

// stationary sets pi to the stationary distribution of an irreducible chain.
func (f *factor) stationary(r run, rates, pi []float64) error {
	if err := f.eliminate(r, rates, 0); err != nil {
		return err
	}
	x, last := f.sum, len(f.order)-1
	x[last] = 1
	least, total := 1.0, 1.0
	for k := last - 1; k >= 0; k-- {
		x[k] = gather(x, f.column(k), f.inflow[f.start[k]:]) / f.exit[k]
		least, total = min(least, x[k]), total+x[k]
	}
	// One underflow can cut off states that hold most of the probability.
	if least = min(least, f.minJump); !(least > minProbability && least*f.minInflow > minProbability && total < 1/minProbability) {
		return f.wideStationary(r, rates, pi)
	}
	for k, state := range f.order {
		pi[state] = x[k]
	}
	normalize(pi)
	return nil
}

// bias sets h to a solution of the Poisson equation Qh = -centred, for a reward
// whose mean is 0.
func (f *factor) bias(h, centred []float64) {
	x, last := f.sum, len(f.order)-1
	f.reduce(x, centred, last)
	x[last], h[f.order[last]] = 0, 0
	for k := last - 1; k >= 0; k-- {
		x[k] += gather(x, f.column(k), f.jump[f.start[k]:])
		h[f.order[k]] = x[k]
	}
}

// reduce sets earned[k] to the reward that rank k earns before it reaches a
// later state, for the first count ranks.
func (f *factor) reduce(earned, reward []float64, count int) {
	for k, state := range f.order {
		earned[k] = reward[state]
	}
	for k := range count {
		earned[k] /= f.exit[k]
		scatter(earned, f.column(k), earned[k], f.inflow[f.start[k]:f.start[k+1]])
	}
}

// addGradient adds weight times the derivative of the long-run mean of a
// reward to byRate. The reward must be centred: its mean is 0.
//
// The derivative by the rate from i to j is pi[i] * (h[j] - h[i]), where h
// solves the Poisson equation Qh = -reward. In a stiff chain h is huge beside
// those differences, so it is never formed: the differences themselves follow
// a recurrence on the pattern, which is the adjoint of the elimination.
func (f *factor) addGradient(r run, pi, centred []float64, weight float64, byRate []float64) error {
	if err := f.differences(r, centred); err != nil {
		return err
	}
	for state, p := range pi {
		i := f.rank[state]
		for _, arc := range f.graph.Row(state) {
			if j := f.rank[arc.To]; i < j {
				byRate[arc.Class] -= weight * p * f.difference[f.position(i, j)]
			} else {
				byRate[arc.Class] += weight * p * f.difference[f.position(j, i)]
			}
		}
	}
	return nil
}

// differences sets each entry of f.difference to h[k] - h[j], j being the later.
func (f *factor) differences(r run, centred []float64) error {
	n := len(f.order)
	f.spare, f.difference = zeroed(f.spare, 2*n), zeroed(f.difference, len(f.later))
	earned, jumpTo, sum := f.spare[:n], f.spare[n:], f.sum
	f.reduce(earned, centred, n-1)
	work := 0
	for k := n - 2; k >= 0; k-- {
		if !(f.exit[k] > minProbability) {
			return fmt.Errorf("%w: the chain moves between two sets of states at a rate below %g, too slowly to differentiate", errNotConverged, minProbability)
		}
		column := f.column(k)
		for offset, j := range column {
			jumpTo[j], sum[j] = f.jump[f.start[k]+offset], earned[k]
		}
		// Any two of k's later states are joined, so their difference is known.
		for _, m := range column[:len(column)-1] {
			later, known := f.column(int(m)), f.difference[f.start[m]:f.start[m+1]]
			scatter(sum, later, jumpTo[m], known)
			sum[m] -= gather(jumpTo, later, known)
			work += len(later)
		}
		for offset, j := range column {
			f.difference[f.start[k]+offset], jumpTo[j] = sum[j], 0
		}
		if work > reportedWork {
			work = 0
			if err := r.report("differentiating", n-k, n, "states"); err != nil {
				return err
			}
		}
	}
	return nil
}
