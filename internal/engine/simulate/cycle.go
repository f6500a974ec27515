package simulate

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/nines/nines/distributions"
)

const (
	// realShare is the share of each steered choice that is made by its real odds.
	realShare = 0.15
	// tailPower makes half of the steered delays come from their tail: the chance
	// of a longer one is a uniform number to this power.
	tailPower = 6
	// maxCycleFirings is the length at which a cycle is taken never to end.
	maxCycleFirings = 2_000_000
)

// sampler runs cycles, from a guide's root until they come back to it.
//
// A general delay is drawn when it starts, and each step then chooses between the
// exponential rules and the first of those delays to end. That choice is steered;
// its time is drawn exactly, given the choice. Speeding up the rare rates instead
// would give weights of infinite variance wherever a delay has a heavy tail.
type sampler struct {
	*guide
	random  *rand.Rand
	firings int64
	clocks  []clock
	odds    []float64
}

type clock struct {
	rule int32
	left float64
}

// cycle is what one cycle gave. But for length and reached, each is weighted by the
// likelihood ratio up to where it was earned.
type cycle struct {
	length            float64
	reached           bool
	duration, entries float64 // of the rare condition
}

// run makes one cycle, of at most a horizon.
func (s *sampler) run(horizon float64, steer bool) (c cycle, err error) {
	s.clocks = s.clocks[:0]
	weight, earned, wasRare := 1.0, 0.0, false
	for v, first := s.root, s.firings; ; s.firings++ {
		if s.firings-first > maxCycleFirings {
			return c, errUnsuited
		}
		s.stopClocks(v)
		deadline, due := math.Inf(1), -1
		if !v.vanishing {
			if v.rare && !wasRare {
				c.reached, c.entries = true, c.entries+weight
			}
			if wasRare = v.rare; v.rare && s.firstOnly {
				return c, nil
			}
			ratio, err := s.startClocks(v, steer && v.steered && earned == 0)
			if err != nil {
				return c, err
			}
			weight *= ratio
			deadline, due = s.nextClock(horizon - c.length)
			if v.rate == 0 && math.IsInf(deadline, 1) {
				return c, errUnsuited // a deadlock
			}
		}
		timely := -math.Expm1(-v.rate * deadline) // the chance that an exponential rule comes first
		if v.rate == 0 {
			timely = 0
		}
		stay := deadline // the mean time here
		if v.vanishing {
			stay = 0
		} else if v.rate > 0 {
			stay = timely / v.rate
		}
		if v.rare {
			c.duration, earned = c.duration+weight*stay, earned+stay
		}
		choice, ratio := s.choose(v, timely, deadline, due, earned, steer)
		weight *= ratio
		if !v.vanishing {
			if choice < v.timed {
				deadline, due = -math.Log1p(-s.random.Float64()*timely)/v.rate, -1
			}
			s.pass(deadline, due)
			if c.length += deadline; choice == len(v.edges) {
				c.length = horizon
				return c, nil
			}
		}
		if v, err = s.follow(v, choice); err != nil || v == s.root {
			s.firings++
			return c, err
		}
	}
}

// nextClock returns the time to the first clock and its index, or to the horizon and -1.
// Of clocks that end together, the rule written first wins.
func (s *sampler) nextClock(horizon float64) (left float64, due int) {
	left, due = horizon, -1
	for i, c := range s.clocks {
		if c.left < left || c.left == left && (due < 0 || c.rule < s.clocks[due].rule) {
			left, due = c.left, i
		}
	}
	return left, due
}

// pass lets time pass, and takes away the clock that has ended, if due is one.
func (s *sampler) pass(time float64, due int) {
	for i := range s.clocks {
		s.clocks[i].left -= time
	}
	if due >= 0 {
		s.clocks = slices.Delete(s.clocks, due, due+1)
	}
}

func (s *sampler) running(rule int32) (count int32) {
	for _, c := range s.clocks {
		if c.rule == rule {
			count++
		}
	}
	return count
}

