package srn

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nines/nines/distributions"
	"github.com/nines/nines/internal/model/expr"
)

// maxPhases limits the phases of one delay.
const maxPhases = 2000

// ErrTooManyPhases says that a delay cannot be expanded as finely as was asked.
var ErrTooManyPhases = fmt.Errorf("a delay would need more than %d phases", maxPhases)

// phase is one exponential step of a Coxian delay. Its speeds are multiples of
// the inverse of the delay's mean.
type phase struct{ advance, finish float64 }

// Approximated returns the rules whose delays no phases match exactly: the general
// ones that are not Erlang.
func (g *Game) Approximated() (rules []*Rule) {
	for _, i := range g.net.Clocks(g.inputs) {
		if erlangPhases(g.Rules[i].dist) == 0 {
			rules = append(rules, &g.Rules[i])
		}
	}
	return rules
}

// ExpandPhases returns a Markovian game in which each general delay is a run of
// exponential phases. Where that is an approximation, a mean delay takes about resolution
// phases, and the error falls as 1 / resolution.
//
// A new place for each phase counts the servers in it. Immediate rules keep
// their sum equal to the busy servers, by the memory policy of a simulation.
func (g *Game) ExpandPhases(resolution int) (*Game, error) {
	expanded := &Game{net: g.net, inputs: g.inputs, Expanded: true, Initial: slices.Clone(g.Initial)}
	for i := range g.Rules {
		r := &g.Rules[i]
		if r.Timing != General || r.rate == 0 {
			expanded.Rules = append(expanded.Rules, *r)
			continue
		}
		if r.dist == nil {
			return nil, r.Pos.Errorf("the delay of %s depends on the marking, so it cannot be expanded into phases; simulate the net", r.Name)
		}
		phases, err := phasesOf(r.dist, float64(resolution))
		if err == nil {
			err = expanded.addPhases(r, phases)
		}
		if err != nil {
			return nil, err
		}
	}
	expanded.sortRules()
	return expanded, nil
}

// erlangPhases returns the phases of an Erlang distribution, and 0 for any other.
func erlangPhases(d distributions.Distribution) float64 {
	if gamma, ok := d.(distributions.Gamma); ok && gamma.Shape == math.Floor(gamma.Shape) {
		return gamma.Shape
	}
	return 0
}

// phasesOf gives each cell of a grid on time a phase as long as the cell, which is entered
// with the mean survival over the cell. That converges to any distribution. Past
// the mean the cells grow, so a long tail takes few.
func phasesOf(d distributions.Distribution, resolution float64) ([]phase, error) {
	const samples = 16
	mean := d.Mean()
	survival := func(t float64) float64 { return d.Survival(t * mean) }
	if count := erlangPhases(d); count > 0 {
		resolution, survival = count, distributions.Deterministic{Value: 1}.Survival
	}
	var widths, entered []float64
	for t, width := 0.0, 0.0; ; t += width {
		width = max(1, t) / resolution
		chance := 0.0
		for k := range samples {
			chance += survival(t+width*(float64(k)+0.5)/samples) / samples
		}
		if t > 0 && chance*max(1, t)*resolution*resolution*resolution < 0.5 {
			break
		}
		if widths, entered = append(widths, width), append(entered, chance); len(widths) > maxPhases {
			return nil, ErrTooManyPhases
		}
	}
	entered[0] = 1 // a delay of no length would hide an outage from mttf and mttr
	stretch := floats.Dot(widths, entered)
	phases := make([]phase, len(widths))
	for i, next := range append(entered[1:], 0) {
		onwards := min(1, next/entered[i])
		phases[i] = phase{advance: onwards * stretch / widths[i], finish: (1 - onwards) * stretch / widths[i]}
	}
	return phases, nil
}

// addPhases adds the places and rules that stand for the general rule r.
func (g *Game) addPhases(r *Rule, phases []phase) error {
	first := int32(len(g.Initial))
	g.Initial = append(g.Initial, make([]int32, len(phases))...)
	g.Rules = append(g.Rules, g.balancer(r, first, len(phases), Tokens{first, 1}))
	for i, p := range phases {
		place := first + int32(i)
		stop := g.balancer(r, first, len(phases), Tokens{place, -1})
		weight, err := expr.Compile(expr.NewName(r.Pos, r.Name), func(*expr.Node) (expr.Operand, error) {
			return expr.State(int(place)), nil
		})
		if err != nil {
			return err
		}
		stop.speed, stop.speedAt, stop.Needs = weight, weight.Bind(nil), []Tokens{{place, 1}}
		g.Rules = append(g.Rules, stop)
		if p.advance > 0 {
			advance := g.phaseRule(r, place, p.advance)
			advance.effect = []Tokens{{place, -1}, {place + 1, 1}}
			g.Rules = append(g.Rules, advance)
		}
		if p.finish > 0 {
			finish := g.phaseRule(r, place, p.finish)
			finish.Origin, finish.effect = r.Origin, append(slices.Clone(r.effect), Tokens{place, -1})
			finish.varyingIn, finish.varyingOut = r.varyingIn, r.varyingOut
			g.Rules = append(g.Rules, finish)
		}
	}
	return nil
}

// phaseRule returns a rule, with no effect yet, that each server in a phase fires.
func (g *Game) phaseRule(r *Rule, place int32, speed float64) Rule {
	return Rule{
		Transition: &Transition{Name: r.Name, Pos: r.Pos, Timing: Exponential, delay: r.delay, phaseSpeed: speed},
		game:       g, Origin: -1, Needs: []Tokens{{place, 1}}, maxBusy: math.MaxInt32, rate: speed / r.dist.Mean(),
	}
}

// balancer returns the immediate rule that makes a change to a phase of r when
// that brings the servers in its phases nearer to its busy ones. A server stops
// before anything else happens, and starts only when nothing else does.
func (g *Game) balancer(r *Rule, first int32, phases int, change Tokens) Rule {
	return Rule{
		Transition: &Transition{Name: r.Name, Pos: r.Pos},
		game:       g, Origin: -1, effect: []Tokens{change}, maxBusy: 1, rate: 1,
		// One priority for each transition, so that their orders are not all explored.
		Priority: -float64(change.Count) * math.MaxFloat64 / float64(r.Origin+1),
		condition: func(marking []int32) (_ bool, err error) {
			var lacking int32
			if r.arcsAllow(marking) {
				if lacking, err = r.busy(marking); err != nil {
					return false, err
				}
			}
			for _, servers := range marking[first:][:phases] {
				lacking -= servers
			}
			return lacking*change.Count > 0, nil
		},
	}
}
