package simulate

import (
	"fmt"
	"maps"
	"slices"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
)

// CompileChain compiles a Markov chain for simulation, as a net with a place
// for each state and one token.
func CompileChain(body *model.CTMC, scope engine.Scope, queries []engine.Query) (engine.Model, error) {
	spn := &model.SPN{Up: body.Up}
	places := map[string]int{}
	for _, edge := range body.Transitions {
		for _, state := range []string{edge.From, edge.To} {
			if _, known := places[state]; !known {
				places[state] = len(spn.Places)
				spn.Places = append(spn.Places, model.Place{Name: state, Pos: edge.Pos})
			}
		}
		spn.Transitions = append(spn.Transitions, model.Transition{
			Name: fmt.Sprintf("%s -> %s", edge.From, edge.To), Pos: edge.Pos, Rate: edge.Value,
			In: []model.Arc{{Place: edge.From}}, Out: []model.Arc{{Place: edge.To}},
		})
	}
	for _, state := range append(slices.Clone(body.UpStates), body.Initial) {
		if _, known := places[state.Name]; !known && state.Name != "" {
			return nil, state.Pos.Errorf("the chain has no state %q%s", state.Name, source.Suggest(state.Name, slices.Sorted(maps.Keys(places))))
		}
	}
	if len(spn.Places) > 0 {
		spn.Places[places[body.Initial.Name]].Tokens = expr.NewNumber(1, body.Initial.Pos)
	}
	if len(body.UpStates) > 0 {
		var states []*expr.Node
		for _, state := range body.UpStates {
			states = append(states, expr.NewName(state.Pos, state.Name))
		}
		spn.Up = expr.New(expr.Or, states...)
	}
	for _, q := range queries {
		if q.Kind == engine.Throughput {
			return nil, q.Pos.Errorf("throughput is a query of a net, not of a chain")
		}
	}
	return compile(spn, scope, queries, true)
}