// stopClocks stops, at random, the clocks of each rule past its busy servers.
func (s *sampler) stopClocks(v *vertex) {
	for i := len(s.clocks) - 1; i >= 0; i-- {
		rule, busy, left := s.clocks[i].rule, int32(0), 0
		for _, f := range v.busy {
			if f.Rule == rule {
				busy = f.Servers
			}
		}
		for _, c := range s.clocks[:i+1] {
			if c.rule == rule {
				left++
			}
		}
		if extra := int(s.running(rule) - busy); extra > 0 && s.random.IntN(left) < extra {
			s.clocks = slices.Delete(s.clocks, i, i+1)
		}
	}
}

// startClocks draws the delays that begin in a marking, and returns their likelihood ratio.
func (s *sampler) startClocks(v *vertex, steer bool) (ratio float64, err error) {
	const maxClocks = 256 // each step takes time in their square
	ratio = 1
	for _, f := range v.busy {
		for range f.Servers - s.running(f.Rule) {
			delay, err := s.game.Rules[f.Rule].Delay(v.marking)
			if err != nil || len(s.clocks) == maxClocks {
				return 0, errUnsuited
			}
			if _, fixed := delay.(distributions.Deterministic); fixed || !steer {
				s.clocks = append(s.clocks, clock{f.Rule, delay.Sample(s.random)})
				continue
			}
			longer := 1 - s.random.Float64()
			if s.random.IntN(2) == 0 {
				longer = math.Pow(longer, tailPower)
			}
			ratio /= 0.5 + 0.5/tailPower*math.Pow(longer, 1.0/tailPower-1)
			s.clocks = append(s.clocks, clock{f.Rule, delay.Quantile(1 - max(longer, 0x1p-53))})
		}
	}
	return ratio, nil
}

// choose picks the edge that is taken next, or len(v.edges) for the horizon, and
// returns the likelihood ratio of that. Steered, an edge's odds are multiplied by
// what the whole cycle should then come to. Beyond the guide, all are made alike.
func (s *sampler) choose(v *vertex, timely, deadline float64, due int, earned float64, steer bool) (choice int, ratio float64) {
	last := len(v.edges)
	for i := v.timed; due >= 0 && i < len(v.edges); i++ {
		if v.edges[i].rule == s.clocks[due].rule {
			last = i
		}
	}
	option := func(k int) (index int, chance float64) {
		switch {
		case k < v.timed:
			return k, timely * v.edges[k].rate / v.rate
		case v.rate == 0:
			return last, 1
		}
		return last, math.Exp(-v.rate * deadline)
	}
	s.odds = s.odds[:0]
	total, share := 0.0, realShare
	for k := range v.timed + 1 {
		index, odds := option(k)
		switch {
		case !steer || odds == 0:
		case v.explored && index < len(v.edges):
			odds *= earned + s.ahead(v.edges[index].to)
		case v.explored:
			odds *= earned
		case earned == 0:
			odds, share = 1, 0.5
		}
		s.odds, total = append(s.odds, odds), total+odds
	}
	if !(total > 0) {
		share, total = 1, 1
	}
	draw := s.random.Float64()
	for k, odds := range s.odds {
		index, chance := option(k)
		if used := share*chance + (1-share)*odds/total; used > 0 {
			if choice, ratio, draw = index, chance/used, draw-used; draw < 0 {
				break
			}
		}
	}
	return choice, ratio
}

func (s *sampler) follow(v *vertex, choice int) (*vertex, error) {
	if v.explored {
		return v.edges[choice].to, nil
	}
	marking, err := s.after(v.marking, v.edges[choice].rule)
	if err != nil {
		return nil, errUnsuited
	}
	next := s.vertices[keyOf(marking)]
	if next == nil {
		if next = (&vertex{marking: marking}); s.describe(next) != nil {
			return nil, errUnsuited
		}
	}
	return next, nil
}
