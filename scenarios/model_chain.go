package scenarios

import (
	"strings"
	"unicode/utf8"

	"github.com/nines/nines/internal/engine/chain"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/input/yamlfile"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
)

type chainStanza struct {
	Transitions yamlfile.Map[*expr.Node] `yaml:"transitions,required" doc:"Maps From -> To to a rate or, in a dtmc, to a probability."`
	Initial     model.Ref                `yaml:"initial" doc:"The state at time 0; by default the first named."`
	Up          *yamlfile.Node           `yaml:"up" doc:"A list of the states that are up, or a condition."`
	Repairs     []model.Ref              `yaml:"repairs" doc:"The transitions that are repairs, which reliability_without_repair disables."`
}

type (
	ctmcStanza chainStanza
	dtmcStanza chainStanza
)

func (s *ctmcStanza) body(r *reader) (model.Body, error) {
	chain, err := (*chainStanza)(s).chain(r, ranges["nonnegative"])
	return &model.CTMC{Chain: chain}, err
}

func (s *dtmcStanza) body(r *reader) (model.Body, error) {
	read, err := (*chainStanza)(s).chain(r, valueRange{ranges["probability"].name, chain.IsProbability}) // 1 - 0.9 - 0.1 is just under 0
	return &model.DTMC{Chain: read}, err
}

func (s *chainStanza) chain(r *reader, values valueRange) (model.Chain, error) {
	chain := model.Chain{Initial: s.Initial}
	states, edges := map[string]bool{}, map[[2]string]source.Pos{}
	for _, entry := range s.Transitions {
		edge, err := parseEdge(entry)
		if err != nil {
			return chain, err
		}
		if first, repeated := edges[[2]string{edge.From, edge.To}]; repeated {
			return chain, edge.Pos.Errorf("duplicate transition %s -> %s, first given on line %d; add the two in one expression", edge.From, edge.To, first.Line)
		}
		if err := values.check(edge.Value); err != nil {
			return chain, err
		}
		edges[[2]string{edge.From, edge.To}], states[edge.From], states[edge.To] = edge.Pos, true, true
		chain.Transitions = append(chain.Transitions, edge)
	}
	var names []string
	for _, edge := range chain.Transitions {
		names = append(names, edge.String())
	}
	for i, ref := range s.Repairs {
		edge, err := parseEdge(yamlfile.Entry[*expr.Node]{Name: ref.Name, Pos: ref.Pos})
		if err != nil {
			return chain, err
		}
		s.Repairs[i].Name = edge.String()
	}
	chain.Repairs = s.Repairs
	err := checkRepairs(s.Repairs, names)
	switch {
	case err != nil:
	case s.Up == nil:
	case s.Up.Kind == yamlfile.List && len(s.Up.Items) == 0:
		err = s.Up.Pos.Errorf("up lists no state")
	// "up: 100" names the state 100; as a condition it would always hold.
	case s.Up.Kind == yamlfile.List || states[s.Up.Text]:
		err = r.Decode(s.Up, &chain.UpStates)
	default:
		chain.Up, err = r.expression(s.Up)
	}
	return chain, err
}

// parseEdge reads "From -> To: value".
func parseEdge(entry yamlfile.Entry[*expr.Node]) (model.Edge, error) {
	ends := strings.Split(entry.Name, "->")
	if len(ends) != 2 || strings.HasSuffix(ends[0], "<") || strings.HasSuffix(ends[0], "-") {
		return model.Edge{}, entry.Pos.Errorf("expected a transition such as Up -> Down, found %s", source.Quote(entry.Name))
	}
	edge := model.Edge{From: unquote(strings.TrimSpace(ends[0])), To: unquote(strings.TrimSpace(ends[1])), Pos: entry.Pos, Value: entry.Value}
	if err := checkName(edge.From, edge.Pos); err != nil {
		return edge, err
	}
	second := edge.Pos
	second.Column += utf8.RuneCountInString(ends[0]) + len("->")
	return edge, checkName(edge.To, second)
}
