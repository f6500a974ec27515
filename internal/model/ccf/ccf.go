// Package ccf turns a common-cause group into independent events, each of which
// fails one set of its members (Mosleh, Rasmuson and Marshall 1998).
package ccf

import (
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat/combin"

	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/model/expr"
)

// The limits of one group. Thirteen members with a factor for each size have 8,191 events.
const (
	maxMembers = 1000
	maxEvents  = 10_000
)

// Model says what a group's factors mean.
type Model string

// The models, by their names in Open-PSA.
const (
	// Beta has one factor: the share of a member's failures that take all the others too.
	Beta Model = "beta-factor"
	// MGL has beta, gamma and so on: the chance that a failure of at least 1, 2, ...
	// members takes at least one more.
	MGL Model = "MGL"
	// Alpha has the shares of all events that fail 1, 2, ... members, with tests that are not staggered.
	Alpha Model = "alpha-factor"
	// Phi has the share of a member's failures that each event of 1, 2, ... members makes.
	Phi Model = "phi-factor"
)

// Group is some alike members that can fail from one cause.
type Group struct {
	Name    string
	Pos     source.Pos
	Members []string
	Model   Model
	Factors []*expr.Node
}

// Event fails some members. Share multiplies a member's whole probability, or rate, of failure.
type Event struct {
	Name    string
	Members []int
	Share   *expr.Node
}

// FirstLevel is the size of the sets that the first factor is about.
func (g Group) FirstLevel() int {
	switch g.Model {
	case Beta:
		return len(g.Members)
	case MGL:
		return 2
	}
	return 1
}

// Events returns the group's events, from those of one member on.
func (g Group) Events() (events []Event, err error) {
	n, lastLevel := len(g.Members), g.FirstLevel()+len(g.Factors)-1
	switch {
	case !slices.Contains([]Model{Beta, MGL, Alpha, Phi}, g.Model):
		return nil, g.Pos.Errorf("the common-cause model %s is not one of %s, %s, %s and %s", source.Quote(string(g.Model)), Beta, MGL, Alpha, Phi)
	case n < 2 || n > maxMembers:
		return nil, g.Pos.Errorf("the common-cause group %s needs from 2 to %d members, not %d", g.Name, maxMembers, n)
	case len(g.Factors) == 0 || lastLevel > n:
		return nil, g.Pos.Errorf("the %d members of %s take from 1 to %d factors of the %s model, not %d", n, g.Name, n-g.FirstLevel()+1, g.Model, len(g.Factors))
	}
	for size := 1; size <= lastLevel; size++ {
		if g.Model == Beta && size != 1 && size != n {
			continue
		}
		if float64(len(events))+combin.GeneralizedBinomial(float64(n), float64(size)) > maxEvents {
			return nil, g.Pos.Errorf("the common-cause group %s has more than the limit of %d sets of members; give fewer factors, or a beta factor", g.Name, maxEvents)
		}
		share := g.share(size)
		for _, members := range combin.Combinations(n, size) {
			events = append(events, Event{g.eventName(members), members, share})
		}
	}
	return events, nil
}

func (g Group) eventName(members []int) string {
	if len(members) == len(g.Members) {
		return g.Name + "[all]"
	}
	var names []string
	for _, member := range members {
		names = append(names, g.Members[member])
	}
	return g.Name + "[" + strings.Join(names, " ") + "]"
}

// share is that of one event of so many members.
func (g Group) share(size int) *expr.Node {
	number := func(value int) *expr.Node { return expr.NewNumber(float64(value), g.Pos) }
	rest := func(n *expr.Node) *expr.Node { return expr.New(expr.Sub, number(1), n) }
	var share *expr.Node
	switch g.Model {
	case Beta:
		if size == 1 {
			return rest(g.Factors[0])
		}
		return g.Factors[0]
	case Phi:
		return g.Factors[size-1]
	case MGL:
		if share = number(1); size <= len(g.Factors) {
			share = rest(g.Factors[size-1])
		}
		for _, factor := range g.Factors[:size-1] {
			share = expr.New(expr.Mul, share, factor)
		}
	default:
		total := g.Factors[0]
		for k, factor := range g.Factors[1:] {
			total = expr.New(expr.Add, total, expr.New(expr.Mul, number(k+2), factor))
		}
		share = expr.New(expr.Div, expr.New(expr.Mul, number(size), g.Factors[size-1]), total)
	}
	return expr.New(expr.Div, share, number(combin.Binomial(len(g.Members)-1, size-1)))
}

// Causes returns, for each member, references to the events that fail it.
func (g Group) Causes(events []Event) [][]*expr.Node {
	causes := make([][]*expr.Node, len(g.Members))
	for _, e := range events {
		for _, member := range e.Members {
			causes[member] = append(causes[member], expr.NewName(g.Pos, e.Name))
		}
	}
	return causes
}
