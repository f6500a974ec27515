package srn

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/model/expr"
)

// Game is the token game of a net at given inputs. It is safe for concurrent use.
type Game struct {
	// Initial is the initial marking.
	Initial []int32
	// Rules has a rule for each of the net's transitions, in their order,
	// unless the game is Expanded.
	Rules []Rule
	// Expanded says that places and rules have been added for general delays. Reads and Uses are then not known.
	Expanded bool
	// Immediates indexes the immediate rules, from the highest priority down.
	Immediates []int32

	net    *Net
	inputs []float64
	timed  []int32
}

// Bind returns the net's game at the inputs, which it copies.
func (n *Net) Bind(inputs []float64) (*Game, error) {
	g := &Game{net: n, inputs: slices.Clone(inputs), Initial: make([]int32, len(n.places))}
	for i, tokens := range n.tokens {
		if tokens == nil {
			continue
		}
		var err error
		if g.Initial[i], err = count(tokens, tokens.Eval(inputs, nil), "initial tokens", n.places[i]); err != nil {
			return nil, err
		}
	}
	for i, t := range n.Transitions {
		rule, err := g.bind(t)
		if err != nil {
			return nil, err
		}
		rule.Origin = i
		g.Rules = append(g.Rules, rule)
	}
	g.sortRules()
	return g, nil
}

func (g *Game) sortRules() {
	g.Immediates, g.timed = nil, nil
	for i := range g.Rules {
		if g.Rules[i].Timing == Immediate {
			g.Immediates = append(g.Immediates, int32(i))
		} else {
			g.timed = append(g.timed, int32(i))
		}
	}
	slices.SortStableFunc(g.Immediates, func(a, b int32) int {
		return cmp.Compare(g.Rules[b].Priority, g.Rules[a].Priority)
	})
}

// Firing is a rule that a marking enables.
type Firing struct {
	Rule    int32
	Servers int32   // that are busy; at least 1
	Speed   float64 // of one server, or the weight; at 0 the rule never fires
}

// Choices appends to firings the immediate rules that compete in a marking, and
// reports whether there are any, which makes the marking vanishing. A rule
// whose weight is 0 does not count, but is listed unless it is outranked.
func (g *Game) Choices(marking []int32, firings []Firing) (_ []Firing, vanishing bool, err error) {
	var priority float64
	for _, i := range g.Immediates {
		r := &g.Rules[i]
		if vanishing && r.Priority < priority {
			break
		}
		if !r.arcsAllow(marking) {
			continue
		}
		servers, weight, err := r.Activity(marking)
		if err != nil {
			return nil, false, err
		}
		if servers > 0 {
			firings = append(firings, Firing{i, 1, weight})
		}
		if weight > 0 {
			vanishing, priority = true, r.Priority
		}
	}
	return firings, vanishing, nil
}

// Race appends to firings the timed rules that a tangible marking enables.
func (g *Game) Race(marking []int32, firings []Firing) ([]Firing, error) {
	for _, i := range g.timed {
		r := &g.Rules[i]
		if !r.arcsAllow(marking) {
			continue
		}
		servers, rate, err := r.Activity(marking)
		if err != nil {
			return nil, err
		}
		if servers > 0 {
			firings = append(firings, Firing{i, servers, rate})
		}
	}
	return firings, nil
}

// Clocks appends to firings the general rules whose delays run, or go on running, in
// any marking.
func (g *Game) Clocks(marking []int32, firings []Firing) ([]Firing, error) {
	for _, i := range g.timed {
		if r := &g.Rules[i]; r.Timing == General && r.arcsAllow(marking) {
			servers, speed, err := r.Activity(marking)
			if err != nil {
				return nil, err
			}
			if servers > 0 && speed > 0 {
				firings = append(firings, Firing{i, servers, speed})
			}
		}
	}
	return firings, nil
}

// Place returns the name of a place.
func (g *Game) Place(index int) string {
	if index >= len(g.net.places) {
		return "a phase"
	}
	return g.net.places[index]
}

// Describe names a marking in a message, by the places that hold tokens.
func (g *Game) Describe(marking []int32) string {
	const maxPlaces = 40
	var parts []string
	for i, name := range g.net.places {
		if marking[i] != 0 {
			parts = append(parts, fmt.Sprintf("%s: %d", expr.Quote(name), marking[i]))
		}
	}
	if len(parts) > maxPlaces {
		parts = append(parts[:maxPlaces], fmt.Sprintf("and %d more places", len(parts)-maxPlaces))
	}
	return "marking {" + strings.Join(parts, ", ") + "}"
}

// Trap returns the error for a timeless trap, in which a rule fires in a marking.
func (g *Game) Trap(rule int32, marking []int32) error {
	r := &g.Rules[rule]
	return r.Pos.Errorf("timeless trap: from %s, immediate transitions such as %s fire for ever and time never passes",
		g.Describe(marking), r.Name)
}

// Undefined returns the error for an expression that has no finite value in a marking.
func (g *Game) Undefined(p *expr.Program, marking []int32) error {
	return p.Pos().Errorf("%s has no finite value in %s", p.Node(), g.Describe(marking))
}

// inMarking adds a marking to an error at an expression.
func (g *Game) inMarking(err error, marking []int32) error {
	if at, ok := err.(*source.Error); ok { //nolint:errorlint // Made by this package, and never wrapped.
		return at.Pos.Errorf("%w in %s", at.Err, g.Describe(marking))
	}
	return err
}
