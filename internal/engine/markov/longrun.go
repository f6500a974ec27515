package markov

import (
	"math"
	"slices"
)

// longRun is where a chain ends up: in one of its closed classes, each of
// which is an irreducible chain of its own.
type longRun struct {
	whole   *ergodic // the chain itself if it is irreducible; otherwise nil
	classes []closedClass
	way     *renewal // to the classes; nil if there is only one
	bytes   int64
	reward  []float64 // of one class
}

type closedClass struct {
	states []int32
	chain  *ergodic // nil for an absorbing state
}

func newLongRun(r run, c *Chain) (*longRun, error) {
	if irreducible(c.Graph, c.Rates) {
		return &longRun{whole: &ergodic{graph: c.Graph}}, nil
	}
	n := c.Graph.states
	l := &longRun{bytes: c.Graph.Bytes() + 48*int64(n)}
	if _, err := r.hold("splitting it into classes", l.bytes); err != nil {
		return nil, err
	}
	reached := reachable(c, nil)
	index := slices.Repeat([]int32{-1}, n)
	for _, states := range closedClasses(c, reached) {
		l.classes = append(l.classes, newClosedClass(c.Graph, states, index))
	}
	if len(l.classes) > 1 {
		l.findWay(c, reached, index)
	}
	return l, nil
}

// newClosedClass uses index, which holds only -1, as scratch space.
func newClosedClass(g *Graph, states, index []int32) closedClass {
	if len(states) == 1 {
		return closedClass{states: states}
	}
	for i, state := range states {
		index[state] = int32(i)
	}
	var b Builder
	addRows(&b, g, states, index)
	for _, state := range states {
		index[state] = -1
	}
	return closedClass{states, &ergodic{graph: b.Graph()}}
}

func (l *longRun) findWay(c *Chain, passes []bool, index []int32) {
	for _, class := range l.classes {
		for _, state := range class.states {
			passes[state] = false
		}
	}
	var passing []int32
	for state, is := range passes {
		if is {
			index[state] = int32(len(passing))
			passing = append(passing, int32(state))
		}
	}
	for end, class := range l.classes {
		for _, state := range class.states {
			index[state] = int32(len(passing) + end)
		}
	}
	l.way = newRenewal(c, passing, index, len(l.classes))
}

// load takes the chain's present rates.
func (l *longRun) load(c *Chain) {
	if l.whole != nil {
		l.whole.reset(c.Rates)
	}
	for _, class := range l.classes {
		if class.chain != nil {
			class.chain.reset(c.Rates)
		}
	}
	if l.way != nil {
		l.way.load(c)
	}
}

func (l *longRun) rewardOf(class closedClass, reward []float64) []float64 {
	l.reward = l.reward[:0]
	for _, state := range class.states {
		l.reward = append(l.reward, reward[state])
	}
	return l.reward
}

func (l *longRun) mean(r run, reward []float64) (Result, error) {
	if l.whole != nil {
		return l.whole.mean(r, reward)
	}
	r.held += l.bytes
	var worst Result
	var relative float64
	for end, class := range l.classes {
		within := Result{Value: reward[class.states[0]], Method: methodGraph}
		if class.chain != nil {
			var err error
			if within, err = class.chain.mean(r, l.rewardOf(class, reward)); err != nil {
				return Result{}, err
			}
		}
		if l.way == nil {
			return within, nil
		}
		l.way.reward[len(l.way.passing)+end] = within.Value
		if within.Error > 0 {
			relative = max(relative, within.Error/math.Abs(within.Value))
		}
		if within.Error > worst.Error {
			worst = within
		}
	}
	result, err := l.way.perCycle(r)
	if worst.Error > result.Error {
		result.Method = worst.Method
	}
	if slices.Min(l.way.reward) >= 0 && relative < 1 { // nothing cancels
		worst.Error = min(worst.Error, relative*result.Value)
	}
	result.Error += worst.Error
	return result, err
}

func (l *longRun) differentiate(r run, reward []float64, weight float64, g *Gradient) error {
	if l.whole != nil {
		pi, err := l.whole.addGradient(r, reward, weight, g.Rates)
		if err == nil {
			addScaled(g.Reward, weight, pi)
		}
		return err
	}
	shares, err := l.differentiateWay(r, reward, weight, g)
	if err != nil {
		return err
	}
	r.held += l.bytes
	for end, class := range l.classes {
		pi := []float64{1}
		if class.chain != nil {
			if pi, err = class.chain.addGradient(r, l.rewardOf(class, reward), weight*shares[end], g.Rates); err != nil {
				return err
			}
		}
		for i, state := range class.states {
			g.Reward[state] += weight * shares[end] * pi[i]
		}
	}
	return nil
}

// differentiateWay adds the derivatives that come from which class the chain
// ends in, and returns the probability of each.
func (l *longRun) differentiateWay(r run, reward []float64, weight float64, g *Gradient) ([]float64, error) {
	if l.way == nil {
		return []float64{1}, nil
	}
	if _, err := l.mean(r, reward); err != nil { // sets the way's reward
		return nil, err
	}
	r.held += l.bytes
	if err := l.way.differentiate(r, weight, g); err != nil {
		return nil, err
	}
	shares := slices.Clone(l.way.pi[len(l.way.passing):][:len(l.classes)])
	normalize(shares)
	return shares, nil
}
