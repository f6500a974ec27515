package srn

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/nines/nines/distributions"
	"github.com/nines/nines/internal/engine/phasetype"
	"github.com/nines/nines/internal/model/expr"
)

// maxPhases is the most phases of one delay. A delay with less spread than
// that many give, such as a fixed one, keeps only its mean.
const maxPhases = 25

// phase is one exponential step of a Coxian delay. Its speeds are multiples of
// the inverse of the delay's mean.
type phase struct{ advance, finish float64 }

// ExpandPhases returns a Markovian game in which each general delay is a run of
// exponential phases with the same mean and variance, and a note on each.
//
// A new place for each phase counts the servers in it. Immediate rules keep
// their sum equal to the busy servers, by the memory policy of a simulation.
func (g *Game) ExpandPhases() (*Game, []string, error) {
	expanded := &Game{net: g.net, inputs: g.inputs, Expanded: true, Initial: slices.Clone(g.Initial)}
	var notes []string
	for i := range g.Rules {
		r := &g.Rules[i]
		if r.Timing != General || r.rate == 0 {
			expanded.Rules = append(expanded.Rules, *r)
			continue
		}
		if r.dist == nil {
			return nil, nil, r.Pos.Errorf("the delay of %s depends on the marking, so it cannot be expanded into phases; simulate the net", r.Name)
		}
		phases, note, err := matchPhases(r.dist)
		if err != nil {
			return nil, nil, r.Pos.Errorf("the delay of %s cannot be expanded into phases: %w", r.Name, err)
		}
		notes = append(notes, fmt.Sprintf("the delay of %s is replaced by %s", r.Name, note))
		if err := expanded.addPhases(r, phases); err != nil {
			return nil, nil, err
		}
	}
	expanded.sortRules()
	return expanded, notes, nil
}

func matchPhases(d distributions.Distribution) (phases []phase, note string, err error) {
	spread := d.Variance() / d.Mean() / d.Mean() // the squared coefficient of variation
	if math.IsInf(spread, 1) {
		return nil, "", errors.New("its variance is infinite")
	}
	if spread > 1+1e-9 {
		// The usual match has an atom at 0, which would hide whole outages from
		// mttf and mttr. Marie's two-phase Coxian has none.
		return []phase{{1 / spread, 2 - 1/spread}, {0, 1 / spread}}, "2 phases with its mean and variance", nil
	}
	match, err := phasetype.Match(1, math.Sqrt(min(1, max(spread, 1.0/maxPhases))))
	if err != nil {
		return nil, "", err
	}
	for _, stage := range match.Stages {
		phases = append(phases, slices.Repeat([]phase{{advance: 1 / stage.PhaseMean}}, stage.Phases)...)
	}
	last := &phases[len(phases)-1]
	last.advance, last.finish = 0, last.advance
	if spread*(1+1e-9) < 1.0/maxPhases {
		return phases, fmt.Sprintf("%d phases with its mean, but a standard deviation of %.0f%% of that mean",
			len(phases), 100/math.Sqrt(maxPhases)), nil
	}
	return phases, fmt.Sprintf("%d phases with its mean and variance", len(phases)), nil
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
