package interval

import (
	"context"
	"math"
)

const (
	// maxExactWork is about half a second's multiplications.
	maxExactWork = 3e8
	// maxCells bounds the numbers kept, and maxProduct the states of several units together.
	maxCells   = 3e7
	maxProduct = 1 << 16
	// smallestAsked is under the least chance that Exceeded is asked for.
	smallestAsked = 1e-8

	errTooLarge = inexact("its Markov chain is too large or too stiff")
)

// product is the chain of all the units together.
func (s *System) product() (*chain, error) {
	if s.maxGap > 0 {
		return nil, inexact("its gaps are not exponential")
	}
	chains, size := make([]*chain, len(s.units)), 1
	for i, unit := range s.units {
		switch unit := unit.(type) {
		case *renewal:
			chains[i] = unit.chain()
		case *chain:
			chains[i] = unit
		}
		if chains[i] == nil || chains[i].discrete {
			return nil, inexact("it is not a continuous-time Markov chain that fits in memory")
		}
		if size *= len(chains[i].arcs); size > maxProduct && len(chains) > 1 {
			return nil, errTooLarge
		}
	}
	arcs, down, stationary := make([][]arc, size), make([]bool, size), make([]float64, size)
	tracker := s.circuit.NewTracker(s.up)
	for state := range size {
		stride := 1
		stationary[state] = 1
		for i, c := range chains {
			own := state / stride % len(c.arcs)
			tracker.Set(i, !c.down[own])
			stationary[state] *= c.stationary[own]
			for _, a := range c.arcs[own] {
				arcs[state] = append(arcs[state], arc{int32(state + (int(a.to)-own)*stride), a.rate})
			}
			stride *= len(c.arcs)
		}
		down[state] = !tracker.Holds()
	}
	return newChain(arcs, down, stationary), nil
}

// visits is a chain uniformised at one rate in its up states and at another in its
// down states, as in Rubino and Sericola (1993) and Carrasco (2004).
//
// Downtime exceeds x in a time T when the down clock reaches x before the up clock
// reaches T - x. The clocks have then ticked J and M times, which are independent
// Poisson counts. So the chance is that of being down after exactly J down ticks
// and at most M up ticks. No term is negative, and a small chance keeps its digits.
type visits struct {
	upRate, downRate float64
	// reached[j][m] is the chance of being down after j down ticks and at most m up ticks.
	reached [][]float64
}

// uniformise gives up with an inexact error once it would take more than work.
func (s *System) uniformise(ctx context.Context, window float64, questions []Question, work float64) (*Result, error) {
	c, err := s.product()
	if err != nil {
		return nil, err
	}
	v := &visits{upRate: 1 / window, downRate: 1 / window}
	var size, limit float64
	for state, exit := range c.exit {
		if size += float64(len(c.arcs[state]) + 1); c.down[state] {
			v.downRate = max(v.downRate, exit)
		} else {
			v.upRate = max(v.upRate, exit)
		}
	}
	for _, q := range questions {
		limit = max(limit, min(q.Downtime, window))
	}
	upTicks, needed := maxTicks(v.upRate*window), maxTicks(v.downRate*limit)
	affordable := min(work/size, maxCells) / upTicks
	if affordable < maxTicks(0) || upTicks*float64(len(c.arcs)) > maxCells {
		return nil, errTooLarge
	}
	waiting := make([]float64, (int(upTicks)+1)*len(c.arcs))
	copy(waiting, c.stationary)
	for j, last := 0.0, maxTicks(v.downRate*window); j <= last; j++ {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if j > affordable {
			return nil, errTooLarge
		}
		if rest := v.tick(c, waiting); rest < smallestAsked && j >= needed || rest < 1e-30 {
			break
		}
	}
	result := &Result{Method: Uniformisation, Mean: c.unavailability() * window}
	for _, q := range questions {
		result.Chances = append(result.Chances, v.exceeds(q))
	}
	result.Exceeded = func(chance float64) float64 { return v.exceeded(window, chance) }
	return result, nil
}

// maxTicks is a Poisson count that is exceeded with a chance under 1e-15.
func maxTicks(mean float64) float64 { return math.Ceil(mean + 8*math.Sqrt(mean) + 18) }

// tick takes the distributions after j down ticks, one for each number of up ticks,
// to those after j+1. It returns the chance of ever getting to the j-th.
func (v *visits) tick(c *chain, waiting []float64) (total float64) {
	n := len(c.arcs)
	reached, now := make([]float64, len(waiting)/n-1), make([]float64, n)
	for m := range reached {
		afterDown, afterUp := waiting[m*n:][:n], waiting[(m+1)*n:][:n]
		copy(now, afterDown)
		clear(afterDown)
		for state, chance := range now {
			if chance < 1e-200 { // and spare the processor subnormal numbers
				continue
			}
			into, rate := afterUp, v.upRate
			if c.down[state] {
				into, rate, total = afterDown, v.downRate, total+chance
			}
			chance /= rate
			into[state] += chance * (rate - c.exit[state])
			for _, a := range c.arcs[state] {
				into[a.to] += chance * a.rate
			}
		}
		reached[m] = total
	}
	v.reached = append(v.reached, reached)
	return total
}

// poisson returns the chances of the counts from first on.
func poisson(mean float64, first, count int) []float64 {
	chances := make([]float64, count)
	for i := range chances {
		k := float64(first + i)
		if logFactorial, _ := math.Lgamma(k + 1); k == 0 {
			chances[i] = math.Exp(-mean)
		} else {
			chances[i] = math.Exp(k*math.Log(mean) - mean - logFactorial)
		}
	}
	return chances
}

func (v *visits) exceeds(q Question) Chance {
	switch {
	case q.Downtime < 0:
		return Chance{1, 1, 1}
	case q.Downtime >= q.Time:
		return Chance{}
	}
	mean := v.upRate * (q.Time - q.Downtime)
	end := min(int(maxTicks(mean)), len(v.reached[0]))
	first := max(0, int(2*mean)-end)
	ups := poisson(mean, first, end-first)
	var sum, last float64
	downs := poisson(v.downRate*q.Downtime, 0, len(v.reached))
	for j, chance := range downs {
		if chance == 0 && j < len(downs)-1 {
			continue
		}
		last = 0
		for i, weight := range ups {
			last += weight * v.reached[j][first+i]
		}
		sum += chance * last
	}
	// More down ticks than were counted are no likelier to be reached than the last.
	var beyond float64
	if ticks := v.downRate * q.Downtime; maxTicks(ticks) >= float64(len(downs)) {
		beyond = last
	} else {
		beyond = last * downs[len(downs)-1]
	}
	return Chance{min(sum, 1), min(sum, 1), min(sum+beyond, 1)}
}

func (v *visits) exceeded(window, chance float64) float64 {
	if v.exceeds(Question{window, 0}).Probability <= chance {
		return 0
	}
	low, high := 0.0, window
	for high-low > 1e-7*high {
		if middle := (low + high) / 2; v.exceeds(Question{window, middle}).Probability > chance {
			low = middle
		} else {
			high = middle
		}
	}
	return high
}
