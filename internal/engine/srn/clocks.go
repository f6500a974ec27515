package srn

import (
	"fmt"
	"math"
	"slices"

	"github.com/nines/nines/distributions"
	"github.com/nines/nines/internal/model/expr"
)

// OverlapError says that a general delay can begin or end while another runs on, so the
// net is not one that regenerates.
type OverlapError struct {
	Transition, Other *Transition
}

func (e *OverlapError) Error() string {
	if e.Transition == e.Other {
		return fmt.Sprintf("the delay of %s is not exponential, and several of its servers can be busy at once", e.Other.Name)
	}
	return fmt.Sprintf("the delay of %s is not exponential, and can run on when that of %s begins or ends", e.Other.Name, e.Transition.Name)
}

// Clocks returns the indices of the transitions whose delays are general and do end.
func (n *Net) Clocks(inputs []float64) (clocks []int) {
	for i, t := range n.Transitions {
		if t.Timing == General && !t.delay.endless(inputs) {
			clocks = append(clocks, i)
		}
	}
	return clocks
}

// DelayAt returns the distribution of a general delay that begins in a marking.
func (t *Transition) DelayAt(inputs []float64, marking []int32) (distributions.Distribution, error) {
	return t.delay.build(inputs, marking)
}

// DelayInputs returns, sorted, the slots that the general delays read.
func (n *Net) DelayInputs() []int {
	var programs []*expr.Program
	for _, t := range n.Transitions {
		if t.delay != nil {
			programs = append(programs, t.delay.args...)
		}
	}
	return union(programs, (*expr.Program).Inputs)
}

// ClockGame is a game whose markings also say which general delays are running, and
// whether they have only just begun. It has the net's rules in their order, and others
// after them. A clock's rule fires at the rate 1, in place of its delay.
type ClockGame struct {
	*Game
	clocks []int

	// Places after the net's: a token for each clock that runs, the number that have
	// started since the last timed firing, and a token that this firing leaves to clear it.
	running, started, fired int32
}

// WatchClocks returns the game with its clocks. Playing it gives an *OverlapError if
// one starts while another runs.
func (g *Game) WatchClocks() *ClockGame {
	c := &ClockGame{clocks: g.net.Clocks(g.inputs), running: int32(len(g.Initial))}
	c.started = c.running + int32(len(c.clocks))
	c.fired = c.started + 1
	c.Game = &Game{net: g.net, inputs: g.inputs, Expanded: true, Rules: slices.Clone(g.Rules),
		Initial: append(slices.Clone(g.Initial), make([]int32, len(c.clocks)+2)...)}
	for k, index := range c.clocks {
		r, place := &g.Rules[index], c.running+int32(k)
		c.Rules[index] = Rule{
			Transition: &Transition{Name: r.Name, Pos: r.Pos, Timing: Exponential}, game: c.Game, Origin: r.Origin,
			Needs: []Tokens{{place, 1}}, effect: append(slices.Clone(r.effect), Tokens{place, -1}),
			varyingIn: r.varyingIn, varyingOut: r.varyingOut, maxBusy: 1, rate: 1,
		}
		stop := c.balancer(r, place, 1, Tokens{place, -1})
		stop.Needs = []Tokens{{place, 1}}
		c.Rules = append(c.Rules, stop, c.starter(r, place))
	}
	for i := range g.Rules {
		if r := &c.Rules[i]; r.Timing != Immediate {
			r.effect = append(slices.Clone(r.effect), Tokens{c.fired, 1})
		}
	}
	c.addReset(Rule{Needs: []Tokens{{c.fired, 1}, {c.started, 1}}, effect: []Tokens{{c.started, -1}}})
	c.addReset(Rule{Needs: []Tokens{{c.fired, 1}}, Blocks: []Tokens{{c.started, 1}}, effect: []Tokens{{c.fired, -1}}})
	c.sortRules()
	return c
}

// addReset adds an immediate rule that outranks all others.
func (c *ClockGame) addReset(r Rule) {
	r.Transition, r.game, r.Origin = &Transition{Name: "a clock"}, c.Game, -1
	r.Priority, r.maxBusy, r.rate, r.plain = math.Inf(1), 1, 1, true
	c.Rules = append(c.Rules, r)
}

func (c *ClockGame) starter(r *Rule, place int32) Rule {
	start := c.balancer(r, place, 1, Tokens{place, 1})
	start.effect = append(start.effect, Tokens{c.started, 1})
	due := start.condition
	start.condition = func(marking []int32) (bool, error) {
		starts, err := due(marking)
		running, midway := c.Running(marking)
		switch {
		case !starts:
			return false, err
		case marking[place] > 0:
			return false, &OverlapError{r.Transition, r.Transition}
		case midway:
			return false, &OverlapError{r.Transition, c.net.Transitions[running[0]]}
		}
		return true, nil
	}
	return start
}

// Running returns the transitions whose clocks run in a marking, and whether they began
// before it was entered.
func (c *ClockGame) Running(marking []int32) (clocks []int, midway bool) {
	for k, index := range c.clocks {
		if marking[c.running+int32(k)] > 0 {
			clocks = append(clocks, index)
		}
	}
	return clocks, clocks != nil && marking[c.started] == 0
}

// Own returns the part of a marking that is the net's.
func (c *ClockGame) Own(marking []int32) []int32 { return marking[:c.running] }
