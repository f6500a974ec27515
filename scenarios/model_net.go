package scenarios

import (
	"slices"

	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/input/yamlfile"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
)

type spnStanza struct {
	Places      yamlfile.Map[*expr.Node]       `yaml:"places,required" doc:"Maps each place to its initial tokens."`
	Transitions yamlfile.Map[transitionStanza] `yaml:"transitions,required" doc:"The transitions, by name. One with neither rate nor delay is immediate."`
	Up          *expr.Node                     `yaml:"up" doc:"The condition on the marking under which the system is up."`
	Repairs     []model.Ref                    `yaml:"repairs" doc:"The transitions that are repairs, which reliability_without_repair disables."`
}

type transitionStanza struct {
	Node     *yamlfile.Node `yaml:",node"`
	In       []model.Arc    `yaml:"in" doc:"A place, a list, or a map from place to multiplicity, from which firing takes tokens."`
	Out      []model.Arc    `yaml:"out" doc:"The places to which firing adds tokens."`
	Inhibit  []model.Arc    `yaml:"inhibit" doc:"Places that disable the transition while they hold that many tokens or more."`
	Rate     *expr.Node     `yaml:"rate,nonnegative" doc:"Firings per time unit."`
	Delay    model.Time     `yaml:"delay" doc:"A mean time, or a distribution."`
	Servers  *expr.Node     `yaml:"servers,whole" doc:"1 by default, a number, or infinite."`
	Guard    *expr.Node     `yaml:"guard" doc:"A condition that must hold for the transition to fire."`
	Weight   *expr.Node     `yaml:"weight,nonnegative" doc:"The relative chance of an immediate transition; 1 by default."`
	Priority *expr.Node     `yaml:"priority" doc:"Of immediate transitions, the higher fires first; 1 by default."`
}

func (s *spnStanza) body(*reader) (model.Body, error) {
	places, err := declareEach(nameSet{}, "a place", s.Places, func(entry yamlfile.Entry[*expr.Node]) (model.Place, error) {
		return model.Place{Name: entry.Name, Pos: entry.Pos, Tokens: entry.Value}, ranges["whole"].check(entry.Value)
	})
	if err != nil {
		return nil, err
	}
	transitions, err := declareEach(nameSet{}, "a transition", s.Transitions, transition)
	if err != nil {
		return nil, err
	}
	var names []string
	for _, t := range transitions {
		names = append(names, t.Name)
	}
	return &model.SPN{Places: places, Transitions: transitions, Up: s.Up, Repairs: s.Repairs}, checkRepairs(s.Repairs, names)
}

func checkRepairs(repairs []model.Ref, transitions []string) error {
	for _, ref := range repairs {
		if !slices.Contains(transitions, ref.Name) {
			return ref.Pos.Errorf("there is no transition %s%s", source.Quote(ref.Name), source.Suggest(ref.Name, transitions))
		}
	}
	return nil
}

func transition(entry yamlfile.Entry[transitionStanza]) (model.Transition, error) {
	s := entry.Value
	t := model.Transition{
		Name: entry.Name, Pos: entry.Pos, In: s.In, Out: s.Out, Inhibit: s.Inhibit,
		Rate: s.Rate, Delay: s.Delay, Servers: s.Servers, Guard: s.Guard, Weight: s.Weight, Priority: s.Priority,
	}
	if s.Servers != nil && s.Node.Get("servers").Text == "infinite" {
		t.Servers, t.InfiniteServers = nil, true
	}
	timed := s.Rate != nil || s.Delay.Given()
	switch {
	case len(s.Node.Pairs) == 0:
		return t, t.Pos.Errorf("the transition %q is empty", t.Name)
	case timed && s.Weight != nil:
		return t, s.Weight.Pos.Errorf("only an immediate transition has a weight, and %q has a rate or a delay", t.Name)
	case timed && s.Priority != nil:
		return t, s.Priority.Pos.Errorf("only an immediate transition has a priority, and %q has a rate or a delay", t.Name)
	case !timed && s.Servers != nil:
		return t, s.Servers.Pos.Errorf("only a timed transition has servers; give %q a rate or a delay", t.Name)
	}
	return t, atMostOne(s.Node, "rate", "delay")
}

// arcs reads a place, a list of places, or a map from place to multiplicity.
func (r *reader) arcs(n *yamlfile.Node) ([]model.Arc, error) {
	pairs := n.Pairs
	for _, item := range n.Items {
		pairs = append(pairs, yamlfile.Pair{Key: item})
	}
	if n.Kind == yamlfile.Scalar || n.Kind == yamlfile.Empty {
		pairs = []yamlfile.Pair{{Key: n}}
	}
	var arcs []model.Arc
	seen := map[string]bool{}
	for _, pair := range pairs {
		place, err := r.reference(pair.Key)
		if err != nil {
			return nil, err
		}
		if seen[place.Name] {
			return nil, place.Pos.Errorf("the place %q is listed twice; for two tokens, write {%s: 2}", place.Name, place.Name)
		}
		seen[place.Name] = true
		arc := model.Arc{Place: place.Name, Pos: place.Pos}
		if pair.Value != nil {
			if arc.Multiplicity, err = r.expression(pair.Value); err == nil {
				err = ranges["whole"].check(arc.Multiplicity)
			}
			if err != nil {
				return nil, err
			}
		}
		arcs = append(arcs, arc)
	}
	return arcs, nil
}

func arcsSchema(d *yamlfile.Describer) *yamlfile.Schema {
	return d.Define("arcs", func() *yamlfile.Schema {
		return yamlfile.AnyOf(yamlfile.SchemaOf[[]string](d), yamlfile.SchemaOf[yamlfile.Map[*expr.Node]](d))
	})
}
