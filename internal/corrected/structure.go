package corrected

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/stat/combin"

	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
	"github.com/nines/nines/scenarios"
	"github.com/nines/nines/solver"
)

// Terms returns the operands of the `and` at the top of a structure, which may be nil.
func Terms(up *expr.Node) (terms []*expr.Node) {
	if up == nil {
		return nil
	}
	if up.Op != expr.And {
		return []*expr.Node{up}
	}
	for _, arg := range up.Args {
		terms = append(terms, Terms(arg)...)
	}
	return terms
}

// Up returns the structure that is up while some terms hold, and none of some cut
// sets of a scenario's components is all down. Cut sets that are every k of a
// component's copies become one vote.
func Up(scenario *scenarios.Scenario, terms []*expr.Node, cuts [][]string) *expr.Node {
	var pos source.Pos
	stanzaOf, copies := map[string]string{}, map[string]int{}
	for _, c := range scenario.Components {
		if c.Name != c.Stanza {
			stanzaOf[c.Name], copies[c.Stanza] = c.Stanza, copies[c.Stanza]+1
		}
	}
	type vote struct {
		stanza string
		size   int
	}
	voteOf := func(cut []string) vote {
		if slices.ContainsFunc(cut, func(name string) bool { return stanzaOf[name] != stanzaOf[cut[0]] }) {
			return vote{}
		}
		return vote{stanzaOf[cut[0]], len(cut)}
	}
	seen, written := map[vote]int{}, map[vote]bool{}
	for _, cut := range cuts {
		seen[voteOf(cut)]++
	}
	terms = slices.Clone(terms)
	for _, cut := range cuts {
		v := voteOf(cut)
		n, name := copies[v.stanza], expr.NewName(pos, v.stanza)
		switch {
		case v.stanza == "" || float64(seen[v]) < combin.GeneralizedBinomial(float64(n), float64(v.size))-0.5:
			var members []*expr.Node
			for _, name := range cut {
				members = append(members, expr.NewName(pos, name))
			}
			terms = append(terms, expr.New(expr.Or, members...))
		case written[v]:
		case v.size == 1:
			terms = append(terms, expr.NewCall(pos, "all", name))
		case v.size == n:
			terms = append(terms, expr.NewCall(pos, "any", name))
		default:
			terms = append(terms, expr.NewCall(pos, "atleast", expr.NewNumber(float64(n-v.size+1), pos), name))
		}
		written[v] = true
	}
	if len(terms) == 0 {
		return expr.NewNumber(1, pos)
	}
	return expr.New(expr.And, terms...)
}

// StatedGaps returns the gaps that a scenario gives a service, by the components'
// names in the file.
func StatedGaps(ctx context.Context, scenario *scenarios.Scenario, service string) (map[string]Gaps, error) {
	stated := map[string]Gaps{}
	for _, s := range scenario.Model.Services {
		for _, gap := range s.Gaps {
			for event, time := range gap.Times {
				if time == nil || s.Name != service {
					continue
				}
				solved, err := scenario.Solver.Evaluate(ctx, solver.Options{}, expr.NewName(time.Pos, s.Name, gap.Component.Name+"."+model.GapEvents[event]))
				if err != nil {
					return nil, err
				}
				times := stated[gap.Component.Name]
				times[event] = solved.Values[0].Value * scenario.Model.TimeUnit.Seconds()
				stated[gap.Component.Name] = times
			}
		}
	}
	return stated, nil
}
